"""The paper's component ablation: the same PPO, but flipping entries of a starting matrix, one or many a step."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import gymnasium as gym
import numpy as np
import torch
from ray.rllib.core.rl_module.rl_module import RLModuleSpec
from ray.tune import register_env

from zerocode.baselines.peg import classical_start
from zerocode.baselines.rival import Task
from zerocode.construction.clock import Clock
from zerocode.construction.constraints import constraints_of
from zerocode.construction.draft import Draft
from zerocode.construction.environment import PcmEnv, PcmVectorEnv
from zerocode.construction.flipping import flippable, flipped
from zerocode.construction.observation import observe
from zerocode.construction.spec import Spec
from zerocode.learning.algorithm import ppo_config
from zerocode.learning.modules import MaskedModule
from zerocode.learning.rewards import Rewarder, spread
from zerocode.learning.searches import PpoSearch
from zerocode.learning.settings import Training
from zerocode.learning.trainer import Trainer
from zerocode.workers.base import Workers

ENV_ID = "ZeroCode/Flips-v0"
_MULTI_FLIP_STEPS, _FIRST_FLIPS, _SCORED_STEPS = 25, 2, 12


class FlipEnv(PcmEnv):
    """An action is a position; with `multiple`, a 0 or a 1 for every position. An episode has `steps` steps."""

    def __init__(self, problem: Spec, start: Sequence[int], multiple: bool, steps: int, frame_errors: int = 0) -> None:
        self._first, self._multiple, self._steps = Draft.from_actions(start, problem), multiple, steps
        super().__init__(problem, frame_errors)
        if multiple:
            self.action_space = gym.spaces.MultiBinary(self._first.first_rows.size)

    def _start(self) -> np.ndarray:
        self._steps_left = self._steps
        return self._move_to(self._first)

    def _grow(self, action: Any) -> tuple[np.ndarray, bool, bool]:
        actions = np.flatnonzero(action) if self._multiple else [int(action)]
        self._steps_left -= 1
        changed = flipped(self._draft, actions, self._constraints, self.problem.positions.free)
        return self._move_to(changed), not self._steps_left, False

    def _move_to(self, draft: Draft) -> np.ndarray:
        self._draft, self._allowed = draft, flippable(draft, self._constraints, self.problem.positions.free)
        return observe(draft, self._allowed)


class FlipVectorEnv(PcmVectorEnv):
    single_env_class = FlipEnv


register_env(ENV_ID, lambda config: FlipVectorEnv(**config) if "num_envs" in config else FlipEnv(**config))


class MultiFlipModule(MaskedModule):
    """One coin an entry. An untrained policy flips about two entries a step, not half of them."""

    def sample(self, logits: torch.Tensor) -> torch.Tensor:
        return _coins(logits).sample().to(torch.int8)

    def log_probability(self, logits: torch.Tensor, actions: torch.Tensor) -> torch.Tensor:
        return _coins(logits).log_prob(actions.float()).sum(1)

    def entropy(self, logits: torch.Tensor) -> torch.Tensor:
        return _coins(logits).entropy().sum(1)


def _coins(logits: torch.Tensor) -> torch.distributions.Bernoulli:
    return torch.distributions.Bernoulli(logits=logits.clamp(min=-60) - math.log(logits.shape[1] / _FIRST_FLIPS))


class FlipRewarder(Rewarder):
    """Any step may hold the best matrix, so the scored ones are spread over the whole episode."""

    @property
    def peak_edges(self) -> float:
        leader = self.candidates.leader()
        return leader.edges if leader else 0

    def prepare(self, envs: Sequence[PcmEnv]) -> None:
        """Episodes have a fixed length."""

    def _scored_steps(self, longest: int, generator: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        return np.zeros(0, int), spread(np.arange(1, longest + 1), _SCORED_STEPS, generator)


class FlipPpo(PpoSearch):
    """Its policy grows nothing, so it is kept only in the checkpoint."""

    def __init__(self, task: Task, training: Training, multiple: bool, workers: Workers) -> None:
        spec = task.spec
        self._start = task.start or classical_start(spec, constraints_of(spec), np.random.default_rng(task.seed))
        steps = _MULTI_FLIP_STEPS if multiple else max(len(self._start.actions) // 2, _MULTI_FLIP_STEPS)
        config = ppo_config(spec, training, task.seed)
        config.environment(ENV_ID, env_config={"start": self._start.actions, "multiple": multiple, "steps": steps})
        if multiple:
            settings = {"spec": spec, "training": training}
            config.rl_module(rl_module_spec=RLModuleSpec(MultiFlipModule, model_config=settings))
        rewarder = FlipRewarder(spec, training, task.seed, workers)
        super().__init__(Trainer(spec, training, task.seed, workers, config, rewarder), workers)

    def conclude(self, seed: tuple[int, ...], clock: Clock) -> tuple[list[Draft], tuple[int, ...]]:
        ranked = [draft for draft, _ in self.candidates.ranked()]
        return [*ranked[:1], *[self._start] * self.candidates.admits(self._start), *ranked[1:]], ()

    def save(self, folder: Path) -> None:
        self._trainer.save(folder / "checkpoint.npz")
