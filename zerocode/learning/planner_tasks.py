"""What the planner's workers do: grow an episode's matrix, and score it."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from zerocode.learning.planner import Layers, Planner
from zerocode.learning.planner_features import FEATURES, INPUTS
from zerocode.problem.masks import is_finished
from zerocode.problem.reward import Effort, reward_of
from zerocode.problem.spec import Spec
from zerocode.search.scoring import RAREST_ERRORS, affordable_backoff, rough_effort
from zerocode.simulation import estimator


class Scored(NamedTuple):
    packed: bytes
    edges: int
    is_finished: bool
    reward: float
    frames: int
    frame_errors: int
    steps: np.ndarray  # in half precision, to halve the traffic


@dataclass(frozen=True)
class Sampling:
    """Called with an episode's number, it is a task for a worker. All its episodes are scored on the same noise."""

    spec: Spec
    planner: Planner
    heads: list[Layers]
    seed: tuple[int, ...]
    effort: Effort
    ebn0_db: float
    kind: int | None = None

    def __call__(self, number: int) -> Scored:
        generator = np.random.default_rng((*self.seed, number))
        draft, _, steps = self.planner.episode(self.heads, generator, kind=self.kind)
        tally = estimator.run(self.effort.job(self.spec, draft.code(), self.seed, self.ebn0_db))
        reward, finished = reward_of(tally, self.effort, self.spec.objective), is_finished(draft, self.planner.masks)
        counts = tally.frames, tally.frame_errors
        return Scored(draft.packed(), draft.edges, finished, reward, *counts, steps.astype(np.float16))


def first_backoff(spec: Spec, heads: list[Layers], seed: tuple[int, ...], rarest: int = RAREST_ERRORS) -> float:
    """In dB, for a typical code of this policy."""
    planner, generator = Planner(spec), np.random.default_rng(seed)
    backoffs = [affordable_backoff(spec, planner.episode(heads, generator).draft, seed, rarest) for _ in range(3)]
    return sorted(backoffs)[1]


def load_planner() -> None:
    """Load or compile an episode's kernels now, and not within a timed task."""
    spec, width = Spec(n=4, k=2), max(INPUTS, FEATURES)
    blank = Layers(np.zeros((2, width, width), np.float32), np.zeros((2, width), np.float32))
    Sampling(spec, Planner(spec), [blank, blank], (0,), rough_effort(4), 0.0)(0)
