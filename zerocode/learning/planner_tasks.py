"""What the planner's workers do: grow an episode's matrix, and score it."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from zerocode.learning.planner import Layers, Planner
from zerocode.learning.planner_features import FEATURES, INPUTS
from zerocode.problem.masks import is_finished
from zerocode.problem.reward import Effort, score_one
from zerocode.problem.spec import Spec
from zerocode.search.scoring import affordable_backoff, rough_effort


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
        score = score_one(self.spec, draft, self.seed, self.effort, self.ebn0_db)
        finished = is_finished(draft, self.planner.masks)
        return Scored(draft.packed(), draft.edges, finished, *score, steps.astype(np.float16))


def first_backoff(spec: Spec, heads: list[Layers], seed: tuple[int, ...], rarest: int) -> float:
    """In dB, for a typical code of this policy."""
    planner, generator = Planner(spec), np.random.default_rng(seed)
    backoffs = [affordable_backoff(spec, planner.episode(heads, generator).draft, seed, rarest) for _ in range(3)]
    return sorted(backoffs)[1]


def load_planner() -> None:
    """Load or compile an episode's kernels now, and not within a timed task."""
    spec, width = Spec(n=4, k=2, objective="fer"), max(INPUTS, FEATURES)
    blank = Layers(np.zeros((2, width, width), np.float32), np.zeros((2, width), np.float32))
    Sampling(spec, Planner(spec), [blank, blank], (0,), rough_effort(4), 0.0)(0)
