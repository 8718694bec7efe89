"""The loss of a design at one operating point: its error rate at the design SNR, estimated from the sampling SNR.

Errors at the design SNR are often too rare to count, so they are sampled at a lower SNR. The plain error rate there
would favour codes with an error floor. So the FER is extrapolated: each sampled error is discounted by how fast errors
of its kind decay as the SNR rises.

- A frame with many unsatisfied checks decays as the waterfall of a code of that length does.
- A wrong codeword decays by its weight, so low-weight codewords count for more.
- A frame with few unsatisfied checks, as on a trapping set, lies between the two.

A sample holds few wrong codewords, so part of their share comes from the union estimate of a quick distance search.
The loss only ranks designs. No reported figure comes from it.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
from scipy.special import log_ndtr, ndtri, softmax

from zerocode.channels.bounds import union_estimate
from zerocode.codes.analysis.low_weight import quick_weight_spectrum
from zerocode.codes.code import Code
from zerocode.problem.structure import Structure
from zerocode.simulation.estimator import Job, error_shares

# The next three are fits to LDPC codes of 128 to 648 bits, under sum-product and min-sum, from FER 1e-2 to 1e-4.
_WATERFALL_STEEPNESS = 1.1  # of the waterfall alone, as a multiple of a whole curve's
_TRAPPING_WEIGHT = 6  # With b unsatisfied checks, a frame decays between a codeword of weight 6 + b and the waterfall.
_CODEWORDS_OVER_UNION = 1.5  # Belief propagation ends on a wrong codeword so much more often than the estimate says.
# The union estimate knows nothing of the decoder. Its share grows with the extrapolation, to one half at this distance.
_FULL_DISTANCE_DB = 0.5
# One try of the distance search finds any cyclic shift of a codeword, so a larger lifting size needs fewer tries.
_TRIES_TIMES_LIFT, _FEWEST_TRIES, _MOST_TRIES = 192, 16, 64
# The shortest length of a rate-compatible code tends to pay for the others with its error floor. So the union estimate
# so much further down in Q⁻¹(FER), where errors are about 100 times rarer, counts with a third of that factor.
_GUARD_DEPTH, _GUARD_WEIGHT = 1.4, 35
_CARE_FOR_MIN_DISTANCE = 4  # times the tries, since the search would otherwise favour codes whose codewords it misses
# In the mean over several operating points, each counts by this power of its error rate. A length whose gain falls
# 0.05 dB behind the others then weighs about twice as much, so none is sacrificed to them.
_BALANCE = 6


def balanced_shares(error_rates: Sequence[float], weights: Sequence[float]) -> np.ndarray:
    """Return how much a small relative change of each error rate counts in their `balanced_mean`. They sum to 1."""
    return softmax(_BALANCE * np.log(error_rates) + np.log(weights))


def balanced_mean(error_rates: Sequence[float], weights: Sequence[float]) -> float:
    """Return the weighted power mean of the error rates at several operating points, which leans toward the worst."""
    worst = max(error_rates)
    return worst * float(np.average((np.array(error_rates) / worst) ** _BALANCE, weights=weights)) ** (1 / _BALANCE)


class Floor(NamedTuple):
    """What a code's low-weight codewords add to its loss, which is (sampled error rate + `rate`) × `penalty`.

    `rate` is their part of the error rate, and `penalty` is above 1 if some are lighter than `min_distance`.
    """

    rate: float = 0.0
    penalty: float = 1.0


@dataclass(frozen=True)
class Loss:
    """How errors that were sampled for `job` count toward the "ber" or the "fer" at `design_db`.

    `sampled_fer` is about the FER at the job's SNR. Nothing is extrapolated if `design_db` is that SNR.
    """

    job: Job
    kind: Literal["ber", "fer"]
    design_db: float
    sampled_fer: float

    def of_errors(self, code: Code, patterns: np.ndarray) -> np.ndarray:
        """Return what each of a code's error patterns [frame, n] counts for."""
        shares = error_shares(self.job, code, self.kind, patterns)
        return shares * self._discounts(code, patterns) if self._extrapolates else shares

    @property
    def waterfall_discount(self) -> float:
        """The factor by which errors of the waterfall become rarer between the sampling SNR and the design SNR."""
        return math.exp(-self._waterfall_fall) if self._extrapolates else 1.0

    def floor(self, structure: Structure, code: Code) -> Floor:
        """Return what the code's low-weight codewords add."""
        is_guarded = structure.is_rate_compatible and self._has_use_for_union and self.job.link.model.has_extrapolation
        if not (self._union_share or structure.min_distance or is_guarded):
            return Floor()
        spectrum = weight_spectrum(structure, code)
        counts, rate = dict(enumerate(spectrum)), 0.0
        if self._union_share:
            rate += self._union_share * _CODEWORDS_OVER_UNION * union_estimate(counts, self._snr_at(self.design_db))
        if is_guarded:
            deeper_db = self.design_db + _GUARD_DEPTH / self.job.steepness
            rate += _GUARD_WEIGHT * union_estimate(counts, self._snr_at(deeper_db))
        # Each unit of weight that a codeword lacks doubles its part of the penalty, so every step toward the
        # distance is a gain for the search.
        too_light = spectrum[: structure.min_distance or 0]
        shortfall = too_light @ 2.0 ** np.minimum(np.arange(len(too_light))[::-1], 40) / structure.lift
        return Floor(rate, 2 + shortfall if shortfall else 1.0)

    @property
    def _extrapolates(self) -> bool:
        return self.design_db > self.job.ebn0_db

    @property
    def _has_use_for_union(self) -> bool:
        """Whether the union estimate tells more than the sample does.

        With OSD most errors are codewords, so the sample has enough. With a CRC, those of H alone are no codewords.
        """
        return not (self.job.link.has_fallback or self.job.code.check)

    @property
    def _union_share(self) -> float:
        """The share of the wrong codewords that comes from the union estimate, and not from the sample."""
        if not (self._extrapolates and self._has_use_for_union):
            return 0.0
        return min((self.design_db - self.job.ebn0_db) / _FULL_DISTANCE_DB, 1) / 2

    @property
    def _waterfall_fall(self) -> float:
        """The fall of the waterfall's ln(FER) between the two SNRs."""
        depth = -ndtri(min(max(self.sampled_fer, 1e-12), 0.3))
        depth_per_db = _WATERFALL_STEEPNESS * self.job.steepness
        deeper = depth + depth_per_db * (self.design_db - self.job.ebn0_db)
        return max(float(log_ndtr(-depth) - log_ndtr(-deeper)), math.ulp(1))

    def _snr_at(self, ebn0_db: float) -> float:
        return self.job.link.model.equivalent_snr(self.job.size, ebn0_db)

    def _discounts(self, code: Code, patterns: np.ndarray) -> np.ndarray:
        # A codeword of weight w is mistaken for the right one with a probability of about exp(-w / (2 σ²)).
        fall_per_weight = max((self._snr_at(self.design_db) - self._snr_at(self.job.ebn0_db)) / 2, math.ulp(1))
        waterfall_weight = self._waterfall_fall / fall_per_weight  # of a codeword that decays as the waterfall does
        unsatisfied = code.graph.failed_checks(patterns)
        own_weight = patterns.sum(axis=1, dtype=np.int64) - patterns[:, code.punctured].sum(axis=1, dtype=np.int64)
        weight = np.where(unsatisfied, np.sqrt(waterfall_weight * (_TRAPPING_WEIGHT + unsatisfied)), own_weight)
        sampled_share = np.where(unsatisfied, 1, 1 - self._union_share)
        return np.exp(-fall_per_weight * np.minimum(weight, waterfall_weight)) * sampled_share


def weight_spectrum(structure: Structure, code: Code) -> np.ndarray:
    """Return how many codewords of each transmitted weight a search of about a millisecond finds."""
    # A CRC is not quasi-cyclic, and the lightest codewords of a staircase end where its ring was cut.
    # A length of a rate-compatible code may end within a block.
    lift = 1 if structure.crc or structure.form.is_staircase or code.m % structure.lift else structure.lift
    tries = min(max(_TRIES_TIMES_LIFT // lift, _FEWEST_TRIES), _MOST_TRIES)
    if structure.min_distance:
        tries *= _CARE_FOR_MIN_DISTANCE
    return quick_weight_spectrum(code.all_checks, lift, code.punctured, tries)
