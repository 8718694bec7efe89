"""A policy as a search: trained first, or rolled out as it is."""

import math
from collections.abc import Callable
from itertools import pairwise
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from zerocode.construction.candidates import Candidates
from zerocode.construction.clock import Clock
from zerocode.construction.draft import Draft
from zerocode.construction.scoring import Effort, Noise, affordable_backoff, score
from zerocode.construction.search import Search
from zerocode.learning.policy import Policy, starting_policy
from zerocode.workers.base import Workers

if TYPE_CHECKING:  # it imports Ray
    from zerocode.learning.trainer import Trainer

_TEMPERATURES = (0.5, 0.3, 0.7, 1.0)  # exploring less than in training gives better codes
_EPISODES_AT_ONCE = 8
_ROUNDS_WITHOUT_CLOCK, _MOST_ROUNDS = 2, 64
_EFFORT = Effort(500, 200_000, importance=True)


class Rollouts(Search):
    """No training. Without `candidates`, it finds its own noise level for ranking."""

    def __init__(self, policy: Policy, workers: Workers, candidates: Candidates | None = None) -> None:
        self.spec, self.history, self._policy, self._workers = policy.spec, [], policy, workers
        self.candidates = Candidates(self.spec) if candidates is None else candidates
        self.backoff_db, self._level_is_open = policy.focus.backoff_db, candidates is None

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
        ranked = [draft for draft, _ in self.candidates.ranked()]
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
            peak = min(int(self._policy.focus.peak_steps), len(episodes[0]) - 1)
            self.backoff_db, self._level_is_open = affordable_backoff(spec, episodes[0][peak], noise), False
        effort = _EFFORT.within(max(clock.remaining, 1), len(drafts), self._workers)
        seeds = [(*noise, at) for at in range(len(drafts))]
        scores = score(spec, drafts, seeds, effort, self._workers, spec.ebn0_db - self.backoff_db)
        self.candidates.offer(drafts, [reward for reward, _ in scores])
        return [(draft, episode, reward) for (draft, episode), (reward, _) in zip(valid, scores, strict=True)]


class PpoSearch(Search):
    """Needs a running Ray."""

    def __init__(self, trainer: "Trainer", workers: Workers) -> None:
        self.spec, self.device, self._trainer, self._workers = trainer.spec, trainer.device, trainer, workers
        self._follow()

    def update(
        self, progress: float = 0.0, deadline: float = math.inf, interrupted: Callable[[], bool] = lambda: False
    ) -> bool:
        updated = self._trainer.update(progress, deadline, interrupted)
        self._follow()
        return updated

    def conclude(self, seed: tuple[int, ...], clock: Clock) -> tuple[list[Draft], tuple[int, ...]]:
        return Rollouts(self._trainer.policy(), self._workers, self.candidates).conclude(seed, clock)

    def save(self, folder: Path) -> None:
        self._trainer.save(folder / "checkpoint.npz")
        self._trainer.policy().save(folder / "policy.npz")

    def restore(self, folder: Path) -> None:
        if (folder / "checkpoint.npz").exists():
            self._trainer.restore(folder / "checkpoint.npz")
        elif self._trainer.training.warm_start != "none":
            policy = starting_policy(self.spec, self._trainer.training)
            self._trainer.adopt({f"weights/{name}": values for name, values in policy.weights.items()})
        self._follow()

    def close(self) -> None:
        self._trainer.close()

    def _follow(self) -> None:
        trainer = self._trainer
        self.history, self.steps, self.first_best = trainer.history, trainer.steps, trainer.first_best
        self.candidates, self.backoff_db = trainer.rewarder.candidates, trainer.rewarder.focus.backoff_db
