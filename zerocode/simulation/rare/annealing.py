"""Annealed sequential Monte Carlo, which needs no knowledge of the code.

Start with so many bits pushed that failures are common, and lower the chance of a push in steps, to 0. At each step the
failing vectors are reweighted and resampled, then moved by Markov chains that keep them failing. The mean weights
multiply to an estimate of the FER. Every state of the chains is used (Dau and Chopin, "Waste-free sequential Monte
Carlo", 2022).

Lowering the variance of all noise would do too, but then the many harmless bits decide which vectors survive.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from zerocode.simulation.rare.chains import PushedNoise, log_density
from zerocode.simulation.rare.failures import Failures

FIRST_FER = 0.05
LEAST_FER = 1e-40
_EFFECTIVE_SHARE = 0.6  # of the sample that a step's weights must leave
_PILOT_CHAINS, _PILOT_LENGTH = 96, 12
_MOST_VALUES = 2**24  # of the states of one step: 64 MB


class Sample(NamedTuple):
    """Failing noise vectors. Their weights add up to an estimate of the FER, or of a part of it."""

    vectors: np.ndarray
    wrong_bits: np.ndarray
    weights: np.ndarray

    def take(self, which: slice | np.ndarray) -> "Sample":
        return Sample(*(values[which] for values in self))

    def thinned(self, count: int, generator: np.random.Generator) -> "Sample":
        """With equal weights of the same sum."""
        if not self.weights.any():
            return self.take(slice(0))
        chosen = self.take(_resampled(self.weights, count, generator))
        return chosen._replace(weights=np.full(count, self.weights.sum() / count))


@dataclass(frozen=True)
class Annealing:
    """`chances` fall to 0. Each but the last has `chains` chains of `length` states."""

    chances: tuple[float, ...]
    chains: int
    length: int

    @classmethod
    def within(cls, decodes: float, chances: tuple[float, ...], n: int) -> "Annealing":
        """Long chains matter more than many: a short one stays with the failure that it began with."""
        states = min(decodes / max(len(chances) - 1, 1), _MOST_VALUES / n)
        chains = 128 if states >= 128 * 96 else 64 if states >= 64 * 12 else 32
        return cls(chances, chains, max(int(states / chains), 4))

    def run(self, failures: Failures) -> Sample:
        noise = PushedNoise(failures)
        frames = self.chains * (round(1 / FIRST_FER) if self.chances[0] else self.length)
        sample = _failing(noise.draw(frames, self.chances[0]), failures)
        for before, chance in zip(self.chances, self.chances[1:], strict=False):
            sample = _reweighted(sample, noise.odds(sample.vectors), before, chance)
            if chance:
                sample = _spread(sample.thinned(self.chains, failures.generator), self.length, noise, chance)
        return sample


def planned_chances(failures: Failures) -> tuple[float, ...]:
    """From a short run that takes each step as long as it can. None at all if the FER falls below LEAST_FER."""
    noise = PushedNoise(failures)
    chances = [_first_chance(noise, failures)]
    sample = _failing(noise.draw(round(_PILOT_CHAINS / FIRST_FER), chances[0]), failures)
    while chances[-1]:
        odds = noise.odds(sample.vectors)
        chances.append(_next_chance(odds, chances[-1]))
        sample = _reweighted(sample, odds, *chances[-2:])
        if sample.weights.sum() < LEAST_FER:
            return ()
        sample = _spread(sample.thinned(_PILOT_CHAINS, failures.generator), _PILOT_LENGTH, noise, chances[-1])
    return tuple(chances)


def _first_chance(noise: PushedNoise, failures: Failures) -> float:
    """The least at which about FIRST_FER of the frames fail."""

    def is_enough(chance: float) -> bool:
        return bool(np.mean(failures.wrong_bits(noise.draw(round(25 / FIRST_FER), chance)) > 0) >= FIRST_FER)

    low, high = 0.0, 0.0 if is_enough(0) else 0.99
    while high - low > max(0.02 * high, 1e-4):
        middle = (low + high) / 2
        low, high = (low, middle) if is_enough(middle) else (middle, high)
    return high


def _next_chance(odds: np.ndarray, chance: float) -> float:
    now = log_density(odds, chance)

    def keeps_enough(lower: float) -> bool:
        logs = log_density(odds, lower) - now
        weights = np.exp(logs - logs.max())
        return bool(weights.mean() ** 2 >= _EFFECTIVE_SHARE * np.mean(weights**2))

    if keeps_enough(0):
        return 0.0
    # A vector with fewer pushed bits may yet appear, so no step is very long.
    lowers = chance * np.exp(-np.geomspace(2.5, 0.003, 40))
    return float(next((lower for lower in lowers.tolist() if keeps_enough(lower)), lowers[-1]))


def _failing(vectors: np.ndarray, failures: Failures) -> Sample:
    counts = failures.wrong_bits(vectors)
    return Sample(vectors, counts, np.full(len(vectors), 1 / len(vectors))).take(counts > 0)


def _reweighted(sample: Sample, odds: np.ndarray, before: float, chance: float) -> Sample:
    return sample._replace(weights=sample.weights * np.exp(log_density(odds, chance) - log_density(odds, before)))


def _spread(starts: Sample, length: int, noise: PushedNoise, chance: float) -> Sample:
    """All states of a chain from each start."""
    if not len(starts.weights):
        return starts
    vectors, counts = [starts.vectors], [starts.wrong_bits]
    for _ in range(1, length):
        moved, wrong = noise.moved(vectors[-1], chance)
        vectors.append(moved)
        counts.append(np.where(wrong, wrong, counts[-1]))
    noise.tune()
    return Sample(np.vstack(vectors), np.concatenate(counts), np.tile(starts.weights / length, length))


def _resampled(weights: np.ndarray, count: int, generator: np.random.Generator) -> np.ndarray:
    """Systematic resampling: each index comes as often as its weight says, give or take one."""
    ends = np.cumsum(weights)
    return np.minimum(ends.searchsorted((np.arange(count) + generator.random()) / count * ends[-1]), len(weights) - 1)
