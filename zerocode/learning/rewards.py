"""Rewards for a batch of episodes.

A reward never changes what an episode does next, so all the matrices of a batch are scored afterwards,
in one round on every core.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from zerocode.problem.draft import Draft, by_edge_count
from zerocode.problem.environment import PcmEnv
from zerocode.problem.families.registry import family_of
from zerocode.problem.reward import Effort, score
from zerocode.problem.spec import Spec
from zerocode.search.candidates import Candidates
from zerocode.search.plan import Plan
from zerocode.search.scoring import AFFORDABLE_FRAMES_PER_ERROR, BACKOFF_STEP_DB, Noise
from zerocode.workers.base import Workers

_WINDOW = (0.88, 1.08)  # around the peak
_SCORED_IN_WINDOW, _SCORED_EARLIER = 8, 4
_EARLY_WEIGHT = 0.05  # enough to keep sparse matrices valid and good, without spoiling the peak
_PEAK_INERTIA = 0.8
_PAPER_FRAMES = 20_000_000


@dataclass
class RewardPoint:
    """The episode length and the noise level at which rewards are measured. Both are saved with the policy."""

    peak_steps: float  # the episode length at which codes are best
    backoff_db: float = 0.0  # how far below the design point rewards are measured

    @classmethod
    def initial(cls, spec: Spec) -> "RewardPoint":
        return cls(family_of(spec).usual_steps)

    @property
    def last_step(self) -> int:
        return math.ceil(self.peak_steps * _WINDOW[1] + 0.5)


def spread(steps: np.ndarray, count: int, generator: np.random.Generator) -> np.ndarray:
    """One step from each of `count` equal stretches."""
    return np.array([generator.choice(part) for part in np.array_split(steps, count) if len(part)], int)


class Rewarder:
    """Scores episodes, each given as the drafts after its steps, and keeps the best matrices it meets."""

    def __init__(self, plan: Plan, candidates: Candidates, workers: Workers) -> None:
        spec, training = plan.spec, plan.training
        self._spec, self._training, self._seed, self._workers = spec, training, plan.seed, workers
        self._family = family_of(spec)
        self.reward_point, self.candidates = RewardPoint.initial(spec), candidates
        # Of each episode in the last batch.
        self.best_rewards = np.zeros(0)
        self.best_drafts: list[Draft] = []
        self.frames, self._fixed_edges = 0, self._family.start().edges
        self._affordable_frames = AFFORDABLE_FRAMES_PER_ERROR * training.frame_errors

    @property
    def peak_edges(self) -> float:
        return self._fixed_edges + self.reward_point.peak_steps * self._spec.lift

    def prepare(self, envs: Sequence[PcmEnv]) -> None:
        """End the next episodes a little past the peak."""
        for env in envs:
            env.limit_edges(self._fixed_edges + self.reward_point.last_step * self._spec.lift)

    def rewards(self, episodes: Sequence[Sequence[Draft]], update: int, seconds: float) -> list[np.ndarray]:
        """`seconds` is a safety limit for the whole batch."""
        if self._training.returns == "paper":
            return self._every_step(episodes, update, seconds)
        return self._relative(episodes, update, seconds)

    def _every_step(self, episodes: Sequence[Sequence[Draft]], update: int, seconds: float) -> list[np.ndarray]:
        drafts = [draft for episode in episodes for draft in episode]
        rewards, _ = self._score(drafts, (update, Noise.TRAINING), _PAPER_FRAMES, seconds)
        by_episode = np.split(rewards, np.cumsum([len(episode) for episode in episodes])[:-1])
        self.best_rewards = np.array([part.max() for part in by_episode])
        self.best_drafts = [episode[int(part.argmax())] for episode, part in zip(episodes, by_episode, strict=True)]
        self.reward_point.peak_steps = (drafts[rewards.argmax()].edges - self._fixed_edges) / self._spec.lift
        return by_episode

    def _relative(self, episodes: Sequence[Sequence[Draft]], update: int, seconds: float) -> list[np.ndarray]:
        """Score the same few steps of every episode, and reward each for beating the batch's mean there."""
        lengths = np.array([len(episode) for episode in episodes])
        self.reward_point.peak_steps = float(
            max(min(self.reward_point.peak_steps, lengths.max()), self._family.fewest_steps)
        )
        early, window = self.scored_steps(lengths.max(), np.random.default_rng((self._seed, update)))
        steps = np.concatenate([early, window])
        reached = np.minimum(steps, lengths[:, None]) - 1  # an episode that has ended keeps its last matrix
        drafts = [episode[at] for episode, row in zip(episodes, reached, strict=True) for at in row]
        scores = self._score(drafts, (update, Noise.TRAINING), 4 * self._affordable_frames, seconds)
        table, frames = (values.reshape(reached.shape) for values in scores)
        self.best_rewards = table.max(axis=1)
        self.best_drafts = [drafts[row * len(steps) + at] for row, at in enumerate(table.argmax(axis=1))]

        better_half = np.sort(table[:, len(early) :], axis=0)[len(table) // 2 :].mean(axis=0)
        peak = int(better_half.argmax())
        self.reward_point.peak_steps += (1 - _PEAK_INERTIA) * float(window[peak] - self.reward_point.peak_steps)
        if np.median(frames[:, len(early) + peak]) > self._affordable_frames:
            self._back_off(update, seconds)

        weights = np.array([_EARLY_WEIGHT / _SCORED_EARLIER] * len(early) + [1 / len(window)] * len(window))
        lead = (table - table.mean(axis=0)) * weights
        lead /= lead.sum(axis=1).std() + 1e-6  # the critic then sees the same scale all through training
        return [np.bincount(at, gains, length) for at, gains, length in zip(reached, lead, lengths, strict=True)]

    def scored_steps(self, longest: int, generator: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        """A few steps from the first possible valid matrix on, and more around the peak."""
        if self._family.has_one_size:
            return np.zeros(0, int), np.array([longest])
        first_valid = max(self._family.fewest_steps, 1)
        window_start = max(1, math.floor(self.reward_point.peak_steps * _WINDOW[0]))
        return (
            spread(np.arange(first_valid, window_start), _SCORED_EARLIER, generator),
            spread(np.arange(window_start, self.reward_point.last_step + 1), _SCORED_IN_WINDOW, generator),
        )

    def _back_off(self, update: int, seconds: float) -> None:
        """Errors have become too rare to count cheaply: add noise, and rank the leaders anew under it."""
        self.reward_point.backoff_db += BACKOFF_STEP_DB
        groups = by_edge_count(self.candidates.drafts())
        self.candidates.clear()
        leaders = [draft for drafts in groups for draft in drafts[: 1 + 128 // len(groups)]]
        self._score(leaders, (update, Noise.RESCORING), 4 * self._affordable_frames, seconds)

    def _score(
        self, drafts: list[Draft], noise: tuple[int, int], max_frames: int, seconds: float
    ) -> tuple[np.ndarray, np.ndarray]:
        effort = Effort(self._training.frame_errors, max_frames, importance=self._training.importance)
        effort = effort.within(seconds, len(drafts), self._workers)
        seeds = [(self._seed, *noise, at) for at in range(len(drafts))]
        level = self._spec.ebn0_db - self.reward_point.backoff_db
        rewards, frames, _ = np.reshape(score(self._spec, drafts, seeds, effort, self._workers, level), (-1, 3)).T
        self.candidates.offer(drafts, rewards.tolist())
        self.frames += int(frames.sum())
        return rewards, frames
