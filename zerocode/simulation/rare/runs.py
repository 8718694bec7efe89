"""The independent runs of a rare-event estimate, and the pilot that plans them.

A run estimates the FER in two parts: near the suspects by importance sampling, and elsewhere by annealing. The parts
split every noise vector's probability between them, so their sum is right whatever the suspects are.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from zerocode.codes.analysis.low_weight import WORK, low_weight_codewords
from zerocode.codes.analysis.trapping_sets import trapping_sets
from zerocode.simulation.estimator import Job, frame_cost
from zerocode.simulation.rare.annealing import LEAST_FER, Annealing, Sample, planned_chances
from zerocode.simulation.rare.chains import PushedNoise
from zerocode.simulation.rare.culprits import LARGEST_TRAP, Trap, traps_of
from zerocode.simulation.rare.failures import Failures
from zerocode.simulation.rare.pushes import weakest_pushes
from zerocode.simulation.rare.suspects import Suspects

RUNS = 24
_WORK, _USUAL_EDGES = 1.6e9, 512  # edge updates of a run on a code of that size: about a second
_GROWTH = 0.9  # a code with ten times the edges gets eight times the work
_MOVE_COST = 25  # edge updates' worth for each bit of a vector
_MOST_DECODES = 200_000  # of a run
_NEAR_SHARE, _LEAST_NEAR = 0.08, 2000  # of a run's decodes; each also costs a pass over all suspects
_LARGEST_WEIGHT = 0.02  # that one sample near a suspect can have, as a share of the FER, over all runs
_SPLIT, _NAMED = 256, 32  # failures of a run: how many are split between the parts, and how many get a name
_MOST_CANDIDATES = 12_000
_LESSON_SHARE = 0.15  # of the suspects, for what the runs met
_LEAST_PUSH = 0.5  # in deviations; a run's mean wanders about as far by chance


class Outcome(NamedTuple):
    fer: float
    ber: float
    far_fer: float  # annealing's part of `fer`
    annealed: Sample  # all that annealing found
    traps: list[Trap]
    counts: tuple[int, int, int]  # frames, frame errors and bit errors


@dataclass(frozen=True)
class Runs:
    """Called with a run's number, it is a task for a worker."""

    job: Job
    annealing: Annealing
    suspects: Suspects | None = None
    near_frames: int = 0
    least_ratio: float = 0.0

    @classmethod
    def after_pilot(cls, job: Job, effort: float) -> "Runs":
        failures, code = Failures(job, (*job.seed, 0)), job.code
        chances = planned_chances(failures) or (0.0,)
        cost = frame_cost(job, failing=0.4) * failures.slowness(PushedNoise(failures).draw(256, chances[0]))
        work = _WORK * (max(code.edges, _USUAL_EDGES) / _USUAL_EDGES) ** _GROWTH
        decodes = min(effort * min(work / (cost + _MOVE_COST * code.n), _MOST_DECODES), job.max_frames / RUNS)
        annealing = Annealing.within(decodes * (1 - _NEAR_SHARE), chances, code.n)
        if not chances[0]:  # failures are common, and plain sampling counts them; or they are past all reach
            return cls(job, annealing)
        pilot, near_frames = annealing.run(failures), max(round(decodes * _NEAR_SHARE), _LEAST_NEAR)
        suspects = _find_suspects(pilot.thinned(_SPLIT, failures.generator).vectors, decodes, effort, failures)
        # Without its few largest weights, which may be far off.
        near = np.sort(suspects.sample(near_frames, failures, 0.0).weights)[:-3].sum() if suspects else 0.0
        rough = max(pilot.weights.sum(), near, LEAST_FER)
        return cls(job, annealing, suspects, near_frames, 1 / (rough * _LARGEST_WEIGHT * near_frames * RUNS))

    def __call__(self, number: int) -> Outcome:
        failures = Failures(self.job, (*self.job.seed, number))
        annealed = self.annealing.run(failures)
        return self._split(annealed.thinned(_SPLIT, failures.generator) if self.near_frames else annealed, failures)

    def taught_by(self, outcomes: list[Outcome]) -> "Runs":
        """With the mean failure of each of those runs among the suspects."""
        means = np.array([outcome.annealed.vectors.mean(axis=0) for outcome in outcomes])
        met = Suspects.of(sparse.csr_array(means * (means < -_LEAST_PUSH)), self.job.code)
        return replace(self, suspects=self.suspects.mixed(met, _LESSON_SHARE) if self.suspects else met)

    def again(self, numbered: tuple[int, Outcome]) -> Outcome:
        """The same annealing, split anew."""
        number, before = numbered
        after = self._split(before.annealed, Failures(self.job, (*self.job.seed, number, 1)))
        return after._replace(counts=tuple(np.add(before.counts, after.counts).tolist()))

    def _split(self, annealed: Sample, failures: Failures) -> Outcome:
        sample = far = annealed
        if self.suspects:
            far = far._replace(weights=far.weights * self.suspects.left_to_others(far.vectors, self.least_ratio))
            near = self.suspects.sample(self.near_frames, failures, self.least_ratio)
            sample = Sample(*map(np.concatenate, zip(far, near, strict=True)))
        return Outcome(
            float(sample.weights.sum()),
            float(sample.weights @ sample.wrong_bits / self.job.counted_bits),
            float(far.weights.sum()),
            annealed.thinned(_SPLIT, failures.generator),
            traps_of(sample.thinned(_NAMED, failures.generator).vectors, failures),
            (failures.frames, failures.frame_errors, failures.bit_errors),
        )


def _find_suspects(met: np.ndarray, decodes: float, effort: float, failures: Failures) -> Suspects | None:
    """From the failing vectors `met`, the code's light words and its graph."""
    code, most = failures.job.code, int(min(_MOST_CANDIDATES, decodes / 8))
    sets = [columns for columns, _ in traps_of(met, failures) if len(columns) <= LARGEST_TRAP]
    sets += low_weight_codewords(code, effort * WORK / 4)[: most // 4]
    pushes = weakest_pushes(sets + (trapping_sets(code, most) if code.decoded_on_its_graph else []), failures)
    return None if pushes is None else Suspects.of(pushes, code)
