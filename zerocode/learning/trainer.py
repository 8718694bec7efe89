"""The training loop's state: one PPO update at a time, with checkpoints."""

import math
import time
from collections.abc import Callable
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np
import torch
from ray.rllib.core import DEFAULT_MODULE_ID

from zerocode.construction.draft import Draft
from zerocode.construction.spec import Spec
from zerocode.learning.algorithm import SamplingAbandoned, ppo_config
from zerocode.learning.masked import fitted
from zerocode.learning.networks import torch_threads
from zerocode.learning.policy import Policy
from zerocode.learning.rewards import Focus, Rewarder
from zerocode.learning.settings import Training
from zerocode.storage import read_arrays, write_arrays
from zerocode.workers.base import Workers

CHECKPOINT_VERSION = 2


class Trainer:
    """Needs a running Ray. `history` has one row an update."""

    def __init__(
        self,
        spec: Spec,
        training: Training,
        seed: int,
        workers: Workers,
        config: Any = None,
        rewarder: Rewarder | None = None,
    ) -> None:
        """`config` and `rewarder` replace those for growing a matrix."""
        self.spec, self.training, self._seed = spec, training, seed
        # The scorer's tensors are too small to share, and idle threads spin on cores that simulate.
        self._threads = 1 if training.policy == "scorer" else workers.count
        self.rewarder = rewarder or Rewarder(spec, training, seed, workers)
        self.history: list[dict[str, Any]] = []
        self.first_best: Draft | None = None
        self.steps = 0
        with torch_threads(self._threads):
            self._algorithm = (config or ppo_config(spec, training, seed)).build_algo()
        self._learner = self._algorithm.learner_group.foreach_learner(lambda learner: learner).result_or_errors[0].get()
        self._network = self._learner.module[DEFAULT_MODULE_ID].network

    @property
    def device(self) -> str:
        return str(self._learner.device)

    def update(
        self,
        progress: float = 0.0,
        deadline: float = math.inf,
        interrupted: Callable[[], bool] = lambda: False,
    ) -> bool:
        """Sample, score and learn once; False if stopped before there was a batch.

        `progress` runs from 0 to 1, and `deadline` is on time.monotonic().
        """
        update, rewarder = len(self.history), self.rewarder
        backoff_db = rewarder.focus.backoff_db

        def score_episodes(episodes: list[list[Draft]]) -> list[np.ndarray]:
            self.steps += sum(map(len, episodes))
            return rewarder.rewards(episodes, update, deadline - time.monotonic())

        # Seeding each update makes a resumed run draw what an unbroken one would.
        update_seed = int(np.random.SeedSequence((self._seed, update)).generate_state(1)[0])
        torch.manual_seed(update_seed)
        np.random.seed(update_seed)
        if self.training.returns == "relative":
            rewarder.prepare(self._algorithm.env_runner.env.unwrapped.envs)
            for group in self._learner.adam.param_groups:
                group["lr"] = self.training.learning_rate * (1 - 0.9 * progress)
        self._learner.must_stop = self._algorithm.must_stop = lambda: interrupted() or time.monotonic() > deadline
        self._algorithm.score_episodes = score_episodes
        try:
            with torch_threads(self._threads):
                self._algorithm.train()
        except SamplingAbandoned:
            return False
        if not self.history:
            self.first_best = rewarder.candidates.leader()
        self.history.append(
            {
                "update": update + 1,
                "steps": self.steps,
                "mean_best_reward": float(rewarder.best_rewards.mean()),
                "top_reward": float(rewarder.best_rewards.max()),
                "reward_ebn0_db": self.spec.ebn0_db - backoff_db,
                "peak_edges": rewarder.peak_edges,
                "frames": rewarder.frames,
                **self._learner.last_update,
            }
        )
        return True

    def policy(self) -> Policy:
        return Policy(self.spec, self.training, replace(self.rewarder.focus), self._network.weights())

    def learned(self) -> dict[str, np.ndarray]:
        """The weights and the optimiser's moments."""
        arrays = {f"weights/{name}": values for name, values in self.policy().weights.items()}
        for index, moments in self._learner.adam.state_dict()["state"].items():
            arrays |= {f"adam/{index}/{name}": values.cpu().numpy() for name, values in moments.items()}
        return arrays

    def adopt(self, arrays: dict[str, np.ndarray]) -> None:
        """Go on from what `learned` returned, here or in a trainer for another problem."""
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
        self._algorithm.share_weights()

    def save(self, path: Path) -> None:
        """Everything a resume needs is in this one file, so that it is never half old and half new."""
        record = {
            "format_version": CHECKPOINT_VERSION,
            "focus": asdict(self.rewarder.focus),
            "history": self.history,
            "first_best": self.first_best and self.first_best.actions,
        }
        write_arrays(path, record, self.learned() | self.rewarder.candidates.to_arrays())

    def restore(self, path: Path) -> None:
        record, arrays = read_arrays(path, CHECKPOINT_VERSION)
        self.adopt(arrays)
        self.history, self.rewarder.focus = record["history"], Focus(**record["focus"])
        if record.get("first_best"):
            self.first_best = Draft.from_actions(record["first_best"], self.spec)
        if self.history:
            self.steps, self.rewarder.frames = self.history[-1]["steps"], self.history[-1]["frames"]
        self.rewarder.candidates.restore(arrays)

    def close(self) -> None:
        self._algorithm.stop()
