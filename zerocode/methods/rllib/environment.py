"""The Gymnasium environments: grow a parity-check matrix from zero, one edge or one circulant per step."""

from typing import Any, ClassVar, Unpack

import gymnasium as gym
import numpy as np
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from zerocode.evaluation.evaluator import ENVIRONMENT, Evaluator
from zerocode.keywords import SpecKeywords
from zerocode.problem.design import Draft
from zerocode.problem.masks import EdgeBudget, allowed_actions
from zerocode.problem.spec import Spec
from zerocode.workers.base import InProcess, Workers

ENV_ID = "ZeroCode/PCM-v0"


class Growth:
    """The rules of an episode: where it starts, and what an action does."""

    def __init__(self, spec: Spec, features: bool = True) -> None:
        self.family, self._features = spec.family, features
        self.masks = self._own_masks = self.family.masks()
        self.restart()

    def limit_edges(self, edges: int) -> None:
        self.masks = [*self._own_masks, EdgeBudget(edges)]

    def restart(self) -> np.ndarray:
        """Start an episode, and return its first observation."""
        return self.move_to(self.family.start())

    def apply(self, action: Any) -> tuple[np.ndarray, bool, bool]:
        """Take an action. Return the observation, whether the episode has ended, and whether the action was refused."""
        action = int(action)
        if not (0 <= action < self.allowed.size and self.allowed.flat[action]):
            return self.observe(), False, True
        return self.move_to(self.draft.with_action(action)), not self.allowed.any(), False

    def move_to(self, draft: Draft) -> np.ndarray:
        self.draft, self.allowed = draft, self.allowed_in(draft)
        return self.observe()

    def observe(self) -> np.ndarray:
        if self._features:
            return self.family.observe(self.draft, self.allowed)
        return np.array([self.draft.base_matrix, self.allowed], np.uint8)

    def allowed_in(self, draft: Draft) -> np.ndarray:
        return allowed_actions(draft, self.masks)


class PcmEnv(gym.Env):
    """Action i * n + j sets position j in the first row of block row i, and with it the whole circulant.

    For a polar code, action j unfreezes position j, and the reward is -ln FER.
    An episode starts from the spec's fixed edges, as a rule none.
    The reward is -ln BER of the new matrix, from `frame_errors` errors; with 0 nothing is simulated and the
    reward is 0, for callers that score whole episodes later. An episode terminates when no action is allowed
    or the edge budget is spent. A masked action changes nothing, earns 0 and truncates the episode.
    An observation holds the matrix and the allowed actions, and with `features` planes that are computed from them.

    >>> env = PcmEnv(n=4, k=2, max_degree=1, frame_errors=0)
    >>> _ = env.step(0)
    >>> env.matrix.tolist(), int(env.action_masks().sum())
    ([[1, 0, 0, 0], [0, 0, 0, 0]], 6)
    """

    def __init__(
        self,
        problem: Spec | None = None,
        frame_errors: int = 100,
        *,
        features: bool = True,
        **spec_fields: Unpack[SpecKeywords],
    ) -> None:
        self.problem = problem or Spec(**spec_fields)
        self.rules = Growth(self.problem, features)
        self.observation_space = gym.spaces.Box(0, 255, self.rules.observe().shape, np.uint8)
        self.action_space = gym.spaces.Discrete(int(np.prod(self.problem.family.action_shape)))
        self.evaluator = Evaluator(self.problem, ENVIRONMENT).counting(frame_errors) if frame_errors else None

    def limit_edges(self, edges: int) -> None:
        """End episodes at this many edges, if the spec allows that many."""
        self.rules.limit_edges(edges)

    def action_masks(self) -> np.ndarray:
        """Return a flat array that is true for each allowed action."""
        return self.rules.allowed.flatten()

    @property
    def matrix(self) -> np.ndarray:
        """The parity-check matrix as it stands."""
        return self.rules.draft.mother_code().matrix

    def reset(self, *, seed: int | None = None, options: dict | None = None) -> tuple[np.ndarray, dict]:
        super().reset(seed=seed)
        return self.rules.restart(), {}

    def step(self, action: Any) -> tuple[np.ndarray, float, bool, bool, dict]:
        observation, terminated, refused = self.rules.apply(action)
        reward = 0.0 if refused else _rewards([self], self.np_random, InProcess())[0]
        return observation, reward, terminated, refused, {}


class PcmVectorEnv(VectorEnv):
    """Several PcmEnv that step together, with next-step autoreset. `workers` share the rewards of a step."""

    metadata: ClassVar[dict[str, Any]] = {"autoreset_mode": AutoresetMode.NEXT_STEP}  # type: ignore[misc]
    single_env_class: ClassVar[type[PcmEnv]] = PcmEnv

    def __init__(self, num_envs: int = 1, workers: Workers | None = None, **env_arguments: Any) -> None:
        self.envs = [self.single_env_class(**env_arguments) for _ in range(num_envs)]
        self.num_envs = num_envs
        self.single_observation_space = self.envs[0].observation_space
        self.single_action_space = self.envs[0].action_space
        self.observation_space = batch_space(self.single_observation_space, num_envs)
        self.action_space = batch_space(self.single_action_space, num_envs)
        self._workers = workers or InProcess()
        self._ended = np.zeros(num_envs, bool)

    def action_masks(self) -> np.ndarray:
        return np.stack([env.action_masks() for env in self.envs])

    def reset(self, *, seed: int | None = None, options: dict | None = None) -> tuple[np.ndarray, dict]:
        super().reset(seed=seed)
        self._ended[:] = False
        return np.stack([env.rules.restart() for env in self.envs]), {}

    def step(self, actions: Any) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, dict]:
        results = [
            (env.rules.restart(), False, False) if ended else env.rules.apply(action)
            for env, ended, action in zip(self.envs, self._ended, actions, strict=True)
        ]
        observations, terminated, refused = map(np.array, zip(*results, strict=True))
        grown = np.flatnonzero(~self._ended & ~refused)
        rewards = np.zeros(self.num_envs)
        rewards[grown] = _rewards([self.envs[at] for at in grown], self.np_random, self._workers)
        self._ended = terminated | refused
        return observations, rewards, terminated, refused, {}


def _rewards(envs: list[PcmEnv], generator: np.random.Generator, workers: Workers) -> list[float]:
    if not envs or not (evaluator := envs[0].evaluator):
        return [0.0] * len(envs)
    designs, seed = [env.problem.design(env.rules.draft) for env in envs], (int(generator.integers(2**63)),)
    return [score.reward for score in evaluator.score_all(designs, seed, workers)]


gym.register(ENV_ID, entry_point=f"{__name__}:PcmEnv", vector_entry_point=f"{__name__}:PcmVectorEnv")
