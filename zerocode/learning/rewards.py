"""Rewards for a batch of episodes.

A reward never changes what an episode does next, so all the matrices of a batch are scored afterwards,
in one round on every core.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain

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
_SHAPED_SCALE = 0.05  # returns are then near 1, so the critic's gradient does not fill the clip that it shares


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


def shaped(rewards: Sequence[np.ndarray], gamma: float) -> list[np.ndarray]:
    """The episodes' rewards, less what a critic could know without learning (potential shaping, Ng et al., 1999).

    That is the batch's mean at each step, and a matrix's lead over it if the lead lasted to the episode's end.
    The returns change only by a baseline, so the best policy stays the same.
    """
    table = np.full((len(rewards), max(map(len, rewards))), np.nan)
    for row, episode in zip(table, rewards, strict=True):
        row[: len(episode)] = episode
    leads = table - np.nanmean(table, axis=0)
    steps_to_come = np.cumsum(gamma ** np.arange(table.shape[1]))  # discounted, with 1, 2, ... left
    return [
        np.diff(lead[: len(episode)], prepend=0) * steps_to_come[: len(episode)][::-1]
        for lead, episode in zip(leads, rewards, strict=True)
    ]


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
        steps = self.reward_point.last_step
        if self._training.returns == "shaped":  # an early peak must not cut off a later, higher one
            steps = max(steps, math.ceil(self._family.usual_steps))
        for env in envs:
            env.limit_edges(self._fixed_edges + steps * self._spec.lift)

    def rewards(self, episodes: Sequence[Sequence[Draft]], update: int, seconds: float) -> list[np.ndarray]:
        """`seconds` is a safety limit for the whole batch."""
        by_returns = {"paper": self._every_step, "shaped": self._shaped, "relative": self._relative}
        return by_returns[self._training.returns](episodes, update, seconds)

    def _every_step(self, episodes: Sequence[Sequence[Draft]], update: int, seconds: float) -> list[np.ndarray]:
        drafts = [draft for episode in episodes for draft in episode]
        rewards, _ = self._score(drafts, (update, Noise.TRAINING), _PAPER_FRAMES, seconds)
        by_episode = np.split(rewards, np.cumsum([len(episode) for episode in episodes])[:-1])
        self._note_best(episodes, by_episode)
        self.reward_point.peak_steps = (drafts[rewards.argmax()].edges - self._fixed_edges) / self._spec.lift
        return by_episode

    def _shaped(self, episodes: Sequence[Sequence[Draft]], update: int, seconds: float) -> list[np.ndarray]:
        """Score every step, all on the same noise, so a matrix that several episodes reach is scored once."""
        keys = [[draft.packed() for draft in episode] for episode in episodes]
        distinct = dict(zip(chain(*keys), chain(*episodes), strict=True))
        noise = update, Noise.TRAINING
        rewards, frames = self._score(list(distinct.values()), noise, 4 * self._affordable_frames, seconds, shared=True)
        place = {key: at for at, key in enumerate(distinct)}
        places = [np.array([place[key] for key in episode]) for episode in keys]
        by_episode = [rewards[each] for each in places]
        peaks = self._note_best(episodes, by_episode)
        at_peaks = [each[peak] for each, peak in zip(places, peaks, strict=True)]
        self._follow_peak(float(np.median(peaks)) + 1, frames[at_peaks], update, seconds)
        return [_SHAPED_SCALE * each for each in shaped(by_episode, self._training.gamma)]

    def _note_best(self, episodes: Sequence[Sequence[Draft]], rewards: Sequence[np.ndarray]) -> list[int]:
        """Returns where each episode is best."""
        peaks = [int(each.argmax()) for each in rewards]
        self.best_rewards = np.array([each.max() for each in rewards])
        self.best_drafts = [episode[peak] for episode, peak in zip(episodes, peaks, strict=True)]
        return peaks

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
        self._follow_peak(float(window[peak]), frames[:, len(early) + peak], update, seconds)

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

    def _follow_peak(self, steps: float, frames: np.ndarray, update: int, seconds: float) -> None:
        """Move toward this batch's peak. `frames` are those that each episode's reward took there."""
        self.reward_point.peak_steps += (1 - _PEAK_INERTIA) * (steps - self.reward_point.peak_steps)
        if np.median(frames) > self._affordable_frames:
            self._back_off(update, seconds)

    def _back_off(self, update: int, seconds: float) -> None:
        """Errors have become too rare to count cheaply: add noise, and rank the leaders anew under it."""
        self.reward_point.backoff_db += BACKOFF_STEP_DB
        groups = by_edge_count(self.candidates.drafts())
        self.candidates.clear()
        leaders = [draft for drafts in groups for draft in drafts[: 1 + 128 // len(groups)]]
        self._score(leaders, (update, Noise.RESCORING), 4 * self._affordable_frames, seconds)

    def _score(
        self, drafts: list[Draft], noise: tuple[int, int], max_frames: int, seconds: float, shared: bool = False
    ) -> tuple[np.ndarray, np.ndarray]:
        effort = Effort(self._training.frame_errors, max_frames, importance=self._training.importance)
        effort = effort.within(seconds, len(drafts), self._workers)
        seeds = [(self._seed, *noise, 0 if shared else at) for at in range(len(drafts))]
        level = self._spec.ebn0_db - self.reward_point.backoff_db
        rewards, frames, _ = np.reshape(score(self._spec, drafts, seeds, effort, self._workers, level), (-1, 3)).T
        self.candidates.offer(drafts, rewards.tolist())
        self.frames += int(frames.sum())
        return rewards, frames
