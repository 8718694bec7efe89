"""What the rivals that need no RLlib share: scoring on the workers, the history and the checkpoint."""

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from zerocode.construction.candidates import Candidates
from zerocode.construction.clock import Clock
from zerocode.construction.constraints import constraints_of
from zerocode.construction.draft import Draft
from zerocode.construction.scoring import AFFORDABLE_FRAMES_PER_ERROR, Effort, Noise, affordable_backoff, score
from zerocode.construction.search import Search
from zerocode.construction.spec import Spec
from zerocode.storage import read_arrays, write_arrays
from zerocode.workers.base import Workers

CHECKPOINT_VERSION = 2
# Scores grow more precise as the differences between good matrices shrink.
_UPDATES_TO_DOUBLE, _MOST_GROWTH = 60, 64


@dataclass(frozen=True)
class Task:
    spec: Spec
    seed: int = 0
    start: Draft | None = None
    degrees: str | None = None
    frame_errors: int = 500
    importance: bool = True


class Rival(Search):
    """A subclass writes `advance`, and keeps in `state` what a resume needs. A step is one matrix scored."""

    def __init__(self, task: Task, workers: Workers) -> None:
        self.task, self.spec, self.workers, self.history = task, task.spec, workers, []
        self.constraints, self.candidates = constraints_of(task.spec), Candidates(task.spec)
        self.state: dict[str, np.ndarray] = {}
        self._frames, self._deadline = 0, math.inf

    def advance(self, generator: np.random.Generator, errors: int) -> tuple[Sequence[Draft], np.ndarray]:
        """One update, scoring with about `errors` frame errors. Returns its leading drafts and their rewards."""
        raise NotImplementedError

    def leaders(self) -> list[Draft]:
        """The method's own choice, which is sure of a place in the final race."""
        return []

    def update(
        self, progress: float = 0.0, deadline: float = math.inf, interrupted: Callable[[], bool] = lambda: False
    ) -> bool:
        self._deadline, generator = deadline, np.random.default_rng((self.task.seed, len(self.history)))
        growth = min(1 + len(self.history) / _UPDATES_TO_DOUBLE, _MOST_GROWTH)
        drafts, rewards = self.advance(generator, round(self.task.frame_errors * growth))
        if not self.history:
            self.first_best = self.candidates.leader()
        self.history.append(
            {
                "update": len(self.history) + 1,
                "steps": self.steps,
                "mean_best_reward": float(rewards.mean()),
                "top_reward": float(rewards.max()),
                "reward_ebn0_db": self.spec.ebn0_db - self.backoff_db,
                "peak_edges": drafts[int(rewards.argmax())].edges,
                "frames": self._frames,
            }
        )
        return True

    def score(self, drafts: Sequence[Draft], errors: int, objective: str | None = None) -> np.ndarray:
        """Rewards on one shared noise. Under the spec's own objective, the drafts also become candidates."""
        noise = (self.task.seed, len(self.history), Noise.TRAINING, self.steps)
        if not self.steps:
            self.backoff_db = affordable_backoff(self.spec, drafts[0], noise)
        spec = self.spec.model_copy(update={"objective": objective or self.spec.objective})
        effort = Effort(errors, 4 * AFFORDABLE_FRAMES_PER_ERROR * errors, importance=self.task.importance)
        effort = effort.within(max(self._deadline - time.monotonic(), 0.2), len(drafts), self.workers)
        scores = score(spec, drafts, [noise] * len(drafts), effort, self.workers, spec.ebn0_db - self.backoff_db)
        rewards = np.array([reward for reward, _ in scores])
        if spec.objective == self.spec.objective:
            self.candidates.offer(drafts, rewards.tolist())
        self.steps, self._frames = self.steps + len(drafts), self._frames + sum(frames for _, frames in scores)
        return rewards

    def conclude(self, seed: tuple[int, ...], clock: Clock) -> tuple[list[Draft], tuple[int, ...]]:
        if not self.history:  # the budget went on start-up, but one update is the least that gives a code
            self.update()
        own = [draft for draft in self.leaders() if self.candidates.admits(draft)]
        return [*own, *super().conclude(seed, clock)[0]], ()

    def save(self, folder: Path) -> None:
        record = {
            "format_version": CHECKPOINT_VERSION,
            "history": self.history,
            "backoff_db": self.backoff_db,
            "first_best": self.first_best and self.first_best.actions,
        }
        state = {f"state/{name}": values for name, values in self.state.items()}
        write_arrays(folder / "checkpoint.npz", record, state | self.candidates.to_arrays())

    def restore(self, folder: Path) -> None:
        if not (folder / "checkpoint.npz").exists():
            return
        record, arrays = read_arrays(folder / "checkpoint.npz", CHECKPOINT_VERSION)
        self.history, self.backoff_db = record["history"], record["backoff_db"]
        self.first_best = Draft.from_actions(record["first_best"], self.spec) if record["first_best"] else None
        if self.history:
            self.steps, self._frames = self.history[-1]["steps"], self.history[-1]["frames"]
        self.state = {name.removeprefix("state/"): arrays[name] for name in arrays if name.startswith("state/")}
        self.candidates.restore(arrays)
