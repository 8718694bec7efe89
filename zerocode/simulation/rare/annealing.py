"""Annealed sequential Monte Carlo, an estimator of the FER that needs no knowledge of the code's structure.

The noise is biased by shifting each bit's mean toward error with some probability. That probability starts high enough
to make failures common, and falls in steps to 0, which is the true channel. At each step the failing noise vectors are
reweighted and resampled, then moved by Markov chains that stay in the failure region. The mean weights of the steps
multiply to an estimate of the FER. Every state of the chains is used (Dau and Chopin, "Waste-free sequential Monte
Carlo", 2022).

Annealing the variance of all the noise would also be valid, but the many bits that play no part in a failure would
then dominate the weights. The method can miss an error event that is rare in strong noise; see `mean_shifts.py`.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from zerocode.simulation.rare.failure_region import FailureRegion

FIRST_FER = 0.05  # the FER at the first step: high enough for plain sampling to supply the chains' starts
LEAST_FER = 1e-40  # no estimate is made below this, which bounds the number of steps
_LEAST_EFFECTIVE_SHARE = 0.6  # a step is as long as it can be while the effective sample size stays above this share
_PILOT_CHAINS, _PILOT_LENGTH = 96, 12  # small, because the pilot only has to place the steps
_MOST_VALUES = 2**24  # the states of one step take at most 64 MB

_MEAN_SHIFT = 0.9  # in symbol amplitudes: about the noise on the bits that cause a rare failure
_TARGET_ACCEPTANCE = 0.35  # the step sizes are tuned toward it: small steps mix slowly, and large ones are rejected
_HARMLESS_NOISE = -1.2  # in standard deviations: noise above it has little part in a failure, so it can move far


class Sample(NamedTuple):
    """Weighted noise vectors from the failure region. The weights sum to an estimate of the FER, or of a part of it."""

    vectors: np.ndarray  # [vector, n]
    wrong_bits: np.ndarray  # [vector]: the number of bit errors after decoding
    weights: np.ndarray  # [vector]

    def take(self, which: slice | np.ndarray) -> "Sample":
        """Return the vectors that an index selects, with their weights unchanged."""
        return Sample(*(values[which] for values in self))

    def resampled(self, count: int, generator: np.random.Generator) -> "Sample":
        """Return `count` vectors drawn by weight, with equal weights of the same sum; or none if that sum is 0."""
        if not self.weights.any():
            return self.take(slice(0))
        chosen = self.take(_systematic_resampling(self.weights, count, generator))
        return chosen._replace(weights=np.full(count, self.weights.sum() / count))


class BiasedNoise:
    """Noise in which each bit has a mean shift with a given probability, and Markov moves that preserve its density.

    With a probability of 0 it is the channel's own noise. Its failures resemble the channel's rare ones, in which a few
    bits have strong noise. It holds the step sizes of its two kinds of move, which `tune` adapts.
    """

    def __init__(self, region: FailureRegion) -> None:
        self._region = region
        self._shifts = (_MEAN_SHIFT * region.amplitude * region.is_sent).astype(np.float32)
        self._step_sizes = [0.3, 0.3]
        self._acceptance_rates: tuple[list[float], list[float]] = [], []

    def draw(self, frames: int, probability: float) -> np.ndarray:
        """Return independent noise vectors [frames, n]."""
        return self._region.normal(frames) - self._shifts * (self._region.uniform(frames) < probability)

    def likelihood_ratios(self, vectors: np.ndarray) -> np.ndarray:
        """Return, for each bit of the vectors, its density with the mean shift divided by its density without."""
        return np.exp(np.clip(-self._shifts * (vectors + self._shifts / 2), -60, 80))

    def move(self, vectors: np.ndarray, probability: float) -> tuple[np.ndarray, np.ndarray]:
        """Advance each chain by one move, and return the new vectors with their numbers of bit errors.

        The two kinds of move alternate. A proposal outside the failure region is rejected: its chain keeps the old
        vector, and its count is returned as 0.
        """
        kind = int(len(self._acceptance_rates[1]) < len(self._acceptance_rates[0]))
        propose = (self._perturbed, self._partly_redrawn)[kind]
        proposed = propose(vectors, probability, self._step_sizes[kind])
        counts = self._region.wrong_bits(proposed)
        proposed[counts == 0] = vectors[counts == 0]
        self._acceptance_rates[kind].append(float(np.mean(counts > 0)))
        return proposed, counts

    def tune(self) -> None:
        """Adapt the step sizes to the acceptance rates since the last call."""
        for kind, rates in enumerate(self._acceptance_rates):
            factor = math.exp(2 * (float(np.mean(rates)) - _TARGET_ACCEPTANCE))
            self._step_sizes[kind] = min(self._step_sizes[kind] * factor, 1)
            rates.clear()

    def _perturbed(self, vectors: np.ndarray, probability: float, step: float) -> np.ndarray:
        """Draw which bits are shifted, given the noise, and then move the normal part by z ← √(1 - s²) z + s ξ."""
        shifted = probability * self.likelihood_ratios(vectors)
        is_shifted = self._region.uniform(len(vectors)) * (shifted + (1 - probability)) < shifted
        shifts = self._shifts * is_shifted
        return (vectors + shifts) * math.sqrt(1 - step**2) + self._region.normal(len(vectors), step) - shifts

    def _partly_redrawn(self, vectors: np.ndarray, probability: float, step: float) -> np.ndarray:
        """Redraw a few bits of any kind, and many of those whose noise is harmless both before and after."""
        new, draws = self.draw(len(vectors), probability), self._region.uniform(len(vectors))
        is_harmless = np.minimum(vectors, new) > _HARMLESS_NOISE
        return np.where((draws < step**2) | ((draws < 4 * step) & is_harmless), new, vectors)


@dataclass(frozen=True)
class Annealing:
    """The plan of an annealing run: shift probabilities that fall to 0, and the Markov chains run between them."""

    probabilities: tuple[float, ...]
    chains: int
    length: int  # states per chain

    @classmethod
    def within(cls, decodes: float, probabilities: tuple[float, ...], n: int) -> "Annealing":
        """Return a plan that decodes about that many frames.

        It prefers long chains to many chains, because a short chain stays near the error event that it began in.
        """
        states = min(decodes / max(len(probabilities) - 1, 1), _MOST_VALUES / n)
        chains = 128 if states >= 128 * 96 else 64 if states >= 64 * 12 else 32
        return cls(probabilities, chains, max(int(states / chains), 4))

    def run(self, region: FailureRegion) -> Sample:
        """Return a sample of the true channel's failures, whose weights sum to an estimate of the FER."""
        noise, first = BiasedNoise(region), self.probabilities[0]
        frames = self.chains * (round(1 / FIRST_FER) if first else self.length)
        sample = _failures_among(noise.draw(frames, first), region)
        for previous, probability in zip(self.probabilities, self.probabilities[1:], strict=False):
            sample = _reweighted(sample, noise.likelihood_ratios(sample.vectors), previous, probability)
            if probability:
                sample = _run_chains(sample.resampled(self.chains, region.generator), self.length, noise, probability)
        return sample


def plan_probabilities(region: FailureRegion) -> tuple[float, ...]:
    """Return the shift probabilities found by a short pilot run, or none if the FER falls below LEAST_FER."""
    noise = BiasedNoise(region)
    probabilities = [_first_probability(noise, region)]
    sample = _failures_among(noise.draw(round(_PILOT_CHAINS / FIRST_FER), probabilities[0]), region)
    while probabilities[-1]:
        ratios = noise.likelihood_ratios(sample.vectors)
        probabilities.append(_next_probability(ratios, probabilities[-1]))
        sample = _reweighted(sample, ratios, *probabilities[-2:])
        if sample.weights.sum() < LEAST_FER:
            return ()
        starts = sample.resampled(_PILOT_CHAINS, region.generator)
        sample = _run_chains(starts, _PILOT_LENGTH, noise, probabilities[-1])
    return tuple(probabilities)


def _first_probability(noise: BiasedNoise, region: FailureRegion) -> float:
    """Return the least shift probability at which about FIRST_FER of the frames fail, by bisection."""

    def is_enough(probability: float) -> bool:
        vectors = noise.draw(round(25 / FIRST_FER), probability)
        return bool(np.mean(region.wrong_bits(vectors) > 0) >= FIRST_FER)

    low, high = 0.0, 0.0 if is_enough(0) else 0.99
    while high - low > max(0.02 * high, 1e-4):
        middle = (low + high) / 2
        low, high = (low, middle) if is_enough(middle) else (middle, high)
    return high


def _next_probability(ratios: np.ndarray, probability: float) -> float:
    """Return the lowest shift probability to which the sample can be reweighted and keep enough effective size."""
    current = _log_density_ratio(ratios, probability)

    def keeps_enough(lower: float) -> bool:
        logs = _log_density_ratio(ratios, lower) - current
        weights = np.exp(logs - logs.max())
        return bool(weights.mean() ** 2 >= _LEAST_EFFECTIVE_SHARE * np.mean(weights**2))

    if keeps_enough(0):
        return 0.0
    # A failure with fewer shifted bits may yet appear, so no step divides the probability by more than e^2.5.
    lowers = probability * np.exp(-np.geomspace(2.5, 0.003, 40))
    return float(next((lower for lower in lowers.tolist() if keeps_enough(lower)), lowers[-1]))


def _log_density_ratio(ratios: np.ndarray, probability: float) -> np.ndarray:
    """Return ln(biased density / channel's density) of each vector, from its bits' likelihood ratios [vector, n]."""
    return np.log((1 - probability) + probability * ratios).sum(axis=1, dtype=np.float64)


def _failures_among(vectors: np.ndarray, region: FailureRegion) -> Sample:
    counts = region.wrong_bits(vectors)
    return Sample(vectors, counts, np.full(len(vectors), 1 / len(vectors))).take(counts > 0)


def _reweighted(sample: Sample, ratios: np.ndarray, previous: float, probability: float) -> Sample:
    factors = np.exp(_log_density_ratio(ratios, probability) - _log_density_ratio(ratios, previous))
    return sample._replace(weights=sample.weights * factors)


def _run_chains(starts: Sample, length: int, noise: BiasedNoise, probability: float) -> Sample:
    """Run a Markov chain from each start, and return all their states. The total weight is unchanged."""
    if not len(starts.weights):
        return starts
    vectors, counts = [starts.vectors], [starts.wrong_bits]
    for _ in range(1, length):
        moved, new_counts = noise.move(vectors[-1], probability)
        vectors.append(moved)
        counts.append(np.where(new_counts, new_counts, counts[-1]))
    noise.tune()
    return Sample(np.vstack(vectors), np.concatenate(counts), np.tile(starts.weights / length, length))


def _systematic_resampling(weights: np.ndarray, count: int, generator: np.random.Generator) -> np.ndarray:
    """Return `count` indices, in which each appears in proportion to its weight, to within one."""
    ends = np.cumsum(weights)
    positions = (np.arange(count) + generator.random()) / count * ends[-1]
    return np.minimum(ends.searchsorted(positions), len(weights) - 1)
