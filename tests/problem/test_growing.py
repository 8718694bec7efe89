import numpy as np
import pytest
from builders import random_episode, specs
from hypothesis import given

from zerocode import Code, Spec
from zerocode.methods.baselines import peg
from zerocode.methods.rollouts import general_sampler
from zerocode.problem.constraints.degrees import FullColumns
from zerocode.problem.design import Draft
from zerocode.problem.families.ldpc import Ldpc
from zerocode.problem.families.registry import FAMILIES
from zerocode.problem.growing import Growing, action_of, add, find_open_rows, keeps_girth
from zerocode.problem.masks import allowed_actions


@given(specs())
def test_the_compiled_limits_allow_what_the_masks_allow(spec):
    masks, z = spec.family.masks(), spec.structure.lift
    growing, before = Growing(spec.family), spec.family.start()
    graph = growing.graph(spec.structure.m * spec.n)
    for matrix in random_episode(spec):
        draft = Draft.of(Code(matrix), z)
        for block_row, column in np.argwhere(draft.base_matrix > before.base_matrix):
            add(graph, block_row * z + -column % z, column // z)
        allowed, is_open = [], np.empty(spec.structure.m, bool)
        for column in range(spec.n // z):
            find_open_rows(graph, growing.limits, column, is_open)
            rows = [row for row in np.flatnonzero(is_open) if keeps_girth(graph, growing.limits, row, column)]
            allowed += [action_of(graph, row, column) for row in rows]
        assert (graph.base_matrix == draft.base_matrix).all()
        assert sorted(allowed) == np.flatnonzero(allowed_actions(draft, masks)).tolist()
        before = draft


class OddColumnsFull(FullColumns):
    def forbids(self, draft):
        return super().forbids(draft) & (np.arange(draft.base_matrix.shape[1]) % 2 == 1)


@pytest.mark.parametrize(("mask", "limited"), [(FullColumns(2), slice(None)), (OddColumnsFull(2), slice(1, None, 2))])
def test_the_planner_and_peg_obey_a_built_in_mask_that_a_new_constraint_reuses(mask, limited, monkeypatch):
    class Limited(Ldpc):
        def masks(self):
            return [*super().masks(), mask]

    def largest_degrees():
        spec, generator = Spec(n=32, k=16), np.random.default_rng(0)
        drafts = general_sampler(spec)(spec)(generator), peg.grow(spec, np.full(32, 4), generator)
        return [draft.column_degrees[limited].max() for draft in drafts]

    assert min(largest_degrees()) > 2
    monkeypatch.setitem(FAMILIES, "ldpc", Limited)
    assert largest_degrees() == [2, 2]
