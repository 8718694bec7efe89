"""One point of an error-rate curve by rare-event sampling: the mean of independent runs, with a 95% interval.

The interval comes from the scatter of the runs. It cannot allow for an error event that no run and no search finds.
"""

import math
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from zerocode.simulation.estimator import Job
from zerocode.simulation.points import Point, level_fields
from zerocode.simulation.rare.annealing import LEAST_FER
from zerocode.simulation.rare.culprits import ErrorEventClass, classify, leading
from zerocode.simulation.rare.runs import RUNS, Outcome, RunPlan
from zerocode.workers.base import Workers

_FEWEST_RUNS, _RUNS_PER_ROUND = 16, 8  # the stopping rule is checked after each round, once the scatter is known well
_OUTLIER_FACTOR = 4  # a run is an outlier if its annealing part exceeds this many times the median FER
_WIDEST_FACTOR = 3  # an interval that reaches beyond this many times the estimate draws a warning


@dataclass(frozen=True)
class RarePoint(Point):
    """A point from rare-event sampling. `culprits` holds the dominant error events, with their shares of the FER.

    Its counts of frames and errors cover everything that the runs decoded, so their ratio is not an error rate.
    """

    culprits: tuple[ErrorEventClass, ...] = ()

    def as_row(self) -> dict[str, object]:
        """Return the point's CSV fields, with the dominant error events as text."""
        return super().as_row() | {"culprits": self.describe_culprits()}

    def describe_culprits(self, most: int | None = None) -> str:
        """Return the dominant error events and their shares as one line, naming at most `most` classes."""
        shown = leading(self.culprits, most) if most and self.culprits else self.culprits
        return ", ".join(f"{culprit.share:.0%} {culprit.name}" for culprit in shown)


def estimate(job: Job, workers: Workers, show: Callable[[Point], None] | None = None, effort: float = 1.0) -> RarePoint:
    """Estimate the job's FER and BER. `show` is called with the intermediate points.

    It stops once the estimate is as precise as `job.frame_errors` plain errors, or after RUNS runs. `effort` scales the
    work of each run.

    A run far above the others has found an error event that the mixture lacks, and its weight is mostly luck. That
    event is added to the mixture, and every run's near part is sampled again. Similar events may be unknown, so
    the interval still reaches up to the first estimate.
    """
    started = time.perf_counter()
    plan = RunPlan.from_pilot(job, effort)
    outcomes: list[Outcome] = []
    for outcome in _in_rounds(plan, workers):
        outcomes.append(outcome)
        if len(outcomes) % _RUNS_PER_ROUND == 0:
            point = _summary(job, outcomes, time.perf_counter() - started)
            if len(outcomes) >= _FEWEST_RUNS and (point.effective_errors >= job.frame_errors or not point.fer):
                return point
            if show:
                show(point)
    median = np.median([outcome.fer for outcome in outcomes])
    outliers = [each for each in outcomes if each.far_fer > _OUTLIER_FACTOR * median]
    if not (plan.near_frames and outliers):
        return point
    outcomes = workers.map(plan.with_events_of(outliers).redo_near_part, list(enumerate(outcomes, 1)))
    return _summary(job, outcomes, time.perf_counter() - started, point.fer)


def _in_rounds(plan: RunPlan, workers: Workers) -> Iterator[Outcome]:
    """Yield the runs' outcomes in order. Whole rounds run at once, so any number of workers stops at the same run."""
    at_once = math.ceil(workers.count / _RUNS_PER_ROUND) * _RUNS_PER_ROUND
    for first in range(0, RUNS, at_once):
        yield from workers.map(plan, range(first + 1, min(first + at_once, RUNS) + 1))


def _summary(job: Job, outcomes: list[Outcome], seconds: float, first_fer: float = 0.0) -> RarePoint:
    """Return the point that the outcomes give. Its intervals reach up to `first_fer`, an earlier estimate."""
    fers, bers, far = np.array([(each.fer, each.ber, each.far_fer) for each in outcomes]).T
    annealed = np.array([each.annealed.weights.sum() for each in outcomes])
    frames, frame_errors, bit_errors = np.sum([outcome.counts for outcome in outcomes], axis=0).tolist()
    if fers.mean() < LEAST_FER:
        fers, bers = np.zeros((2, len(outcomes)))
    shortfall = 0.0  # how much the runs may have missed, as a share of their mean
    if fers.any():
        shortfall = max(far.mean() * _possible_shortfall(annealed), first_fer - fers.mean()) / fers.mean()
    (low, high), warning = _interval(fers, shortfall), None
    if not fers.any():
        warning = f"the FER seems to be below {LEAST_FER:g}, where no estimate is made"
    elif high > _WIDEST_FACTOR * fers.mean():
        warning = (
            "the runs disagree too much for a reliable estimate, and the FER may exceed its interval; try other seeds"
        )
    patterns = [pattern for outcome in outcomes for pattern in outcome.patterns]
    weights = [outcome.fer / len(outcome.patterns) for outcome in outcomes for _ in outcome.patterns]
    culprits = classify(patterns, weights, job.code.decoded_on_its_graph)
    # The 95% interval of N plain errors spans a factor of about exp(4 / √N).
    effective_errors = min((4 / max(math.log(high / low), 1e-9)) ** 2, frame_errors) if low else 0.0
    return RarePoint(
        **level_fields(job),
        frames=frames,
        frame_errors=frame_errors,
        bit_errors=bit_errors,
        effective_errors=effective_errors,
        ber=min(float(bers.mean()), 1.0),
        fer=min(float(fers.mean()), 1.0),
        ber_interval=_interval(bers, shortfall),
        fer_interval=(low, high),
        seconds=seconds,
        importance=True,
        warning=warning,
        culprits=culprits if fers.any() else (),
    )


def _relative_error(runs: np.ndarray) -> float:
    """Return the standard error of the runs' mean, as a share of that mean."""
    return float((runs / runs.mean()).std(ddof=1) / math.sqrt(len(runs))) if runs.any() else math.inf


def _interval(runs: np.ndarray, shortfall: float) -> tuple[float, float]:
    """Return Student's 95% interval on the logarithm of the runs' mean.

    Runs fall below the true value more often than above it, so the upper end allows for one more run as large as the
    largest. `shortfall`, a share of the mean, widens that end further.
    """
    if not runs.any():
        return 0.0, LEAST_FER
    quantile, with_another = stdtrit(len(runs) - 1, 0.975), np.append(runs, runs.max())
    low = runs.mean() * math.exp(-quantile * _relative_error(runs))
    high = with_another.mean() * math.exp(quantile * _relative_error(with_another))
    return float(low), min(float(runs.mean() + math.hypot(high - runs.mean(), shortfall * runs.mean())), 1.0)


def _possible_shortfall(runs: np.ndarray) -> float:
    """Return how far the true value may lie above the mean of the annealing runs, as a share of that mean.

    The runs are roughly log-normal, so much of their expectation can lie in runs too rare to have occurred. This is
    Cox's upper limit for a log-normal mean, with the variance taken from the runs above the median.
    """
    if not np.median(runs):
        return _WIDEST_FACTOR**2
    logs, count = np.log(runs[runs >= np.median(runs)] / np.median(runs)), len(runs)
    variance = float(np.mean(logs**2))
    error = math.sqrt(variance / count + variance**2 / (2 * (count - 1)))
    upper = np.median(runs) * math.exp(min(variance / 2 + stdtrit(count - 1, 0.975) * error, 100))
    return max(float(upper / runs.mean()) - 1, 0.0)
