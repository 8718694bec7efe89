"""A policy as a search that trains nothing."""

import math
from itertools import pairwise
from pathlib import Path

import numpy as np

from zerocode.learning.policy import Policy, starting_policy
from zerocode.problem.draft import Draft
from zerocode.problem.reward import Effort, score
from zerocode.search.base import Search
from zerocode.search.candidates import Candidates
from zerocode.search.clock import Clock
from zerocode.search.plan import Plan
from zerocode.search.scoring import Noise, affordable_backoff
from zerocode.workers.base import Workers

_TEMPERATURES = (0.5, 0.3, 0.7, 1.0)  # exploring less than in training gives better codes
_EPISODES_AT_ONCE = 8
_ROUNDS_WITHOUT_CLOCK, _MOST_ROUNDS = 2, 64
_EFFORT = Effort(500, 200_000, importance=True)


class Rollouts(Search):
    """Of `policy`, or else of the plan's warm start. Without `candidates`, it finds its own noise level."""

    def __init__(
        self, plan: Plan, workers: Workers, policy: Policy | None = None, candidates: Candidates | None = None
    ) -> None:
        super().__init__(plan, workers)
        self._policy = policy or starting_policy(plan.spec, plan.training)
        self.backoff_db, self._level_is_open = self._policy.reward_point.backoff_db, candidates is None
        if candidates is not None:
            self.candidates = candidates

    def save(self, folder: Path) -> None:
        self._policy.save(folder / "policy.npz")

    def conclude(self, seed: tuple[int, ...], clock: Clock) -> tuple[list[Draft], tuple[int, ...]]:
        best_reward, best_episode, most_edges = -math.inf, [], 0
        for done in range(_MOST_ROUNDS if clock.limited else _ROUNDS_WITHOUT_CLOCK):
            if done and not clock.remaining:
                break
            for draft, episode, reward in self._round((*seed, Noise.ROLLOUT, done), done, clock):
                most_edges = max(most_edges, draft.edges)
                if reward > best_reward:
                    best_reward, best_episode = reward, episode
        ranked = self.candidates.drafts()
        ranked = [draft for draft in ranked if draft.edges <= max(most_edges, ranked[0].edges)]
        states = [np.zeros(self.spec.action_shape, np.uint8), *(draft.first_rows for draft in best_episode)]
        growth = [action for before, after in pairwise(states) for action in np.flatnonzero(after > before).tolist()]
        return ranked, tuple(growth)

    def _round(self, noise: tuple[int, ...], done: int, clock: Clock) -> list[tuple[Draft, list[Draft], float]]:
        """Offer every finished matrix of some episodes. Returns each with its episode and its reward."""
        spec = self.spec
        # A long code's episodes are slow, and have many steps to score.
        count = _EPISODES_AT_ONCE if math.prod(spec.action_shape) <= 2048 else 1
        episodes = self._policy.roll_out(count, noise, _TEMPERATURES[done % len(_TEMPERATURES)])
        valid = [(draft, episode) for episode in episodes for draft in episode if self.candidates.admits(draft)]
        drafts = [draft for draft, _ in valid]
        if drafts and self._level_is_open:
            peak = min(int(self._policy.reward_point.peak_steps), len(episodes[0]) - 1)
            self.backoff_db, self._level_is_open = affordable_backoff(spec, episodes[0][peak], noise), False
        effort = _EFFORT.within(max(clock.remaining, 1), len(drafts), self.workers)
        seeds = [(*noise, at) for at in range(len(drafts))]
        scores = score(spec, drafts, seeds, effort, self.workers, spec.ebn0_db - self.backoff_db)
        self.candidates.offer(drafts, [reward for reward, _ in scores])
        return [(draft, episode, reward) for (draft, episode), (reward, _) in zip(valid, scores, strict=True)]
