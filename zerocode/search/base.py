"""What a run needs of any method, learned or not."""

import math
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from zerocode.problem.draft import Draft
from zerocode.problem.families.registry import family_of
from zerocode.problem.reward import reward_level
from zerocode.search.candidates import Candidates
from zerocode.search.clock import Clock
from zerocode.search.plan import Plan
from zerocode.search.race import FRAMES_PER_ERROR
from zerocode.storage import read_arrays, write_arrays
from zerocode.workers.base import Workers

CHECKPOINT_VERSION = 3


class Search:
    """It advances in updates, each a row of `history`, and keeps the best matrices that it meets.

    `candidates` are scored `backoff_db` below the design point. `first_best` led them after the first update.
    `latest` are the drafts whose rewards the last row sums up.
    """

    frames_per_error = FRAMES_PER_ERROR  # for the race; with fewer it starts cheaper, and so with a larger field

    def __init__(self, plan: Plan, workers: Workers) -> None:
        self.plan, self.spec, self.family, self.workers = plan, plan.spec, family_of(plan.spec), workers
        self.history: list[dict[str, Any]] = []
        self.candidates, self.backoff_db = Candidates(plan.spec), 0.0
        self.first_best: Draft | None = None
        self.latest: Sequence[Draft] = ()
        self.steps = self.frames = 0
        self.device = "cpu"

    def update(
        self, progress: float = 0.0, deadline: float = math.inf, interrupted: Callable[[], bool] = lambda: False
    ) -> bool:
        """False if it has nothing more to try, or was stopped first.

        `progress` runs from 0 to 1, and `deadline` is on time.monotonic().
        """
        return False

    def conclude(self, seed: tuple[int, ...], clock: Clock) -> tuple[list[Draft], tuple[int, ...]]:
        """The candidates for the library, best first; and the actions of one episode, if there are episodes."""
        return self.candidates.drafts(), ()

    def save(self, folder: Path) -> None:
        """Write what a resume needs."""

    def restore(self, folder: Path) -> None:
        """Go on from what `save` wrote, if it has."""

    def close(self) -> None:
        """Free what the garbage collector would not."""

    def record_update(self, drafts: Sequence[Draft], rewards: np.ndarray, peak_edges: float, **more: Any) -> None:
        if not self.history:
            self.first_best = self.candidates.leader()
        self.latest = drafts
        self.history.append(
            {
                "update": len(self.history) + 1,
                "steps": self.steps,
                "mean_best_reward": float(rewards.mean()),
                "top_reward": float(rewards.max()),
                "reward_ebn0_db": reward_level(self.spec, self.spec.ebn0_db - self.backoff_db),
                "peak_edges": peak_edges,
                "frames": self.frames,
                **more,
            }
        )

    def write_checkpoint(self, folder: Path, own: Mapping[str, Any], arrays: Mapping[str, np.ndarray]) -> None:
        """Everything a resume needs is in this one file, so that it is never half old and half new."""
        record = {
            "format_version": CHECKPOINT_VERSION,
            "history": self.history,
            "first_best": self.first_best and self.first_best.actions,
            **own,
        }
        write_arrays(folder / "checkpoint.npz", record, {**arrays, **self.candidates.to_arrays()})

    def read_checkpoint(self, folder: Path) -> tuple[dict[str, Any], dict[str, np.ndarray]] | None:
        """Restore what all searches share, and return the whole, if there is a checkpoint."""
        if not (folder / "checkpoint.npz").exists():
            return None
        record, arrays = read_arrays(folder / "checkpoint.npz", CHECKPOINT_VERSION)
        self.history = record["history"]
        if record.get("first_best"):
            self.first_best = self.family.from_actions(record["first_best"])
        if self.history:
            self.steps, self.frames = self.history[-1]["steps"], self.history[-1]["frames"]
        self.candidates.restore(arrays)
        return record, arrays
