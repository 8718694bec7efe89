"""Masked PPO as a search: one update at a time, with checkpoints."""

import math
import time
from collections.abc import Callable
from dataclasses import asdict, replace
from pathlib import Path

import numpy as np
import torch
from ray.rllib.algorithms.ppo import PPOConfig
from ray.rllib.core import DEFAULT_MODULE_ID

from zerocode.learning.algorithm import SamplingAbandoned, ppo_config
from zerocode.learning.masked import fitted
from zerocode.learning.networks import torch_threads
from zerocode.learning.policy import Policy, starting_policy
from zerocode.learning.rewards import Rewarder, RewardPoint
from zerocode.learning.rollouts import Rollouts
from zerocode.problem.draft import Draft
from zerocode.search.base import Search
from zerocode.search.clock import Clock
from zerocode.search.plan import Plan
from zerocode.workers.base import Workers

_FINAL_LEARNING_RATE = 0.1  # as a share of the first, with relative returns


class Ppo(Search):
    """Needs a running Ray."""

    rewarder_class = Rewarder

    def __init__(self, plan: Plan, workers: Workers) -> None:
        super().__init__(plan, workers)
        self._threads = workers.count if plan.training.has_large_network else 1  # idle ones would spin
        self.rewarder = self.rewarder_class(plan, self.candidates, workers)
        with torch_threads(self._threads):
            self._algorithm = self.config().build_algo()
        self._learner = self._algorithm.learner_group.foreach_learner(lambda learner: learner).result_or_errors[0].get()
        self._network = self._learner.module[DEFAULT_MODULE_ID].network
        self.device = str(self._learner.device)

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

        # Seeding each update makes a resumed run draw what an unbroken one would.
        update_seed = int(np.random.SeedSequence((self.plan.seed, update)).generate_state(1)[0])
        torch.manual_seed(update_seed)
        np.random.seed(update_seed)
        if self.plan.training.returns == "relative":
            rewarder.prepare(self._algorithm.env_runner.env.unwrapped.envs)
            for group in self._learner.adam.param_groups:
                group["lr"] = self.plan.training.learning_rate * (1 - (1 - _FINAL_LEARNING_RATE) * progress)
        self._learner.must_stop = self._algorithm.must_stop = lambda: interrupted() or time.monotonic() > deadline
        self._algorithm.score_episodes = score_episodes
        try:
            with torch_threads(self._threads):
                self._algorithm.train()
        except SamplingAbandoned:
            return False
        self.frames = rewarder.frames
        self.record_update(
            rewarder.best_drafts, rewarder.best_rewards, rewarder.peak_edges, **self._learner.last_update
        )
        self.backoff_db = rewarder.reward_point.backoff_db  # only now: the row's rewards are from the level before
        return True

    def policy(self) -> Policy:
        return Policy(self.spec, self.plan.training, replace(self.rewarder.reward_point), self._network.weights())

    def conclude(self, seed: tuple[int, ...], clock: Clock) -> tuple[list[Draft], tuple[int, ...]]:
        return Rollouts(self.plan, self.workers, self.policy(), self.candidates).conclude(seed, clock)

    def save(self, folder: Path) -> None:
        self.save_checkpoint(folder)
        self.policy().save(folder / "policy.npz")

    def save_checkpoint(self, folder: Path) -> None:
        arrays = {f"weights/{name}": values for name, values in self._network.weights().items()}
        for index, moments in self._learner.adam.state_dict()["state"].items():
            arrays |= {f"adam/{index}/{name}": values.cpu().numpy() for name, values in moments.items()}
        self.write_checkpoint(folder, {"focus": asdict(self.rewarder.reward_point)}, arrays)

    def restore(self, folder: Path) -> None:
        """Or else take the warm start."""
        if stored := self.read_checkpoint(folder):
            record, arrays = stored
            self._load(arrays)
            self.rewarder.reward_point, self.rewarder.frames = RewardPoint(**record["focus"]), self.frames
            self.backoff_db = self.rewarder.reward_point.backoff_db
        elif self.plan.training.warm_start != "none":
            self._network.load(starting_policy(self.spec, self.plan.training).weights)
        self._algorithm.share_weights()

    def close(self) -> None:
        self._algorithm.stop()

    def _load(self, arrays: dict[str, np.ndarray]) -> None:
        weights, optimiser = {}, self._learner.adam.state_dict()
        parameters = self._learner.adam.param_groups[0]["params"]
        for key, values in arrays.items():
            match key.split("/"):
                case ["weights", name]:
                    weights[name] = values
                case ["adam", index, name]:
                    optimiser["state"].setdefault(int(index), {})[name] = fitted(values, parameters[int(index)])
        self._network.load(weights)
        self._learner.adam.load_state_dict(optimiser)
