"""Masked PPO for the networks that score the whole grid of actions. Sampling, scoring and learning take turns."""

import math
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
from ray.rllib.algorithms.ppo import PPOConfig

from zerocode.learning.algorithm import SamplingAbandoned, ppo_config
from zerocode.learning.learner import TargetKlLearner
from zerocode.learning.rewards import Rewarder
from zerocode.learning.trainer import Trainer
from zerocode.problem.draft import Draft
from zerocode.search.plan import Plan
from zerocode.workers.base import Workers


class Ppo(Trainer):
    """Needs a running Ray."""

    rewarder_class = Rewarder

    def __init__(self, plan: Plan, workers: Workers) -> None:
        super().__init__(plan, workers)
        self.rewarder = self.rewarder_class(plan, self.candidates, workers)
        self.rewarder.reward_point = self.reward_point

    def config(self) -> PPOConfig:
        return ppo_config(self.spec, self.plan.training, self.plan.seed)

    def update(
        self,
        progress: float = 0.0,
        deadline: float = math.inf,
        interrupted: Callable[[], bool] = lambda: False,
    ) -> bool:
        """Sample, score and learn once; False if stopped before there was a batch."""
        update, rewarder = len(self.history), self.rewarder

        def score_episodes(episodes: list[list[Draft]]) -> list[np.ndarray]:
            self.steps += sum(map(len, episodes))
            return rewarder.rewards(episodes, update, deadline - time.monotonic())

        def must_stop() -> bool:
            return interrupted() or time.monotonic() > deadline

        if self.plan.training.samples_whole_episodes:
            rewarder.prepare(self._algorithm.env_runner.env.unwrapped.envs)
        self._algorithm.score_episodes, self._algorithm.must_stop = score_episodes, must_stop
        try:
            self.train(self._algorithm.train, progress, must_stop)
        except SamplingAbandoned:
            return False
        self.frames = rewarder.frames
        self.record_update(rewarder.best_drafts, rewarder.best_rewards, rewarder.peak_edges, **self.learner.last_update)
        self.backoff_db = rewarder.reward_point.backoff_db  # only now: the row's rewards are from the level before
        return True

    def restore(self, folder: Path) -> None:
        super().restore(folder)
        self.rewarder.reward_point, self.rewarder.frames = self.reward_point, self.frames
        self._algorithm.share_weights()

    def close(self) -> None:
        self._algorithm.stop()

    def build_learner(self) -> TargetKlLearner:
        self._algorithm = self.config().build_algo()
        return self._algorithm.learner_group.foreach_learner(lambda learner: learner).result_or_errors[0].get()
