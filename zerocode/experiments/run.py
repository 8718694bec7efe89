"""One design run in its folder: train, checkpoint, harvest the library, report and track."""

import math
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from zerocode.construction.candidates import Candidates
from zerocode.construction.clock import Clock
from zerocode.construction.library import Library, find_library, save_library
from zerocode.experiments.record import RUN_FILES, RunRecord, Status
from zerocode.experiments.results import read_history
from zerocode.experiments.tracking import Tracker
from zerocode.simulation.workers import Workers
from zerocode.storage import write_csv

if TYPE_CHECKING:
    from zerocode.learning.policy import Policy
    from zerocode.learning.trainer import Trainer

Publisher = Callable[[Path], None]

_HARVEST_SHARE = 0.15
_LEAST_HARVEST_SECONDS, _MOST_HARVEST_SECONDS = 5.0, 1200.0
_CHECKPOINT_SECONDS, _TRACKING_SECONDS = 10.0, 60.0
_RESULTS = ("ber", "ber_low", "ber_high", "fer", "edges", "required_ebn0_db", "library_size")


class Run:
    """`publish` writes the folder's report. `started` is when this sitting began, on time.monotonic()."""

    def __init__(
        self,
        folder: Path,
        record: RunRecord,
        tracker: Tracker,
        publish: Publisher,
        started: float,
        shares_ray: bool = False,
    ) -> None:
        self.folder, self.record, self.tracker, self._publish = folder, record, tracker, publish
        self._origin = started - record.seconds
        self._tracked_before = record.tracking_seconds
        self._trainer: Trainer | None = None
        self.interrupted = False
        total = (record.budget.minutes or math.inf) * 60
        self._clock = Clock(total - self.seconds - _closing_seconds(record, shares_ray))
        self._harvest_seconds = min(max(total * _HARVEST_SHARE, _LEAST_HARVEST_SECONDS), _MOST_HARVEST_SECONDS)
        self._update_seconds = self._next_checkpoint = self._next_tracking = 0.0

    @property
    def seconds(self) -> float:
        return time.monotonic() - self._origin

    @property
    def history(self) -> list[dict[str, Any]]:
        return self._trainer.history if self._trainer else []

    @property
    def progress(self) -> float:
        """Of training, from 0 to 1."""
        by_time = self.seconds / max(self.seconds + self._training_left, 1e-9)
        steps = self._trainer.steps if self._trainer else 0
        return min(max(by_time, steps / (self.record.budget.steps or math.inf)), 1.0)

    @property
    def _training_left(self) -> float:
        return max(self._clock.remaining - self._harvest_seconds, 0.0)

    def interrupt(self) -> None:
        """Wrap up soon, keeping what there is. Safe in a signal handler."""
        self.interrupted = True
        self._clock.shorten(_LEAST_HARVEST_SECONDS)

    def start_training(self, workers: Workers) -> None:
        from zerocode.learning.trainer import Trainer

        record = self.record
        self._trainer = Trainer(record.spec, record.training, record.seed, workers)
        if (self.folder / "checkpoint.npz").exists():
            self._trainer.restore(self.folder / "checkpoint.npz")
        self._note(status="running", error=None, tracked=False, device=self._trainer.device, cores=workers.count)

    def train_once(self) -> bool:
        """One update. False, and no update, once the budget is spent."""
        trainer = self._running_trainer()
        if self.interrupted or self.progress >= 1 or self._training_left < self._update_seconds:
            return False
        before = time.monotonic()
        if not trainer.update(self.progress, before + self._training_left, lambda: self.interrupted):
            return False
        self._update_seconds = time.monotonic() - before
        trainer.history[-1]["seconds"] = round(self.seconds, 2)
        if self.seconds >= self._next_checkpoint:
            self.checkpoint()
            if self.seconds >= self._next_tracking:
                self._next_tracking = self.seconds + _TRACKING_SECONDS
                self.track()
        return True

    def checkpoint(self) -> None:
        trainer, before = self._running_trainer(), self.seconds
        trainer.save(self.folder / "checkpoint.npz")
        trainer.policy().save(self.folder / "policy.npz")
        if trainer.history:
            write_csv(self.folder / "training.csv", trainer.history, trainer.history[0])
        self._note(steps=trainer.steps)
        self._next_checkpoint = self.seconds + max(_CHECKPOINT_SECONDS, 50 * (self.seconds - before))

    def finish_training(self, workers: Workers) -> Library:
        trainer = self._running_trainer()
        self.checkpoint()
        return self.harvest(trainer.policy(), trainer.rewarder.candidates, workers)

    def harvest(self, policy: "Policy", candidates: Candidates, workers: Workers) -> Library:
        from zerocode.learning.harvest import harvest

        record = self.record
        if self._clock.limited:
            self._clock = Clock(max(self._clock.remaining, _LEAST_HARVEST_SECONDS))
        seed = record.seed, len(self.history)
        library = harvest(policy, candidates, seed, workers, self._clock, find_library(self.folder))
        save_library(library, self.folder)
        self._note(best=library.best.as_row() | {"library_size": len(library)})
        self._publish(self.folder)
        self.end("interrupted" if self.interrupted else "finished")
        return library

    def end(self, status: Status, error: str | None = None) -> None:
        self._note(status=status, error=error)
        self.track()
        self._note(tracked=not self.tracker.failed)

    def fail(self, error: Exception) -> None:
        self.end("failed", f"{type(error).__name__}: {error}".splitlines()[0])

    def close(self) -> None:
        if self._trainer:
            self._trainer.close()

    def track(self) -> None:
        _mirror(self.tracker, self.folder, self.record, self.history)

    def _running_trainer(self) -> "Trainer":
        if self._trainer is None:
            raise RuntimeError("call start_training first")
        return self._trainer

    def _note(self, **changes: Any) -> None:
        tracked = round(self._tracked_before + self.tracker.seconds, 2)
        self.record = self.record.replace(seconds=round(self.seconds, 2), tracking_seconds=tracked, **changes)
        self.record.save(self.folder)


def run_tracker(uri: str, record: RunRecord, parent: Tracker | None = None) -> Tracker:
    return Tracker(uri, record.id, record.name, record.flat(), parent)


def catch_up(folder: Path, record: RunRecord, uri: str, parent: Tracker | None = None) -> bool:
    """Send an ended run to MLflow from its folder. False if the store is down."""
    tracker = run_tracker(uri, record, parent)
    _mirror(tracker, folder, record, read_history(folder))
    record.replace(tracked=not tracker.failed).save(folder)
    return not tracker.failed


def _mirror(tracker: Tracker, folder: Path, record: RunRecord, history: Sequence[dict[str, Any]]) -> None:
    # A logged parameter cannot change, and the budget can, so it is a tag.
    tags = {"budget": record.budget.describe(), "device": record.device, "error": record.error}
    tags["convention"] = record.spec.describe()
    if record.status == "running":
        tracker.sync(record.status, tags, history)
    else:
        results = {name: record.best[name] for name in _RESULTS} if record.best else {}
        tracker.sync(record.status, tags, history, results, [folder / name for name in (*RUN_FILES, "library")])


def _closing_seconds(record: RunRecord, shares_ray: bool) -> float:
    """Kept back for writing the library, the report and the artifacts, and for stopping Ray."""
    return (2 if shares_ray else 8) + 0.02 * record.spec.n / record.spec.lift
