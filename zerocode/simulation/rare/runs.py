"""The independent runs of a rare-event estimate, and the pilot run that plans them.

A run estimates the FER in two parts. The near part, around the known error events, comes from mean-shift importance
sampling. The far part, everywhere else, comes from annealing. The two split every noise vector's probability between
them, so a poor list of error events adds variance but no bias.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from zerocode.codes.analysis.low_weight import WORK, low_weight_codewords
from zerocode.codes.analysis.trapping_sets import trapping_sets
from zerocode.simulation.estimator import Job, frame_cost
from zerocode.simulation.rare.annealing import LEAST_FER, Annealing, BiasedNoise, Sample, plan_probabilities
from zerocode.simulation.rare.culprits import LARGEST_TRAPPING_SET, ErrorPattern, error_patterns
from zerocode.simulation.rare.failure_region import FailureRegion
from zerocode.simulation.rare.mean_shifts import ShiftMixture, find_instantons

RUNS = 24  # the confidence interval comes from their scatter
_RUN_WORK, _USUAL_EDGES = 1.6e9, 512  # a run's budget in edge updates, about a second, for up to that many edges
_WORK_EXPONENT = 0.9  # a code with ten times the edges gets eight times the work
_MOVE_COST = 25  # the cost per bit of a Markov move, in edge updates
_MOST_DECODES = 200_000  # per run; this limits the codes that are cheapest to decode
# The near part gets a small share of a run's decodes, because each of its frames also costs a pass over the mixture.
_NEAR_SHARE, _LEAST_NEAR_FRAMES = 0.08, 2000
_LARGEST_WEIGHT = 0.02  # no frame of the near part may carry more than about this share of the whole estimate
# A run resamples its failures to these numbers before weighing them against the mixture and before classifying them,
# because both steps are expensive per failure.
_KEPT_FAILURES, _CLASSIFIED_FAILURES = 256, 32
_MOST_CANDIDATE_SETS = 12_000  # the instanton search decodes each set many times
_OUTLIER_SHARE = 0.15  # the share of the mixture that goes to the error events of outlying runs
_LEAST_MEAN_SHIFT = 0.5  # in standard deviations; a run's mean noise wanders about this far by chance


class Outcome(NamedTuple):
    """The result of one run."""

    fer: float
    ber: float
    far_fer: float  # the part of `fer` that comes from annealing
    annealed: Sample  # annealing's estimate of the whole FER, before the near part's share is taken out
    patterns: list[ErrorPattern]  # an equally weighted sample of the run's failures
    counts: tuple[int, int, int]  # frames decoded, frame errors and bit errors


@dataclass(frozen=True)
class RunPlan:
    """The plan that all runs of one estimate share. Calling it with a run's number performs that run.

    It is pickled and sent to the workers.
    """

    job: Job
    annealing: Annealing
    mixture: ShiftMixture | None = None  # None if no error events are known
    near_frames: int = 0  # the frames that a run draws from the mixture
    ratio_floor: float = 0.0  # see `ShiftMixture.sample`

    @classmethod
    def from_pilot(cls, job: Job, effort: float) -> "RunPlan":
        """Return a plan from a pilot run, which places the annealing steps and finds the error events."""
        region = FailureRegion(job, (*job.seed, 0))
        probabilities = plan_probabilities(region) or (0.0,)
        decodes = _decodes_per_run(region, probabilities[0], effort)
        annealing = Annealing.within(decodes * (1 - _NEAR_SHARE), probabilities, job.code.n)
        if not probabilities[0]:  # failures are either common enough for plain sampling, or below LEAST_FER
            return cls(job, annealing)
        pilot = annealing.run(region)
        mixture = _find_mixture(pilot.resampled(_KEPT_FAILURES, region.generator).vectors, decodes, effort, region)
        near_frames = max(round(decodes * _NEAR_SHARE), _LEAST_NEAR_FRAMES)
        # With no floor yet the weights are unbounded, so the three largest are left out.
        near_fer = np.sort(mixture.sample(near_frames, region, 0.0).weights)[:-3].sum() if mixture else 0.0
        rough_fer = max(pilot.weights.sum(), near_fer, LEAST_FER)
        return cls(job, annealing, mixture, near_frames, 1 / (rough_fer * _LARGEST_WEIGHT * near_frames * RUNS))

    def __call__(self, number: int) -> Outcome:
        """Perform the run with that number, which seeds its noise. Number 0 is the pilot's."""
        region = FailureRegion(self.job, (*self.job.seed, number))
        annealed = self.annealing.run(region)
        if self.near_frames:
            annealed = annealed.resampled(_KEPT_FAILURES, region.generator)
        return self._add_near_part(annealed, region)

    def with_events_of(self, outcomes: list[Outcome]) -> "RunPlan":
        """Return the plan with the mean failing noise vector of each of those runs added to the mixture."""
        means = np.array([outcome.annealed.vectors.mean(axis=0) for outcome in outcomes])
        added = ShiftMixture.of(sparse.csr_array(means * (means < -_LEAST_MEAN_SHIFT)), self.job.code)
        return replace(self, mixture=self.mixture.mixed(added, _OUTLIER_SHARE) if self.mixture else added)

    def redo_near_part(self, numbered: tuple[int, Outcome]) -> Outcome:
        """Return a run's outcome under this plan's mixture. It reuses the annealing of (run number, old outcome)."""
        number, old = numbered
        new = self._add_near_part(old.annealed, FailureRegion(self.job, (*self.job.seed, number, 1)))
        return new._replace(counts=tuple(np.add(old.counts, new.counts).tolist()))

    def _add_near_part(self, annealed: Sample, region: FailureRegion) -> Outcome:
        """Reduce the annealed sample to the far part, sample the near part, and return their sum."""
        sample = far = annealed
        if self.mixture:
            far = far._replace(weights=far.weights * self.mixture.uncounted_share(far.vectors, self.ratio_floor))
            near = self.mixture.sample(self.near_frames, region, self.ratio_floor)
            sample = Sample(*map(np.concatenate, zip(far, near, strict=True)))
        return Outcome(
            fer=float(sample.weights.sum()),
            ber=float(sample.weights @ sample.wrong_bits / self.job.counted_bits),
            far_fer=float(far.weights.sum()),
            annealed=annealed.resampled(_KEPT_FAILURES, region.generator),
            patterns=error_patterns(sample.resampled(_CLASSIFIED_FAILURES, region.generator).vectors, region),
            counts=(region.frames, region.frame_errors, region.bit_errors),
        )


def _decodes_per_run(region: FailureRegion, first_probability: float, effort: float) -> float:
    """Return the number of frames that one run can afford to decode."""
    job, code = region.job, region.job.code
    typical_noise = BiasedNoise(region).draw(256, first_probability)
    decoding_cost = frame_cost(job, failing=0.4) * region.relative_iteration_cost(typical_noise)
    work = _RUN_WORK * (max(code.edges, _USUAL_EDGES) / _USUAL_EDGES) ** _WORK_EXPONENT
    affordable = min(work / (decoding_cost + _MOVE_COST * code.n), _MOST_DECODES)
    return min(effort * affordable, job.max_frames / RUNS)


def _find_mixture(failing: np.ndarray, decodes: float, effort: float, region: FailureRegion) -> ShiftMixture | None:
    """Return a mixture around the error patterns of the `failing` vectors, low-weight codewords and trapping sets."""
    code, most = region.job.code, int(min(_MOST_CANDIDATE_SETS, decodes / 8))
    sets = [columns for columns, _ in error_patterns(failing, region) if len(columns) <= LARGEST_TRAPPING_SET]
    sets += low_weight_codewords(code, effort * WORK / 4)[: most // 4]
    if code.decoded_on_its_graph:
        sets += trapping_sets(code, most)
    instantons = find_instantons(sets, region)
    return None if instantons is None else ShiftMixture.of(instantons, code)
