"""Additive white Gaussian noise, with importance sampling for BPSK and QPSK.

Importance sampling shifts the mean of a few bits per frame toward error, each bit independently with a small
probability. A frame's weight is its true density over its density in that mixture, so the estimate is unbiased
whatever the probability and the shift are.
"""

import math
from functools import partial

import numpy as np
from scipy.special import ndtr

from zerocode.channels.base import Batch, Received, Weights, gaussian_steepness, unit_weights
from zerocode.channels.bounds import gaussian_margin, signal_to_noise
from zerocode.channels.layout import Size
from zerocode.channels.models.modulated import Modulated
from zerocode.channels.modulations.base import Fading, Modulation
from zerocode.channels.modulations.information import no_fading
from zerocode.channels.noise import Stream
from zerocode.kernel_cache import cached_kernel

SHIFT = 0.85  # in symbol amplitudes, which is most of the way to the decision boundary


class Awgn(Modulated):
    """Gaussian noise alone. With BPSK and QPSK, the LLRs are independent and Gaussian, and are drawn directly."""

    name, title = "awgn", "AWGN"
    has_extrapolation = True

    def __init__(self, modulation: Modulation, blocks: int = 1) -> None:
        super().__init__(modulation, blocks)
        self.has_gaussian_llrs = self.has_importance_sampling = modulation.is_antipodal

    def fading(self, batch: Batch, symbols: int) -> tuple[Fading, Weights]:
        return no_fading(batch, symbols), unit_weights

    def receive(self, batch: Batch, bits: np.ndarray | None) -> Received:
        return gaussian_llrs(batch) if self.has_gaussian_llrs else super().receive(batch, bits)

    def equivalent_snr(self, size: Size, ebn0_db: float) -> float:
        return signal_to_noise(ebn0_db, size.rate) if self.has_gaussian_llrs else super().equivalent_snr(size, ebn0_db)

    def bound_fer(self, size: Size, ebn0_db: float) -> float:
        if self.has_gaussian_llrs:
            return float(ndtr(-gaussian_margin(size, ebn0_db)))
        return super().bound_fer(size, ebn0_db)

    def steepness(self, size: Size) -> float:
        return gaussian_steepness(size) if self.has_gaussian_llrs else super().steepness(size)


def gaussian_llrs(batch: Batch) -> Received:
    """Return the LLRs of BPSK, with the mean 2 / σ² and the variance 4 / σ², whichever bits are sent."""
    llrs = batch.normal(Stream.NOISE, batch.columns, 2 * batch.snr, 2 * math.sqrt(batch.snr))
    if not batch.is_biased:
        return Received(llrs)
    shifted, probability = batch.uniform(Stream.SHIFTS, batch.columns), shift_probability(batch.columns)
    _shift_some(llrs.reshape(-1), shifted.reshape(-1), probability, batch.snr)
    return Received(llrs, partial(_weights, shifted, probability, batch.snr))


def shift_probability(n: int) -> float:
    """Return the probability that a bit is shifted. Falling as 1/√n, it gives every length the same weight spread."""
    return min(0.7 / math.sqrt(n), 0.25)


def _weights(llrs: np.ndarray, probability: float, snr: float, frames: np.ndarray) -> np.ndarray:
    shifted_over_true = np.exp(np.clip(SHIFT * snr * (1 - SHIFT / 2) - SHIFT / 2 * llrs[frames], -80, 80))
    return np.exp(-np.log(1 - probability + probability * shifted_over_true).sum(axis=1).astype(np.float64))


@cached_kernel()
def _shift_some(llrs: np.ndarray, uniform: np.ndarray, probability: float, snr: float) -> None:
    """Shift some of the flat `llrs`. A copy of the result replaces `uniform`, since the decoder overwrites the LLRs."""
    step, threshold = np.float32(2 * snr * SHIFT), np.float32(probability)
    for at in range(len(llrs)):
        llr = llrs[at] - step * np.float32(uniform[at] < threshold)
        llrs[at], uniform[at] = llr, llr
