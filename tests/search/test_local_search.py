"""Local search, and the sample of hard frames that it compares codes on."""

import numpy as np
import oracle
import pytest
from builders import random_episode, specs
from hypothesis import given

import zerocode
from zerocode import Code, Spec, load_code, simulate
from zerocode.problem.design import Draft
from zerocode.problem.families.registry import family_of, masks_of
from zerocode.problem.reward import Effort
from zerocode.search import local_search
from zerocode.search.clock import Clock
from zerocode.search.trade_off import descend
from zerocode.search.local_search import polish
from zerocode.search.scoring import affordable_backoff
from zerocode.simulation.hard_frames import HardFrames
from zerocode.workers.base import InProcess
from zerocode.workers.pool import local_pool


@pytest.mark.parametrize("fields", [{}, {"objective": "fer", "channel": "bsc", "ebn0": 6}, {"count": "info"}])
def test_hard_frames_are_few_and_unbiased_for_their_own_code_and_for_another(fields):
    spec, own = Spec(n=128, k=64, **{"ebn0": 4} | fields), load_code("ccsds-128")
    other = Draft.of(own, 16).without(0).code()
    frames = HardFrames(Effort(20_000, 10**9, importance=True).job(spec, own, (0,)))
    link = spec.model_dump(include={"channel", "count", "ebn0", "iterations"})
    for code in (own, other):
        (point,) = simulate(code, frame_errors=10_000, **link)
        assert frames.losses(code, spec.objective).sum() == pytest.approx(getattr(point, spec.objective), rel=0.07)
    assert np.count_nonzero(frames.losses(own, "fer")) > len(frames) / 10


@given(specs())
def test_every_neighbour_is_valid_and_keeps_the_constraints(spec):
    draft = Draft.of(Code(random_episode(spec)[-1]), spec.lift)
    moves = family_of(spec).moves(masks_of(spec), np.random.default_rng(0))
    for _ in range(15):
        if (other := moves.neighbour(draft)) is not None:
            draft, matrix = other, other.code().matrix
            assert oracle.is_valid(matrix) and oracle.obeys(matrix, spec)


def test_local_search_improves_a_random_code_alike_on_any_number_of_cores():
    spec = Spec(n=32, k=16, lift=4, girth=6)
    start = Draft.of(Code(next(filter(oracle.is_valid, random_episode(spec)))), 4)
    with local_pool(2) as two:
        alone, shared = (polish(spec, [start], (0,), workers, Clock())[0].code() for workers in (InProcess(), two))
    assert alone == shared
    before, after = (simulate(code, 5)[0] for code in (start.code(), alone))
    assert after.ber_interval[1] < before.ber_interval[0] / 1.5


def test_comparisons_move_to_a_noise_level_with_errors():
    draft = Draft.of(load_code("ccsds-128"), 16)
    levels = [ebn0 - affordable_backoff(Spec(n=128, k=64, ebn0=ebn0), draft, (0,)) for ebn0 in (3, 8, 10)]
    assert levels[0] == 3 and 4.5 < levels[1] == levels[2] < 7


def test_an_interrupt_reaches_the_parts_of_a_clock():
    whole = Clock(1000)
    inner = whole.part(0.8).part(0.5)
    assert inner.remaining == pytest.approx(400, abs=1)
    whole.shorten(4)
    assert inner.remaining <= 1 < whole.remaining


def test_a_descent_improves_the_edge_counts_far_from_the_best():
    spec = Spec(n=32, k=16, max_degree=3)
    drafts = [Draft.of(Code(matrix), 1) for matrix in random_episode(spec) if oracle.is_valid(matrix)]
    before = {draft.edges: draft for draft in drafts}
    after = descend(spec, drafts[::-1], 5.0, (0,), InProcess(), Clock())
    assert len(before) > 8 and {draft.edges for draft in after} == set(before)
    assert all(oracle.is_valid(draft.code().matrix) for draft in after)
    ratios = [simulate(draft.code(), 5)[0].ber / simulate(before[draft.edges].code(), 5)[0].ber for draft in after]
    assert np.median(ratios) < 0.8


@pytest.mark.slow
def test_a_local_search_that_was_cut_off_ends_as_an_unbroken_one(tmp_path, monkeypatch):
    def design(folder, **more):
        settings = {"method": "random", "polish": True, "steps": 1, "workers": 1}
        return [entry.code for entry in zerocode.design(Spec(n=12, k=6), tmp_path / folder, **settings, **more)]

    rounds, one_round = [], local_search._round

    def failing_once(*arguments):
        rounds.append(arguments[1].rounds_done)
        if rounds == [0, 1]:
            raise MemoryError
        return one_round(*arguments)

    unbroken = design("unbroken")
    monkeypatch.setattr(local_search, "_round", failing_once)
    with pytest.raises(MemoryError):
        design("broken")
    assert design("broken", resume=True) == unbroken
    assert rounds == [0, 1, 1] and not (tmp_path / "broken/polish.npz").exists()
