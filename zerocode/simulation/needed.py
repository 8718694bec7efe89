"""The Eb/N0 that a code needs for a target FER.

Rough points walk down the waterfall to the target. One precise point is then measured there on new noise, and the
curve's slope turns its small miss and its interval into dB.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtr, ndtri

from zerocode.decoding.decoder import block_frames, kernel_for
from zerocode.simulation.bounds import bound_db, depth_a_db
from zerocode.simulation.channel import Channel
from zerocode.simulation.estimator import Job
from zerocode.simulation.points import Point
from zerocode.simulation.rare.estimate import RarePoint, estimate
from zerocode.simulation.sampling import ROUGH_EFFORT, ROUGH_ERRORS, Thorough

PRECISION_DB = 0.027  # the half width aimed at
_MOST_ERRORS = 20_000
_GROWTH = 8  # in errors, from the last point but one to the last
# In ln FER: the longest step, how near a rough point must come, and the least span for a slope.
_STEP, _ROUGHLY_THERE, _SPAN = 2.8, 0.7, 1.0
_THERE = 4  # how near a precise point must come, in half widths of its interval
_DB_A_NEPER = 20 / math.log(10)
_SLOPE_DOUBT = 0.25  # as a share of itself
_FIRST_SLOPE, _LEAST_SLOPE = 2.0, 0.1  # in ln FER a dB
_LONGEST_STEP_DB, _LOWEST_DB, _HIGHEST_DB, _MOST_POINTS = 3.0, -20.0, 60.0, 40
_GUESSED_DEPTH = 0.6  # in Q⁻¹(FER): how far above a guess the point lies that gives the slope
_COUNTED_FRAMES = 4096  # for the mean iterations


@dataclass(frozen=True)
class Needed:
    """With a 95% interval. The Eb/N0 is None where the target was not reached, and `warning` says why."""

    fer: float
    ebn0_db: float | None = None
    interval: tuple[float, float] | None = None
    point: Point | None = None  # the precise one
    warning: str | None = None
    mean_iterations: float | None = None

    def describe(self) -> str:
        return describe_needed(self.ebn0_db, self.interval)


def describe_needed(ebn0_db: float | None, interval: tuple[float, float] | None) -> str:
    if ebn0_db is None or interval is None:
        return "not reached"
    return f"{ebn0_db:.2f} dB ({interval[0]:.2f}–{interval[1]:.2f})"


def describe_target(fer: float) -> str:
    """As in "1e-4"."""
    mantissa, exponent = f"{fer:.2e}".split("e")
    return f"{float(mantissa):g}e{int(exponent)}"


class Waterfall:
    """One code's curve, measured as far as the targets need. `job` gives all but the level and the stops."""

    def __init__(self, job: Job, sampling: Thorough, precision_db: float = PRECISION_DB) -> None:
        self._job, self._sampling, self._precision_db = job, sampling, precision_db
        self.points: list[Point] = []

    def start_near(self, fer: float, ebn0_db: float) -> None:
        """From a guess at the level for a target, which saves the walk from the top of the waterfall."""
        above_db = _GUESSED_DEPTH / depth_a_db(round(self._job.k / self._job.rate), self._job.link.channel)
        self._measure(round(ebn0_db - above_db, 3), float(ndtr(ndtri(fer) + _GUESSED_DEPTH)), ROUGH_ERRORS, False)
        self._measure(round(ebn0_db, 3), fer, ROUGH_ERRORS, False)

    def roughly_needed(self, fer: float) -> float:
        """Walk to the target by rough points alone, and return the Eb/N0 in dB that they point to."""
        for _ in range(_MOST_POINTS):
            level, expected = self._toward(fer)
            is_within_range = _LOWEST_DB <= level <= _HIGHEST_DB
            if self._is_near(fer) or not is_within_range or not self._measure(level, expected, ROUGH_ERRORS, False):
                break
        return level

    def needed(self, fer: float) -> Needed:
        has_come_near = False
        for _ in range(_MOST_POINTS):
            level, expected = self._toward(fer)
            if not _LOWEST_DB <= level <= _HIGHEST_DB:
                break
            slope = self._slope(fer)
            enough = round(np.clip((2 / (slope * self._precision_db)) ** 2, ROUGH_ERRORS, _MOST_ERRORS))
            is_near = self._is_near(fer)
            # A small point first makes the large one miss by little, so that the slope hardly matters.
            precise = is_near and (enough <= _GROWTH * ROUGH_ERRORS or has_come_near)
            errors = enough if precise else max(enough // _GROWTH * is_near, ROUGH_ERRORS)
            point, has_come_near = self._measure(level, expected, errors, precise), is_near
            if point is None:
                return Needed(fer, warning=f"FER {fer:g} is too rare to measure on this channel; choose a higher one")
            if precise and point.fer and _miss_in_half_widths(point, fer) < _THERE:
                needed = _from_precise(point, level, fer, slope)
                return replace(needed, mean_iterations=_mean_iterations(self._job, needed.ebn0_db))
        return Needed(fer, warning=f"no Eb/N0 from {_LOWEST_DB:g} to {_HIGHEST_DB:g} dB was found to give FER {fer:g}")

    def with_culprits(self, ebn0_db: float) -> RarePoint:
        """A quick rare-event point."""
        job = replace(self._job, ebn0_db=ebn0_db, frame_errors=ROUGH_ERRORS, rare=True)
        return estimate(job, self._sampling.workers, effort=2 * ROUGH_EFFORT)

    def _toward(self, fer: float) -> tuple[float, float]:
        """The next level to measure, and the FER expected there."""
        if not self.points:
            sent = round(self._job.k / self._job.rate)
            return round(bound_db(sent, self._job.k, 0.3) or 0.0, 1), 0.3
        if not any(point.fer for point in self.points):
            return min(map(_level, self.points)) - _LONGEST_STEP_DB, 0.3
        nearest = self._nearest(fer)
        fall = float(np.clip(math.log(nearest.fer / fer), -_STEP, _STEP))
        if not self._has_slope():  # then go on, even past the target
            fall = _STEP / 2 if len(self.points) == 1 or fall > 0 else -_STEP / 2
            nearest = (max if fall > 0 else min)((point for point in self.points if point.fer), key=_level)
        longest = _LONGEST_STEP_DB if self._job.link.channel == "rayleigh" else _LONGEST_STEP_DB / 3
        halfway = min(nearest.fer * math.exp(-fall / 2), 0.5)
        level = _level(nearest) + float(np.clip(fall / self._slope(halfway), -longest, longest))
        # A level where no error was seen is too far, so the next stays short of it.
        beyond = min((_level(point) for point in self.points if not point.fer), default=math.inf)
        level = level if level < beyond else (_level(nearest) + beyond) / 2
        return round(level, 3), min(nearest.fer * math.exp(-fall), 1.0)

    def _nearest(self, fer: float) -> Point:
        """The latest point if it is near, so that a walk never stays tied to an earlier fluke."""
        seen = [point for point in self.points[::-1] if point.fer]
        return min(seen, key=lambda point: max(abs(math.log(point.fer / fer)), _STEP / 2))

    def _is_near(self, fer: float) -> bool:
        return self._has_slope() and abs(math.log(self._nearest(fer).fer / fer)) < _ROUGHLY_THERE

    def _has_slope(self) -> bool:
        rates = [point.fer for point in self.points if point.fer]
        return bool(rates) and math.log(max(rates) / min(rates)) >= _SPAN

    def _slope(self, fer: float) -> float:
        """In ln FER a dB, at `fer`. It comes from a line through Q⁻¹(FER), which a waterfall keeps nearly straight."""
        if not self._has_slope():
            return _FIRST_SLOPE
        seen = [point for point in self.points if point.fer]
        rates, depth = np.minimum([point.fer for point in seen], 0.99), -ndtri(fer)
        nearness = 1 / (1 + (np.log(rates / fer) / (_STEP / 2)) ** 2)
        levels = np.array([_level(point) for point in seen])
        if self._job.link.channel != "rayleigh":  # it is straighter still against the amplitude
            levels = _DB_A_NEPER * np.exp((levels - _level(self._nearest(fer))) / _DB_A_NEPER)
        rise = np.polyfit(levels, -ndtri(rates), 1, w=nearness)[0]
        return max(float(rise * math.exp(-(depth**2) / 2) / math.sqrt(2 * math.pi) / fer), _LEAST_SLOPE)

    def _measure(self, level: float, expected: float, errors: int, precise: bool) -> Point | None:
        job = replace(self._job, ebn0_db=level, seed=(*self._job.seed, len(self.points)), frame_errors=errors)
        if point := self._sampling.point(job, expected, precise):
            self.points.append(point)
            self._sampling.show(point)
        return point


def _level(point: Point) -> float:
    return point.ebn0_db or 0.0


def _miss_in_half_widths(point: Point, fer: float) -> float:
    low, high = point.fer_interval
    return abs(math.log(point.fer / fer)) / (math.log(high / low) / 2)


def _from_precise(point: Point, level: float, fer: float, slope: float) -> Needed:
    shift = math.log(point.fer / fer) / slope
    low, high = (math.hypot(math.log(end / point.fer) / slope, _SLOPE_DOUBT * shift) for end in point.fer_interval)
    needed = level + shift
    return Needed(fer, round(needed, 3), (round(needed - low, 3), round(needed + high, 3)), point, point.warning)


def _mean_iterations(job: Job, ebn0_db: float | None) -> float | None:
    """None for a decoder that does not iterate."""
    kernel, frames = kernel_for(job.code, job.link), block_frames(job.code.n)
    if ebn0_db is None or not hasattr(kernel, "iterations_run"):
        return None
    channel, starts = Channel(job.code, job.link, ebn0_db, job.rate, job.seed, False), range(0, _COUNTED_FRAMES, frames)
    for start in starts:
        kernel.nonzero_words(channel.llrs(start, frames).reshape(-1), frames)
    return round(kernel.iterations_run / (len(starts) * frames), 2)
