import math

import numpy as np
import oracle
import pytest
import torch
from builders import searched, specs, untrained
from hypothesis import given
from support import ROOT

from zerocode import InputError, Spec
from zerocode.methods.networks.registry import build_network
from zerocode.methods.planner import features as named
from zerocode.methods.planner.episodes import FIRST_DRAW, Planner, layers_of
from zerocode.methods.planner.tasks import at_every_edge_count
from zerocode.methods.policy import GENERAL_POLICY
from zerocode.methods.registry import METHODS
from zerocode.problem.growing import Growing, add
from zerocode.problem.walks import count_walks
from zerocode.runs.config import check_config, resolve_config
from zerocode.search.config import training_settings
from zerocode.workers.base import InProcess

SMALL = {"n": 24, "k": 12, "warm_start": "none"}


def episode_of(spec, seed=0, **options):
    return Planner(spec).episode(layers_of(untrained(spec, "planner").weights), np.random.default_rng(seed), **options)


@given(specs())
def test_an_episode_keeps_every_constraint_and_its_actions_make_its_matrix(spec):
    draft, actions, _ = episode_of(spec)
    assert oracle.obeys(draft.code().matrix, spec)
    assert sorted([*spec.family.start().actions, *actions]) == draft.actions


def test_a_users_rule_is_asked_between_the_steps():
    free, ruled = (
        episode_of(Spec(n=24, k=12, **rule), edges=96).draft.code().matrix.reshape(12, 2, 12).sum(axis=2).max()
        for rule in ({}, {"constraint": ROOT / "envs/two_banks.py"})
    )
    assert ruled == 3 < free


@pytest.mark.parametrize("girth", [6, 8])
@pytest.mark.parametrize("layers", [(32,), (48, 5)])
def test_the_learners_network_agrees_with_the_sampler(layers, girth):
    """For the weights that drew them, all of a step's draws have equal logits, so PPO's ratio is 1.

    That must hold too where a draw is thrown back, because its circulant would close a cycle with itself.
    """
    spec = Spec(n=48, k=24, lift=8, girth=girth, circulants=3, punctured=8)
    torch.manual_seed(0)
    sampler, other = (build_network(spec, training_settings(policy="planner", policy_layers=layers)) for _ in range(2))
    steps = torch.from_numpy(Planner(spec).episode(layers_of(sampler.weights()), np.random.default_rng(0)).steps)
    assert sampler.logits(steps).std(1).max() < 1e-3 and other.logits(steps).std(1).median() > 0.1


def test_choices_are_drawn_with_the_probabilities_that_are_recorded():
    steps = np.array([episode_of(Spec(n=64, k=32), seed, kind=0).steps[:64] for seed in range(60)]).reshape(3840, -1)
    is_three, recorded = steps[:, FIRST_DRAW + 2] > 0, np.exp(steps[:, FIRST_DRAW + named.FEATURES])
    assert is_three.mean() == pytest.approx(recorded[is_three].mean(), abs=0.02)


def test_the_cycle_features_are_those_of_the_environment():
    spec = Spec(n=40, k=20, lift=4)
    draft, actions, _ = episode_of(spec, edges=120)
    graph = Growing(spec.family).graph(len(actions))
    columns = named.columns_of(draft.column_degrees[::4], named.slots_of(spec), graph)
    for block_row, column in zip(*divmod(actions, 40), strict=True):
        add(graph, block_row * 4 + -column % 4, column // 4)
    features = np.zeros((named.FEATURES, 20), np.float32)
    named.see_rows(graph, columns, 0, features)
    by_row = count_walks(draft.base_matrix, 4, np.ones(40))[:2, :, [0, 3, 2, 1]].reshape(2, 20)
    assert by_row.any() and features[:2] ** 4 == pytest.approx(by_row, abs=1e-3)


def test_rollouts_reach_every_edge_count():
    spec = Spec(n=32, k=16)
    drafts = at_every_edge_count(Planner(spec), layers_of(untrained(spec, "planner").weights), 100, (0,), InProcess())
    edges = [draft.edges for draft in drafts]
    assert len(set(edges)) == len(edges) > 60 and (min(edges), max(edges)) == (32, 100)


def test_training_beats_the_untrained_policy():
    rewards = [row["mean_best_reward"] for row in searched(SMALL, 16).history]
    assert min(rewards[-4:]) > max(rewards[:2]) + math.log(1.2)


def test_rewards_move_to_a_lower_snr_when_errors_are_too_rare():
    search = searched(SMALL | {"n": 64, "k": 32, "ebn0": 10, "episodes": 8, "frame_errors": 100}, 10)
    levels = [row["reward_ebn0_db"] for row in search.history]
    assert 10 > levels[0] > levels[-1] and len(search.candidates)


def test_many_cores_buy_larger_batches_only_against_a_clock():
    untimed, timed = (searched(SMALL | {"episodes": 4}, 0, InProcess(32)) for _ in range(2))
    untimed.update()
    timed.update(seconds=600)
    assert (len(untimed.latest), len(timed.latest)) == (4, 16) and timed.frames > 8 * untimed.frames


def test_a_restored_trainer_goes_on_as_an_unbroken_one_on_any_number_of_cores(ray_workers, tmp_path):
    unbroken, resumed = searched(SMALL, 2, ray_workers), METHODS["ppo"].start(resolve_config(SMALL), InProcess())
    unbroken.save(tmp_path)
    resumed.restore(tmp_path)
    for trainer in (unbroken, resumed) * 2:
        trainer.update()
    assert resumed.history == unbroken.history
    assert [each[1] for each in resumed.candidates.ranked()] == [each[1] for each in unbroken.candidates.ranked()]
    np.testing.assert_equal(resumed.policy().weights, unbroken.policy().weights)


@pytest.mark.parametrize(
    ("settings", "policy"),
    [
        ({}, "planner"),
        ({"warm_start": GENERAL_POLICY}, "planner"),
        ({"warm_start": ROOT / "tests/data/format_2/policy.npz"}, "scorer"),
        ({"returns": "paper"}, "scorer"),
        ({"family": "polar"}, "scorer"),
        ({"preset": "paper"}, "flat"),
    ],
)
def test_it_is_the_default_wherever_it_can_serve(settings, policy):
    config = resolve_config({"n": 32, "k": 16} | settings)
    check_config(config)
    assert config.training.policy == policy


@pytest.mark.parametrize("settings", [{"family": "polar"}, {"returns": "paper"}, {"method": "single-flip"}])
def test_elsewhere_it_is_refused(settings):
    with pytest.raises(InputError, match="planner"):
        check_config(resolve_config({"n": 32, "k": 16, "policy": "planner"} | settings))
