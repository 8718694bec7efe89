"""A sequential test of a candidate against the incumbent, on common random numbers.

Both decode the same stored frames, so most of the noise cancels in the difference of their losses. The test looks at
that difference after ever larger parts of the sample, and most candidates are dropped after a few percent of it.
"""

import math
from dataclasses import dataclass
from functools import partial
from itertools import pairwise

import numpy as np

from zerocode.evaluation.evaluator import Evaluator, Seed
from zerocode.evaluation.loss import Floor, Loss, balanced_shares
from zerocode.problem.design import Design
from zerocode.problem.objective import OperatingPoint
from zerocode.simulation.estimator import Job
from zerocode.simulation.hard_frames import HardFrames

_LOOKS = np.array([0, 1, 2, 4, 8, 16, 32, 64]) / 64  # the shares of the sample after which a candidate may be dropped
_MOST_TO_MAKE_UP = 0.25  # A small change never gains more than this share of the loss on the sampled frames.
# Good changes are rare, and gain about this share of the loss. Where the standard error is larger, as with a large
# lifting size, most changes that are ahead by one are lucky losers, and a search that keeps them walks downhill.
_USUAL_GAIN = 0.025
_LARGEST_THRESHOLD = 2.0  # in standard errors; a test that asks for more keeps next to nothing

_Losses = list[list[np.ndarray]]  # [look][operating point][frame]


@dataclass(frozen=True)
class _Sample:
    """The frames of one operating point. `scale` makes the first incumbent's loss there equal its share of the mean."""

    point: OperatingPoint
    frames: HardFrames
    loss: Loss
    scale: float

    def losses(self, job: Job, look: int) -> np.ndarray:
        """Return the loss of each frame that one look adds."""
        start, stop = list(pairwise((_LOOKS * len(self.frames)).astype(int)))[look]
        return self.scale * self.frames.losses(job, partial(self.loss.of_errors, job.code), slice(start, stop))

    def floor(self, design: Design, job: Job) -> Floor:
        """Return what the low-weight codewords of a design's code add."""
        rate, penalty = self.loss.floor(design.structure, job.code)
        return Floor(self.scale * rate, penalty)


class PairedTest:
    """A sample of frames that was drawn for the first incumbent, and the design that has done best on it so far.

    Every candidate must have the incumbent's columns and puncturing, in any order of transmission. Drawing the sample
    takes at most `seconds`.
    """

    def __init__(self, evaluator: Evaluator, incumbent: Design, seed: Seed, seconds: float = math.inf) -> None:
        self._evaluator, self.incumbent = evaluator, incumbent
        points = evaluator.spec.points
        self._held_jobs = jobs = [evaluator.job(incumbent, point, seed, seconds / len(points)) for point in points]
        drawn = list(map(HardFrames, jobs))
        losses = list(map(evaluator.loss, jobs, points, [frames.fer for frames in drawn]))
        # The sample's own FER stands for the incumbent's loss, as only the ratio between the points matters.
        rates = [max(frames.fer * loss.waterfall_discount, 1e-100) for frames, loss in zip(drawn, losses, strict=True)]
        scales = balanced_shares(rates, [point.weight for point in points]) / rates
        self._samples = list(map(_Sample, points, drawn, losses, scales))
        self._floors = [sample.floor(incumbent, job) for sample, job in zip(self._samples, jobs, strict=True)]
        self._losses = self._all_losses(jobs)

    def loss_of(self, design: Design) -> float:
        """Return a design's loss on the whole sample, in units that hold only within this test."""
        jobs = self._jobs(design)
        return _total(self._all_losses(jobs), _joined(self._floors_of(design, jobs, [True] * len(jobs))))

    def challenge(self, candidate: Design, threshold: float) -> None:
        """Make the candidate the incumbent if its loss is lower by `threshold` standard errors.

        The first look allows it to be behind by about one. The threshold rises where the frames are too few to show
        a usual gain.
        """
        jobs = self._jobs(candidate)
        # A change to an extension leaves the shorter lengths as they are, so they need not be decoded again.
        differs = [(new.code, new.link) != (old.code, old.link) for new, old in zip(jobs, self._held_jobs, strict=True)]
        floors = self._floors_of(candidate, jobs, differs)
        floor, held = _joined(floors), _joined(self._floors)
        to_beat = _total(self._losses, held)
        if _total(self._losses, floor) > (1 + _MOST_TO_MAKE_UP) * to_beat:
            return  # Its low-weight codewords alone rule it out.
        handicap = floor.rate * floor.penalty - held.rate * held.penalty
        usual_gain = max(_USUAL_GAIN * to_beat, math.ulp(0))
        losses, difference, variance = [], 0.0, 0.0
        for look, share in enumerate(_LOOKS[1:]):
            losses.append(self._losses_at(look, jobs, differs))
            new, old = np.concatenate(losses[look]), np.concatenate(self._losses[look])
            differences = floor.penalty * new - held.penalty * old
            difference, variance = difference + differences.sum(), variance + differences @ differences
            standard_error = math.sqrt(variance)
            asked = max(threshold, min(standard_error / math.sqrt(share) / usual_gain, _LARGEST_THRESHOLD))
            if difference + share * handicap > standard_error * (1 - (1 + asked) * math.sqrt(share)):
                return
        if _total(losses, floor) < to_beat:
            self.incumbent, self._held_jobs, self._losses, self._floors = candidate, jobs, losses, floors

    def _jobs(self, design: Design) -> list[Job]:
        return [self._evaluator.job(design, sample.point, ()) for sample in self._samples]

    def _floors_of(self, design: Design, jobs: list[Job], differs: list[bool]) -> list[Floor]:
        return [
            sample.floor(design, job) if is_new else before
            for sample, job, is_new, before in zip(self._samples, jobs, differs, self._floors, strict=True)
        ]

    def _losses_at(self, look: int, jobs: list[Job], differs: list[bool]) -> list[np.ndarray]:
        return [
            sample.losses(job, look) if is_new else before
            for sample, job, is_new, before in zip(self._samples, jobs, differs, self._losses[look], strict=True)
        ]

    def _all_losses(self, jobs: list[Job]) -> _Losses:
        return [
            [sample.losses(job, look) for sample, job in zip(self._samples, jobs, strict=True)]
            for look in range(len(_LOOKS) - 1)
        ]


def _joined(floors: list[Floor]) -> Floor:
    return Floor(sum(floor.rate for floor in floors), max(floor.penalty for floor in floors))


def _total(losses: _Losses, floor: Floor) -> float:
    return float(sum(each.sum() for look in losses for each in look) + floor.rate) * floor.penalty
