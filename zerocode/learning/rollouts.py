"""A policy as a search that trains nothing."""

import math
from collections.abc import Iterator
from itertools import count, islice
from pathlib import Path

import numpy as np

from zerocode.learning.planner import layers_of
from zerocode.learning.planner_rollouts import PlannerRollouts
from zerocode.learning.planner_tasks import first_backoff
from zerocode.learning.policy import Policy, starting_policy
from zerocode.problem.draft import Draft
from zerocode.problem.reward import Effort, score
from zerocode.search.base import Search
from zerocode.search.candidates import Candidates
from zerocode.search.clock import Clock
from zerocode.search.plan import Plan
from zerocode.search.scoring import ROUGH_FRAMES_PER_ERROR, Noise, affordable_backoff, rarest_errors, rough_effort
from zerocode.workers.base import Workers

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
        self._is_planner = self._policy.training.policy == "planner"
        if self._is_planner:
            self.frames_per_error = ROUGH_FRAMES_PER_ERROR
        if candidates is not None:
            self.candidates = candidates

    def save(self, folder: Path) -> None:
        self._policy.save(folder / "policy.npz")

    def conclude(self, seed: tuple[int, ...], clock: Clock) -> tuple[list[Draft], tuple[int, ...]]:
        rounds = self._planner_rounds(seed) if self._is_planner else self._grid_rounds(seed)
        best_reward, growth, most_edges = -math.inf, [], 0
        for done, grown in enumerate(islice(rounds, _MOST_ROUNDS if clock.limited else _ROUNDS_WITHOUT_CLOCK)):
            valid = [(draft, actions) for draft, actions in grown if self.candidates.admits(draft)]
            rewards = self._offer([draft for draft, _ in valid], (*seed, Noise.ROLLOUT, done), clock)
            for (draft, actions), reward in zip(valid, rewards, strict=True):
                most_edges = max(most_edges, draft.edges)
                if reward > best_reward:
                    best_reward, growth = reward, actions
            if not clock.remaining:
                break
        ranked = self.candidates.drafts()
        return [draft for draft in ranked if draft.edges <= max(most_edges, ranked[0].edges)], tuple(growth)

    def _planner_rounds(self, seed: tuple[int, ...]) -> Iterator[list[tuple[Draft, list[int]]]]:
        rollouts = PlannerRollouts(self._policy, self.workers)
        if self._level_is_open:
            rarest = rarest_errors(self.spec, rough_effort(_EFFORT.frame_errors))
            self.backoff_db = first_backoff(self.spec, layers_of(self._policy.weights), (*seed, Noise.ROLLOUT), rarest)
        first = rollouts.as_planned((*seed, Noise.ROLLOUT, 0))
        usual_edges = float(np.mean([draft.edges for draft, _ in first]))
        yield first + rollouts.at_every_edge_count(usual_edges, (*seed, Noise.ROLLOUT, 1))
        for done in count(2):
            yield rollouts.as_planned((*seed, Noise.ROLLOUT, done))

    def _grid_rounds(self, seed: tuple[int, ...]) -> Iterator[list[tuple[Draft, list[int]]]]:
        from zerocode.learning.grid_rollouts import grid_round  # it loads torch

        peak_edges = self.family.start().edges + self._policy.reward_point.peak_steps * self.spec.lift
        for done in count():
            grown = grid_round(self._policy, (*seed, Noise.ROLLOUT, done), done)
            if grown and self._level_is_open and not done:
                at_the_peak = min((draft for draft, _ in grown), key=lambda draft: abs(draft.edges - peak_edges))
                self.backoff_db = affordable_backoff(self.spec, at_the_peak, (*seed, Noise.ROLLOUT))
            yield grown

    def _offer(self, drafts: list[Draft], noise: tuple[int, ...], clock: Clock) -> list[float]:
        effort = rough_effort(_EFFORT.frame_errors) if self._is_planner else _EFFORT
        effort = effort.within(max(clock.remaining, 1), len(drafts), self.workers)
        seeds = [(*noise, at) for at in range(len(drafts))]
        scores = score(self.spec, drafts, seeds, effort, self.workers, self.spec.ebn0_db - self.backoff_db)
        self.candidates.offer(drafts, rewards := [each.reward for each in scores])
        return rewards
