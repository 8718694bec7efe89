import numpy as np
from builders import random_episode, specs
from hypothesis import given

from zerocode import Code
from zerocode.problem.design import Draft
from zerocode.problem.families.registry import family_of, masks_of
from zerocode.problem.growing import Growing, action_of, add, find_open_rows, keeps_girth
from zerocode.problem.masks import allowed_actions


@given(specs())
def test_the_compiled_limits_allow_what_the_masks_allow(spec):
    masks, z = masks_of(spec), spec.lift
    growing, before = Growing(spec, masks), family_of(spec).start()
    graph = growing.graph(spec.m * spec.n)
    for matrix in random_episode(spec):
        draft = Draft.of(Code(matrix), z)
        for block_row, column in np.argwhere(draft.base_matrix > before.base_matrix):
            add(graph, block_row * z + -column % z, column // z)
        allowed, is_open = [], np.empty(spec.m, bool)
        for column in range(spec.n // z):
            find_open_rows(graph, growing.limits, column, is_open)
            rows = [row for row in np.flatnonzero(is_open) if keeps_girth(graph, growing.limits, row, column)]
            allowed += [action_of(graph, row, column) for row in rows]
        assert (graph.base_matrix == draft.base_matrix).all()
        assert sorted(allowed) == np.flatnonzero(allowed_actions(draft, masks)).tolist()
        before = draft
