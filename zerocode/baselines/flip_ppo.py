"""The paper's component ablation: the same PPO, but flipping entries of a starting matrix, one or many a step."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import gymnasium as gym
import numpy as np
import torch
from ray.rllib.algorithms.ppo import PPOConfig
from ray.rllib.core.rl_module.rl_module import RLModuleSpec

from zerocode.baselines.peg import classical_start
from zerocode.learning.modules import MaskedModule
from zerocode.learning.ppo import Ppo
from zerocode.learning.rewards import Rewarder, spread
from zerocode.problem.draft import Draft
from zerocode.problem.environment import Growth, PcmEnv, PcmVectorEnv
from zerocode.problem.families.registry import family_of, masks_of
from zerocode.problem.flipping import flippable, flipped
from zerocode.problem.spec import Spec
from zerocode.search.clock import Clock
from zerocode.search.plan import Plan
from zerocode.workers.base import Workers

ENV_ID = "ZeroCode/Flips-v0"
_MULTI_FLIP_STEPS, _FIRST_FLIPS, _SCORED_STEPS = 25, 2, 12


class Flipping(Growth):
    """An action is a position; with `multiple`, a 0 or a 1 for every position. An episode has `steps` steps."""

    def __init__(self, spec: Spec, start: Sequence[int], multiple: bool, steps: int) -> None:
        self._first, self._multiple, self._steps = family_of(spec).from_actions(start), multiple, steps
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
    def __init__(self, problem: Spec, start: Sequence[int], multiple: bool, steps: int, **_: Any) -> None:
        super().__init__(problem, frame_errors=0, features=False)
        self.rules = Flipping(problem, start, multiple, steps)
        if multiple:
            self.action_space = gym.spaces.MultiBinary(math.prod(problem.action_shape))


class FlipVectorEnv(PcmVectorEnv):
    single_env_class = FlipEnv


gym.register(ENV_ID, entry_point=f"{__name__}:FlipEnv", vector_entry_point=f"{__name__}:FlipVectorEnv")


class MultiFlipModule(MaskedModule):
    """One coin an entry. An untrained policy flips about two entries a step, not half of them."""

    def sample(self, logits: torch.Tensor) -> torch.Tensor:
        return _coins(logits).sample().to(torch.int8)

    def log_probability(self, logits: torch.Tensor, actions: torch.Tensor) -> torch.Tensor:
        return _coins(logits).log_prob(actions.float()).sum(1)

    def entropy(self, logits: torch.Tensor, observations: torch.Tensor) -> torch.Tensor:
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

    def scored_steps(self, longest: int, generator: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        return np.zeros(0, int), spread(np.arange(1, longest + 1), _SCORED_STEPS, generator)


class SingleFlip(Ppo):
    """Its policy grows nothing, so it is kept only in the checkpoint."""

    rewarder_class = FlipRewarder

    def __init__(self, plan: Plan, workers: Workers) -> None:
        generator = np.random.default_rng(plan.seed)
        self._start = plan.start_draft or classical_start(plan.spec, masks_of(plan.spec), generator)
        super().__init__(plan, workers)

    def config(self) -> PPOConfig:
        steps = max(len(self._start.actions) // 2, _MULTI_FLIP_STEPS)
        episodes = {"start": self._start.actions, "multiple": False, "steps": steps}
        return super().config().environment(ENV_ID, env_config=episodes)

    def conclude(self, seed: tuple[int, ...], clock: Clock) -> tuple[list[Draft], tuple[int, ...]]:
        ranked = self.candidates.drafts()
        return [*ranked[:1], *[self._start] * self.candidates.admits(self._start), *ranked[1:]], ()

    def save(self, folder: Path) -> None:
        self.save_checkpoint(folder)


class MultiFlip(SingleFlip):
    def config(self) -> PPOConfig:
        module = RLModuleSpec(MultiFlipModule, model_config={"spec": self.spec, "training": self.plan.training})
        config = super().config().environment(env_config={"multiple": True, "steps": _MULTI_FLIP_STEPS})
        return config.rl_module(rl_module_spec=module)
