"""Importance sampling around suspects: sets of bits that make the decoder fail when noise pushes them together.

Annealing can miss a kind of failure that is rare in strong noise and dominant in weak noise. Such failures are small
and local, so a search of the graph finds them.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from zerocode.codes.analysis.measures import largest_lift
from zerocode.codes.code import Code
from zerocode.simulation.rare.annealing import Sample
from zerocode.simulation.rare.failures import Failures
from zerocode.simulation.rare.pushes import energies_of

_MOST_SUSPECTS, _FEWEST_ORBITS = 8000, 100
_FLATTENING = 0.5  # a push without other noise is a rough guide, so the less likely suspects get more than their due
_AT_ONCE = 256


@dataclass(frozen=True)
class Suspects:
    """A mixture of normal densities. Row j of `pushes` is the mean of the j-th, which has the share `chances[j]`."""

    pushes: sparse.csr_array
    chances: np.ndarray

    @classmethod
    def of(cls, pushes: sparse.csr_array, code: Code) -> "Suspects":
        """The weakest of these pushes, each with its shifts under the code's lift."""
        size, energies = largest_lift(code), energies_of(pushes)
        chosen = np.argsort(energies, kind="stable")[: max(_MOST_SUSPECTS // size, _FEWEST_ORBITS)]
        columns = np.arange(code.n)
        shifted = [pushes[chosen][:, columns - columns % size + (columns + step) % size] for step in range(size)]
        chances = np.tile(np.exp(_FLATTENING * (energies.min() - energies[chosen])) + 1e-30, size)
        return cls(sparse.vstack(shifted, format="csr"), chances / chances.sum())

    def mixed(self, other: "Suspects", share: float) -> "Suspects":
        chances = np.concatenate([(1 - share) * self.chances, share * other.chances])
        return Suspects(sparse.vstack([self.pushes, other.pushes], format="csr"), chances)

    def sample(self, frames: int, failures: Failures, least_ratio: float) -> Sample:
        """The part of the FER near the suspects. `least_ratio` bounds the weights; `left_to_others` has the rest."""
        vectors = failures.normal(frames)
        pushes = self.pushes[failures.generator.choice(len(self.chances), frames, p=self.chances)].tocoo()
        vectors[pushes.row, pushes.col] += pushes.data
        counts = failures.wrong_bits(vectors)
        vectors, counts = vectors[counts > 0], counts[counts > 0]
        return Sample(vectors, counts, 1 / (self._ratios(vectors) + least_ratio) / frames)

    def left_to_others(self, vectors: np.ndarray, least_ratio: float) -> np.ndarray:
        """The share of each vector's probability that `sample` does not count."""
        return least_ratio / (self._ratios(vectors) + least_ratio)

    def _ratios(self, vectors: np.ndarray) -> np.ndarray:
        """The mixture's density over the channel's."""
        offsets = (np.log(self.chances) - energies_of(self.pushes)).astype(np.float32)[:, None]
        ratios = np.empty(len(vectors))
        for start in range(0, len(vectors), _AT_ONCE):
            logs = self.pushes @ np.ascontiguousarray(vectors[start : start + _AT_ONCE].T)
            logs += offsets
            largest = logs.max(axis=0)
            logs -= largest
            scaled = np.exp(np.maximum(logs, -60, out=logs), out=logs).sum(axis=0)
            ratios[start : start + _AT_ONCE] = scaled * np.exp(np.minimum(largest, 600).astype(float))
        return ratios
