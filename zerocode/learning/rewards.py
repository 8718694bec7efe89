"""Rewards for a batch of episodes.

A reward never changes what an episode does next, so all the matrices of a batch are scored afterwards,
in one round on every core.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from zerocode.construction.candidates import Candidates
from zerocode.construction.draft import Draft, by_edge_count
from zerocode.construction.environment import PcmEnv
from zerocode.construction.scoring import AFFORDABLE_FRAMES_PER_ERROR, BACKOFF_STEP_DB, Effort, Noise, score
from zerocode.construction.spec import Spec
from zerocode.learning.settings import Training
from zerocode.workers.base import Workers

_FIRST_MEAN_DEGREE = 3.0
_LEAST_CHOICE = 0.3  # edges a column beyond those that the spec demands
_WINDOW = (0.88, 1.08)  # around the peak
_SCORED_IN_WINDOW, _SCORED_EARLIER = 8, 4
_EARLY_WEIGHT = 0.05  # enough to keep sparse matrices valid and good, without spoiling the peak
_PEAK_INERTIA = 0.8
_PAPER_FRAMES = 20_000_000


@dataclass
class Focus:
    """Where training looks. Both values are learned, and saved with the policy."""

    peak_steps: float  # the episode length at which codes are best
    backoff_db: float = 0.0  # how far below the design point rewards are measured

    @classmethod
    def initial(cls, spec: Spec) -> "Focus":
        if spec.family == "polar":
            return cls(_fewest_steps(spec))
        edges = min(_FIRST_MEAN_DEGREE, 0.5 + spec.m / 2) * spec.n - Draft.start(spec).edges
        return cls(max(edges / spec.lift, _fewest_steps(spec) + _LEAST_CHOICE * spec.n / spec.lift))

    @property
    def last_step(self) -> int:
        return math.ceil(self.peak_steps * _WINDOW[1] + 0.5)


def _fewest_steps(spec: Spec) -> int:
    """To a matrix whose columns all have their least degree, or to a whole information set."""
    if spec.family == "polar":
        return spec.k + spec.crc
    return int(np.maximum((spec.min_degree or 1) - Draft.start(spec).column_degrees, 0).sum()) // spec.lift


def spread(steps: np.ndarray, count: int, generator: np.random.Generator) -> np.ndarray:
    """One step from each of `count` equal stretches."""
    return np.array([generator.choice(part) for part in np.array_split(steps, count) if len(part)], int)


class Rewarder:
    """Scores episodes, each given as the drafts after its steps, and keeps the best matrices it meets."""

    def __init__(self, spec: Spec, training: Training, seed: int, workers: Workers) -> None:
        self._spec, self._training, self._seed, self._workers = spec, training, seed, workers
        self.focus, self.candidates = Focus.initial(spec), Candidates(spec)
        self.best_rewards = np.zeros(0)  # of each episode in the last batch
        self.frames, self._fixed_edges = 0, Draft.start(spec).edges
        self._affordable_frames = AFFORDABLE_FRAMES_PER_ERROR * training.frame_errors

    @property
    def peak_edges(self) -> float:
        return self._fixed_edges + self.focus.peak_steps * self._spec.lift

    def prepare(self, envs: Sequence[PcmEnv]) -> None:
        """End the next episodes a little past the peak."""
        for env in envs:
            env.limit_edges(self._fixed_edges + self.focus.last_step * self._spec.lift)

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
        self.focus.peak_steps = (drafts[rewards.argmax()].edges - self._fixed_edges) / self._spec.lift
        return by_episode

    def _relative(self, episodes: Sequence[Sequence[Draft]], update: int, seconds: float) -> list[np.ndarray]:
        """Score the same few steps of every episode, and reward each for beating the batch's mean there."""
        lengths = np.array([len(episode) for episode in episodes])
        self.focus.peak_steps = float(max(min(self.focus.peak_steps, lengths.max()), _fewest_steps(self._spec)))
        early, window = self._scored_steps(lengths.max(), np.random.default_rng((self._seed, update)))
        steps = np.concatenate([early, window])
        reached = np.minimum(steps, lengths[:, None]) - 1  # an episode that has ended keeps its last matrix
        drafts = [episode[at] for episode, row in zip(episodes, reached, strict=True) for at in row]
        scores = self._score(drafts, (update, Noise.TRAINING), 4 * self._affordable_frames, seconds)
        table, frames = (values.reshape(reached.shape) for values in scores)
        self.best_rewards = table.max(axis=1)

        better_half = np.sort(table[:, len(early) :], axis=0)[len(table) // 2 :].mean(axis=0)
        peak = int(better_half.argmax())
        self.focus.peak_steps += (1 - _PEAK_INERTIA) * float(window[peak] - self.focus.peak_steps)
        if np.median(frames[:, len(early) + peak]) > self._affordable_frames:
            self._back_off(update, seconds)

        weights = np.array([_EARLY_WEIGHT / _SCORED_EARLIER] * len(early) + [1 / len(window)] * len(window))
        lead = (table - table.mean(axis=0)) * weights
        lead /= lead.sum(axis=1).std() + 1e-6  # the critic then sees the same scale all through training
        return [np.bincount(at, gains, length) for at, gains, length in zip(reached, lead, lengths, strict=True)]

    def _scored_steps(self, longest: int, generator: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        """A few steps from the first possible valid matrix on, and more around the peak."""
        if self._spec.family == "polar":  # only the last step is a code
            return np.zeros(0, int), np.array([longest])
        first_valid = max(_fewest_steps(self._spec), 1)
        window_start = max(1, math.floor(self.focus.peak_steps * _WINDOW[0]))
        return (
            spread(np.arange(first_valid, window_start), _SCORED_EARLIER, generator),
            spread(np.arange(window_start, self.focus.last_step + 1), _SCORED_IN_WINDOW, generator),
        )

    def _back_off(self, update: int, seconds: float) -> None:
        """Errors have become too rare to count cheaply: add noise, and rank the leaders anew under it."""
        self.focus.backoff_db += BACKOFF_STEP_DB
        groups = by_edge_count(draft for draft, _ in self.candidates.ranked())
        self.candidates = Candidates(self._spec)
        leaders = [draft for drafts in groups for draft in drafts[: 1 + 128 // len(groups)]]
        self._score(leaders, (update, Noise.RESCORING), 4 * self._affordable_frames, seconds)

    def _score(
        self, drafts: list[Draft], noise: tuple[int, int], max_frames: int, seconds: float
    ) -> tuple[np.ndarray, np.ndarray]:
        effort = Effort(self._training.frame_errors, max_frames, importance=self._training.importance)
        effort = effort.within(seconds, len(drafts), self._workers)
        seeds = [(self._seed, *noise, at) for at in range(len(drafts))]
        level = self._spec.ebn0_db - self.focus.backoff_db
        rewards, frames = np.reshape(score(self._spec, drafts, seeds, effort, self._workers, level), (-1, 2)).T
        self.candidates.offer(drafts, rewards.tolist())
        self.frames += int(frames.sum())
        return rewards, frames
