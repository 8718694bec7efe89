"""The classical polar constructions: the first positions of a fixed order."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from zerocode.baselines.rival import Rival
from zerocode.codes.named import reliability
from zerocode.problem.draft import Draft
from zerocode.simulation.link import signal_to_noise


class _Ordered(Rival):
    """There is one answer, so one update."""

    def order(self) -> np.ndarray:
        raise NotImplementedError

    def update(
        self, progress: float = 0.0, deadline: float = math.inf, interrupted: Callable[[], bool] = lambda: False
    ) -> bool:
        return not self.history and super().update(progress, deadline, interrupted)

    def advance(self, generator: np.random.Generator, errors: int) -> tuple[Sequence[Draft], np.ndarray]:
        drafts = [self.family.from_actions(self.order()[: self.family.fewest_steps].tolist())]
        return drafts, self.score(drafts, errors)


class PolarisationWeight(_Ordered):
    def order(self) -> np.ndarray:
        return reliability.polarisation_weight(self.spec.n)


class GaussianApproximation(_Ordered):
    def order(self) -> np.ndarray:
        spec = self.spec
        return reliability.gaussian_approximation(spec.n, signal_to_noise(spec.ebn0_db, spec.k / spec.n))


class NewRadio(_Ordered):
    def order(self) -> np.ndarray:
        return reliability.new_radio(self.spec.n)


class ReedMuller(_Ordered):
    def order(self) -> np.ndarray:
        return reliability.reed_muller(self.spec.n)
