"""Noise in which each bit is pushed toward error by some chance, and Markov chains that keep it failing."""

import math

import numpy as np

from zerocode.simulation.rare.failures import Failures

_PUSH = 0.9  # in symbol amplitudes: about what the bits of a rare failure have suffered
_KEPT_MOVES = 0.35
_HARMLESS = -1.2  # noise above this many deviations has little part in a failure, so it can move far


class PushedNoise:
    """With a `chance` of 0 it is the channel's own noise. The failures in it look like the rare ones."""

    def __init__(self, failures: Failures) -> None:
        self._failures = failures
        self._pushes = (_PUSH * failures.amplitude * failures.is_sent).astype(np.float32)
        self._steps = [0.3, 0.3]  # of the two kinds of move
        self._kept: tuple[list[float], list[float]] = [], []

    def draw(self, frames: int, chance: float) -> np.ndarray:
        return self._failures.normal(frames) - self._pushes * (self._failures.uniform(frames) < chance)

    def odds(self, vectors: np.ndarray) -> np.ndarray:
        """For each bit, its density if pushed over its density if not."""
        return np.exp(np.clip(-self._pushes * (vectors + self._pushes / 2), -60, 80))

    def moved(self, vectors: np.ndarray, chance: float) -> tuple[np.ndarray, np.ndarray]:
        """The next vectors, and their wrong bits; 0 for those that stayed. Both moves leave the density as it is."""
        kind = int(len(self._kept[1]) < len(self._kept[0]))
        tried = (self._nudged, self._partly_redrawn)[kind](vectors, chance, self._steps[kind])
        wrong = self._failures.wrong_bits(tried)
        tried[wrong == 0] = vectors[wrong == 0]
        self._kept[kind].append(float(np.mean(wrong > 0)))
        return tried, wrong

    def tune(self) -> None:
        """From the share of the moves that were kept since the last call."""
        for kind, shares in enumerate(self._kept):
            self._steps[kind] = min(self._steps[kind] * math.exp(2 * (float(np.mean(shares)) - _KEPT_MOVES)), 1)
            shares.clear()

    def _nudged(self, vectors: np.ndarray, chance: float, step: float) -> np.ndarray:
        """Draw which bits were pushed, given the noise; then move the rest by z ← √(1 - s²) z + s ξ."""
        pushed = chance * self.odds(vectors)
        pushes = self._pushes * (self._failures.uniform(len(vectors)) * (pushed + (1 - chance)) < pushed)
        return (vectors + pushes) * math.sqrt(1 - step**2) + self._failures.normal(len(vectors), step) - pushes

    def _partly_redrawn(self, vectors: np.ndarray, chance: float, step: float) -> np.ndarray:
        """A few bits of any kind, and many of those that are harmless before and after."""
        new, draws = self.draw(len(vectors), chance), self._failures.uniform(len(vectors))
        return np.where((draws < step**2) | ((draws < 4 * step) & (np.minimum(vectors, new) > _HARMLESS)), new, vectors)


def log_density(odds: np.ndarray, chance: float) -> np.ndarray:
    """Of each vector in pushed noise, over that in the channel's."""
    return np.log((1 - chance) + chance * odds).sum(axis=1, dtype=np.float64)
