import math

import numpy as np
import oracle
import pytest
import torch
from builders import specs, untrained
from hypothesis import given
from hypothesis import strategies as st

from zerocode import PcmEnv, Spec
from zerocode.evaluation.evaluator import ENVIRONMENT, Evaluator
from zerocode.methods.networks.base import sample_actions
from zerocode.methods.networks.registry import build_network
from zerocode.methods.rllib.algorithm import ppo_config
from zerocode.methods.rllib.ppo import Ppo
from zerocode.methods.rllib.rewards import shaped
from zerocode.methods.rllib.rollouts import roll_out
from zerocode.search.config import SearchConfig, training_settings
from zerocode.workers.base import InProcess
from zerocode.workers.clock import interrupt

SPEC = Spec(n=16, k=8)
SMALL_PAPER = {"policy_layers": (64,), "value_layers": (64,), "rollout_steps": 256}


def ppo(ray_workers, seed=0, **settings):
    return Ppo(SearchConfig(spec=SPEC, training=training_settings(**settings), seed=seed), ray_workers)


def trainer_for(spec, training):
    return Ppo(SearchConfig(spec=spec, training=training), InProcess())


@given(specs(), st.sampled_from(["scorer", "flat"]))
def test_no_rollout_breaks_a_constraint(spec, policy):
    fixed = 2 * spec.structure.m - spec.structure.lift if spec.structure.structure else 0
    for episode in roll_out(untrained(spec, policy), 2, (0,)):
        assert [draft.edges for draft in episode] == [
            fixed + spec.structure.lift * step for step in range(1, len(episode) + 1)
        ]
        for draft in episode:
            assert oracle.obeys(draft.code().matrix, spec)
            assert draft.is_valid() == oracle.is_valid(draft.code().matrix)


@pytest.mark.parametrize("policy", ["scorer", "flat"])
def test_masked_actions_have_no_probability_and_a_full_mask_is_harmless(policy):
    env = PcmEnv(n=4, k=2, max_degree=1, frame_errors=0, planes=True)
    observations = torch.from_numpy(np.stack([env.step(action)[0] for action in (0, 1, 6, 7)]))
    probabilities = build_network(env.problem, training_settings(policy=policy)).logits(observations).softmax(1)
    assert (probabilities[1] > 0).tolist() == [False, False, True, True] * 2
    assert probabilities.isfinite().all()


def test_actions_are_drawn_with_their_probabilities():
    logits = torch.tensor([-1e9, 0.0, -1e9, math.log(3), -1e9]).expand(40_000, -1)
    shares = np.bincount(sample_actions(logits, torch.Generator().manual_seed(0)), minlength=5) / 40_000
    assert shares.tolist() == pytest.approx([0, 0.25, 0, 0.75, 0], rel=0.03)


def test_the_paper_preset_is_the_papers_table():
    spec, training = Spec(n=32, k=16), training_settings("paper")
    config = ppo_config(spec, training, 0)
    assert (config.lr, config.total_train_batch_size, config.num_epochs, config.minibatch_size) == (1e-5, 2048, 10, 64)
    assert (config.gamma, config.lambda_, config.clip_param) == (0.99, 0.95, 0.2)
    assert (config.vf_loss_coeff, config.entropy_coeff, config.grad_clip) == (0.5, 0.01, 0.5)
    assert (config.learner_config_dict["target_kl"], training.frame_errors, config.use_kl_loss) == (0.02, 100, False)
    network = build_network(spec, training)
    assert [layer.out_features for layer in network.actor[::2]] == [4096, 2048, 512]
    assert [layer.out_features for layer in network.critic[::2]] == [2048, 1024, 1]


def test_the_paper_preset_rewards_every_step_as_the_environment_does(ray_workers):
    (episode,) = roll_out(untrained(SPEC), 1, (0,))
    trainer = trainer_for(SPEC, training_settings("paper", frame_errors=2000))
    (rewards,) = trainer.rewards([episode])
    env = PcmEnv(SPEC, frame_errors=2000, planes=True)
    env.reset(seed=0)
    expected = [env.step((draft.base_matrix - env.matrix).argmax())[1] for draft in episode]
    assert rewards == pytest.approx(expected, abs=0.2)


def test_shaping_changes_each_return_by_a_baseline_that_its_action_does_not_touch():
    generator, gamma = np.random.default_rng(0), 0.9
    rewards = list(generator.uniform(2, 9, (3, 7)))
    means, discounts = np.mean(rewards, axis=0), gamma ** np.arange(7)
    for episode, changed in zip(rewards, shaped(rewards, gamma), strict=True):
        for step in range(7):
            lead_before = episode[step - 1] - means[step - 1] if step else 0
            baseline = discounts[: 7 - step] @ (means[step:] + lead_before)
            assert discounts[: 7 - step] @ changed[step:] == pytest.approx(
                discounts[: 7 - step] @ episode[step:] - baseline
            )


def test_the_cpu_preset_scores_every_step_and_a_repeated_episode_once(ray_workers):
    first, second = roll_out(untrained(SPEC), 2, (0,))
    alone, repeated = (trainer_for(SPEC, training_settings("paper-cpu")) for _ in range(2))
    alone.rewards([first, second[:-3]])
    rewards = repeated.rewards([first, second[:-3], first])
    assert repeated.frames == alone.frames
    assert [len(each) for each in rewards] == [len(first), len(second) - 3, len(first)]
    assert rewards[0].tolist() == rewards[2].tolist() and np.count_nonzero(rewards[1]) > 0.9 * len(rewards[1])


def test_an_observation_without_features_is_the_matrix_and_the_mask():
    whole, plain = (PcmEnv(SPEC, frame_errors=0, features=features, planes=True) for features in (True, False))
    for action in (0, 17, 1):
        observation = plain.step(action)[0]
        assert observation.tolist() == whole.step(action)[0][:2].tolist() and observation in plain.observation_space


def test_rewards_move_to_a_lower_snr_when_errors_are_too_rare(ray_workers):
    spec = Spec(n=64, k=32, lift=8, ebn0=9)
    trainer = trainer_for(spec, training_settings(frame_errors=50))
    trainer.rewards(roll_out(untrained(spec), 4, (0,)))
    assert trainer.evaluator.backoff_db > 0
    assert trainer.candidates.ranked()


@pytest.mark.slow
def test_training_beats_the_untrained_policy(ray_workers):
    def best_rewards(policy):
        episodes = roll_out(policy, 24, (5,))
        drafts = [draft for episode in episodes for draft in episode[24:40:3]]
        scores = Evaluator(SPEC, ENVIRONMENT).counting(300).score_all(list(map(SPEC.design, drafts)), (9,), ray_workers)
        return np.reshape([each.reward for each in scores], (24, -1)).max(axis=1)

    trainer = ppo(ray_workers, warm_start="none")
    before = best_rewards(trainer.policy())
    for _ in range(25):
        trainer.update()
    after = best_rewards(trainer.policy())
    assert after.mean() - before.mean() > 5 * math.hypot(after.std(), before.std()) / math.sqrt(24)


@pytest.mark.parametrize(("learning_rate", "stops"), [(1e-5, False), (3e-2, True)])
def test_the_target_kl_ends_an_update(ray_workers, monkeypatch, learning_rate, stops):
    trainer = ppo(ray_workers, preset="paper", learning_rate=learning_rate, **SMALL_PAPER)
    losses, compute = [], trainer.learner.compute_loss_for_module
    monkeypatch.setattr(trainer.learner, "compute_loss_for_module", lambda **kw: losses.append(1) or compute(**kw))
    trainer.update()
    row = trainer.history[0]
    assert (row["steps"], row["kl"] > 0.03, row["gradient_steps"] < 40) == (256, stops, stops)
    assert len(losses) == row["gradient_steps"] + stops  # later minibatches are not even computed


def test_a_restored_trainer_goes_on_as_an_unbroken_one_on_any_number_of_cores(ray_workers, tmp_path):
    unbroken, resumed = (
        ppo(ray_workers, 3),
        ppo(InProcess(), 3),
    )
    unbroken.update()
    unbroken.save(tmp_path)
    resumed.restore(tmp_path)
    for trainer in (unbroken, resumed) * 2:
        trainer.update()
    assert resumed.history == unbroken.history
    assert len(resumed.candidates) == len(unbroken.candidates)
    np.testing.assert_equal(resumed.policy().weights, unbroken.policy().weights)


def test_an_interrupt_abandons_sampling(ray_workers):
    trainer = ppo(ray_workers)
    interrupt.set()
    try:
        assert not trainer.update()
    finally:
        interrupt.clear()
    assert (trainer.steps, trainer.history) == (0, [])


def test_scoring_during_sampling_changes_no_reward(ray_workers):
    config = SearchConfig(spec=SPEC, training=training_settings(warm_start="none", frame_errors=20))
    histories = []
    for workers in (InProcess(), ray_workers):
        trainer, begun_while_sampling, rewards = Ppo(config, workers), [], Ppo.rewards
        trainer.rewards = lambda each: begun_while_sampling.append(len(trainer._begun)) or rewards(trainer, each)  # noqa: B023
        trainer.update()
        trainer.update()
        trainer.close()
        histories.append(trainer.history)
        assert (begun_while_sampling[-1] > 50) == (workers.count > 1)
    assert histories[0] == histories[1]
