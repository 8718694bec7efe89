"""Additive white Gaussian noise, with its importance sampling and its bounds.

Importance sampling shifts the mean of a few bits per frame toward error, each bit independently with a small
probability. A frame's weight is its true density over its density in that mixture, so the estimate is unbiased
whatever the probability and the shift are.
"""

import math
from collections import Counter
from collections.abc import Collection, Iterable, Mapping

import numpy as np
from scipy.special import ndtr

from zerocode.channels.base import Channel, Stream, signal_to_noise
from zerocode.kernel_cache import cached_kernel

SHIFT = 0.85  # in symbol amplitudes, which is most of the way to the decision boundary
_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(151)  # for averages over the noise


class Awgn(Channel):
    """BPSK or Gray-mapped QPSK in Gaussian noise. An LLR has the mean 2 / σ² and the variance 4 / σ²."""

    name, title = "awgn", "AWGN"
    is_symmetric = has_importance_sampling = has_rare_events = has_extrapolation = True

    def transmit(self, bits: np.ndarray, first_frame: int) -> np.ndarray:
        llrs = self.normal(Stream.NOISE, first_frame, len(bits), 2 * self.snr, 2 * math.sqrt(self.snr))
        if self.is_biased:
            self._shifted = self.uniform(Stream.SHIFTS, first_frame, len(bits))
            _shift_some(llrs.reshape(-1), self._shifted.reshape(-1), shift_probability(self.code.n), self.snr)
        return llrs

    def weights(self, frames: np.ndarray) -> np.ndarray:
        if not self.is_biased:
            return super().weights(frames)
        probability, llrs = shift_probability(self.code.n), self._shifted[frames]
        shifted_over_true = np.exp(np.clip(SHIFT * self.snr * (1 - SHIFT / 2) - SHIFT / 2 * llrs, -80, 80))
        return np.exp(-np.log(1 - probability + probability * shifted_over_true).sum(axis=1).astype(np.float64))

    @classmethod
    def uncoded_ber(cls, ebn0_db: float) -> float:
        return float(ndtr(-math.sqrt(signal_to_noise(ebn0_db, 1))))

    @classmethod
    def bound_fer(cls, transmitted: int, k: int, ebn0_db: float) -> float:
        """Return the normal approximation of Polyanskiy, Poor and Verdú (2010): k = nC - √(nV) Q⁻¹(FER) + ½ log₂ n.

        It is no proof, but it is good to about a tenth of a dB from n = 100.
        """
        return float(ndtr(-information_margin(transmitted, k, ebn0_db)))


def shift_probability(n: int) -> float:
    """Return the probability that a bit is shifted. Falling as 1/√n, it gives every length the same weight spread."""
    return min(0.7 / math.sqrt(n), 0.25)


@cached_kernel()
def _shift_some(llrs: np.ndarray, uniform: np.ndarray, probability: float, snr: float) -> None:
    """Shift some of the flat `llrs`. A copy of the result replaces `uniform`, since the decoder overwrites the LLRs."""
    step, threshold = np.float32(2 * snr * SHIFT), np.float32(probability)
    for at in range(len(llrs)):
        llr = llrs[at] - step * np.float32(uniform[at] < threshold)
        llrs[at], uniform[at] = llr, llr


def information_margin(transmitted: int, k: int, ebn0_db: float) -> float:
    """Return by how many standard deviations the information density of a frame exceeds k bits."""
    snr, weights = signal_to_noise(ebn0_db, k / transmitted), _WEIGHTS / _WEIGHTS.sum()
    equivocation = np.logaddexp(0, -2 * snr - 2 * math.sqrt(snr) * _NODES) / math.log(2)  # of one bit
    mean = weights @ equivocation
    deviation = math.sqrt(transmitted * (weights @ (equivocation - mean) ** 2))
    return (transmitted * (1 - mean) + math.log2(transmitted) / 2 - k) / max(deviation, 1e-100)


def transmitted_weights(codewords: Iterable[Collection[int]], punctured: Collection[int]) -> dict[int, int]:
    """Return how many of the codewords, each given by its ones, have each weight among the transmitted bits."""
    not_transmitted = set(punctured)
    return dict(sorted(Counter(len(set(ones) - not_transmitted) for ones in codewords).items()))


def union_estimate(spectrum: Mapping[int, int], rate: float, ebn0_db: float) -> float:
    """Return the union bound on the FER of maximum likelihood, over the known codewords only. It is tight at high SNR.

    `spectrum` counts the codewords of each weight.
    """
    snr = signal_to_noise(ebn0_db, rate)
    return float(np.dot(list(spectrum.values()), ndtr(-np.sqrt(snr * np.array(list(spectrum))))))
