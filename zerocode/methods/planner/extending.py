"""The planner for a rate-compatible code. An episode grows the core as a code of its own, and then the extension."""

import numpy as np

from zerocode.methods.planner.episodes import Episode, Layers, Planner
from zerocode.problem.masks import EdgeBudget, FreePositionsOnly
from zerocode.problem.rate_compatible.masks import WithinWhole, with_core
from zerocode.problem.spec import Spec

_WITH_DEGREE_ONE = 1  # the kind of code that has many variable nodes of degree 1, as an extension does


class ExtendingPlanner(Planner):
    """Both parts have the same weights and one reward, so training fits the core to the longer lengths too."""

    def __init__(self, spec: Spec) -> None:
        super().__init__(spec)
        structure, self._core = spec.structure, None
        is_extension = np.zeros(spec.family.action_shape, bool)
        is_extension[structure.core.m // structure.lift :] = True
        budget = [EdgeBudget(structure.max_edges + len(structure.shortened))] if structure.max_edges else []
        self._extension = Planner(spec, [FreePositionsOnly(is_extension), *budget])
        if not structure.first_code:
            core = spec.with_parts(structure.core).at(spec.points[-1].ebn0_db)
            self._core = Planner(core, [WithinWhole(self.masks, self.growing.start)])

    def episode(
        self,
        heads: list[Layers],
        generator: np.random.Generator,
        temperature: float = 1.0,
        edges: int | None = None,
        kind: int | None = None,
    ) -> Episode:
        if not self._core:
            return self._extension.episode(heads, generator, temperature, edges, _WITH_DEGREE_ONE)
        core = self._core.episode(heads, generator, temperature, kind=kind)
        start = with_core(self.growing.start, core.draft)
        whole = self._extension.starting_from(start).episode(heads, generator, temperature, edges, _WITH_DEGREE_ONE)
        places = np.unravel_index(core.actions, core.draft.base_matrix.shape)
        actions = np.concatenate([np.ravel_multi_index(places, start.base_matrix.shape), whole.actions])
        return Episode(whole.draft, actions, np.vstack([core.steps, whole.steps]))


def planner_for(spec: Spec) -> Planner:
    """Return the planner that suits a problem."""
    return ExtendingPlanner(spec) if spec.structure.is_rate_compatible else Planner(spec)
