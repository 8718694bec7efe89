"""Masked PPO in the Gymnasium environment, for the networks that score every action.

A reward never changes how an episode goes on, so the rewards of a batch are filled in after it has been sampled. With
relative returns, the steps to score are known beforehand, and the workers score each while the later ones are sampled.
"""

import math
import zlib
from collections.abc import Iterator, Sequence
from functools import cache, partial
from itertools import chain, count
from pathlib import Path

import numpy as np
from ray.rllib.algorithms.ppo import PPOConfig

from zerocode.evaluation.evaluator import PAPER, PRECISE, Noise, Score
from zerocode.methods.rllib.algorithm import SamplingAbandoned, ppo_config
from zerocode.methods.rllib.environment import PcmEnv
from zerocode.methods.rllib.learner import TargetKlLearner
from zerocode.methods.rllib.rewards import last_step, relative, scored_steps, shaped
from zerocode.methods.trainer import Trainer
from zerocode.problem.design import Draft
from zerocode.search.config import SearchConfig
from zerocode.workers.base import Pending, Workers
from zerocode.workers.clock import Clock, interrupt

Episodes = Sequence[Sequence[Draft]]  # each as the drafts after its steps

_PEAK_INERTIA = 0.8  # The best episode length of one batch is noisy, so the peak moves only a fifth of the way to it.
_SHAPED_SCALE = 0.05  # Returns are then near 1, so the critic's gradient does not fill the clip that it shares.
_RESCORED = 128  # When the sampling SNR falls, about so many candidates are kept and ranked anew.


class Ppo(Trainer):
    """RLlib's PPO algorithm with deferred rewards. It needs a running Ray."""

    def __init__(self, config: SearchConfig, workers: Workers) -> None:
        super().__init__(config, workers, PAPER if config.training.returns == "paper" else PRECISE)
        self._fixed_edges, self._clock = self.family.start().edges, Clock()
        # The best matrix of each episode in the last batch, and its reward.
        self.best_drafts: list[Draft] = []
        self.best_rewards = np.zeros(0)
        self._begun: dict[Draft, tuple[Pending[Score], int]] = {}  # the task that scores a draft, and its place there
        self._longest = 0  # the steps of the last batch's longest episode

    def rllib_config(self) -> PPOConfig:
        """Return the configuration of the algorithm."""
        return ppo_config(self.spec, self.config.training, self.config.seed)

    def build_learner(self) -> TargetKlLearner:
        self._algorithm = self.rllib_config().build_algo()
        return self._algorithm.learner_group.foreach_learner(lambda learner: learner).result_or_errors[0].get()

    def update(self, progress: float = 0.0, seconds: float = math.inf) -> bool:
        self._clock, reward_db = Clock(seconds), self.evaluator.reward_db
        vector_env = self._algorithm.env_runner.env.unwrapped
        if (edges := self.episode_edge_limit()) is not None:
            for env in vector_env.envs:
                env.limit_edges(edges)
        self._begun = {}
        if self.config.training.returns == "relative" and self.workers.count > 1:
            planned = set(np.concatenate(self._steps_scored(self._longest or 1)).tolist())
            vector_env.after_step = partial(self._begin_if_planned, vector_env.envs, planned, count(1))
        self._algorithm.score_episodes = self.rewards
        self._algorithm.must_stop = lambda: interrupt.is_set() or not self._clock.remaining
        try:
            self.train(self._algorithm.train, progress, self._clock)
        except SamplingAbandoned:
            return False
        self.record_update(self.best_drafts, self.best_rewards, self.peak_edges, reward_db, **self.learner.last_update)
        return True

    def restore(self, folder: Path) -> None:
        super().restore(folder)
        self._algorithm.share_weights()

    def close(self) -> None:
        self._algorithm.stop()

    @property
    def peak_edges(self) -> float:
        """The number of edges at which its codes are best."""
        return self._fixed_edges + self.peak_steps * self.spec.structure.lift

    def episode_edge_limit(self) -> int | None:
        """Return the edges at which the next episodes end, a little past the peak. The paper's run to their end."""
        training, steps = self.config.training, last_step(self.peak_steps)
        if not training.samples_whole_episodes:
            return None
        if training.returns == "shaped":  # An early peak must not cut off a later and higher one.
            steps = max(steps, math.ceil(self.family.usual_steps))
        return self._fixed_edges + steps * self.spec.structure.lift

    def steps_to_score(self, longest: int, generator: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        """Return the steps that relative returns score: a few early ones, and those around the peak."""
        if self.family.has_one_size:
            return np.zeros(0, int), np.array([longest])
        return scored_steps(max(self.family.fewest_steps, 1), self.peak_steps, generator)

    def rewards(self, episodes: Episodes) -> list[np.ndarray]:
        """Return the reward of each step of each episode."""
        by_returns = {"paper": self._every_step, "shaped": self._shaped, "relative": self._relative}
        rewards = by_returns[self.config.training.returns](episodes)
        self.steps += sum(map(len, episodes))
        return rewards

    def _every_step(self, episodes: Episodes) -> list[np.ndarray]:
        """Reward each step with the score of its matrix, as the paper does."""
        drafts = list(chain(*episodes))
        rewards, _ = self._score(drafts)
        by_episode = np.split(rewards, np.cumsum([len(episode) for episode in episodes])[:-1])
        self._note_best(episodes, by_episode)
        self.peak_steps = (drafts[rewards.argmax()].edges - self._fixed_edges) / self.spec.structure.lift
        return by_episode

    def _shaped(self, episodes: Episodes) -> list[np.ndarray]:
        """Score every step on the same noise, so that a matrix that several episodes reach is scored only once."""
        place = {draft: at for at, draft in enumerate(dict.fromkeys(chain(*episodes)))}
        rewards, frames = self._score(list(place), common_noise=True)
        places = [np.array([place[draft] for draft in episode]) for episode in episodes]
        by_episode = [rewards[each] for each in places]
        peaks = self._note_best(episodes, by_episode)
        at_peaks = [each[peak] for each, peak in zip(places, peaks, strict=True)]
        self._follow_peak(float(np.median(peaks)) + 1, frames[at_peaks])
        return [_SHAPED_SCALE * each for each in shaped(by_episode, self.config.training.gamma)]

    def _relative(self, episodes: Episodes) -> list[np.ndarray]:
        """Score the same few steps of every episode, and reward each for beating the batch's mean there."""
        lengths = np.array([len(episode) for episode in episodes])
        self.peak_steps = float(max(min(self.peak_steps, lengths.max()), self.family.fewest_steps))
        self._longest = lengths.max()
        early, window = self._steps_scored(self._longest)
        # An episode that has ended keeps its last matrix.
        reached = np.minimum(np.concatenate([early, window]), lengths[:, None]) - 1
        scored = [[episode[at] for at in row] for episode, row in zip(episodes, reached, strict=True)]
        table, frames = (values.reshape(reached.shape) for values in self._score_ahead(list(chain(*scored))))
        self._note_best(scored, list(table))
        better_half = np.sort(table[:, len(early) :], axis=0)[len(table) // 2 :].mean(axis=0)
        peak = int(better_half.argmax())
        self._follow_peak(float(window[peak]), frames[:, len(early) + peak])
        rewards = relative(table, len(early))
        return [np.bincount(at, each, length) for at, each, length in zip(reached, rewards, lengths, strict=True)]

    def _steps_scored(self, longest: int) -> tuple[np.ndarray, np.ndarray]:
        return self.steps_to_score(longest, np.random.default_rng((self.config.seed, len(self.history))))

    def _begin_if_planned(self, envs: Sequence[PcmEnv], planned: set[int], steps: Iterator[int]) -> None:
        if next(steps) in planned:
            self._begin([env.rules.draft for env in envs], self._clock.remaining / len(planned))

    def _begin(self, drafts: list[Draft], seconds: float) -> None:
        """Start to score the drafts that are new. A draft's noise follows from its bits, whenever it is scored."""
        new = [draft for draft in dict.fromkeys(drafts) if draft not in self._begun]
        seeds = [(self.config.seed, len(self.history), Noise.TRAINING, zlib.crc32(draft.packed())) for draft in new]
        pending = cache(self.evaluator.begin_scoring(list(map(self.spec.design, new)), seeds, self.workers, seconds))
        self._begun |= {draft: (pending, at) for at, draft in enumerate(new)}

    def _score_ahead(self, drafts: list[Draft]) -> tuple[np.ndarray, np.ndarray]:
        """Return what `_score` does, for drafts of which the workers may have scored most already."""
        self._begin(drafts, self._clock.remaining)
        scores = [pending()[at] for pending, at in map(self._begun.__getitem__, drafts)]
        self.candidates.offer(drafts, [score.reward for score in scores])
        self.frames += sum(score.frames for score in scores)
        return np.array([score.reward for score in scores]), np.array([score.frames for score in scores])

    def _note_best(self, episodes: Episodes, rewards: Sequence[np.ndarray]) -> list[int]:
        """Keep each episode's best matrix, and return where it lies."""
        peaks = [int(each.argmax()) for each in rewards]
        self.best_rewards = np.array([each.max() for each in rewards])
        self.best_drafts = [episode[peak] for episode, peak in zip(episodes, peaks, strict=True)]
        return peaks

    def _follow_peak(self, steps: float, frames: np.ndarray) -> None:
        """Move toward this batch's peak, and back off if the `frames` that its scores took there are too many."""
        self.peak_steps += (1 - _PEAK_INERTIA) * (steps - self.peak_steps)
        if np.median(frames) > self.evaluator.rarity * self.evaluator.effort.errors:
            groups: dict[int, list[Draft]] = {}
            for draft in self.candidates.drafts():
                groups.setdefault(draft.edges, []).append(draft)
            leaders = [draft for drafts in groups.values() for draft in drafts[: 1 + _RESCORED // len(groups)]]
            self.back_off(leaders, (self.config.seed, len(self.history), Noise.RESCORING), self._clock.remaining)

    def _score(self, drafts: list[Draft], common_noise: bool = False) -> tuple[np.ndarray, np.ndarray]:
        """Return the reward of each draft, and the frames that it took."""
        seed = self.config.seed, len(self.history), Noise.TRAINING
        scores = self.score_and_offer(drafts, seed, self._clock.remaining, common_noise)
        return np.array([score.reward for score in scores]), np.array([score.frames for score in scores])
