"""The genetic search for information sets of Huang, Zhang, Li, Ge and Wang ("AI Coding", 2020).

Parents are drawn from a population sorted by block error rate, the better the likelier. A child takes its
positions from the union of its parents', and a few from outside it.
"""

from collections.abc import Sequence

import numpy as np

from zerocode.baselines.rival import Rival
from zerocode.problem.draft import Draft
from zerocode.problem.families.polar import prior_scores, with_best_positions

_POPULATION, _CHILDREN, _RESCORED = 60, 16, 4
_SELECTION_PRESSURE, _MUTATIONS = 0.1, 0.7  # per rank; and positions a child takes from outside, on average


class PolarGenetic(Rival):
    def advance(self, generator: np.random.Generator, errors: int) -> tuple[Sequence[Draft], np.ndarray]:
        population = self.leaders()
        if population:
            chances = np.exp(-_SELECTION_PRESSURE * np.arange(len(population)))
            pairs = generator.choice(len(population), (_CHILDREN, 2), p=chances / chances.sum())
            children = [self._child(population[a], population[b], generator) for a, b in pairs]
        else:
            children = [self.family.plausible_draft(self.masks, generator) for _ in range(_CHILDREN)]
        rewards = dict(zip(map(Draft.packed, population), self.state.get("rewards", ()), strict=True))
        # The leaders are measured again, or one lucky score would rule the population.
        tested = {child.packed(): child for child in children if child.packed() not in rewards}
        tested |= {leader.packed(): leader for leader in population[:_RESCORED]}
        for key, reward in zip(tested, self.score(list(tested.values()), errors), strict=True):
            rewards[key] = (rewards.get(key, reward) + reward) / 2
        best = sorted(rewards, key=rewards.__getitem__, reverse=True)[:_POPULATION]
        self.state["sets"] = np.array([self.family.unpack(key).base_matrix for key in best])
        self.state["rewards"] = np.array([rewards[key] for key in best])
        return self.leaders()[:_RESCORED], self.state["rewards"][:_RESCORED]

    def leaders(self) -> list[Draft]:
        return self.drafts_in("sets")

    def _child(self, first: Draft, second: Draft, generator: np.random.Generator) -> Draft:
        """A mutation favours the more reliable of the other positions, and displaces a less reliable one."""
        n, owners = self.spec.n, (first.base_matrix + second.base_matrix)[0]
        likely = prior_scores(n) + generator.gumbel(size=n)
        scores = owners + generator.random(n)
        inside, outside = np.flatnonzero(owners), np.flatnonzero(owners == 0)
        mutations = generator.poisson(_MUTATIONS)
        scores[outside[np.argsort(-likely[outside])[:mutations]]] = 4
        scores[inside[np.argsort(likely[inside])[:mutations]]] = -1
        return with_best_positions(self.family.start(), scores, self.family.fewest_steps, self.masks)
