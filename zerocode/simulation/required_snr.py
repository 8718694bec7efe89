"""The Eb/N0 that a code requires for a target error rate. Every such figure that ZeroCode reports comes from here.

Rough points walk down the waterfall to the target. One precise point is then measured there on new noise, and the
slope of the curve turns its small miss and its confidence interval into dB.
"""

import math
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from zerocode.channels.axes import DECIBELS, Axis
from zerocode.simulation.estimator import Job
from zerocode.simulation.points import Point
from zerocode.simulation.sampling import ROUGH_ERRORS, Sampling, Timed

PRECISION_DB = 0.027  # the usual half width of the interval
_MOST_ERRORS = 20_000  # They give a rate to ±1.4%, and a shallow curve is not worth more.
_GROWTH = 8  # The precise point has at most so many times the errors of the point before it.
# These three are in ln(error rate): the longest step, how near a rough point must come, and the least span for a slope.
_STEP, _NEAR, _SPAN = 2.8, 0.7, 1.0
_CLOSE_ENOUGH = 4  # A precise point must come this near the target, in half widths of its interval.
# The slope may be off by this share of itself: beside the target, and on the way there from the nearest sound point.
_SLOPE_DOUBT, _DISTANT_SLOPE_DOUBT = 0.25, 0.6
_FIRST_SLOPE, _LEAST_SLOPE = 2.0, 0.1  # in ln(error rate) per dB: a short code's, and less than any fading gives
_SLOPE_PER_STEEPNESS = 3  # This holds near FER 1e-2.
_LONGEST_STEP_DB, _LONGEST_FADING_STEP_DB = 1.0, 3.0  # A longer step could land where no error is seen.
_LOWEST_DB, _HIGHEST_DB, _MOST_POINTS = -20.0, 60.0, 40  # They end the walk of a code that never reaches the target.
_TOP_FER = 0.3  # A walk starts at the top of the waterfall, where errors cost nothing to count.
_GUESS_DEPTH = 0.6  # in Q⁻¹(error rate): how far above a guess the point lies that gives the first slope
_DB_PER_NEPER = 20 / math.log(10)


class Target(NamedTuple):
    """An error rate to reach, and whether it is a FER or a BER."""

    value: float
    kind: Literal["fer", "ber"] = "fer"

    def describe(self) -> str:
        """Return text such as "FER 1e-4"."""
        return f"{self.kind.upper()} {describe_power(self.value)}"


@dataclass(frozen=True)
class RequiredSnr:
    """The Eb/N0 in dB at which a code reaches a target, with its 95% interval and the point that they rest on.

    Where the target was not reached, the figures are None, and `warning` says why.
    """

    target: Target
    ebn0_db: float | None = None
    interval: tuple[float, float] | None = None
    point: Point | None = None
    warning: str | None = None

    @property
    def margins(self) -> tuple[float, float]:
        """How far the interval reaches below and above the Eb/N0, or zeros if there is no interval."""
        if self.ebn0_db is None or self.interval is None:
            return 0.0, 0.0
        return round(self.ebn0_db - self.interval[0], 3), round(self.interval[1] - self.ebn0_db, 3)

    def gain_over(self, other: "RequiredSnr") -> tuple[float, tuple[float, float]] | None:
        """Return by how many dB it is below the other, and the 95% interval of that, if both have a figure."""
        if self.ebn0_db is None or other.ebn0_db is None:
            return None
        gain = round(other.ebn0_db - self.ebn0_db, 3)
        (our_below, our_above), (their_below, their_above) = self.margins, other.margins
        low, high = gain - math.hypot(our_above, their_below), gain + math.hypot(our_below, their_above)
        return gain, (round(low, 3), round(high, 3))

    def describe(self, axis: Axis = DECIBELS) -> str:
        """Return text such as "4.07 dB (4.06–4.09)"."""
        return axis.describe(self.ebn0_db, self.interval)


def describe_power(error_rate: float) -> str:
    """Return text such as "1e-4" or "2.5e-3"."""
    mantissa, exponent = f"{error_rate:.2e}".split("e")
    return f"{float(mantissa):g}e{int(exponent)}"


class Waterfall:
    """One code's error-rate curve, measured as far as it is needed. `points` holds all that has been measured.

    `job` gives everything but the noise level and the number of errors. `sampling` may be replaced between calls.
    """

    def __init__(self, job: Job, sampling: Sampling, precision_db: float = PRECISION_DB) -> None:
        self.sampling, self._job, self._precision_db = sampling, job, precision_db
        self.steepness = job.steepness
        self.points: list[Point] = []
        self._first_slope, self._longest_step_db = _FIRST_SLOPE, _LONGEST_STEP_DB
        if job.link.model.is_fading:
            self._first_slope = min(_SLOPE_PER_STEEPNESS * self.steepness, _FIRST_SLOPE)
            self._longest_step_db = max(_LONGEST_FADING_STEP_DB, _GUESS_DEPTH / self.steepness)

    def start_near(self, target: Target, ebn0_db: float) -> None:
        """Measure around a guess at the required Eb/N0, which saves the walk from the top of the waterfall."""
        fer_above = float(ndtr(ndtri(target.value) + _GUESS_DEPTH))
        self.measure(round(ebn0_db - _GUESS_DEPTH / self.steepness, 3), fer_above)
        self.measure(round(ebn0_db, 3), target.value)

    def rough_snr(self, target: Target) -> float:
        """Walk to the target by rough points alone, and return the Eb/N0 in dB that they point to."""
        for _ in range(_MOST_POINTS):
            ebn0_db, expected_fer = self._next_step(target)
            is_in_range = _LOWEST_DB <= ebn0_db <= _HIGHEST_DB
            if self._is_near(target) or not is_in_range or not self.measure(ebn0_db, expected_fer):
                break
        return ebn0_db

    def required_snr(self, target: Target) -> RequiredSnr:
        """Walk to the target, and return the Eb/N0 that it requires."""
        was_near = False
        for _ in range(_MOST_POINTS):
            ebn0_db, expected_fer = self._next_step(target)
            if not _LOWEST_DB <= ebn0_db <= _HIGHEST_DB:
                break
            slope, is_near = self._slope(target), self._is_near(target)
            enough = round(np.clip((2 / (slope * self._precision_db)) ** 2, ROUGH_ERRORS, _MOST_ERRORS))
            # A smaller point first makes the precise one miss by little, so that the slope hardly matters.
            is_precise = is_near and (enough <= _GROWTH * ROUGH_ERRORS or was_near)
            errors = enough if is_precise else max(enough // _GROWTH, ROUGH_ERRORS) if is_near else ROUGH_ERRORS
            point, was_near = self.measure(ebn0_db, expected_fer, errors, is_precise), is_near
            if point is None:
                return self._from_points_so_far(target)
            if is_precise and point.has_enough_errors and _miss_in_half_widths(point, target) < _CLOSE_ENOUGH:
                return _carried_to_target(point, target, slope, _SLOPE_DOUBT)
        reason = f"no Eb/N0 from {_LOWEST_DB:g} to {_HIGHEST_DB:g} dB was found to give {target.describe()}"
        return RequiredSnr(target, warning=reason)

    def trace(self, from_db: float, step_db: float, highest_db: float, errors: int) -> None:
        """Measure evenly spaced points: from `from_db` to the top of the waterfall, and then down it to `highest_db`.

        The way down ends early where errors become too rare for the time that the sampling has.
        """
        for ebn0_db in np.arange(from_db, _LOWEST_DB, -step_db).round(3).tolist():
            point = self.measure(ebn0_db, self.expected_fer(ebn0_db), errors)
            if point is None or point.fer > _TOP_FER / 2:
                break
        for ebn0_db in np.arange(from_db + step_db, highest_db + step_db / 2, step_db).round(3).tolist():
            point = self.measure(ebn0_db, self.expected_fer(ebn0_db), errors)
            if point is None or not point.is_sound:
                break

    def measure(
        self, ebn0_db: float, expected_fer: float, errors: int = ROUGH_ERRORS, is_precise: bool = False
    ) -> Point | None:
        """Measure one point on new noise, and add it to `points`. None means that it is out of reach."""
        job = replace(self._job, ebn0_db=ebn0_db, seed=(*self._job.seed, len(self.points)), frame_errors=errors)
        if point := self.sampling.point(job, expected_fer, is_precise):
            self.points.append(point)
            self.sampling.show(point)
        return point

    def expected_fer(self, ebn0_db: float) -> float:
        """Return a guess at the FER, from the nearest point with errors and a good code's steepness."""
        with_errors = [point for point in self.points if point.fer]
        if not with_errors:
            return _TOP_FER
        nearest = min(with_errors, key=lambda point: abs(_level(point) - ebn0_db))
        depth = -ndtri(min(nearest.fer, 0.99)) + self.steepness * (ebn0_db - _level(nearest))
        return max(float(ndtr(-depth)), 1e-30)

    def _from_points_so_far(self, target: Target) -> RequiredSnr:
        """Return the tightest figure that a sound point within a step of the target gives, if there is one."""
        within_a_step = [
            point
            for point in self.points
            if point.is_sound and abs(math.log(point.rate(target.kind) / target.value)) < _STEP
        ]
        if not within_a_step or not self._has_slope(target):
            return RequiredSnr(target, warning=f"{target.describe()} is too rare to measure in the time allowed")
        slope = self._slope(target)
        estimates = [_carried_to_target(point, target, slope, _DISTANT_SLOPE_DOUBT) for point in within_a_step]
        return min(estimates, key=lambda estimate: np.ptp(estimate.interval or 0))

    def _next_step(self, target: Target) -> tuple[float, float]:
        """Return the next Eb/N0 to measure, and the FER expected there."""
        if not self.points:
            return round(self._job.link.model.first_guess_db(self._job.size, _TOP_FER) or 0.0, 1), _TOP_FER
        with_errors = [point for point in self.points if point.fer]
        if not with_errors:
            return min(map(_level, self.points)) - _LONGEST_FADING_STEP_DB, _TOP_FER
        start = self._nearest(target)
        fall = float(np.clip(math.log(start.rate(target.kind) / target.value), -_STEP, _STEP))
        if not self._has_slope(target):  # Then the curve is extended, even past the target.
            fall = _STEP / 2 if len(self.points) == 1 or fall > 0 else -_STEP / 2
            start = max(with_errors, key=_level) if fall > 0 else min(with_errors, key=_level)
        longest = self._longest_step_db
        halfway = target._replace(value=min(start.rate(target.kind) * math.exp(-fall / 2), 0.5))
        ebn0_db = _level(start) + float(np.clip(fall / self._slope(halfway), -longest, longest))
        # A level at which no error was seen is too far, so the next one stays short of it.
        too_far = min((_level(point) for point in self.points if not point.fer), default=math.inf)
        if ebn0_db >= too_far:
            ebn0_db = (_level(start) + too_far) / 2
        return round(ebn0_db, 3), min(start.fer * math.exp(-fall), 1.0)

    def _nearest(self, target: Target) -> Point:
        """Return the point nearest the target. Of several near ones it is the latest, so a fluke cannot hold a walk."""
        latest_first = [point for point in reversed(self.points) if point.fer]
        return min(
            latest_first, key=lambda point: max(abs(math.log(point.rate(target.kind) / target.value)), _STEP / 2)
        )

    def _is_near(self, target: Target) -> bool:
        return self._has_slope(target) and abs(math.log(self._nearest(target).rate(target.kind) / target.value)) < _NEAR

    def _has_slope(self, target: Target) -> bool:
        rates = [point.rate(target.kind) for point in self.points if point.fer]
        return bool(rates) and math.log(max(rates) / min(rates)) >= _SPAN

    def _slope(self, at: Target) -> float:
        """Return the fall of ln(error rate) per dB at a given rate.

        It comes from a line through Q⁻¹(error rate), which a waterfall keeps nearly straight. Points count for more
        the nearer and the more precise they are.
        """
        if not self._has_slope(at):
            return self._first_slope
        with_errors = [point for point in self.points if point.fer]
        rates = np.minimum([point.rate(at.kind) for point in with_errors], 0.99)
        nearness = 1 / (1 + (np.log(rates / at.value) / (_STEP / 2)) ** 2)
        precision = np.sqrt(np.clip([point.effective_errors for point in with_errors], 1, ROUGH_ERRORS))
        levels = np.array([_level(point) for point in with_errors])
        if not self._job.link.model.is_fading:  # The line is straighter still against the amplitude.
            levels = _DB_PER_NEPER * np.exp((levels - _level(self._nearest(at))) / _DB_PER_NEPER)
        if not np.ptp(levels):
            return self._first_slope
        depth_per_db = np.polyfit(levels, -ndtri(rates), 1, w=nearness * precision)[0]
        density = math.exp(-(ndtri(at.value) ** 2) / 2) / math.sqrt(2 * math.pi)
        return max(float(depth_per_db * density / at.value), _LEAST_SLOPE)


def required_with_overtime(waterfall: Waterfall, target: Target, overtime: float) -> RequiredSnr:
    """Return the required Eb/N0, using `overtime` seconds more if the waterfall's own time gives no figure."""
    required = waterfall.required_snr(target)
    if required.ebn0_db is None and overtime:
        waterfall.sampling = Timed(waterfall.sampling.workers, overtime)
        required = waterfall.required_snr(target)
    return required


def _level(point: Point) -> float:
    return point.ebn0_db or 0.0


def _miss_in_half_widths(point: Point, target: Target) -> float:
    low, high = point.interval(target.kind)
    return abs(math.log(point.rate(target.kind) / target.value)) / (math.log(high / low) / 2)


def _carried_to_target(point: Point, target: Target, slope: float, slope_doubt: float) -> RequiredSnr:
    """Move a point and the ends of its interval along the slope to the target. The doubt grows with the distance."""
    rate = point.rate(target.kind)
    shift = math.log(rate / target.value) / slope
    margins = []
    for end in point.interval(target.kind):
        margin = math.log(end / rate) / slope
        margins.append(math.hypot(margin, slope_doubt * max(abs(shift), abs(shift + margin))))
    ebn0_db = _level(point) + shift
    interval = round(ebn0_db - margins[0], 3), round(ebn0_db + margins[1], 3)
    return RequiredSnr(target, round(ebn0_db, 3), interval, point, point.warning)
