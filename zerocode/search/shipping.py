"""The last steps before a design can be shipped: its final column order, and the full check of its minimum distance."""

from collections.abc import Sequence

from zerocode.channels.bounds import transmitted_weights
from zerocode.codes.analysis.low_weight import low_weight_codewords
from zerocode.codes.code import Code
from zerocode.errors import InputError
from zerocode.evaluation.loss import weight_spectrum
from zerocode.problem.design import Design
from zerocode.problem.families.registry import family_of
from zerocode.workers.base import Workers

_MOST_QUICK_CHECKS = 200  # The loss ranks the designs that fail last, so there is no hope beyond these.
_FULL_CHECKS_AT_ONCE, _MOST_FULL_CHECKS = 6, 36  # A full check takes about a second.


def shippable(designs: Sequence[Design], workers: Workers) -> list[Design]:
    """Return the designs with their final column order, less any in which the full search finds too light a codeword.

    A rate-matched design gets its message in the first columns. That changes its FER, so it precedes the selection.
    Where the order of the bits matters to the channel, the search has already placed the message.
    """
    ordered = list(map(_with_message_first, designs))
    if not any(design.structure.min_distance for design in designs):
        return ordered
    return [design for design, keeps in zip(ordered, workers.map(_keeps_distance, ordered), strict=True) if keeps]


def first_with_distance(ranked: Sequence[Design], workers: Workers, may_fail: bool) -> list[Design]:
    """Return the first few shippable designs. If there is none, that is an error unless `may_fail`."""
    min_distance = ranked[0].structure.min_distance or 0
    designs = list(dict.fromkeys(ranked))[:_MOST_QUICK_CHECKS]
    distances = workers.map(_quick_distance, designs)
    likely = [design for design, found in zip(designs, distances, strict=True) if found >= min_distance]
    for start in range(0, min(len(likely), _MOST_FULL_CHECKS), _FULL_CHECKS_AT_ONCE):
        if passed := shippable(likely[start : start + _FULL_CHECKS_AT_ONCE], workers):
            return passed
    if may_fail:
        return []
    best = "" if likely else f"; the best has {max(distances)}"
    raise InputError(f"no code of distance {min_distance} was found{best}; search for longer, or lower min_distance")


def _with_message_first(design: Design) -> Design:
    if not design.structure.is_rate_matched or design.structure.layout.order_matters:
        return design
    return design.with_matrix(family_of(design.structure).with_message_first(design.matrix))


def _shortest_code(design: Design) -> Code:
    """Return the code at its shortest length. Further bits can only raise its distance."""
    return design.code(design.structure.lengths[0])


def _quick_distance(design: Design) -> int:
    weights = weight_spectrum(design.structure, _shortest_code(design)).nonzero()[0]
    return int(min(weights, default=design.structure.transmitted))


def _keeps_distance(design: Design) -> bool:
    code = _shortest_code(design)
    weights = transmitted_weights(low_weight_codewords(code, unsent=code.punctured), code.punctured)
    return min(weights, default=design.structure.transmitted) >= (design.structure.min_distance or 0)
