import math

import gymnasium as gym
import numpy as np
import oracle
import pytest
from builders import specs
from gymnasium.utils.env_checker import check_env
from hypothesis import given
from hypothesis import strategies as st

from zerocode import Code, PcmEnv, Spec, simulate
from zerocode.problem.design import Draft
from zerocode.problem.observation import Plane
from zerocode.registration import ENV_ID


def can_still_be_filled(matrix, spec):
    empty_lines = max((~matrix.any(axis=0)).sum(), (~matrix.any(axis=1)).sum())
    most = min(spec.structure.max_edges or math.inf, (spec.structure.max_check_degree or math.inf) * spec.structure.m)
    return int(matrix.sum()) + empty_lines <= most


def check_an_episode(spec, seed):
    env, generator = PcmEnv(spec, frame_errors=0, planes=True), np.random.default_rng(seed)
    observation, _ = env.reset()
    matrix, ended = np.zeros((spec.structure.m, spec.n), int), False
    if spec.structure.structure:
        matrix[:, spec.k :] = oracle.staircase(spec.structure.m, spec.structure.lift)
    while True:
        grown = [oracle.with_circulant(matrix, spec.structure.lift, action) for action in range(env.action_space.n)]
        allowed = [oracle.obeys(each, spec) and can_still_be_filled(each, spec) for each in grown]
        assert env.action_masks().tolist() == allowed == observation[Plane.ALLOWED].ravel().tolist()
        assert (env.matrix == matrix).all()
        assert ended == (not any(allowed))
        if ended:
            return
        action = generator.choice(np.flatnonzero(allowed))
        observation, _, ended, _, _ = env.step(action)
        matrix = grown[action]


@given(specs(), st.integers(0, 99))
def test_the_mask_equals_brute_force_at_every_step(spec, seed):
    check_an_episode(spec, seed)


@pytest.mark.parametrize("lift", [4, 7, 8, 13])
@pytest.mark.parametrize("seed", range(3))
def test_the_mask_equals_brute_force_for_sums_of_circulants(lift, seed):
    check_an_episode(Spec(n=3 * lift, k=lift, lift=lift, circulants=4, girth=6), seed)


@pytest.mark.parametrize(("lift", "rows", "circulants"), [(6, 2, 3), (9, 1, 3), (12, 2, 2), (7, 3, 1), (1, 9, 1)])
def test_the_girth_8_mask_equals_brute_force(lift, rows, circulants):
    check_an_episode(Spec(n=(rows + 2) * lift, k=2 * lift, lift=lift, circulants=circulants, girth=8), 0)


def test_a_circulant_may_not_close_a_four_cycle_with_its_own_edges():
    env = PcmEnv(n=8, k=4, lift=4, circulants=2, girth=6, frame_errors=0)
    env.step(0)
    assert env.action_masks()[:4].tolist() == [False, True, False, True]


def test_the_papers_example_mask():
    env = PcmEnv(n=8, k=4, girth=6, frame_errors=0)
    edges = [(0, 0), (0, 3), (1, 2), (1, 5), (2, 0), (2, 4), (3, 1), (3, 5)]
    for row, column in edges:
        env.step(8 * row + column)
    masked = {divmod(action, 8) for action in np.flatnonzero(~env.action_masks())}
    assert masked == {*edges, (0, 4), (1, 1), (2, 3), (3, 2)}


def test_the_policy_sees_the_six_cycles_that_an_edge_would_close():
    env, generator = PcmEnv(n=12, k=6, girth=6, frame_errors=0), np.random.default_rng(0)
    for _ in range(19):
        env.step(generator.choice(np.flatnonzero(env.action_masks())))
    matrix, free = env.matrix, np.flatnonzero(env.action_masks())
    closed = [oracle.cycles(oracle.with_circulant(matrix, 1, action), 6) - oracle.cycles(matrix, 6) for action in free]
    assert max(closed) > 1
    assert Draft(matrix, 1).cycles_closed[1].ravel()[free].tolist() == closed


@pytest.mark.parametrize("fields", [{"n": 10, "k": 7, "girth": 6}, {"n": 12, "k": 4, "lift": 4, "max_degree": 2}])
@pytest.mark.filterwarnings("error")
def test_gymnasiums_checker_passes(fields):
    check_env(gym.make(ENV_ID, **fields).unwrapped)


@pytest.mark.parametrize("objective", ["ber", "fer"])
def test_the_reward_is_minus_ln_of_the_error_rate_at_the_target_rate(objective):
    env = PcmEnv(n=8, k=2, objective=objective, frame_errors=5000)
    env.reset(seed=0)
    rewards = [env.step(action)[1] for action in (0, 1, 2)]
    (point,) = simulate(Code(env.matrix), esn0=5 + 10 * math.log10(2 / 8), frame_errors=5000)
    assert rewards[-1] == pytest.approx(-math.log(getattr(point, objective)), abs=0.06)


def test_no_error_gives_a_finite_reward():
    assert 10 < PcmEnv(n=8, k=4, ebn0=40).step(0)[1] < 30


def test_a_masked_action_changes_nothing_and_ends_the_episode():
    env = PcmEnv(n=8, k=4)
    env.step(3)
    assert env.step(3)[1:4] == (0, False, True)
    assert env.matrix.sum() == 1


def test_the_vector_form_matches_single_environments_and_resets_on_the_next_step():
    fields = {"n": 4, "k": 2, "max_edges": 4}
    vector, singles = gym.make_vec(ENV_ID, 3, "vector_entry_point", **fields), [PcmEnv(**fields) for _ in range(3)]
    start, _ = vector.reset(seed=0)
    generator = np.random.default_rng(0)
    for step in range(4):
        actions = [generator.choice(np.flatnonzero(mask)) for mask in vector.action_masks()]
        observations, rewards, terminated, _, _ = vector.step(actions)
        assert (observations == [env.step(action)[0] for env, action in zip(singles, actions, strict=True)]).all()
        assert (rewards > 0).all()
        assert terminated.tolist() == [step == 3] * 3
    observations, rewards, terminated, _, _ = vector.step([0, 0, 0])
    assert (observations == start).all()
    assert not rewards.any() and not terminated.any()


def test_keywords_change_a_spec_and_a_mapping_holds_any_argument():
    spec = Spec(n=8, k=4, max_degree=3)
    assert PcmEnv(spec, girth=6).problem == spec.replace(girth=6) != spec
    for config in ({"n": 8, "k": 4, "max_degree": 3, "frame_errors": 0}, {"problem": spec, "frame_errors": 0}):
        assert (PcmEnv(config).problem, PcmEnv(config).step(0)[1]) == (spec, 0)


def test_the_vector_holds_the_planes_with_an_edge_as_one_and_a_count_as_its_logarithm():
    flat, planes = (PcmEnv(n=12, k=6, frame_errors=0, planes=planes) for planes in (False, True))
    for action in np.random.default_rng(0).permutation(72)[:40]:
        vector, stack = flat.step(action)[0], planes.step(action)[0]
    counts = np.maximum(planes.rules.draft.cycles_closed, 0)
    assert (vector[:72] == flat.matrix.ravel()).all() and (vector[72:144] == flat.action_masks()).all()
    assert (stack[2:5] == np.minimum(np.floor(32 * np.log1p(counts) + 0.5), 255)).all() and counts.max() > 100
    assert (vector[144:] == stack[2:].ravel() / 32).all()


def test_a_picture_shows_edges_in_black_and_masked_positions_in_grey():
    fields = {"n": 8, "k": 4, "lift": 2, "frame_errors": 0}
    env, text = (gym.make(ENV_ID, render_mode=mode, **fields) for mode in ("rgb_array", "ansi"))
    for each in (env, text):
        each.reset()
        each.step(1)
    cells = env.render()[::64, ::64, 0]
    assert ((cells == 0) == env.unwrapped.matrix).all() and cells[:2, :3].tolist() == [[205, 0, 255], [0, 205, 255]]
    assert text.render().split() == ["01000000", "10000000", "00000000", "00000000"]
