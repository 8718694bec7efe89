"""One point of a curve by rare-event sampling.

The interval comes from the scatter of independent runs.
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
from zerocode.simulation.rare.culprits import Culprit, by_class, leading
from zerocode.simulation.rare.runs import RUNS, Outcome, Runs
from zerocode.workers.base import Workers

_FEWEST_RUNS, _RUNS_A_ROUND = 16, 8
_OUTLYING = 4  # times the median run
_WIDEST = 3  # times the estimate: an upper end beyond it means that the rate cannot be told


@dataclass(frozen=True)
class RarePoint(Point):
    """Its counts are those of all decodes. `culprits` share out the FER."""

    culprits: tuple[Culprit, ...] = ()

    def as_row(self) -> dict[str, object]:
        return super().as_row() | {"culprits": self.describe_culprits()}

    def describe_culprits(self, most: int | None = None) -> str:
        shown = leading(self.culprits, most) if most and self.culprits else self.culprits
        return ", ".join(f"{culprit.share:.0%} {culprit.name}" for culprit in shown)


def estimate(job: Job, workers: Workers, show: Callable[[Point], None] | None = None, effort: float = 1.0) -> RarePoint:
    """It ends once it is as precise as `job.frame_errors` plain errors, or its work is spent. `effort` scales that.

    A run far above the rest has stumbled on a failure that the suspects lack, and its weight is a matter of luck. That
    failure joins the suspects and is measured. More of its kind may hide, so the interval still reaches the first mean.
    """
    started = time.perf_counter()
    runs = Runs.after_pilot(job, effort)
    outcomes: list[Outcome] = []
    for outcome in _in_rounds(runs, workers):
        outcomes.append(outcome)
        if len(outcomes) % _RUNS_A_ROUND == 0:
            point = _summary(job, outcomes, time.perf_counter() - started)
            if len(outcomes) >= _FEWEST_RUNS and (point.effective_errors >= job.frame_errors or not point.fer):
                return point
            if show:
                show(point)
    median = np.median([outcome.fer for outcome in outcomes])
    if not (runs.near_frames and (outliers := [each for each in outcomes if each.far_fer > _OUTLYING * median])):
        return point
    outcomes = workers.map(runs.taught_by(outliers).again, list(enumerate(outcomes, 1)))
    return _summary(job, outcomes, time.perf_counter() - started, point.fer)


def _in_rounds(runs: Runs, workers: Workers) -> Iterator[Outcome]:
    """Whole rounds at once, so that any number of workers stops at the same run."""
    at_once = math.ceil(workers.count / _RUNS_A_ROUND) * _RUNS_A_ROUND
    for first in range(0, RUNS, at_once):
        yield from workers.map(runs, range(first + 1, min(first + at_once, RUNS) + 1))


def _summary(job: Job, outcomes: list[Outcome], seconds: float, first_fer: float = 0.0) -> RarePoint:
    fers, bers, far = np.array([(each.fer, each.ber, each.far_fer) for each in outcomes]).T
    annealed = np.array([each.annealed.weights.sum() for each in outcomes])
    frames, frame_errors, bit_errors = np.sum([outcome.counts for outcome in outcomes], axis=0).tolist()
    if fers.mean() < LEAST_FER:
        fers, bers = np.zeros((2, len(outcomes)))
    unseen = (
        max(far.mean() * _possible_shortfall(annealed), first_fer - fers.mean()) / fers.mean() if fers.any() else 0.0
    )
    (low, high), warning = _interval(fers, unseen), None
    if not fers.any():
        warning = f"the FER seems to be below {LEAST_FER:g}, where no estimate is made"
    elif high > _WIDEST * fers.mean():
        warning = "the runs disagree too much to tell the rate, which may even lie above its interval; try other seeds"
    traps = [(trap, outcome.fer / len(outcome.traps)) for outcome in outcomes for trap in outcome.traps]
    culprits = by_class([trap for trap, _ in traps], [weight for _, weight in traps], job.code.decoded_on_its_graph)
    return RarePoint(
        **level_fields(job),
        frames=frames,
        frame_errors=frame_errors,
        bit_errors=bit_errors,
        effective_errors=min((4 / max(math.log(high / low), 1e-9)) ** 2, frame_errors) if low else 0.0,
        ber=min(float(bers.mean()), 1.0),
        fer=min(float(fers.mean()), 1.0),
        ber_interval=_interval(bers, unseen),
        fer_interval=(low, high),
        seconds=seconds,
        importance=True,
        warning=warning,
        culprits=culprits if fers.any() else (),
    )


def _relative_error(runs: np.ndarray) -> float:
    return float((runs / runs.mean()).std(ddof=1) / math.sqrt(len(runs))) if runs.any() else math.inf


def _interval(runs: np.ndarray, unseen: float) -> tuple[float, float]:
    """Student's, on the logarithm of the mean. `unseen` widens its upper end, as a share of the mean.

    Runs fall low more often than high, so that end also allows for one more run as large as the largest.
    """
    if not runs.any():
        return 0.0, LEAST_FER
    quantile, with_another = stdtrit(len(runs) - 1, 0.975), np.append(runs, runs.max())
    low = runs.mean() * math.exp(-quantile * _relative_error(runs))
    high = with_another.mean() * math.exp(quantile * _relative_error(with_another))
    return float(low), min(float(runs.mean() + math.hypot(high - runs.mean(), unseen * runs.mean())), 1.0)


def _possible_shortfall(runs: np.ndarray) -> float:
    """How far the truth may lie above the mean of annealing runs, as a share of that mean.

    They scatter about log-normally, so much of the mean can sit in runs too rare to have come. This is Cox's upper
    limit for such a mean, with the scatter of the runs above the median.
    """
    if not np.median(runs):
        return _WIDEST**2
    logs, count = np.log(runs[runs >= np.median(runs)] / np.median(runs)), len(runs)
    variance = float(np.mean(logs**2))
    error = math.sqrt(variance / count + variance**2 / (2 * (count - 1)))
    upper = np.median(runs) * math.exp(min(variance / 2 + stdtrit(count - 1, 0.975) * error, 100))
    return max(float(upper / runs.mean()) - 1, 0.0)
