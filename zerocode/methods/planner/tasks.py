"""What workers do for the planner: grow the matrices of episodes and of rollouts, and score them.

No torch is needed.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from zerocode.evaluation.evaluator import ROUGH, Evaluator, Score, Seed
from zerocode.methods.planner.episodes import Layers, Planner
from zerocode.methods.planner.extending import planner_for
from zerocode.methods.planner.features import FEATURES, INPUTS
from zerocode.problem.design import Draft
from zerocode.problem.masks import is_finished
from zerocode.problem.spec import Spec
from zerocode.workers.base import Workers

_ROLLOUT_TEMPERATURE = 0.5  # Exploring less than in training gives better codes.
_TRIES_PER_EDGE_COUNT = 4  # A rollout is repeated up to so many times if it ends unfinished.
_EDGES_APART = 1.04  # A matrix is still good without its last few edges, so one rollout serves this range of counts.
_DRAFTS_FOR_CALIBRATION = 3  # Their median is safe from one that is unusually poor.


class ScoredEpisode(NamedTuple):
    """An episode's last matrix, its score, and its `steps` for the learner, in half precision to halve the traffic."""

    draft: Draft
    is_finished: bool
    score: Score
    steps: np.ndarray


@dataclass(frozen=True)
class EpisodeTask:
    """A task for a worker, which is called with an episode's number. All its episodes are scored on the same noise."""

    evaluator: Evaluator
    planner: Planner
    heads: list[Layers]
    seed: Seed
    seconds: float = np.inf  # for each score
    kind: int | None = None

    def __call__(self, number: int) -> ScoredEpisode:
        generator = np.random.default_rng((*self.seed, number))
        draft, _, steps = self.planner.episode(self.heads, generator, kind=self.kind)
        score = self.evaluator.score(self.evaluator.spec.design(draft), self.seed, self.seconds)
        return ScoredEpisode(draft, is_finished(draft, self.planner.masks), score, steps.astype(np.float16))


@dataclass(frozen=True)
class PlannerSampler:
    """The planner with given weights, as a sampler for any problem."""

    heads: list[Layers]

    def __call__(self, spec: Spec) -> Callable[[np.random.Generator], Draft]:
        planner = planner_for(spec)
        return lambda generator: planner.episode(self.heads, generator, _ROLLOUT_TEMPERATURE).draft


def calibrated_for_planner(evaluator: Evaluator, heads: list[Layers], seed: Seed) -> Evaluator:
    """Return the evaluator at the sampling SNR that suits a typical code of these weights."""
    spec, generator = evaluator.spec, np.random.default_rng(seed)
    planner = planner_for(spec)
    typical = [spec.design(planner.episode(heads, generator).draft) for _ in range(_DRAFTS_FOR_CALIBRATION)]
    return evaluator.calibrated(typical, seed)


def at_every_edge_count(
    planner: Planner, heads: list[Layers], most_edges: float, seed: Seed, workers: Workers
) -> list[Draft]:
    """Return a finished draft for each edge count up to `most_edges`, as far as rollouts give one."""
    growing, lift = planner.growing, planner.growing.start.lift
    fewest = int(growing.least_degrees.sum())
    most = min(round(most_edges / lift), growing.limits.edges // lift, int(growing.most_degrees.sum()))
    circulants = [fewest - 1, fewest]
    while circulants[-1] < most:
        circulants.append(min(max(round(circulants[-1] * _EDGES_APART), circulants[-1] + 1), most))
    ranges = workers.map(partial(_with_circulants_in, planner, heads, seed), list(pairwise(circulants)))
    return [draft for drafts in ranges for draft in drafts]


def load_planner() -> None:
    """Load or compile the kernels of an episode now, so that no timed task has to."""
    spec, width = Spec(n=4, k=2, objective="fer"), max(INPUTS, FEATURES)
    blank = Layers(np.zeros((2, width, width), np.float32), np.zeros((2, width), np.float32))
    EpisodeTask(Evaluator(spec, ROUGH, backoff_db=5).counting(4), Planner(spec), [blank, blank], (0,))(0)


def _with_circulants_in(planner: Planner, heads: list[Layers], seed: Seed, span: tuple[int, int]) -> list[Draft]:
    """Return a rollout with `span[1]` circulants, and the same without its last few, down to just above `span[0]`."""
    (below, count), lift = span, planner.growing.start.lift
    generator = np.random.default_rng((*seed, count))
    for _ in range(_TRIES_PER_EDGE_COUNT):
        draft, actions, _ = planner.episode(heads, generator, _ROLLOUT_TEMPERATURE, count * lift)
        if is_finished(draft, planner.masks):
            break
    sparser = [
        draft.without(actions[len(actions) - dropped :]) for dropped in range(min(count - below, len(actions) + 1))
    ]
    return [each for each in sparser if is_finished(each, planner.masks)]
