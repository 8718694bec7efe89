"""Local search at every edge count of a library.

A descent improves a matrix without changing its edge count, takes out the edge that it can best spare, and repeats.
So what it gains at one count carries over to those below.
"""

import math
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import count, islice

import numpy as np

from zerocode.problem.draft import Draft, by_edge_count
from zerocode.problem.families.registry import family_of, masks_of
from zerocode.problem.masks import Mask, is_finished
from zerocode.problem.reward import Effort
from zerocode.problem.spec import Spec
from zerocode.search.clock import Clock
from zerocode.search.contest import Contest
from zerocode.search.scoring import Noise
from zerocode.workers.base import Workers

_DESCENTS = 8  # or one for each core, against a clock
_ERRORS, _FRAMES_PER_ERROR, _LEAD = 2000, 200, 1.0
_TRIES_WITHOUT_CLOCK, _REMOVALS = 12, 5


def descend(
    spec: Spec, ranked: Sequence[Draft], ebn0_db: float, seed: tuple[int, ...], workers: Workers, clock: Clock
) -> list[Draft]:
    """From drafts ranked best first: for their edge counts, drafts that are likely better."""
    leaders = sorted((group[0] for group in by_edge_count(ranked)), key=lambda draft: -draft.edges)
    if len(leaders) < 2 or not clock.remaining:
        return []
    # One descent starts at the best of all, and the others are spaced evenly from it.
    apart = math.ceil(len(leaders) / (max(_DESCENTS, workers.count) if clock.limited else _DESCENTS))
    starts = list(dict.fromkeys([leaders[0], *leaders[leaders.index(ranked[0]) % apart :: apart]]))
    stops = [*(start.edges for start in starts[1:]), leaders[-1].edges - spec.lift]
    counts = (starts[0].edges - stops[-1]) // spec.lift
    seconds = clock.remaining * workers.count / (counts + apart * (workers.count - 1))  # the last may run alone
    descent = Descent(spec, masks_of(spec), ebn0_db, seconds, (*seed, Noise.DESCENT))
    ends = workers.map(descent, [(start.packed(), stop) for start, stop in zip(starts, stops, strict=True)])
    return [family_of(spec).unpack(packed) for met in ends for packed in met]


@dataclass(frozen=True)
class Descent:
    """A task for a worker: from a packed matrix down to just above an edge count. `seconds` are for each count."""

    spec: Spec
    masks: Sequence[Mask]
    ebn0_db: float
    seconds: float
    seed: tuple[int, ...]

    def __call__(self, item: tuple[bytes, int]) -> list[bytes]:
        spec, started = self.spec, time.monotonic()
        draft, stop = family_of(spec).unpack(item[0]), item[1]
        generator, counts = np.random.default_rng((*self.seed, stop)), (draft.edges - stop) // spec.lift
        effort = Effort(_ERRORS, _ERRORS * _FRAMES_PER_ERROR, self.seconds / 3, importance=True)
        met = []
        for done in range(counts):
            contest = Contest(spec, draft, effort, (*self.seed, draft.edges), self.ebn0_db)
            draft = self._improved(contest, generator, started + (done + 1) * self.seconds)
            met.append(draft.packed())
            thinner = list(islice(self._thinner(draft, generator), _REMOVALS))
            if not thinner or time.monotonic() > started + counts * self.seconds:
                break
            draft = min(thinner, key=contest.loss_of)
        return met

    def _improved(self, contest: Contest, generator: np.random.Generator, deadline: float) -> Draft:
        moves = family_of(self.spec).moves(self.masks, generator)
        for _ in count() if math.isfinite(deadline) else range(_TRIES_WITHOUT_CLOCK):
            if time.monotonic() > deadline:
                break
            other = moves.neighbour(contest.holder)
            if other is not None and other.edges == contest.holder.edges:
                contest.challenge(other, _LEAD)
        return contest.holder

    def _thinner(self, draft: Draft, generator: np.random.Generator) -> Iterator[Draft]:
        """Finished drafts with an edge less. Heavy columns miss one least, so theirs tend to come first."""
        actions = np.flatnonzero(draft.base_matrix & self.spec.positions.free)
        degrees = draft.column_degrees[actions % self.spec.columns]
        order = np.argsort(-2 * np.log(degrees) - generator.gumbel(size=len(actions)))
        for action in actions[order[degrees[order] > 1]]:
            if is_finished(thinner := draft.without(action), self.masks):
                yield thinner
