"""The paper's component ablation: the same PPO, but flipping entries of a starting matrix, one or many per step."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import gymnasium as gym
import numpy as np
import torch
from ray.rllib.algorithms.ppo import PPOConfig
from ray.rllib.core.rl_module.rl_module import RLModuleSpec

from zerocode.evaluation.evaluator import Seed
from zerocode.methods.baselines.peg import classical_start
from zerocode.methods.rllib.environment import Growth, PcmEnv, PcmVectorEnv
from zerocode.methods.rllib.modules import LeanModule
from zerocode.methods.rllib.ppo import Ppo
from zerocode.methods.rllib.rewards import spread
from zerocode.problem.design import Draft
from zerocode.problem.moves import flippable, flipped
from zerocode.problem.spec import Spec
from zerocode.search.config import SearchConfig
from zerocode.workers.base import Workers
from zerocode.workers.clock import Clock

ENV_ID = "ZeroCode/Flips-v0"
# These match DDPG's episodes, and the dozen scores per episode of the growing policies.
_MULTI_FLIP_STEPS, _FIRST_FLIPS, _SCORED_STEPS = 25, 2, 12


class Flipping(Growth):
    """The rules of an episode of `steps` flips.

    An action is a position, or with `multiple` a bit for every position.
    """

    def __init__(self, spec: Spec, start: Sequence[int], multiple: bool, steps: int) -> None:
        self._first, self._multiple, self._steps = spec.family.from_actions(start), multiple, steps
        super().__init__(spec, features=False)

    def restart(self) -> np.ndarray:
        self._steps_left = self._steps
        return self.move_to(self._first)

    def apply(self, action: Any) -> tuple[np.ndarray, bool, bool]:
        actions = np.flatnonzero(action) if self._multiple else [int(action)]
        self._steps_left -= 1
        changed = flipped(self.draft, actions, self.masks, self.family.positions.free)
        return self.move_to(changed), not self._steps_left, False

    def allowed_in(self, draft: Draft) -> np.ndarray:
        return flippable(draft, self.masks, self.family.positions.free)


class FlipEnv(PcmEnv):
    """The environment in which a starting matrix is changed by flips."""

    def __init__(self, problem: Spec, start: Sequence[int], multiple: bool, steps: int, **_: Any) -> None:
        super().__init__(problem, frame_errors=0, features=False, planes=True)
        self.rules = Flipping(problem, start, multiple, steps)
        if multiple:
            self.action_space = gym.spaces.MultiBinary(math.prod(problem.family.action_shape))


class FlipVectorEnv(PcmVectorEnv):
    single_env_class = FlipEnv


gym.register(ENV_ID, entry_point=f"{__name__}:FlipEnv", vector_entry_point=f"{__name__}:FlipVectorEnv")


class MultiFlipModule(LeanModule):
    """Each entry flips independently. An untrained policy flips about two entries per step, not half of them."""

    def sample(self, logits: torch.Tensor) -> torch.Tensor:
        return _flips(logits).sample().to(torch.int8)

    def log_probability(self, logits: torch.Tensor, actions: torch.Tensor) -> torch.Tensor:
        return _flips(logits).log_prob(actions.float()).sum(1)

    def entropy(self, logits: torch.Tensor, observations: torch.Tensor) -> torch.Tensor:
        return _flips(logits).entropy().sum(1)


def _flips(logits: torch.Tensor) -> torch.distributions.Bernoulli:
    return torch.distributions.Bernoulli(logits=logits.clamp(min=-60) - math.log(logits.shape[1] / _FIRST_FLIPS))


class SingleFlip(Ppo):
    """PPO that flips one entry per step. Its policy grows nothing, so it is kept only in the checkpoint."""

    def __init__(self, config: SearchConfig, workers: Workers) -> None:
        self._start = config.start_draft or classical_start(config.spec, np.random.default_rng(config.seed))
        super().__init__(config, workers)

    def rllib_config(self) -> PPOConfig:
        steps = max(len(self._start.actions) // 2, _MULTI_FLIP_STEPS)
        episodes = {"start": self._start.actions, "multiple": False, "steps": steps}
        return super().rllib_config().environment(ENV_ID, env_config=episodes)

    @property
    def peak_edges(self) -> float:
        best = self.candidates.best()
        return best.edges if best else 0

    def episode_edge_limit(self) -> None:
        """Its episodes have a fixed length."""

    def steps_to_score(self, longest: int, generator: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        """Any step may hold the best matrix, so the scored ones are spread over the whole episode."""
        return np.zeros(0, int), spread(np.arange(1, longest + 1), _SCORED_STEPS, generator)

    def conclude(self, seed: Seed, workers: Workers, clock: Clock) -> tuple[list[Draft], tuple[int, ...]]:
        ranked, start = self.candidates.drafts(), [self._start] if self.candidates.admits(self._start) else []
        return [*ranked[:1], *start, *ranked[1:]], ()

    def save(self, folder: Path) -> None:
        self.write_checkpoint(folder, *self.state())


class MultiFlip(SingleFlip):
    """PPO that may flip any number of entries per step."""

    def rllib_config(self) -> PPOConfig:
        module = RLModuleSpec(MultiFlipModule, model_config={"spec": self.spec, "training": self.config.training})
        config = super().rllib_config().environment(env_config={"multiple": True, "steps": _MULTI_FLIP_STEPS})
        return config.rl_module(rl_module_spec=module)
