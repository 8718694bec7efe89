"""The Gymnasium environments: grow a parity-check matrix from zero, one edge or one circulant per step."""

from collections.abc import Callable, Mapping
from typing import Any, ClassVar, Unpack

import gymnasium as gym
import numpy as np
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from zerocode.codes.code import lift
from zerocode.evaluation.evaluator import ENVIRONMENT, Evaluator
from zerocode.keywords import SpecKeywords
from zerocode.problem.design import Draft
from zerocode.problem.masks import EdgeBudget, allowed_actions
from zerocode.problem.observation import as_vector
from zerocode.problem.spec import Spec
from zerocode.settings import check_one_of
from zerocode.workers.base import InProcess, Workers

# The colours of a picture: an action that is masked, one that is allowed, and an edge.
_COLOURS = np.array([(205, 205, 205), (255, 255, 255), (0, 0, 0)], np.uint8)
_PICTURE_WIDTH = 512  # in pixels, unless the matrix has more columns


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
    An observation holds planes for the matrix and the allowed actions, and with `features` some computed from them.
    They come as one vector of floats, which stock networks take, or with `planes` as bytes [plane, block row, column].
    `problem` is a Spec, which the other keywords change, or a mapping of all the arguments, as RLlib passes it.

    >>> env = PcmEnv(n=4, k=2, max_degree=1, frame_errors=0)
    >>> _ = env.step(0)
    >>> env.matrix.tolist(), int(env.action_masks().sum())
    ([[1, 0, 0, 0], [0, 0, 0, 0]], 6)
    """

    metadata: ClassVar[dict[str, Any]] = {"render_modes": ["rgb_array", "ansi"], "render_fps": 10}  # type: ignore[misc]

    def __init__(
        self,
        problem: Spec | Mapping[str, Any] | None = None,
        frame_errors: int = 100,
        *,
        features: bool = True,
        planes: bool = False,
        render_mode: str | None = None,
        **spec_fields: Unpack[SpecKeywords],
    ) -> None:
        if isinstance(problem, Mapping):
            arguments: dict[str, Any] = {"frame_errors": frame_errors, "features": features, "planes": planes}
            PcmEnv.__init__(self, **{**arguments, "render_mode": render_mode, **problem, **spec_fields})
            return
        if render_mode is not None:
            check_one_of("render_mode", render_mode, self.metadata["render_modes"])
        changed = problem.replace(**spec_fields) if problem and spec_fields else problem
        self.problem, self.render_mode, self._as_planes = changed or Spec(**spec_fields), render_mode, planes
        self.rules = Growth(self.problem, features)
        largest = self.shown(np.full_like(self.rules.observe(), 255))
        self.observation_space = gym.spaces.Box(np.zeros_like(largest), largest, dtype=largest.dtype.type)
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
        return self.shown(self.rules.restart()), {}

    def step(self, action: Any) -> tuple[np.ndarray, float, bool, bool, dict]:
        observation, terminated, refused = self.rules.apply(action)
        reward = 0.0 if refused else _rewards([self], self.np_random, InProcess())[0]
        return self.shown(observation), reward, terminated, refused, {}

    def shown(self, planes: np.ndarray) -> np.ndarray:
        """Return the observation that stands for these planes."""
        return planes if self._as_planes else as_vector(planes)

    def render(self) -> Any:
        """Return H as an RGB picture, with edges in black and masked positions in grey, or as text of 0 and 1."""
        draft = self.rules.draft
        if self.render_mode != "rgb_array":
            return "\n".join("".join(map(str, row)) for row in self.matrix) if self.render_mode else None
        edges, allowed = (lift(each, draft.lift).matrix for each in (draft.base_matrix, self.rules.allowed))
        pixels = max(_PICTURE_WIDTH // edges.shape[1], 1)
        return _COLOURS[np.maximum(2 * edges, allowed)].repeat(pixels, 0).repeat(pixels, 1)


class PcmVectorEnv(VectorEnv):
    """Several PcmEnv that step together, with next-step autoreset. `workers` share the rewards of a step."""

    metadata: ClassVar[dict[str, Any]] = PcmEnv.metadata | {"autoreset_mode": AutoresetMode.NEXT_STEP}  # type: ignore[misc]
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
        self.render_mode = self.envs[0].render_mode
        self.after_step: Callable[[], None] = lambda: None

    def render(self) -> tuple[Any, ...]:
        return tuple(env.render() for env in self.envs)

    def action_masks(self) -> np.ndarray:
        return np.stack([env.action_masks() for env in self.envs])

    def reset(self, *, seed: int | None = None, options: dict | None = None) -> tuple[np.ndarray, dict]:
        super().reset(seed=seed)
        self._ended[:] = False
        return np.stack([env.shown(env.rules.restart()) for env in self.envs]), {}

    def step(self, actions: Any) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, dict]:
        results = [
            (env.rules.restart(), False, False) if ended else env.rules.apply(action)
            for env, ended, action in zip(self.envs, self._ended, actions, strict=True)
        ]
        planes, terminated, refused = map(np.array, zip(*results, strict=True))
        observations = self.envs[0].shown(planes)
        grown = np.flatnonzero(~self._ended & ~refused)
        rewards = np.zeros(self.num_envs)
        rewards[grown] = _rewards([self.envs[at] for at in grown], self.np_random, self._workers)
        self._ended = terminated | refused
        self.after_step()
        return observations, rewards, terminated, refused, {}


def _rewards(envs: list[PcmEnv], generator: np.random.Generator, workers: Workers) -> list[float]:
    if not envs or not (evaluator := envs[0].evaluator):
        return [0.0] * len(envs)
    designs, seed = [env.problem.design(env.rules.draft) for env in envs], (int(generator.integers(2**63)),)
    return [score.reward for score in evaluator.score_all(designs, seed, workers)]
