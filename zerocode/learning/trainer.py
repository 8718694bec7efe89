"""What the PPO searches share: an RLlib learner, its weights and its checkpoint."""

from collections.abc import Callable
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np
import torch

from zerocode.learning.learner import TargetKlLearner
from zerocode.learning.masked import fitted
from zerocode.learning.networks import torch_threads
from zerocode.learning.policy import Policy, starting_policy
from zerocode.learning.rewards import RewardPoint
from zerocode.learning.rollouts import Rollouts
from zerocode.problem.draft import Draft
from zerocode.search.base import Search
from zerocode.search.clock import Clock
from zerocode.search.plan import Plan
from zerocode.workers.base import Workers

_FINAL_LEARNING_RATE = 0.1  # as a share of the first; the paper's stays as it is


class Trainer(Search):
    """A subclass writes `build_learner` and `update`."""

    def __init__(self, plan: Plan, workers: Workers) -> None:
        super().__init__(plan, workers)
        self.reward_point = RewardPoint.initial(plan.spec)
        self._threads = workers.count if plan.training.has_large_network else 1  # idle ones would spin
        with torch_threads(self._threads):
            self.learner = self.build_learner()
        self.network = self.learner.network
        self.device = str(self.learner.device)

    def policy(self) -> Policy:
        return Policy(self.spec, self.plan.training, replace(self.reward_point), self.network.weights())

    def conclude(self, seed: tuple[int, ...], clock: Clock) -> tuple[list[Draft], tuple[int, ...]]:
        return Rollouts(self.plan, self.workers, self.policy(), self.candidates).conclude(seed, clock)

    def save(self, folder: Path) -> None:
        self.save_checkpoint(folder)
        self.policy().save(folder / "policy.npz")

    def save_checkpoint(self, folder: Path) -> None:
        self.write_checkpoint(folder, *self.state())

    def restore(self, folder: Path) -> None:
        """Or else take the warm start."""
        if stored := self.read_checkpoint(folder):
            self.load(*stored)
        elif self.plan.training.warm_start != "none":
            self.network.load(starting_policy(self.spec, self.plan.training).weights)

    def build_learner(self) -> TargetKlLearner:
        raise NotImplementedError

    def train(self, train: Callable[[], object], progress: float, must_stop: Callable[[], bool]) -> None:
        # Seeding each update makes a resumed run draw what an unbroken one would.
        update_seed = int(np.random.SeedSequence((self.plan.seed, len(self.history))).generate_state(1)[0])
        torch.manual_seed(update_seed)
        np.random.seed(update_seed)
        if self.plan.training.returns != "paper":
            for group in self.learner.adam.param_groups:
                group["lr"] = self.plan.training.learning_rate * (1 - (1 - _FINAL_LEARNING_RATE) * progress)
        self.learner.must_stop = must_stop
        with torch_threads(self._threads):
            train()

    def state(self) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
        arrays = {f"weights/{name}": values for name, values in self.network.weights().items()}
        for index, moments in self.learner.adam.state_dict()["state"].items():
            arrays |= {f"adam/{index}/{name}": values.cpu().numpy() for name, values in moments.items()}
        return {"focus": asdict(self.reward_point)}, arrays

    def load(self, record: dict[str, Any], arrays: dict[str, np.ndarray]) -> None:
        self.reward_point = RewardPoint(**record["focus"])
        self.backoff_db = self.reward_point.backoff_db
        weights, optimiser = {}, self.learner.adam.state_dict()
        parameters = self.learner.adam.param_groups[0]["params"]
        for key, values in arrays.items():
            match key.split("/"):
                case ["weights", name]:
                    weights[name] = values
                case ["adam", index, name]:
                    optimiser["state"].setdefault(int(index), {})[name] = fitted(values, parameters[int(index)])
        self.network.load(weights)
        self.learner.adam.load_state_dict(optimiser)
