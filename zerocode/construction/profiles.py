"""Fresh starts for local search, with random column degrees.

Good codes with many columns of degree 1 and good codes with none are far apart, and no small step joins them.
"""

from collections.abc import Sequence
from functools import partial
from itertools import zip_longest

import numpy as np

from zerocode.construction.clock import Clock
from zerocode.construction.constraints import Constraint, constraints_of, is_finished
from zerocode.construction.draft import Draft
from zerocode.construction.moves import Moves
from zerocode.construction.scoring import Effort, score
from zerocode.construction.spec import Spec
from zerocode.workers.base import InProcess, Workers

_EFFORT = Effort(1500, 300_000, importance=True)
_CIRCULANTS_A_BATCH, _BATCHES_WITHOUT_CLOCK = 400, 1


def random_degrees(spec: Spec, generator: np.random.Generator) -> np.ndarray:
    """For each block column. Degree 1 is for at most as many columns as there are rows."""
    columns = spec.n // spec.lift
    degrees = 3 + generator.binomial(4, generator.uniform(0, 0.6), columns)
    ones = round(np.clip(generator.uniform(-0.2, 1), 0, 0.9) * spec.m / spec.lift)
    twos = round(max(generator.uniform(-0.6, 0.6), 0) * (columns - ones))
    # The last columns are the ones that a structure fixes at a low degree.
    degrees[columns - ones - twos :], degrees[columns - ones :] = 2, 1
    return np.maximum(degrees, spec.min_degree or 1)


def alternate(first: Sequence[Draft], second: Sequence[Draft]) -> list[Draft]:
    return [draft for pair in zip_longest(first, second) for draft in pair if draft]


def alternate_kinds(ranked: Sequence[Draft]) -> list[Draft]:
    """Both kinds in turn, the leader's first. Those with many columns of degree 1 start worse and often end better."""
    kinds = [(draft.column_degrees == 1).sum() > 0.55 * len(draft.first_rows) * draft.lift for draft in ranked]
    like_the_leader = [draft for draft, kind in zip(ranked, kinds, strict=True) if kind == kinds[0]]
    return alternate(like_the_leader, [draft for draft, kind in zip(ranked, kinds, strict=True) if kind != kinds[0]])


def fresh_starts(spec: Spec, ebn0_db: float, seed: tuple[int, ...], workers: Workers, clock: Clock) -> list[Draft]:
    """Finished drafts, best first."""
    build = partial(_build, spec, constraints_of(spec), ebn0_db)
    batch = max(_CIRCULANTS_A_BATCH * spec.lift // (3 * spec.n), 1) * (workers.count if clock.limited else 1)
    scored: list[tuple[float, bytes] | None] = []
    while clock.remaining and (clock.limited or len(scored) < batch * _BATCHES_WITHOUT_CLOCK):
        scored += workers.map(build, [(seed, len(scored) + at) for at in range(batch)])
    return [Draft.unpack(packed, spec) for _, packed in sorted(filter(None, scored), reverse=True)]


def _build(
    spec: Spec, constraints: Sequence[Constraint], ebn0_db: float, item: tuple[tuple[int, ...], int]
) -> tuple[float, bytes] | None:
    seed, generator = item[0], np.random.default_rng((*item[0], item[1]))
    moves, draft = Moves(constraints, spec.positions.free, generator), Draft.start(spec)
    degrees = random_degrees(spec, generator)
    for targets in (np.minimum(degrees, spec.min_degree or 1), degrees):
        for column in np.argsort(degrees, kind="stable"):
            for _ in range(targets[column] - draft.column_degrees[column * spec.lift]):
                draft = moves.extend(draft, column, degrees) or draft
    if not is_finished(draft, constraints):
        return None
    return score(spec, [draft], [seed], _EFFORT, InProcess(), ebn0_db)[0].reward, draft.packed()
