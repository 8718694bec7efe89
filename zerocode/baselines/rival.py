"""What the rivals that need no RLlib share: scoring on the workers, the history and the checkpoint."""

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from zerocode.problem.draft import Draft
from zerocode.problem.reward import score
from zerocode.search.base import Search
from zerocode.search.clock import Clock
from zerocode.search.plan import Plan
from zerocode.search.scoring import (
    AFFORDABLE_FRAMES_PER_ERROR,
    ROUGH_FRAMES_PER_ERROR,
    Noise,
    affordable_backoff,
    rarest_errors,
    rough_effort,
)
from zerocode.workers.base import Workers

# Scores grow more precise as the differences between good matrices shrink.
_UPDATES_TO_DOUBLE, _MOST_GROWTH = 60, 64


class Rival(Search):
    """A subclass writes `advance`, and keeps in `state` what a resume needs. A step is one matrix scored."""

    def __init__(self, plan: Plan, workers: Workers) -> None:
        super().__init__(plan, workers)
        self.masks = self.family.masks()
        self.state: dict[str, np.ndarray] = {}
        self._deadline = math.inf
        # The same rewards as the family's default policy.
        self._is_rough = self.family.scorer == "edges"
        if self._is_rough:
            self.frames_per_error = ROUGH_FRAMES_PER_ERROR

    def advance(self, generator: np.random.Generator, errors: int) -> tuple[Sequence[Draft], np.ndarray]:
        """One update, scoring with about `errors` frame errors. Returns its leading drafts and their rewards."""
        raise NotImplementedError

    def leaders(self) -> list[Draft]:
        """The method's own choice, which is sure of a place in the final race."""
        return []

    def drafts_in(self, name: str) -> list[Draft]:
        """Those that `state` holds under a name, as their stacked `base_matrix`."""
        return [self.family.draft(base_matrix) for base_matrix in self.state.get(name, ())]

    def update(
        self, progress: float = 0.0, deadline: float = math.inf, interrupted: Callable[[], bool] = lambda: False
    ) -> bool:
        self._deadline, generator = deadline, np.random.default_rng((self.plan.seed, len(self.history)))
        growth = min(1 + len(self.history) / _UPDATES_TO_DOUBLE, _MOST_GROWTH)
        drafts, rewards = self.advance(generator, round(self.plan.training.frame_errors * growth))
        self.record_update(drafts, rewards, drafts[int(rewards.argmax())].edges)
        return True

    def score(self, drafts: Sequence[Draft], errors: int, objective: str | None = None) -> np.ndarray:
        """Rewards on one shared noise. Under the spec's own objective, the drafts also become candidates."""
        noise = (self.plan.seed, len(self.history), Noise.TRAINING, self.steps)
        effort = rough_effort(errors, self.plan.training.importance)
        rarest = rarest_errors(self.spec, effort)
        if not self._is_rough:
            rarest = AFFORDABLE_FRAMES_PER_ERROR
            effort = replace(effort, max_frames=4 * rarest * errors)
        if not self.steps:
            self.backoff_db = affordable_backoff(self.spec, drafts[0], noise, rarest)
        spec = self.spec.model_copy(update={"objective": objective or self.spec.objective})
        effort = effort.within(max(self._deadline - time.monotonic(), 0.2), len(drafts), self.workers)
        scores = score(spec, drafts, [noise] * len(drafts), effort, self.workers, spec.ebn0_db - self.backoff_db)
        rewards = np.array([each.reward for each in scores])
        if spec.objective == self.spec.objective:
            self.candidates.offer(drafts, rewards.tolist())
        self.steps, self.frames = self.steps + len(drafts), self.frames + sum(each.frames for each in scores)
        return rewards

    def conclude(self, seed: tuple[int, ...], clock: Clock) -> tuple[list[Draft], tuple[int, ...]]:
        if not self.history:  # the budget went on start-up, but one update is the least that gives a code
            self.update()
        own = [draft for draft in self.leaders() if self.candidates.admits(draft)]
        return [*own, *self.candidates.drafts()], ()

    def save(self, folder: Path) -> None:
        state = {f"state/{name}": values for name, values in self.state.items()}
        self.write_checkpoint(folder, {"backoff_db": self.backoff_db}, state)

    def restore(self, folder: Path) -> None:
        if stored := self.read_checkpoint(folder):
            record, arrays = stored
            self.backoff_db = record["backoff_db"]
            self.state = {name.removeprefix("state/"): arrays[name] for name in arrays if name.startswith("state/")}
