"""What the PPO methods share: an RLlib learner, its weights and its checkpoint."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import torch

from zerocode import migrations
from zerocode.errors import warn
from zerocode.evaluation.evaluator import Effort, Seed
from zerocode.methods import policy as policies
from zerocode.methods.networks.base import torch_threads
from zerocode.methods.policy import Policy, starting_policy
from zerocode.methods.rllib.learner import TargetKlLearner
from zerocode.methods.rollouts import Rollouts
from zerocode.problem.design import Draft
from zerocode.search.base import Search
from zerocode.search.config import SearchConfig
from zerocode.workers.base import Workers
from zerocode.workers.clock import Clock, interrupt
from zerocode.workers.gpus import find_gpus

_FINAL_LEARNING_RATE = 0.1  # as a share of the first; with the paper's returns, the rate stays as it is


class Trainer(Search):
    """A method that trains a policy. A subclass writes `build_learner` and `update`.

    `peak_steps` is the episode length at which its codes are best.
    """

    def __init__(self, config: SearchConfig, workers: Workers, effort: Effort) -> None:
        super().__init__(config, workers, effort)
        self.peak_steps = self.family.usual_steps
        # Idle threads spin, and with a thread on each of many cores, any other busy process stalls them all.
        self._threads = max(workers.count // 2, min(workers.count, 2)) if config.training.has_large_network else 1
        with torch_threads(self._threads):
            self.learner = self.build_learner()
        self.network = self.learner.network
        self.device = str(self.learner.device)
        if config.training.has_large_network and (fault := find_gpus().fault):
            warn(f"the network learns on the CPU, because {fault}")

    def build_learner(self) -> TargetKlLearner:
        """Return RLlib's learner, with a new network."""
        raise NotImplementedError

    def policy(self) -> Policy:
        """Return the policy as it stands."""
        return Policy(self.spec, self.config.training, self.peak_steps, self.network.weights())

    def conclude(self, seed: Seed, workers: Workers, clock: Clock) -> tuple[list[Draft], tuple[int, ...]]:
        rollouts = Rollouts(self.config, workers, self.policy(), trained=self)
        ranked_and_growth = rollouts.conclude(seed, workers, clock)
        self.evaluator = rollouts.evaluator
        return ranked_and_growth

    def save(self, folder: Path) -> None:
        self.write_checkpoint(folder, *self.state())
        self.policy().save(folder / policies.FILE_NAME)

    def restore(self, folder: Path) -> None:
        """Without a checkpoint, the weights are those of the warm start."""
        if stored := self.read_checkpoint(folder):
            self.load(*stored)
        elif self.config.training.warm_start != "none":
            self.network.load(starting_policy(self.spec, self.config.training).weights)

    def train(self, update: Callable[[], object], progress: float, clock: Clock) -> None:
        """Call `update` with the seed and the learning rate of this update. Its epochs end early with the clock."""
        # Seeding each update makes a resumed run draw what an unbroken one would.
        update_seed = int(np.random.SeedSequence((self.config.seed, len(self.history))).generate_state(1)[0])
        torch.manual_seed(update_seed)
        np.random.seed(update_seed)
        if self.config.training.returns != "paper":
            for group in self.learner.adam.param_groups:
                group["lr"] = self.config.training.learning_rate * (1 - (1 - _FINAL_LEARNING_RATE) * progress)
        self.learner.must_stop = lambda: interrupt.is_set() or not clock.remaining
        with torch_threads(self._threads):
            update()

    def state(self) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
        """Return the record and the arrays of a checkpoint."""
        arrays = {f"weights/{name}": values for name, values in self.network.weights().items()}
        for index, moments in self.learner.adam.state_dict()["state"].items():
            arrays |= {f"adam/{index}/{name}": values.cpu().numpy() for name, values in moments.items()}
        return {"focus": {"peak_steps": self.peak_steps, "backoff_db": self.evaluator.backoff_db}}, arrays

    def load(self, record: dict[str, Any], arrays: dict[str, np.ndarray]) -> None:
        """Take back what `state` returned."""
        self.peak_steps = record["focus"]["peak_steps"]
        self.evaluator = self.evaluator.with_backoff(record["focus"]["backoff_db"])
        weights, optimiser = {}, self.learner.adam.state_dict()
        parameters = self.learner.adam.param_groups[0]["params"]
        for key, values in arrays.items():
            match key.split("/"):
                case ["weights", name]:
                    weights[name] = values
                case ["adam", index, name]:
                    moments = migrations.layer_weights(values, parameters[int(index)].shape)
                    optimiser["state"].setdefault(int(index), {})[name] = torch.from_numpy(moments)
        self.network.load(weights)
        self.learner.adam.load_state_dict(optimiser)
