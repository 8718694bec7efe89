"""Masked PPO for the planner.

The workers sample and score the next batch while the learner learns from this one. So each batch comes from the weights
of one update before, with any number of workers, and PPO's probability ratio corrects for that.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from zerocode.evaluation.evaluator import ROUGH, Noise
from zerocode.methods.planner.episodes import layers_of
from zerocode.methods.planner.extending import planner_for
from zerocode.methods.planner.learning import learn, planner_learner
from zerocode.methods.planner.tasks import EpisodeTask, ScoredEpisode, calibrated_for_planner
from zerocode.methods.rllib.learner import TargetKlLearner
from zerocode.methods.trainer import Trainer
from zerocode.search.config import SearchConfig
from zerocode.workers.base import Pending, Workers
from zerocode.workers.clock import Clock

_USUAL_CORES = 2  # The settings are for so many cores.
_SLACK = 2  # times the wanted rarity, since the sampling SNR never rises again and one batch's count is rough


class BatchSettings(NamedTuple):
    """All that decides a batch, but for its number."""

    weights: dict[str, np.ndarray]
    backoff_db: float


class PlannerPpo(Trainer):
    """PPO in which Ray tasks sample the episodes, and RLlib's learner updates the network."""

    def __init__(self, config: SearchConfig, workers: Workers) -> None:
        super().__init__(config, workers, ROUGH)
        self._planner, self._fixed_edges = planner_for(config.spec), self.family.start().edges
        self._next: BatchSettings | None = None  # of the next update's batch
        self._pending: Pending[ScoredEpisode] | None = None

    def update(self, progress: float = 0.0, seconds: float = math.inf) -> bool:
        number, clock, batch = len(self.history), Clock(seconds), self._next or self._first_batch()
        pending = self._pending or self._begin(batch, number, clock)
        following = BatchSettings(self.network.weights(), self.evaluator.backoff_db)
        self._pending = self._begin(following, number + 1, clock)
        episodes, self._next = pending(), following
        self.train(lambda: learn(self.learner, [episodes]), progress, Clock())
        self._record(episodes, batch.backoff_db)
        rarity = np.median([episode.score.rarity for episode in episodes])
        if batch.backoff_db == self.evaluator.backoff_db and rarity > _SLACK * self.evaluator.rarity:
            leaders = self.candidates.drafts()[: self.config.training.episodes]
            self.back_off(leaders, (self.config.seed, len(self.history), Noise.RESCORING), clock.remaining)
        return True

    def build_learner(self) -> TargetKlLearner:
        return planner_learner(self.spec, self.config.training, self.config.seed)

    def state(self) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
        record, arrays = super().state()
        if self._next:
            record["next_backoff_db"] = self._next.backoff_db
            arrays |= {f"next/{name}": values for name, values in self._next.weights.items()}
        return record, arrays

    def load(self, record: dict[str, Any], arrays: dict[str, np.ndarray]) -> None:
        super().load(record, arrays)
        if "next_backoff_db" in record:
            weights = {name.removeprefix("next/"): arrays[name] for name in arrays if name.startswith("next/")}
            self._next = BatchSettings(weights, record["next_backoff_db"])

    def _first_batch(self) -> BatchSettings:
        weights, seed = self.network.weights(), (self.config.seed, 0, Noise.RESCORING)
        self.evaluator = calibrated_for_planner(self.evaluator, layers_of(weights), seed)
        return BatchSettings(weights, self.evaluator.backoff_db)

    def _begin(self, batch: BatchSettings, number: int, clock: Clock) -> Pending[ScoredEpisode]:
        # In a timed run, more cores buy more episodes and more frames for each, or they would wait for the learner.
        cores = self.workers.count / self.workers.callers if math.isfinite(clock.deadline) else _USUAL_CORES
        growth, training = math.sqrt(max(cores / _USUAL_CORES, 1)), self.config.training
        episodes = round(training.episodes * growth)
        evaluator = self.evaluator.with_backoff(batch.backoff_db).counting(training.frame_errors * growth)
        seed, seconds = (
            (self.config.seed, number, Noise.TRAINING),
            self.workers.seconds_per_item(clock.remaining / 2, episodes),
        )
        task = EpisodeTask(evaluator, self._planner, layers_of(batch.weights), seed, seconds)
        return self.workers.begin(task, range(episodes))

    def _record(self, episodes: list[ScoredEpisode], backoff_db: float) -> None:
        drafts, rewards = [each.draft for each in episodes], np.array([each.score.reward for each in episodes])
        if backoff_db == self.evaluator.backoff_db:  # A batch from before a change of the SNR ranks with no other.
            self.candidates.offer(drafts, rewards.tolist())
        edges = float(np.mean([draft.edges for draft in drafts]))
        self.peak_steps = (edges - self._fixed_edges) / self.spec.structure.lift
        self.steps += max(round(self.peak_steps * len(episodes)), 1)
        self.frames += sum(each.score.frames for each in episodes)
        reward_db = self.evaluator.with_backoff(backoff_db).reward_db
        self.record_update(drafts, rewards, edges, reward_db, **self.learner.last_update)
