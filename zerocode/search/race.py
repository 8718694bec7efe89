"""Choosing among candidates by successive halving, each round on new noise."""

import math
import time
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from zerocode.problem.draft import Draft, by_edge_count
from zerocode.problem.families.registry import family_of
from zerocode.problem.reward import Effort, score
from zerocode.problem.spec import Spec
from zerocode.search.clock import Clock
from zerocode.search.scoring import Noise, is_too_rare_to_sample
from zerocode.simulation.bounds import depth_a_db
from zerocode.simulation.rare.estimate import estimate
from zerocode.simulation.sampling import ROUGH_EFFORT, rare_effort
from zerocode.workers.base import Workers

_CUT = 3  # a round keeps one in three, and measures them three times as long
_FIRST_ERRORS = 1500
FRAMES_PER_ERROR = 200
_RIVALS_PER_EDGE_COUNT = 9
_REACH = 1.3  # in Q⁻¹(FER), from where errors are cheap to where they can still be counted
_FEW_EDGE_COUNTS, _NEXT_EDGE_COUNT = 9, 0.97  # down to about three quarters of the edges
_BEFORE_RARE_EVENTS, _RARE_ERRORS = 0.3, 400
_FIELD_WITHOUT_CLOCK, _LARGEST_FIELD = 27, 729


class Race:
    """`backoff_db` is how far below the design point the candidates were ranked."""

    def __init__(
        self,
        spec: Spec,
        seed: tuple[int, ...],
        backoff_db: float,
        workers: Workers,
        frames_per_error: int = FRAMES_PER_ERROR,
    ) -> None:
        self._spec, self._seed, self._backoff_db, self._workers = spec, seed, backoff_db, workers
        self._frames_per_error, self._rounds_run = frames_per_error, 0

    def winners(
        self, ranked: Sequence[Draft], clock: Clock, holders: Sequence[Draft] = (), finalists: Sequence[Draft] = ()
    ) -> tuple[list[Draft], Draft]:
        """From drafts ranked best first: a winner for each edge count, and the best of all.

        `holders` won an earlier race, the best of them first, and are sure of a place in this one.
        `finalists` are known to beat the ranked drafts, so the best of all is sought among them.
        """
        groups = by_edge_count([*holders, *finalists, *ranked])
        rivals = [self._as_shipped(group[:_RIVALS_PER_EDGE_COUNT], holders) for group in groups]
        by_edges = {group[0].edges: group[0] for group in self._halve(rivals, clock.part(0.25), _FIRST_ERRORS)}
        leaders = [*holders[:1], *(finalists or ranked)]
        field = self._as_shipped(leaders[: self._affordable_field(leaders[0], clock)], holders)
        best = self._best_of(field, clock, is_final=True)
        return sorted((by_edges | {best.edges: best}).values(), key=lambda draft: draft.edges), best

    def best(self, ranked: Sequence[Draft], clock: Clock) -> Draft:
        return self._best_of(list(ranked[: self._affordable_field(ranked[0], clock)]), clock, is_final=False)

    def _as_shipped(self, drafts: Sequence[Draft], holders: Sequence[Draft]) -> list[Draft]:
        """A link's message goes to the first columns. That changes its FER, so it is done before the race."""
        family = family_of(self._spec)
        return [family.with_message_first(each) if self._spec.fer and each not in holders else each for each in drafts]

    def _best_of(self, field: list[Draft], clock: Clock, is_final: bool) -> Draft:
        # A small field can start with longer measurements.
        errors = _FIRST_ERRORS * max(3, _LARGEST_FIELD // 9 // len(field)) if clock.limited else _FIRST_ERRORS
        if is_final and is_too_rare_to_sample(self._spec):
            (field,) = self._halve([field], clock.part(_BEFORE_RARE_EVENTS), errors, _CUT)
            return self._least_rare_events(field[:_CUT], clock)
        return self._halve([field], clock, errors)[0][0]

    def _least_rare_events(self, field: list[Draft], clock: Clock) -> Draft:
        """A forecast may miss a floor, so the last few are measured at the design point."""
        if len(field) == 1 or not clock.remaining:
            return field[0]
        rates = []
        for at, draft in enumerate(field):
            job = Effort(_RARE_ERRORS, 10**14).job(self._spec, draft.code(), (*self._seed, Noise.RACE, 0, at))
            effort = np.clip(rare_effort(job, clock.remaining / (len(field) - at), self._workers), ROUGH_EFFORT, 1)
            rates.append(
                estimate(replace(job, rare=True), self._workers, effort=effort if clock.limited else ROUGH_EFFORT).fer
            )
        return field[int(np.argmin(rates))]

    def _affordable_field(self, leader: Draft, clock: Clock) -> int:
        if not clock.limited:
            return _FIELD_WITHOUT_CLOCK
        started = time.monotonic()
        self._measure([leader], _FIRST_ERRORS, clock.remaining / 20, self._backoff_db)
        first_round = clock.remaining / math.log(_LARGEST_FIELD, _CUT) * self._workers.count
        return int(np.clip(first_round / (time.monotonic() - started), _CUT, _LARGEST_FIELD))

    def _halve(self, groups: list[list[Draft]], clock: Clock, errors: int, kept: int = 1) -> list[list[Draft]]:
        """Down to so many of each group, best first."""
        rounds = math.ceil(math.log(max(map(len, groups)) / kept, _CUT) - 1e-9)
        for left in range(rounds, 0, -1):
            if not clock.remaining:
                break
            running = [group for group in groups if len(group) > 1]
            drafts = [draft for group in running for draft in group]
            # Later rounds have the time to move from the cheap noise level up to the real one.
            backoff_db = self._backoff_db - (0 if len(groups) > 1 else self._rise_db() * (1 - (left - 1) / rounds))
            rewards = dict(zip(drafts, self._measure(drafts, errors, clock.remaining / left, backoff_db), strict=True))
            for group in running:
                group[:] = sorted(group, key=rewards.__getitem__, reverse=True)[: math.ceil(len(group) / _CUT)]
            errors *= _CUT
        return groups

    def _rise_db(self) -> float:
        """To the design point, unless a link's is out of reach."""
        reach = _REACH / depth_a_db(self._spec.sent, self._spec.channel) if self._spec.fer else math.inf
        return min(self._backoff_db, reach)

    def _measure(self, drafts: list[Draft], errors: int, seconds: float, backoff_db: float) -> list[float]:
        self._rounds_run += 1
        effort = Effort(errors, errors * self._frames_per_error, importance=True)
        effort = effort.within(seconds, len(drafts), self._workers)
        seeds = [(*self._seed, Noise.RACE, self._rounds_run, at) for at in range(len(drafts))]
        scores = score(self._spec, drafts, seeds, effort, self._workers, self._spec.ebn0_db - backoff_db)
        return [each.reward for each in scores]


def at_few_edge_counts(ranked: list[Draft], held: list[Draft]) -> tuple[list[Draft], list[Draft]]:
    """For a library whose codes are costly to check: the leader's count, and evenly spaced ones below it."""
    counts = [ranked[0].edges]
    for edges in sorted({draft.edges for draft in ranked}, reverse=True):
        if edges <= counts[-1] * _NEXT_EDGE_COUNT and len(counts) < _FEW_EDGE_COUNTS:
            counts.append(edges)
    return [draft for draft in ranked if draft.edges in counts], [
        *held[:1],
        *(each for each in held[1:] if each.edges in counts),
    ]
