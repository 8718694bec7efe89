"""Successive halving: choosing among designs in rounds, each of which keeps the best third and uses new noise."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from zerocode.evaluation.evaluator import SELECTION, Evaluator, Noise, Seed
from zerocode.problem.design import Design
from zerocode.simulation.sampling import rare_point
from zerocode.workers.base import Workers
from zerocode.workers.clock import Clock, now

_CUT = 3  # A round keeps one design in three, and the next counts three times the errors, so all rounds cost the same.
_LARGEST_FIELD = _CUT**6  # The designs ranked below these are too unlikely to be the best.
_FULL_FIELD = _CUT**4  # A smaller field starts with more errors, as if it were what is left of one this large.
_PROBE_SHARE = 0.05  # of the time, for finding out what a score costs
_REACH = 1.3  # in Q⁻¹(FER): from an SNR where errors are cheap, to one where they can still be counted
_SHARE_BEFORE_RARE_EVENTS = 0.3  # of the time, where the last three designs are compared by rare-event sampling
_MOST_RANKING_ERRORS, _LEAST_RANKING_SECONDS = 50_000, 0.1  # So many errors resolve about 1%.
_RARE_ERRORS = 400  # Those estimates may end once they are good to ±10%.


class SuccessiveHalving:
    """A selection that starts at the evaluator's sampling SNR. Each call takes designs that are ranked best first."""

    def __init__(self, evaluator: Evaluator, seed: Seed, workers: Workers) -> None:
        self._evaluator, self._seed, self._workers = evaluator, (*seed, Noise.SELECTION), workers
        self._rounds_run = 0

    def affordable(self, ranked: Sequence[Design], clock: Clock) -> list[Design]:
        """Return as many of the first designs as `best` can compare in the time left, and at least three."""
        distinct = list(dict.fromkeys(ranked))
        if len(distinct) <= _CUT or not clock.remaining:
            return distinct[:_CUT]
        started = now()
        probe = self._evaluator.counting(SELECTION.errors)
        probe.score(distinct[0], (*self._seed, 0), clock.remaining * _PROBE_SHARE)
        first_round = clock.remaining * self._workers.count / math.log(_LARGEST_FIELD, _CUT)
        return distinct[: int(np.clip(first_round / (now() - started), _CUT, _LARGEST_FIELD))]

    def best(self, field: Sequence[Design], clock: Clock) -> Design:
        """Return the best design. The later rounds have the time to move toward the design SNR."""
        return self._halve([list(field)], clock, self._first_errors(field), self._rise_db())[0][0]

    def best_at_target(self, field: Sequence[Design], clock: Clock) -> Design:
        """Return what `best` does.

        An extrapolation may miss an error floor, so a very low target is measured itself.
        """
        if not self._evaluator.spec.objective.needs_rare_events:
            return self.best(field, clock)
        part = clock.part(_SHARE_BEFORE_RARE_EVENTS)
        finalists = self._halve([list(field)], part, self._first_errors(field), self._rise_db(), kept=_CUT)[0][:_CUT]
        at_design_snr, fers = self._evaluator.with_backoff(0).counting(_RARE_ERRORS), [math.inf] * len(finalists)
        for at, design in enumerate(finalists):
            if len(finalists) > 1 and clock.remaining:
                job = at_design_snr.job(design, at_design_snr.spec.points[0], (*self._seed, 0, at))
                fers[at] = rare_point(job, clock.remaining / (len(finalists) - at), self._workers).fer
        return finalists[int(np.argmin(fers))]

    def best_of_each(self, groups: Sequence[Sequence[Design]], clock: Clock) -> list[Design]:
        """Return the best design of each group."""
        distinct = [list(dict.fromkeys(group)) for group in groups]
        return [group[0] for group in self._halve(distinct, clock, SELECTION.errors, rise_db=0)]

    def ranked(self, designs: Sequence[Design], clock: Clock) -> list[tuple[Design, Evaluator]]:
        """Return a few designs in their order after one round, each with the evaluator that was tuned to it."""
        seed = self._next_seed()
        tuned = self._workers.map(partial(self._evaluator.tuned_to, seed=seed), designs)
        risen = self._risen(self._rise_db(), designs, seed, clock).using(SELECTION).counting(_MOST_RANKING_ERRORS)
        seconds = self._workers.seconds_per_item(max(clock.remaining, _LEAST_RANKING_SECONDS), len(designs))
        items = list(zip(designs, (replace(risen, open_value=own.open_value) for own in tuned), strict=True))
        rewards = self._workers.map(partial(_reward, seed, seconds), items)
        return [(designs[at], tuned[at]) for at in np.argsort(np.negative(rewards), kind="stable")]

    def _next_seed(self) -> Seed:
        self._rounds_run += 1
        return *self._seed, self._rounds_run

    def _risen(self, rise_db: float, designs: Sequence[Design], seed: Seed, clock: Clock) -> Evaluator:
        """Return the evaluator with its sampling SNR so much higher, or as high as the time leaves enough errors."""
        evaluator = self._evaluator
        if not rise_db:
            return evaluator
        seconds = self._workers.seconds_per_item(clock.remaining, len(designs))
        affordable_db = min(evaluator.affordable_backoff(designs[0], seed, seconds), evaluator.backoff_db)
        return evaluator.with_backoff(max(evaluator.backoff_db - rise_db, affordable_db))

    def _first_errors(self, field: Sequence[Design]) -> int:
        return SELECTION.errors * max(_CUT, _FULL_FIELD // len(field))

    def _rise_db(self) -> float:
        """Return how far the sampling SNR rises by the last round: to the design SNR, if that is within reach."""
        spec, backoff_db = self._evaluator.spec, self._evaluator.backoff_db
        if not spec.objective.has_target_fer:
            return backoff_db
        return min(backoff_db, _REACH / spec.steepness)

    def _halve(
        self, groups: list[list[Design]], clock: Clock, errors: int, rise_db: float, kept: int = 1
    ) -> list[list[Design]]:
        """Return `kept` designs of each group, best first. If time runs out, more are left, still in their order."""
        rounds = math.ceil(math.log(max(map(len, groups), default=1) / kept, _CUT) - 1e-9)
        for done in range(rounds):
            if not clock.remaining:
                break
            running = [group for group in groups if len(group) > 1]
            designs = [design for group in running for design in group]
            this_round, seed = clock.part(1 / (rounds - done)), self._next_seed()
            evaluator = self._risen(rise_db * (done + 1) / rounds, designs, seed, this_round)
            evaluator = evaluator.counting(errors * _CUT**done, importance=True)
            scored = evaluator.score_all(designs, seed, self._workers, this_round.remaining)
            scores = dict(zip(designs, scored, strict=True))
            for group in running:
                group.sort(key=lambda design: -scores[design].reward)
                del group[math.ceil(len(group) / _CUT) :]
        return groups


def _reward(seed: Seed, seconds: float, item: tuple[Design, Evaluator]) -> float:
    design, evaluator = item
    return evaluator.score(design, seed, seconds).reward
