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
from zerocode.evaluation.loss import Floor, Loss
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


@dataclass(frozen=True)
class _Sample:
    """The frames of one operating point. `scale` makes the first incumbent's loss there equal the point's weight."""

    point: OperatingPoint
    frames: HardFrames
    loss: Loss
    scale: float

    def losses(self, job: Job, look: int) -> np.ndarray:
        """Return the loss of each frame that one look adds."""
        start, stop = list(pairwise((_LOOKS * len(self.frames)).astype(int)))[look]
        return self.scale * self.frames.losses(job, partial(self.loss.of_errors, job.code), slice(start, stop))


class PairedTest:
    """A sample of frames that was drawn for the first incumbent, and the design that has done best on it so far.

    Every candidate must have the incumbent's columns and puncturing, in any order of transmission. Drawing the sample
    takes at most `seconds`.
    """

    def __init__(self, evaluator: Evaluator, incumbent: Design, seed: Seed, seconds: float = math.inf) -> None:
        self._evaluator, self.incumbent = evaluator, incumbent
        points = evaluator.spec.points
        self._samples = []
        for point in points:
            job = evaluator.job(incumbent, point, seed, seconds / len(points))
            frames = HardFrames(job)
            # The sample's own FER stands for the incumbent's loss, as only the ratio between the points matters.
            loss = evaluator.loss(job, point, frames.fer)
            scale = point.weight / max(frames.fer * loss.waterfall_discount, 1e-100)
            self._samples.append(_Sample(point, frames, loss, scale))
        jobs = self._jobs(incumbent)
        self._floor, self._losses = self._floor_of(incumbent, jobs), self._all_losses(jobs)

    def loss_of(self, design: Design) -> float:
        """Return a design's loss on the whole sample, in units that hold only within this test."""
        jobs = self._jobs(design)
        return _total(self._all_losses(jobs), self._floor_of(design, jobs))

    def challenge(self, candidate: Design, threshold: float) -> None:
        """Make the candidate the incumbent if its loss is lower by `threshold` standard errors.

        The first look allows it to be behind by about one. The threshold rises where the frames are too few to show
        a usual gain.
        """
        jobs = self._jobs(candidate)
        floor, held = self._floor_of(candidate, jobs), self._floor
        to_beat = _total(self._losses, held)
        if _total(self._losses, floor) > (1 + _MOST_TO_MAKE_UP) * to_beat:
            return  # Its low-weight codewords alone rule it out.
        handicap = floor.rate * floor.penalty - held.rate * held.penalty
        usual_gain = max(_USUAL_GAIN * to_beat, math.ulp(0))
        losses, difference, variance = [], 0.0, 0.0
        for look, share in enumerate(_LOOKS[1:]):
            losses.append(self._losses_at(jobs, look))
            differences = floor.penalty * losses[look] - held.penalty * self._losses[look]
            difference, variance = difference + differences.sum(), variance + differences @ differences
            standard_error = math.sqrt(variance)
            asked = max(threshold, min(standard_error / math.sqrt(share) / usual_gain, _LARGEST_THRESHOLD))
            if difference + share * handicap > standard_error * (1 - (1 + asked) * math.sqrt(share)):
                return
        if _total(losses, floor) < to_beat:
            self.incumbent, self._losses, self._floor = candidate, losses, floor

    def _jobs(self, design: Design) -> list[Job]:
        return [self._evaluator.job(design, sample.point, ()) for sample in self._samples]

    def _floor_of(self, design: Design, jobs: list[Job]) -> Floor:
        floors = [
            sample.loss.floor(design.structure, job.code) for sample, job in zip(self._samples, jobs, strict=True)
        ]
        rate = sum(sample.scale * floor.rate for sample, floor in zip(self._samples, floors, strict=True))
        return Floor(rate, max(floor.penalty for floor in floors))

    def _losses_at(self, jobs: list[Job], look: int) -> np.ndarray:
        return np.concatenate([sample.losses(job, look) for sample, job in zip(self._samples, jobs, strict=True)])

    def _all_losses(self, jobs: list[Job]) -> list[np.ndarray]:
        return [self._losses_at(jobs, look) for look in range(len(_LOOKS) - 1)]


def _total(losses: list[np.ndarray], floor: Floor) -> float:
    return float(sum(each.sum() for each in losses) + floor.rate) * floor.penalty
