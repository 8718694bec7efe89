"""Rollouts of the planner."""

from dataclasses import replace
from functools import partial
from itertools import pairwise

import numpy as np

from zerocode.learning.planner import Layers, Planner, layers_of
from zerocode.learning.policy import PAST_THE_PEAK, Policy
from zerocode.problem.draft import Draft
from zerocode.problem.masks import is_finished
from zerocode.workers.base import Workers

_TEMPERATURE = 0.5  # exploring less than in training gives better codes
_EPISODES, _TRIES = 32, 4
_EDGES_APART = 1.04  # a matrix is still good without its last few edges, so one episode serves so many edge counts


class PlannerRollouts:
    """Each method returns drafts, with all the actions of their episodes."""

    def __init__(self, policy: Policy, workers: Workers) -> None:
        self._planner, self._workers = Planner(policy.spec), workers
        self._grow = partial(_grow, self._planner, layers_of(policy.weights))

    def as_planned(self, seed: tuple[int, ...]) -> list[tuple[Draft, list[int]]]:
        return self._workers.map(self._grow, [(None, (*seed, at)) for at in range(_EPISODES)])

    def at_every_edge_count(self, usual_edges: float, seed: tuple[int, ...]) -> list[tuple[Draft, list[int]]]:
        growing = self._planner.growing
        z, fewest = growing.start.lift, int(growing.least_degrees.sum())
        most = min(round(usual_edges / z * PAST_THE_PEAK), growing.limits.edges // z, int(growing.most_degrees.sum()))
        counts = [fewest - 1, fewest]
        while counts[-1] < most:
            counts.append(min(max(round(counts[-1] * _EDGES_APART), counts[-1] + 1), most))
        episodes = self._workers.map(self._grow, [(count * z, (*seed, count)) for count in counts[1:]])
        fixed, grown = len(growing.start.actions), []
        for (below, count), (draft, actions) in zip(pairwise(counts), episodes, strict=True):
            for dropped in range(min(count - below, len(actions) - fixed + 1)):
                grown.append((draft.without(np.array(actions[len(actions) - dropped :], int)), actions))
        return grown


def _grow(planner: Planner, heads: list[Layers], item: tuple[int | None, tuple[int, ...]]) -> tuple[Draft, list[int]]:
    edges, generator = item[0], np.random.default_rng(item[1])
    for _ in range(_TRIES):
        draft, actions, _ = planner.episode(heads, generator, _TEMPERATURE, edges)
        if is_finished(draft, planner.masks):
            break
    return replace(draft), [*planner.growing.start.actions, *actions.tolist()]
