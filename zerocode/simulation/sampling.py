"""The choice between plain, importance and rare-event sampling for a point on the way to a target error rate."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import replace

from zerocode.simulation.curve import measure
from zerocode.simulation.estimator import Job, frame_cost
from zerocode.simulation.points import Point
from zerocode.simulation.rare.estimate import estimate
from zerocode.workers.base import Workers
from zerocode.workers.clock import EDGE_UPDATES_PER_SECOND, Clock, count_work

ROUGH_ERRORS = 60  # They give a rate to ±25%, which is enough to choose the next point.
ROUGH_EFFORT = 0.1  # the share of its full work with which rare-event sampling is about as precise
_LEAST_RARE_EFFORT = ROUGH_EFFORT / 2  # With less, its independent runs are too short to meet the failures.
LEAST_IMPORTANCE_FER = 5e-7  # Below it, the importance weights mislead too often.
# In edge updates per precise point: about 10 s, which is what rare-event sampling costs at least; and about 5 minutes.
_CHEAP_WORK, _MOST_WORK = 3e10, 1e12
_PILOT_ERRORS = 1000  # With these, sound weights seldom look degenerate by chance.
_PLAIN_ABOVE_FER = 0.01  # Where errors are this common, weights only add variance.
_PLAIN_ABOVE_FER_WITH_FALLBACK = 3e-4  # Importance sampling sends many more frames to retries and OSD, which are slow.
_WEIGHTED_PER_PLAIN_ERROR = 8  # About so many weighted errors are as precise as a plain one.
_ROUGH_SHARE, _PRECISE_SHARE = 0.08, 0.6  # of the time that is left, since a precise point may have to be repeated
_LEAST_SECONDS = 0.01  # A shorter point would be all overhead.
_RARE_CORE_SECONDS, _RARE_EDGES = 30, 500  # A rare-event point at full effort takes so long for so many edges.


class Sampling(ABC):
    """A way to measure points. `show` is called with each, and with its figures while it runs."""

    def __init__(self, workers: Workers, show: Callable[[Point], None] = lambda point: None) -> None:
        self.workers, self.show = workers, show

    @abstractmethod
    def point(self, job: Job, expected_fer: float, is_precise: bool) -> Point | None:
        """Return a point that is about as precise as the job's number of plain errors.

        None means it is out of reach.
        """


class Thorough(Sampling):
    """Sampling without a deadline, by the plainest method that is cheap at the point."""

    def point(self, job: Job, expected_fer: float, is_precise: bool) -> Point | None:
        channel, cost, effort = job.link.model, frame_cost(job), 1 if is_precise else ROUGH_EFFORT
        cheap, plain_work = _CHEAP_WORK * effort, job.frame_errors / expected_fer * cost
        if plain_work > cheap / 3 and channel.has_importance_sampling and expected_fer >= LEAST_IMPORTANCE_FER:
            weighted = self._weighted_point(job, int(cheap / cost))
            if weighted and not weighted.warning:
                return weighted
        if plain_work > cheap and channel.has_gaussian_llrs:
            return estimate(replace(job, rare=True), self.workers, self.show, effort)
        if ROUGH_ERRORS / expected_fer * cost > _MOST_WORK:
            return None
        frames = int(min(max(5 * plain_work, _CHEAP_WORK / 10), _MOST_WORK) / cost)
        return measure(replace(job, max_frames=frames), self.workers, self.show)

    def _weighted_point(self, job: Job, frames: int) -> Point | None:
        """Return a point by importance sampling, if a pilot shows that its weights are sound and `frames` suffice."""
        job = replace(job, importance=True, max_frames=2 * frames)
        pilot_job = replace(job, seed=(*job.seed, 1), frame_errors=_PILOT_ERRORS, max_frames=frames // 8 + 1)
        pilot = measure(pilot_job, self.workers)
        if pilot.warning:
            return None
        growth = 2 * job.frame_errors / pilot.effective_errors  # The factor 2 is because a pilot flatters the weights.
        if growth * pilot.frames > frames:
            return None
        return measure(replace(job, frame_errors=round(growth * pilot.frame_errors)), self.workers, self.show)


class Timed(Sampling):
    """Sampling whose points together take about `seconds`, and are less precise if they must be.

    With `has_one_point`, that point gets all the time and is never refused.
    """

    def __init__(self, workers: Workers, seconds: float, has_one_point: bool = False) -> None:
        super().__init__(workers)
        self.clock, self._has_one_point = Clock(seconds), has_one_point

    def point(self, job: Job, expected_fer: float, is_precise: bool) -> Point | None:
        if not self.clock.remaining and not self._has_one_point:
            return None
        share = 1 if self._has_one_point else _PRECISE_SHARE if is_precise else _ROUGH_SHARE
        seconds, channel = max(self.clock.remaining * share, _LEAST_SECONDS), job.link.model
        if expected_fer < LEAST_IMPORTANCE_FER and self._can_afford_rare_events(job):
            return rare_point(job, seconds, self.workers, 1 if is_precise else ROUGH_EFFORT)
        plain = replace(
            job, seconds=seconds, max_frames=min(round(20 * job.frame_errors / expected_fer), job.max_frames)
        )
        is_slowed = job.link.has_fallback and not channel.is_fading
        plain_above = _PLAIN_ABOVE_FER_WITH_FALLBACK if is_slowed else _PLAIN_ABOVE_FER
        if expected_fer >= plain_above or not channel.has_importance_sampling:
            return measure(plain, self.workers)
        errors = job.frame_errors * _WEIGHTED_PER_PLAIN_ERROR
        weighted = measure(replace(plain, importance=True, frame_errors=errors), self.workers)
        if not weighted.warning:
            return weighted
        return self._in_place_of(weighted, replace(plain, seed=(*job.seed, 1)), expected_fer, is_precise)

    def _in_place_of(self, degenerate: Point, plain: Job, expected_fer: float, is_precise: bool) -> Point:
        """Return a point by another method, where the importance weights have degenerated.

        A rough point that plain sampling cannot improve on stays as it is. It steers the walk, and is never listed.
        """
        seconds = (
            plain.seconds if self._has_one_point else max(min(plain.seconds, self.clock.remaining), _LEAST_SECONDS)
        )
        affordable_frames = seconds * self.workers.count * EDGE_UPDATES_PER_SECOND / frame_cost(plain)
        plain_will_do = affordable_frames * max(degenerate.fer, expected_fer) >= ROUGH_ERRORS / 4
        if not (plain_will_do or is_precise):
            return degenerate
        if not plain_will_do and self._can_afford_rare_events(plain):
            return rare_point(plain, seconds, self.workers)
        return measure(replace(plain, seconds=seconds), self.workers)

    def _can_afford_rare_events(self, job: Job) -> bool:
        effort = rare_effort(job, self.clock.remaining, self.workers)
        return job.link.model.has_gaussian_llrs and effort >= _LEAST_RARE_EFFORT


def rare_effort(job: Job, seconds: float, workers: Workers) -> float:
    """Return the share of its full work that a rare-event point can do in so many seconds."""
    return seconds * workers.count / _rare_core_seconds(job)


def rare_point(job: Job, seconds: float, workers: Workers, most_effort: float = 1.0) -> Point:
    """Return a point by rare-event sampling that takes about `seconds`, or what the least useful effort takes."""
    effort = max(min(rare_effort(job, seconds, workers), most_effort), _LEAST_RARE_EFFORT)
    count_work(effort * _rare_core_seconds(job) / workers.count * EDGE_UPDATES_PER_SECOND)
    return estimate(replace(job, rare=True, importance=False, max_frames=10**14), workers, effort=effort)


def _rare_core_seconds(job: Job) -> float:
    return _RARE_CORE_SECONDS * max(job.code.edges / _RARE_EDGES, 1)
