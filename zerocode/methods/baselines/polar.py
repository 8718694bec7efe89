"""The baselines for polar codes: the classical constructions, and a genetic search."""

import math
from collections.abc import Sequence

import numpy as np

from zerocode.channels.bounds import signal_to_noise
from zerocode.codes.named import reliability
from zerocode.methods.baselines.base import Baseline
from zerocode.problem.design import Draft
from zerocode.problem.families.polar import prior_scores, with_best_positions

_POPULATION, _CHILDREN, _RESCORED = 60, 16, 4  # A generation then takes about a second.
_SELECTION_PRESSURE, _MUTATIONS = 0.1, 0.7  # per rank; and positions a child takes from outside, on average


class PolarGenetic(Baseline):
    """The genetic search for information sets of Huang, Zhang, Li, Ge and Wang ("AI Coding", 2020).

    Parents are drawn from a population that is sorted by FER, the better the likelier. A child takes its positions
    from the union of its parents', and a few from outside it.
    """

    def advance(self, generator: np.random.Generator, errors: int) -> tuple[Sequence[Draft], np.ndarray]:
        population = self.leaders()
        if population:
            chances = np.exp(-_SELECTION_PRESSURE * np.arange(len(population)))
            pairs = generator.choice(len(population), (_CHILDREN, 2), p=chances / chances.sum())
            children = [self._child(population[a], population[b], generator) for a, b in pairs]
        else:
            children = [self.family.plausible_draft(self.masks, generator) for _ in range(_CHILDREN)]
        rewards = dict(zip(population, self.state.get("rewards", ()), strict=True))
        # The leaders are measured again, or one lucky score would rule the population.
        tested = [*(child for child in dict.fromkeys(children) if child not in rewards), *population[:_RESCORED]]
        for draft, reward in zip(tested, self.score(tested, errors), strict=True):
            rewards[draft] = (rewards.get(draft, reward) + reward) / 2
        best = sorted(rewards, key=rewards.__getitem__, reverse=True)[:_POPULATION]
        self.state["sets"] = np.array([draft.base_matrix for draft in best])
        self.state["rewards"] = np.array([rewards[draft] for draft in best])
        return self.leaders()[:_RESCORED], self.state["rewards"][:_RESCORED]

    def leaders(self) -> list[Draft]:
        return self.drafts_in("sets")

    def _child(self, first: Draft, second: Draft, generator: np.random.Generator) -> Draft:
        """Return a child. A mutation favours the more reliable other positions, and displaces a less reliable one."""
        n, owners = self.spec.n, (first.base_matrix + second.base_matrix)[0]
        likely = prior_scores(n) + generator.gumbel(size=n)
        scores = owners + generator.random(n)
        inside, outside = np.flatnonzero(owners), np.flatnonzero(owners == 0)
        mutations = generator.poisson(_MUTATIONS)
        scores[outside[np.argsort(-likely[outside])[:mutations]]] = 4
        scores[inside[np.argsort(likely[inside])[:mutations]]] = -1
        return with_best_positions(self.family.start(), scores, self.family.fewest_steps, self.masks)


class _Ordered(Baseline):
    """A classical construction, which takes the first positions of a fixed order. It has one answer, so one update."""

    def order(self) -> np.ndarray:
        """Return the positions, most reliable first."""
        raise NotImplementedError

    def update(self, progress: float = 0.0, seconds: float = math.inf) -> bool:
        return not self.history and super().update(progress, seconds)

    def advance(self, generator: np.random.Generator, errors: int) -> tuple[Sequence[Draft], np.ndarray]:
        drafts = [self.family.from_actions(self.order()[: self.family.fewest_steps].tolist())]
        return drafts, self.score(drafts, errors)


class PolarisationWeight(_Ordered):
    """The order of polarisation weight (β-expansion)."""

    def order(self) -> np.ndarray:
        return reliability.polarisation_weight(self.spec.n)


class GaussianApproximation(_Ordered):
    """Density evolution with the Gaussian approximation, at the design SNR."""

    def order(self) -> np.ndarray:
        spec = self.spec
        return reliability.gaussian_approximation(spec.n, signal_to_noise(spec.ebn0_db_on_awgn, spec.k / spec.n))


class NewRadio(_Ordered):
    """5G's reliability sequence."""

    def order(self) -> np.ndarray:
        return reliability.new_radio(self.spec.n)


class ReedMuller(_Ordered):
    """The rows of largest weight first, as in a Reed-Muller code."""

    def order(self) -> np.ndarray:
        return reliability.reed_muller(self.spec.n)
