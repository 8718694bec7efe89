"""False alarms: frames of pure noise that a decoder accepts. Their rate sets the limit of the acceptance test.

Plain noise shows a rate down to about 1e-3. Lower rates need importance sampling. All 2^k codewords are equally likely
to be accepted, so it suffices to measure the all-zero one. A tilted frame has the magnitudes of noise, but each sign is
drawn as if its magnitude were a true LLR. The two kinds of frame are weighted as one mixture.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq
from scipy.special import entr, expit, gammaincinv, ndtri

from zerocode.codes.code import Code
from zerocode.decoding.base import TIE_BREAK_LLR, Kernel, as_buffer
from zerocode.decoding.fallback.acceptance import LARGEST_SLOPE, STEPS_PER_LLR, UNITS_PER_BIT, AcceptanceTest

_WORK = 1e9  # in edge updates for each kind of frame: about half a second
_FEWEST_FRAMES, _MOST_FRAMES = 500, 8000  # The most show that a rate is below 4e-4, if none is accepted.
_VALUES_PER_BLOCK = 2**18  # They keep the memory small for long codes.
_CALIBRATION_SEED, _MEASURING_SEED = 0, 1
_FLAT_RANGE = math.sqrt(8 / math.pi)  # It gives uniform noise the mean magnitude of standard Gaussian noise.
# The margin for Gaussian noise covers other gains, which fixed point and sum-product decode differently.
_SAFETY_FACTOR = 2
_UNSEEN_FRAMES = 3  # So many accepted frames may be expected where none was seen, at 95% confidence.
_MOST_SLACK_BITS = 40  # A limit this far above the proven one refuses no frame that a decoder could find.
_NORMAL_QUANTILES = ndtri((np.arange(1000) + 0.5) / 1000)
_LEAST_DEVIATION, _LARGEST_DEVIATION = 0.05, 20.0  # of LLRs; the larger keeps noise within the decoders' range


class FalseAlarms(NamedTuple):
    """The share of the frames of Gaussian noise that a decoder accepts, and its 95% interval."""

    rate: float
    interval: tuple[float, float]


class AcceptedNoise(NamedTuple):
    """The accepted frames of a sample. The sum of their weights estimates the false-alarm rate."""

    llrs: np.ndarray  # [frame, n]
    words: np.ndarray  # [frame, n]
    weights: np.ndarray  # [frame]


class NoiseSample(NamedTuple):
    """A sample of `plain` frames of Gaussian noise and `tilted` ones, for false-alarm rates near `rate`.

    With `is_flat` the noise is uniform, which stands for noise that has been clipped or limited.
    """

    code: Code
    rate: float
    plain: int
    tilted: int
    is_flat: bool = False

    def accepted_by(self, kernel: Kernel, seed: int) -> AcceptedNoise:
        """Decode the sample, and return the frames that end on a codeword."""
        code, generator, block = self.code, np.random.default_rng(seed), max(_VALUES_PER_BLOCK // self.code.n, 32)
        deviation = _deviation_for(code, self.rate, lambda deviation: deviation * _NORMAL_QUANTILES)
        deviations = np.full(code.n, deviation)
        deviations[list(code.punctured)] = TIE_BREAK_LLR / 10
        parts = []
        for start in range(0, self.plain + self.tilted, block):
            is_tilted = np.arange(start, min(start + block, self.plain + self.tilted)) >= self.plain
            shape = len(is_tilted), code.n
            noise = (
                generator.uniform(-_FLAT_RANGE, _FLAT_RANGE, shape) if self.is_flat else generator.normal(size=shape)
            )
            llrs = (noise * deviations).astype(np.float32)
            magnitudes = np.abs(llrs[is_tilted])
            llrs[is_tilted] = np.where(generator.random(magnitudes.shape) < expit(magnitudes), magnitudes, -magnitudes)
            words = np.zeros(llrs.shape, np.uint8)
            found, nonzero_words = kernel.nonzero_words(as_buffer(llrs), len(llrs))
            words[found] = nonzero_words
            counts = np.where(is_tilted, ~words.any(axis=1), code.all_checks.graph.are_codewords(words))
            parts.append((llrs[counts], words[counts]))
        llrs, words = map(np.concatenate, zip(*parts, strict=True))
        bits = np.logaddexp(0, np.where(words, llrs, -llrs), dtype=float).sum(axis=1) / math.log(2)
        return AcceptedNoise(llrs, words, self.weight_at(bits))

    def weight_at(self, bits: np.ndarray) -> np.ndarray:
        """Return the weight of a frame whose signs take so many bits to describe, given its codeword."""
        saved_bits = np.minimum(self.code.n - self.code.k - bits, 500)  # This keeps the power finite.
        return 1 / (self.plain + self.tilted * 2.0**saved_bits)


def affordable_frames(work_per_frame: float) -> int:
    """Return the number of frames of each kind, given the edge updates that a frame of noise takes."""
    return int(np.clip(_WORK / work_per_frame, _FEWEST_FRAMES, _MOST_FRAMES))


def measure_false_alarms(code: Code, kernel: Kernel, frames: int, limited_to: float | None) -> FalseAlarms:
    """Return a decoder's false-alarm rate on new noise. `limited_to` is the rate that its acceptance test was made for.

    The interval is that of a Poisson count, with the effective number of frames in its place.
    """
    sample = NoiseSample(code, limited_to or 1.0, frames, frames if limited_to else 0)
    weights = sample.accepted_by(kernel, _MEASURING_SEED).weights
    total = float(weights.sum())
    unit = float((weights**2).sum()) / total if total else 1 / frames
    low = gammaincinv(total / unit, 0.025) * unit if total else 0.0
    return FalseAlarms(min(total, 1.0), (float(low), min(float(gammaincinv(total / unit + 1, 0.975)) * unit, 1.0)))


def calibrated_test(
    code: Code, kernel: Kernel, channel_values: Callable[[np.ndarray], np.ndarray], rate: float, frames: int
) -> AcceptanceTest | None:
    """Return the mildest test that keeps a decoder's false alarms below `rate`, or None if it needs none.

    The proven limit assumes a decoder that tries every codeword. A real one misses most, so it can be allowed more.
    """
    slope, gaussian = _slope_for(code, rate), NoiseSample(code, rate, frames, frames)
    limits = []
    for sample, allowed in ((gaussian, rate / _SAFETY_FACTOR), (gaussian._replace(is_flat=True), rate)):
        llrs, words, weights = sample.accepted_by(kernel, _CALIBRATION_SEED)
        if _highest_rate(weights, 1 / sample.plain) > allowed:
            lengths = AcceptanceTest(slope, -1).lengths(channel_values(llrs), words != (llrs < 0))
            limits.append(_mildest_limit(sample, lengths, weights, allowed))
    return AcceptanceTest(slope, min(limits)) if limits else None


def proven_limit(columns: int, k: int, rate: float) -> int:
    """Return the longest description, in units, at which even a decoder that tries every codeword keeps to `rate`."""
    return math.floor((columns - k + math.log2(rate)) * UNITS_PER_BIT)


def _highest_rate(weights: np.ndarray, unseen_weight: float) -> float:
    """Return an upper confidence bound on a rate, given the weight that a frame of an unseen kind would have."""
    return float(weights.sum() + 2 * math.sqrt((weights**2).sum()) + _UNSEEN_FRAMES * unseen_weight)


def _mildest_limit(sample: NoiseSample, lengths: np.ndarray, weights: np.ndarray, allowed: float) -> int:
    """Raise the limit from the proven one, for as long as the frames within it stay below the allowed rate."""
    limit = proven_limit(sample.code.n, sample.code.k, sample.rate)
    for milder in range(limit, limit + _MOST_SLACK_BITS * UNITS_PER_BIT, UNITS_PER_BIT // 8):
        weight_at_limit = float(sample.weight_at(np.array(milder / UNITS_PER_BIT)))
        if _highest_rate(weights[lengths <= milder], weight_at_limit) > allowed:
            break
        limit = milder
    return limit


def _slope_for(code: Code, rate: float) -> int:
    """Return the slope that turns the magnitudes into true LLRs, for a signal on AWGN that barely passes the test."""

    def llrs_at(deviation: float) -> np.ndarray:
        return deviation**2 / 2 + deviation * _NORMAL_QUANTILES

    mean_magnitude = np.abs(llrs_at(_deviation_for(code, rate, llrs_at))).mean()
    return int(np.clip(round(STEPS_PER_LLR * mean_magnitude * code.transmitted_length), 1, LARGEST_SLOPE))


def _deviation_for(code: Code, rate: float, llrs_at: Callable[[float], np.ndarray]) -> float:
    """Return the deviation of true LLRs at which a typical frame's description is just as long as the proven limit."""
    wanted_nats = (1 - (code.k - math.log2(rate)) / code.transmitted_length) * math.log(2)

    def excess(deviation: float) -> float:
        llrs = llrs_at(deviation)
        return float((entr(expit(llrs)) + entr(expit(-llrs))).mean()) - wanted_nats

    if excess(_LARGEST_DEVIATION) >= 0:
        return _LARGEST_DEVIATION
    return _LEAST_DEVIATION if excess(_LEAST_DEVIATION) <= 0 else brentq(excess, _LEAST_DEVIATION, _LARGEST_DEVIATION)
