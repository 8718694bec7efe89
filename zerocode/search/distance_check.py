"""Keeping a library to its min_distance. A search's own check is quick, and can miss a word."""

from collections.abc import Sequence
from functools import partial

from zerocode.codes.analysis.low_weight import low_weight_codewords
from zerocode.errors import InputError
from zerocode.problem.draft import Draft
from zerocode.problem.floor import light_weights
from zerocode.problem.spec import Spec
from zerocode.simulation.bounds import sent_weights
from zerocode.workers.base import Workers

_MOST_CHECKED = 200  # the rewards rank those that fail last
_BATCH, _BATCHES = 6, 6  # for the whole search, which takes a second


def distant_enough(
    spec: Spec, ranked: list[Draft], held: list[Draft], finalists: list[Draft], workers: Workers
) -> tuple[list[Draft], list[Draft], list[Draft]]:
    """The same three lists without the drafts that fail. Any that could win has had the whole search."""
    drafts = [*finalists, *ranked[:_MOST_CHECKED]]
    distances = workers.map(partial(_seeming_distance, spec), drafts)
    likely = [draft for draft, found in zip(drafts, distances, strict=True) if found >= (spec.min_distance or 0)]
    for start in range(0, min(len(likely), _BATCHES * _BATCH), _BATCH):
        if sure := keeping_distance(spec, likely[start : start + _BATCH], workers):
            return [*sure, *likely[start + _BATCH :]], held, sure  # the held passed in their own race
    if held:
        return held, held, held[:1]
    best = f"; the best has {max(distances)}" if not likely else ""
    raise InputError(
        f"no code of distance {spec.min_distance} was found{best}; search for longer, or lower min_distance"
    )


def keeping_distance(spec: Spec, drafts: Sequence[Draft], workers: Workers) -> list[Draft]:
    """Those in which the whole search finds no word too light."""
    verdicts = workers.map(partial(_keeps_distance, spec), drafts)
    return [draft for draft, keeps in zip(drafts, verdicts, strict=True) if keeps]


def _seeming_distance(spec: Spec, draft: Draft) -> int:
    return int(min(light_weights(spec, draft.code()).nonzero()[0], default=spec.sent))


def _keeps_distance(spec: Spec, draft: Draft) -> bool:
    weights = sent_weights(low_weight_codewords(draft.code(), unsent=spec.punctured), spec.punctured)
    return min(weights, default=spec.sent) >= (spec.min_distance or 0)
