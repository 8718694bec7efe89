"""Fresh starts for local search.

Good codes with many columns of degree 1 and good codes with none are far apart, and no small step joins them.
"""

from collections.abc import Sequence
from functools import partial
from itertools import zip_longest

import numpy as np

from zerocode.problem.draft import Draft
from zerocode.problem.families.registry import family_of, masks_of
from zerocode.problem.masks import Mask, is_finished
from zerocode.problem.reward import Effort, score
from zerocode.problem.spec import Spec
from zerocode.search.clock import Clock
from zerocode.workers.base import InProcess, Workers

_EFFORT = Effort(1500, 300_000, importance=True)
_CIRCULANTS_A_BATCH, _BATCHES_WITHOUT_CLOCK = 400, 1


def alternate(first: Sequence[Draft], second: Sequence[Draft]) -> list[Draft]:
    return [draft for pair in zip_longest(first, second) for draft in pair if draft]


def alternate_kinds(ranked: Sequence[Draft]) -> list[Draft]:
    """Both kinds in turn, the leader's first. Those with many columns of degree 1 start worse and often end better."""
    kinds = [(draft.column_degrees == 1).sum() > 0.55 * len(draft.base_matrix) * draft.lift for draft in ranked]
    like_the_leader = [draft for draft, kind in zip(ranked, kinds, strict=True) if kind == kinds[0]]
    return alternate(like_the_leader, [draft for draft, kind in zip(ranked, kinds, strict=True) if kind != kinds[0]])


def fresh_starts(spec: Spec, ebn0_db: float, seed: tuple[int, ...], workers: Workers, clock: Clock) -> list[Draft]:
    """Finished drafts, best first; none for a family that needs none."""
    if not family_of(spec).needs_fresh_starts:
        return []
    build = partial(_build, spec, masks_of(spec), ebn0_db)
    batch = max(_CIRCULANTS_A_BATCH * spec.lift // (3 * spec.columns), 1) * (workers.count if clock.limited else 1)
    scored: list[tuple[float, bytes] | None] = []
    while clock.remaining and (clock.limited or len(scored) < batch * _BATCHES_WITHOUT_CLOCK):
        scored += workers.map(build, [(seed, len(scored) + at) for at in range(batch)])
    return [family_of(spec).unpack(packed) for _, packed in sorted(filter(None, scored), reverse=True)]


def _build(
    spec: Spec, masks: Sequence[Mask], ebn0_db: float, item: tuple[tuple[int, ...], int]
) -> tuple[float, bytes] | None:
    seed, generator = item[0], np.random.default_rng((*item[0], item[1]))
    draft = family_of(spec).plausible_draft(masks, generator)
    if not is_finished(draft, masks):
        return None
    return score(spec, [draft], [seed], _EFFORT, InProcess(), ebn0_db)[0].reward, draft.packed()
