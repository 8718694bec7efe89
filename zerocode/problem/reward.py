"""The reward: -ln BER (or -ln FER) of a matrix at the spec's design point."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

from zerocode.codes.code import Code
from zerocode.problem.draft import Draft
from zerocode.problem.families.registry import family_of
from zerocode.problem.floor import floor_of, forecast_for, forecasts
from zerocode.problem.spec import Spec
from zerocode.simulation import estimator
from zerocode.simulation.estimator import Job
from zerocode.simulation.statistics import Tally, interval
from zerocode.workers.base import Workers

_FEWEST_ERRORS = 5


@dataclass(frozen=True)
class Effort:
    """How hard one matrix is measured."""

    frame_errors: int = 100
    max_frames: int = 1_000_000
    seconds: float = math.inf
    importance: bool = False

    def within(self, seconds: float, jobs: int, workers: Workers) -> "Effort":
        """Limited so that this many jobs, spread over the workers, end in time."""
        return replace(self, seconds=seconds / math.ceil(max(jobs, 1) / workers.count))

    def job(self, spec: Spec, code: Code, seed: tuple[int, ...], ebn0_db: float | None = None) -> Job:
        return Job(
            code,
            spec,
            spec.k,
            spec.ebn0_db if ebn0_db is None else ebn0_db,
            seed,
            self.frame_errors,
            self.max_frames,
            self.seconds,
            importance=self.importance and spec.channel == "awgn",
        )


class Score(NamedTuple):
    reward: float
    frames: int
    frame_errors: int


def score(
    spec: Spec,
    drafts: Sequence[Draft],
    seeds: Sequence[tuple[int, ...]],
    effort: Effort,
    workers: Workers,
    ebn0_db: float | None = None,
) -> list[Score]:
    items = [(draft.packed(), seed) for draft, seed in zip(drafts, seeds, strict=True)]
    return workers.map(partial(_score, spec, effort, ebn0_db), items)


def _score(spec: Spec, effort: Effort, ebn0_db: float | None, item: tuple[bytes, tuple[int, ...]]) -> Score:
    return score_one(spec, family_of(spec).unpack(item[0]), item[1], effort, ebn0_db)


def score_one(spec: Spec, draft: Draft, seed: tuple[int, ...], effort: Effort, ebn0_db: float | None = None) -> Score:
    effort = replace(effort, max_frames=int(min(effort.max_frames, family_of(spec).most_frames(draft))))
    job = effort.job(spec, draft.code(), seed, ebn0_db)
    tally, weights, patterns = estimator.run_keeping_errors(job)
    rate = math.exp(-reward_of(tally, effort, spec.objective))
    if forecast := forecast_for(spec, job.ebn0_db, rate):
        rate *= forecast.mean_discount(job.code, patterns, weights)
    return Score(-math.log(floor_of(spec, job.code, forecast).loss(rate)), tally.frames, tally.frame_errors)


def reward_level(spec: Spec, sampled_db: float) -> float:
    """The Eb/N0 of which a reward speaks."""
    return spec.ebn0_db if forecasts(spec) else sampled_db


def reward_of(tally: Tally, effort: Effort, objective: str) -> float:
    if tally.frame_errors < min(_FEWEST_ERRORS, effort.frame_errors) and tally.frames < effort.max_frames:
        # Time ran out first. A few lucky frames must not look like a good code.
        return -math.log(interval(tally.per_frame, tally.frames)[1])
    return -math.log(tally.positive_rate(objective))
