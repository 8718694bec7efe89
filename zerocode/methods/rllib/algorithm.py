"""RLlib's PPO, configured for the PCM environment, with rewards filled in between sampling and learning."""

import logging
import math
import tempfile
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from ray.rllib.algorithms.ppo import PPO, PPOConfig
from ray.rllib.core.rl_module.rl_module import RLModuleSpec

from zerocode.methods.rllib.learner import TargetKlLearner
from zerocode.methods.rllib.modules import LeanModule
from zerocode.methods.rllib.rewards import last_step
from zerocode.problem.design import Draft
from zerocode.problem.observation import Plane
from zerocode.problem.spec import Spec
from zerocode.registration import IMPORTING_ENV_ID
from zerocode.search.config import Training
from zerocode.workers.gpus import find_gpus

# Limits in steps × actions, which hold a long unstructured code's updates to a laptop's memory and patience.
_CELLS_SAMPLED, _CELLS_LEARNED, _CELLS_IN_MINIBATCH = 2**24, 2**24, 2**20
_CELLS_IN_GNN_MINIBATCH = 2**17  # At worst, a GNN keeps a thousand numbers for each.
_STEPS_FOR_LAMBDA = 110  # In longer episodes, credit reaches back over the same share of the steps.


logging.getLogger("ray.rllib").setLevel(logging.ERROR)  # it warns of using its own current API
warnings.filterwarnings("ignore", ".*Overriding environment rllib")  # it registers one for each algorithm


class SamplingAbandoned(Exception):
    """Time ran out, or the user interrupted, before a batch was complete."""


def _abandon_if_told(*, env_runner: Any, **_: Any) -> None:
    if env_runner.must_stop():
        raise SamplingAbandoned


class DeferredRewardPPO(PPO):
    """PPO whose rewards are filled in after a whole batch has been sampled.

    Before training, set `score_episodes`, which maps each episode's drafts to their rewards, and `must_stop`, which
    can abandon the sampling.
    """

    score_episodes: Callable[[list[list[Draft]]], list[np.ndarray]]
    must_stop: Callable[[], bool]

    def training_step(self) -> None:
        config, runner = self.config, self.env_runner
        runner.must_stop = self.must_stop
        if config.batch_mode == "complete_episodes":
            episodes = runner.sample(num_episodes=config.num_envs_per_env_runner)
        else:
            episodes = runner.sample(num_timesteps=config.total_train_batch_size)
        runner.get_metrics()  # the runner holds on to every episode until asked
        spec = config.env_config["problem"]
        drafts = [
            [spec.family.draft(planes[Plane.EDGES]) for planes in episode.get_observations()[1:]]
            for episode in episodes
        ]
        for episode, rewards in zip(episodes, self.score_episodes(drafts), strict=True):
            episode.set_rewards(new_data=rewards, at_indices=slice(0, len(episode)))
        self.learner_group.update(
            episodes=episodes,
            num_epochs=config.num_epochs,
            minibatch_size=config.minibatch_size,
            shuffle_batch_per_epoch=True,
        )
        self.share_weights()

    def share_weights(self) -> None:
        """Copy the learner's weights to the env runner."""
        self.env_runner_group.sync_weights(from_worker_or_learner_group=self.learner_group, inference_only=True)

    def _setup_logdir(self) -> None:
        self._logdir = tempfile.gettempdir()  # nothing is logged; the default would litter ~/ray_results


def ppo_config(spec: Spec, training: Training, seed: int) -> PPOConfig:
    """Return RLlib's configuration for a problem and its training settings."""
    actions = math.prod(spec.family.action_shape)
    episodes, minibatch, max_steps = 1, training.minibatch, training.rollout_steps
    gae_lambda = training.gae_lambda
    if training.samples_whole_episodes:
        steps = last_step(spec.family.usual_steps)
        episodes = min(training.episodes, max(3, _CELLS_SAMPLED // (actions * steps)))
        minibatch = max(2, min(minibatch, _CELLS_IN_MINIBATCH // actions, episodes * steps // 4))
        max_steps = _CELLS_LEARNED // actions
        gae_lambda **= min(1, _STEPS_FOR_LAMBDA / steps)
    if training.policy.startswith("gnn"):
        minibatch = max(2, min(minibatch, _CELLS_IN_GNN_MINIBATCH // actions))
    gpus = 1 if find_gpus().names else 0
    return (
        learning_config(spec, training, seed, DeferredRewardPPO)
        .environment(
            IMPORTING_ENV_ID,
            env_config={"problem": spec, "frame_errors": 0, "planes": True, "features": not training.has_large_network},
            disable_env_checking=True,
            normalize_actions=False,
        )
        .env_runners(
            num_envs_per_env_runner=episodes,
            gym_env_vectorize_mode="vector_entry_point",
            batch_mode="complete_episodes" if training.samples_whole_episodes else "truncate_episodes",
            episodes_to_numpy=True,
        )
        .learners(num_gpus_per_learner=gpus, learner_config_dict={"max_steps": max_steps})
        .training(
            train_batch_size_per_learner=max(training.rollout_steps, minibatch),
            minibatch_size=minibatch,
            lambda_=gae_lambda,
        )
        .callbacks(on_episode_step=_abandon_if_told)
    )


def learning_config(spec: Spec, training: Training, seed: int, algorithm: type[PPO] = PPO) -> PPOConfig:
    """Return the part of that configuration that does not depend on where the episodes come from."""
    return (
        PPOConfig(algo_class=algorithm)
        .env_runners(num_env_runners=0)
        .learners(
            num_learners=0,
            learner_class=TargetKlLearner,
            learner_config_dict={"target_kl": training.target_kl, "max_steps": None},
        )
        .rl_module(rl_module_spec=RLModuleSpec(LeanModule, model_config={"spec": spec, "training": training}))
        .training(
            lr=training.learning_rate,
            num_epochs=training.epochs,
            gamma=training.gamma,
            clip_param=training.clip,
            vf_loss_coeff=training.value_coefficient,
            vf_clip_param=math.inf,
            entropy_coeff=training.entropy_coefficient,
            grad_clip=training.max_gradient_norm,
            grad_clip_by="global_norm",
            use_kl_loss=False,
            kl_coeff=0.0,
        )
        .reporting(min_time_s_per_iteration=0)
        .debugging(seed=seed, log_level="ERROR", log_sys_usage=False)
    )
