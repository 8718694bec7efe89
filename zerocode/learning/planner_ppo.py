"""Masked PPO for the planner.

Workers sample and score the next batch while the learner learns from this one. So each batch comes from the weights of
one update before, on any number of workers, and PPO's ratio makes up for it.
"""

import math
import time
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from zerocode.learning.learner import TargetKlLearner
from zerocode.learning.planner import Planner, layers_of
from zerocode.learning.planner_learning import learn, planner_learner
from zerocode.learning.planner_tasks import Sampling, Scored, first_backoff
from zerocode.learning.trainer import Trainer
from zerocode.problem.draft import Draft
from zerocode.problem.reward import reward_level, score
from zerocode.search.clock import Clock
from zerocode.search.plan import Plan
from zerocode.search.scoring import ROUGH_FRAMES_PER_ERROR, Noise, backoff_step, rarest_errors, rough_effort
from zerocode.workers.base import Pending, Workers

_USUAL_CORES = 2
_SLACK = 2  # on the rarest errors, as the level never rises again and one batch's count is rough


class Order(NamedTuple):
    """All that decides a batch, but for its number."""

    weights: dict[str, np.ndarray]
    backoff_db: float


class PlannerPpo(Trainer):
    frames_per_error = ROUGH_FRAMES_PER_ERROR

    def __init__(self, plan: Plan, workers: Workers) -> None:
        super().__init__(plan, workers)
        self._planner, self._fixed_edges = Planner(plan.spec), self.family.start().edges
        self._effort = rough_effort(plan.training.frame_errors, plan.training.importance)
        self._rarest = rarest_errors(plan.spec, self._effort)
        self._order: Order | None = None  # of the next update's batch
        self._pending: Pending[Scored] | None = None

    def update(
        self, progress: float = 0.0, deadline: float = math.inf, interrupted: Callable[[], bool] = lambda: False
    ) -> bool:
        if interrupted():
            return False
        number, order = len(self.history), self._order or self._first_order()
        pending = self._pending or self._begin(order, number, deadline)
        self._order = Order(self.network.weights(), self.backoff_db)
        self._pending = self._begin(self._order, number + 1, deadline)
        episodes = pending.results()
        self.train(lambda: learn(self.learner, [episodes]), progress, interrupted)
        self._record(episodes, order.backoff_db)
        rarity = np.median([episode.frames / max(episode.frame_errors, 1) for episode in episodes])
        if order.backoff_db == self.backoff_db and rarity > _SLACK * self._rarest:
            self._back_off(deadline)
        return True

    def conclude(self, seed: tuple[int, ...], clock: Clock) -> tuple[list[Draft], tuple[int, ...]]:
        if self._pending:
            self._pending.cancel()
            self._pending = None
        if not self._order:
            self._first_order()
        return super().conclude(seed, clock)

    def build_learner(self) -> TargetKlLearner:
        return planner_learner(self.spec, self.plan.training, self.plan.seed)

    def _first_order(self) -> Order:
        weights = self.network.weights()
        backoff_db = first_backoff(self.spec, layers_of(weights), (self.plan.seed, 0, Noise.RESCORING), self._rarest)
        self.backoff_db = self.reward_point.backoff_db = backoff_db
        return Order(weights, backoff_db)

    def _begin(self, order: Order, number: int, deadline: float) -> Pending[Scored]:
        # Against a clock, more cores buy more episodes and more frames for each, or they would wait for the learner.
        cores = self.workers.count / self.workers.callers if math.isfinite(deadline) else 1
        growth, training = math.sqrt(max(cores / _USUAL_CORES, 1)), self.plan.training
        episodes, level = round(training.episodes * growth), self.spec.ebn0_db - order.backoff_db
        effort = rough_effort(round(training.frame_errors * growth), training.importance)
        effort = effort.within((deadline - time.monotonic()) / 2, episodes, self.workers)
        seed = self.plan.seed, number, Noise.TRAINING
        sampling = Sampling(self.spec, self._planner, layers_of(order.weights), seed, effort, level)
        return self.workers.begin(sampling, range(episodes))

    def _record(self, episodes: list[Scored], backoff_db: float) -> None:
        drafts = [self.family.unpack(episode.packed) for episode in episodes]
        rewards, edges = np.array([(episode.reward, episode.edges) for episode in episodes]).T
        if backoff_db == self.backoff_db:  # a batch from before a change of the level cannot be ranked with the rest
            self.candidates.offer(drafts, rewards.tolist())
        self.reward_point.peak_steps = float(edges.mean() - self._fixed_edges) / self.spec.lift
        self.steps += max(round(self.reward_point.peak_steps * len(episodes)), 1)
        self.frames += sum(episode.frames for episode in episodes)
        level = {"reward_ebn0_db": reward_level(self.spec, self.spec.ebn0_db - backoff_db)}
        self.record_update(drafts, rewards, float(edges.mean()), **level, **self.learner.last_update)

    def _back_off(self, deadline: float) -> None:
        """Errors have become too rare to count: add noise, and rank the leaders anew under it."""
        self.backoff_db = self.reward_point.backoff_db = self.backoff_db + backoff_step(self.spec)
        leaders = self.candidates.drafts()[: self.plan.training.episodes]
        seeds = [(self.plan.seed, len(self.history), Noise.RESCORING)] * len(leaders)
        effort = self._effort.within(deadline - time.monotonic(), len(leaders), self.workers)
        scores = score(self.spec, leaders, seeds, effort, self.workers, self.spec.ebn0_db - self.backoff_db)
        self.candidates.clear()
        self.candidates.offer(leaders, [each.reward for each in scores])

    def state(self) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
        record, arrays = super().state()
        if self._order:
            record["next_backoff_db"] = self._order.backoff_db
            arrays |= {f"next/{name}": values for name, values in self._order.weights.items()}
        return record, arrays

    def load(self, record: dict[str, Any], arrays: dict[str, np.ndarray]) -> None:
        super().load(record, arrays)
        if "next_backoff_db" in record:
            weights = {name.removeprefix("next/"): arrays[name] for name in arrays if name.startswith("next/")}
            self._order = Order(weights, record["next_backoff_db"])
