"""A polar code as a reliability sequence: a ranking of all its positions, of which the best k carry the message.

AFF3CT's file has four lines: the length, the channel, the noise level, and the positions with the most reliable first.
A bare sequence, such as that of 5G, may run in either direction and count from 0 or from 1.
"""

import numpy as np

from zerocode.codes import polar
from zerocode.codes.formats.base import Fit, Format, Reading, Trait
from zerocode.codes.formats.polar.sets import POLAR, checked_list, is_permutation, positions_in
from zerocode.codes.formats.source import Source
from zerocode.codes.formats.text import number
from zerocode.codes.named import reliability
from zerocode.codes.polar import PolarCode
from zerocode.errors import InputError

# A permutation is recognised as a reliability sequence if this share of the steps of the partial order runs in the same
# direction through it. In a random permutation, half of them do.
_MIN_AGREEMENT = 0.85


def _fit_aff3ct(source: Source) -> Fit:
    first, second = [*source.cells[:2], [], []][:2]
    has_shape = len(first) == len(second) == 1 and second[0].isalpha()
    return Fit.CERTAIN if has_shape and number(first[0]) is not None and number(second[0]) is None else Fit.NONE


def _read_aff3ct(source: Source) -> Reading:
    order, (n,) = checked_list(source, skip=3), source.head[0].integers()
    polar.check_length(n)
    if source.hints.n not in (None, n):
        raise source.head[0].error(f"the length is {n}, not {source.hints.n}; drop n")
    if len(polar.checked_positions(order, n)) < n:
        raise source.head[-1].error(f"the file ranks {len(order)} of {n} positions; save it again")
    return _best_of(order, source)


def _rising_share(listed: list[int]) -> float:
    """Return the share of the partial order's steps whose more reliable position comes later in the list."""
    places = np.argsort(listed)
    worse, better = polar.order_steps(len(listed))
    return float((places[better] > places[worse]).mean())


def _fit_bare(source: Source) -> Fit:
    listed = positions_in(source)
    if len(listed) < 4 or not is_permutation(listed):
        return Fit.NONE
    rising = _rising_share(listed)
    return Fit.CERTAIN if max(rising, 1 - rising) >= _MIN_AGREEMENT else Fit.POSSIBLE


def _read_bare(source: Source) -> Reading:
    """Read a bare sequence. With a smaller --n, only the positions below n are kept, as in 5G."""
    listed = positions_in(source)
    order, n = np.array(listed) - min(listed), source.hints.n or len(listed)
    polar.check_length(n, len(listed))
    order = order[::-1] if _rising_share(listed) > 0.5 else order
    return _best_of(order[order < n].tolist(), source)


def _best_of(order: list[int], source: Source) -> Reading:
    """Return the polar code on the most reliable positions of `order`, with the k and the CRC that the user gave."""
    k, crc = source.hints.k, source.hints.crc_bits
    most = len(order) - max(crc, 1)
    if k is None or not 0 < k <= most:
        raise InputError(f"a reliability sequence ranks all positions; give --k, from 1 to {most}")
    code = PolarCode(len(order), order[: k + crc], source.hints.crc or 0)
    code.reliability_order = tuple(order)
    return Reading(code)


def _render(code: PolarCode) -> str:
    """Return AFF3CT's file, with the information set first. The noise level is "*", as the order assumes none."""
    by_weight = reliability.polarisation_weight(code.n).tolist()
    order = code.reliability_order or sorted(by_weight, key=lambda position: code.frozen[position])
    return f"{code.n}\nawgn\n*\n{' '.join(map(str, order))}\n"


AFF3CT = Format(
    "polar",
    "AFF3CT's polar reliability file",
    _fit_aff3ct,
    _read_aff3ct,
    {".pc": _render},
    keeps=(Trait.INFORMATION_SET,),
    **POLAR,
)
BARE = Format("polar", "a polar reliability sequence", _fit_bare, _read_bare, **POLAR)
