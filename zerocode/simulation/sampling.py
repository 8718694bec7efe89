"""How a point on the way to a target FER is sampled: thoroughly, or within some seconds."""

import time
from collections.abc import Callable
from dataclasses import replace

from zerocode.simulation.curve import measure
from zerocode.simulation.estimator import Job, frame_cost
from zerocode.simulation.points import Point
from zerocode.simulation.rare.estimate import estimate
from zerocode.workers.base import Workers

ROUGH_ERRORS, ROUGH_EFFORT = 60, 0.1
LEAST_IMPORTANCE_FER = 5e-7  # below it the weights mislead too often
# Edge updates for a precise point: about 10 s, which is what rare-event sampling costs at least; and about 5 minutes.
_CHEAP_WORK, _MOST_WORK = 3e10, 1e12
_IMPORTANCE_PILOT = 1000  # errors
_PLAIN_ABOVE_FER = 0.01
_WEIGHTED_FOR_A_PLAIN_ERROR = 8  # for the same precision, about
# Of the time that is left. A precise point may have to be repeated.
_ROUGH_SHARE, _PRECISE_SHARE, _LEAST_SECONDS = 0.08, 0.75, 0.03
_RARE_CORE_SECONDS, _RARE_EDGES = 30, 500  # of a rare-event point at full effort, for a code with so many edges


class Thorough:
    """By the plainest sampling that is cheap there."""

    def __init__(self, workers: Workers, show: Callable[[Point], None] = lambda point: None) -> None:
        self.workers, self.show = workers, show

    def point(self, job: Job, expected: float, precise: bool) -> Point | None:
        """As precise as the job's count of plain errors, at a FER near `expected`. None if that is too rare."""
        channel, cost = job.link.channel, frame_cost(job)
        cheap, work = _CHEAP_WORK * (1 if precise else ROUGH_EFFORT), job.frame_errors / expected * cost
        weighted = None if work <= cheap / 3 or channel == "rayleigh" else self._importance_job(job, expected, cheap)
        if weighted and not (point := measure(weighted, self.workers, self.show)).warning:
            return point
        if work > cheap and channel == "awgn":
            return estimate(replace(job, rare=True), self.workers, self.show, 1 if precise else ROUGH_EFFORT)
        if ROUGH_ERRORS / expected * cost > _MOST_WORK:
            return None
        frames = int(min(max(5 * work, _CHEAP_WORK / 10), _MOST_WORK) / cost)
        return measure(replace(job, max_frames=frames), self.workers, self.show)

    def _importance_job(self, job: Job, expected: float, cheap: float) -> Job | None:
        """If a pilot shows that importance sampling is sound there, and cheap."""
        if expected < LEAST_IMPORTANCE_FER:
            return None
        frames = int(cheap / frame_cost(job))
        job = replace(job, importance=True, max_frames=2 * frames)
        pilot = measure(
            replace(job, seed=(*job.seed, 1), frame_errors=_IMPORTANCE_PILOT, max_frames=frames // 8 + 1), self.workers
        )
        if pilot.warning:
            return None
        growth = 2 * job.frame_errors / pilot.effective_errors  # a pilot flatters the weights
        return (
            replace(job, frame_errors=round(growth * pilot.frame_errors)) if growth * pilot.frames <= frames else None
        )


class Timed(Thorough):
    """All its points together take about `seconds`, and are less precise if they must be."""

    def __init__(self, workers: Workers, seconds: float) -> None:
        super().__init__(workers)
        self._deadline = time.monotonic() + seconds

    def point(self, job: Job, expected: float, precise: bool) -> Point | None:
        seconds = max(
            (self._deadline - time.monotonic()) * (_PRECISE_SHARE if precise else _ROUGH_SHARE), _LEAST_SECONDS
        )
        if expected < LEAST_IMPORTANCE_FER and job.link.channel == "awgn":
            effort = min(rare_effort(job, seconds, self.workers), 1 if precise else ROUGH_EFFORT)
            return estimate(replace(job, rare=True), self.workers, effort=max(effort, ROUGH_EFFORT / 2))
        frames = min(round(20 * job.frame_errors / expected), job.max_frames)
        job = replace(job, seconds=seconds, max_frames=frames)
        if expected < _PLAIN_ABOVE_FER and job.link.channel != "rayleigh":
            job = replace(job, importance=True, frame_errors=job.frame_errors * _WEIGHTED_FOR_A_PLAIN_ERROR)
        return measure(job, self.workers)


def rare_effort(job: Job, seconds: float, workers: Workers) -> float:
    """That a rare-event point can have in so many seconds."""
    return seconds * workers.count / (_RARE_CORE_SECONDS * max(job.code.edges / _RARE_EDGES, 1))
