"""Local search, and the descents through the other edge counts."""

import numpy as np
import oracle
import pytest
from builders import random_episode, specs
from hypothesis import given

import zerocode
from zerocode import Code, Spec, simulate
from zerocode.evaluation.evaluator import LOCAL_SEARCH, Evaluator
from zerocode.problem.design import Draft
from zerocode.search import local_search
from zerocode.search.trade_off import descend
from zerocode.workers.base import InProcess, InWorkTime
from zerocode.workers.clock import Clock, work_time
from zerocode.workers.pool import local_pool


@given(specs())
def test_every_neighbour_is_valid_and_keeps_the_constraints(spec):
    draft = Draft.of(Code(random_episode(spec)[-1]), spec.structure.lift)
    moves = spec.family.moves(spec.family.masks(), np.random.default_rng(0))
    for _ in range(15):
        if (other := moves.neighbour(draft)) is not None:
            draft, matrix = other, other.code().matrix
            assert oracle.is_valid(matrix) and oracle.obeys(matrix, spec)


def test_local_search_improves_a_random_code_alike_on_any_number_of_cores():
    spec = Spec(n=32, k=16, lift=4, girth=6)
    start = spec.design(Draft.of(Code(next(filter(oracle.is_valid, random_episode(spec)))), 4))

    def improved(workers):
        with work_time():
            return local_search.improve(Evaluator(spec, LOCAL_SEARCH), [start], (0,), InWorkTime(workers), Clock(0.5))[
                0
            ]

    with local_pool(2) as two:
        alone, shared = improved(InProcess()), improved(two)
    assert alone == shared
    before, after = (simulate(design.code(), 5)[0] for design in (start, alone))
    assert after.ber_interval[1] < before.ber_interval[0] / 1.5


def test_a_descent_improves_the_edge_counts_far_from_the_best():
    spec = Spec(n=32, k=16, max_degree=3)
    designs = [spec.design(Draft.of(Code(matrix), 1)) for matrix in random_episode(spec) if oracle.is_valid(matrix)]
    before = {design.edges: design for design in designs}
    with work_time():
        after = descend(Evaluator(spec, LOCAL_SEARCH), designs[::-1], (0,), InWorkTime(InProcess()), Clock(1))
    assert len(before) > 8 and {design.edges for design in after} == set(before)
    assert all(oracle.is_valid(design.code().matrix) for design in after)
    ratios = [simulate(each.code(), 5)[0].ber / simulate(before[each.edges].code(), 5)[0].ber for each in after]
    assert np.median(ratios) < 0.8


@pytest.mark.slow
def test_a_local_search_that_was_cut_off_ends_as_an_unbroken_one(tmp_path, monkeypatch):
    def design(folder, **more):
        settings = {"method": "random", "polish": True, "steps": 1, "workers": 1}
        return [entry.code for entry in zerocode.design(Spec(n=12, k=6), tmp_path / folder, **settings, **more)]

    rounds, one_round = [], local_search._round

    def failing_once(*arguments):
        rounds.append(arguments[0].rounds_done)
        if rounds == [0, 1]:
            raise MemoryError
        return one_round(*arguments)

    unbroken = design("unbroken")
    monkeypatch.setattr(local_search, "_round", failing_once)
    with pytest.raises(MemoryError):
        design("broken")
    assert design("broken", resume=True) == unbroken
    assert rounds[:4] == [0, 1, 1, 2] and not (tmp_path / "broken/polish.npz").exists()
