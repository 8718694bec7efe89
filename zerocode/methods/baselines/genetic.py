"""The genetic algorithm of Elkelesh, Ebada, Cammerer, Schmalen and ten Brink (2019).

The 20 matrices of lowest block error rate are kept, and are the parents of the next generation.
"""

from collections.abc import Sequence
from functools import partial

import numpy as np

from zerocode.methods.baselines.base import Baseline
from zerocode.methods.baselines.peg import classical_start
from zerocode.problem.design import Draft
from zerocode.problem.masks import allowed_actions
from zerocode.problem.moves import flipped
from zerocode.problem.spec import Spec

PARENTS, _PAIRS = 20, 10  # The paper keeps 20 parents, and each is in one crossover on average.


class Genetic(Baseline):
    """Each generation has three mutants of every parent, and the crossovers of some pairs."""

    def advance(self, generator: np.random.Generator, errors: int) -> tuple[Sequence[Draft], np.ndarray]:
        parents = self.leaders() or self._founders(generator)
        children = [child for parent in parents for child in self._mutants(parent, generator)]
        for _ in range(_PAIRS):
            children += self._crossed(*(parents[at] for at in generator.integers(len(parents), size=2)))
        valid = [child for child in children if self.candidates.admits(child)]
        population = list(dict.fromkeys(parents + valid))
        fitness = self.score(population, errors, "fer")
        best = np.argsort(-fitness, kind="stable")[:PARENTS]
        self.state["parents"] = np.array([population[at].base_matrix for at in best])
        return self.leaders(), fitness[best] if self.spec.objective.kind == "fer" else self.score(
            self.leaders(), errors
        )

    def leaders(self) -> list[Draft]:
        return self.drafts_in("parents")

    def _founders(self, generator: np.random.Generator) -> list[Draft]:
        if start := self.config.start_draft:
            return [start]
        seeds = generator.integers(2**62, size=PARENTS).tolist()
        return self.workers.map(partial(_founder, self.spec), seeds)

    def _mutants(self, parent: Draft, generator: np.random.Generator) -> list[Draft]:
        """Return the parent with an edge removed, with one added, and with both."""
        free = self.family.positions.free

        def changed(draft: Draft, choices: np.ndarray) -> Draft:
            return flipped(draft, generator.permutation(np.flatnonzero(choices))[:1], self.masks, free)

        thinner = changed(parent, parent.base_matrix & free)
        return [thinner, *(changed(draft, allowed_actions(draft, self.masks)) for draft in (parent, thinner))]

    def _crossed(self, first: Draft, second: Draft) -> list[Draft]:
        """Return the left half of one with the right half of the other, and the same for the upper and lower halves."""
        (rows, n), z = first.base_matrix.shape, self.spec.structure.lift
        halves = np.arange(n) < n // z // 2 * z, np.arange(rows)[:, None] < rows // 2
        children = [self.family.draft(np.where(half, first.base_matrix, second.base_matrix)) for half in halves]
        return [child for child in children if not any(self.family.excesses(child.mother_code()))]


def _founder(spec: Spec, seed: int) -> Draft:
    return classical_start(spec, np.random.default_rng(seed))
