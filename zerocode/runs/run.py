"""One design run in its folder. It drives the pipeline, and keeps the record, the checkpoints and MLflow up to date."""

import math
import time
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from threading import Thread
from typing import Any

from zerocode.methods.registry import METHODS
from zerocode.methods.rollouts import general_sampler
from zerocode.runs.library_files import find_library, save_library
from zerocode.runs.record import RUN_FILES, RunRecord, Status
from zerocode.runs.results import read_history
from zerocode.runs.tracking import Tracker
from zerocode.search import local_search
from zerocode.search.base import Search
from zerocode.search.budget import Overheads, Stage, Timetable
from zerocode.search.config import SearchConfig
from zerocode.search.library import Library
from zerocode.search.pipeline import Host, Pipeline
from zerocode.storage import write_csv
from zerocode.workers.base import Workers
from zerocode.workers.clock import Interrupted, interrupt, stop_if_interrupted

Publisher = Callable[[Path], None]
StartSearch = Callable[[SearchConfig, Workers], Search]

_SHOWN_FOR_TRAINING = 0.85  # of the progress bar, where steps bound the run and time says nothing
# A checkpoint is written so often, or less often if that would take more than this share of the time.
_CHECKPOINT_SECONDS, _CHECKPOINT_SHARE = 10.0, 0.02
_TRACKING_SECONDS = 60.0  # MLflow's curves are updated so often.
_FIRST_TRACKING_SECONDS = 10.0  # Its first call takes seconds, which a short training should not wait for.
_RESULTS = ("ber", "ber_low", "ber_high", "fer", "edges", "required_ebn0_db", "library_size", "polish_share", "lead_db")


class Run:
    """A run at work. `publish` writes the folder's report, and this call began at time.monotonic() = `started`."""

    def __init__(
        self,
        folder: Path,
        record: RunRecord,
        tracker: Tracker,
        publish: Publisher,
        started: float,
        overheads: Overheads | None = None,
    ) -> None:
        self.folder, self.record, self.tracker, self._publish = folder, record, tracker, publish
        self.method = METHODS[record.method]
        self.search: Search | None = None
        self.library: Library | None = None
        self._origin, self._tracked_before = started - record.seconds, record.tracking_seconds
        overheads = overheads or self.method.overheads
        self._timetable = Timetable.of(record, record.budget, self.seconds, self.method.trains, overheads)
        self._next_checkpoint = self._next_tracking = 0.0
        self._first_tracking: Thread | None = None

    @property
    def seconds(self) -> float:
        """The time that the run has taken, that of earlier calls included."""
        return time.monotonic() - self._origin

    @property
    def history(self) -> list[dict[str, Any]]:
        """A row for each update of training."""
        return self.search.history if self.search else []

    @property
    def progress(self) -> float:
        """The share of training that is done, from 0 to 1."""
        seconds = self.seconds  # It is read once, so that no time left gives exactly 1.
        by_time = seconds / max(seconds + self._timetable.training_seconds_left, 1e-9)
        steps = self.search.steps if self.search else 0
        return min(max(by_time, steps / (self.record.budget.steps or math.inf)), 1.0)

    @property
    def share_spent(self) -> float:
        """The share of the whole run that is done, from 0 to 1."""
        if self._timetable.is_repeatable:
            return self.progress * _SHOWN_FOR_TRAINING
        return self.seconds / (self.seconds + self._timetable.seconds_left)

    def stages(self, workers: Workers, start_search: StartSearch | None = None) -> Iterator[Stage]:
        """Yield the pipeline's stages as they begin. After the last, write the library and record how the run ended."""

        def start(config: SearchConfig) -> Search:
            self.search = (start_search or self.method.start)(config, workers)
            self.search.restore(self.folder)
            self._note(device=self.search.device)
            return self.search

        self._note(status="running", error=None, tracked=False, cores=workers.count)
        if not self.method.trains:  # Such a run is short, so MLflow's slow first call goes on beside its stages.
            self._first_tracking = Thread(target=_mirror, args=(self.tracker, self.folder, self.record, ()))
            self._first_tracking.start()
        sampler, earlier = general_sampler(self.record.spec), find_library(self.folder)
        host = Host(self.folder, start, sampler, self._train, self._save_config, earlier)
        pipeline = Pipeline(self.record, host, self._timetable, workers)
        try:
            yield from pipeline.run()
            if pipeline.library:
                self._write(pipeline.library)
            self.end("interrupted" if pipeline.is_interrupted else "finished")
            if not pipeline.is_interrupted:
                (self.folder / local_search.CHECKPOINT_NAME).unlink(missing_ok=True)
        finally:
            interrupt.clear()
            if self.search:
                self.search.close()

    def end(self, status: Status, error: str | None = None) -> None:
        """Record how the run ended, in its folder and in MLflow."""
        self._note(status=status, error=error)
        self._track()
        self._note(tracked=not self.tracker.failed)

    def fail(self, error: Exception) -> None:
        """Record that the run ended with an error."""
        self.end("failed", f"{type(error).__name__}: {error}".splitlines()[0])

    def _train(self, search: Search) -> Iterator[None]:
        """Yield after each update, until the budget for training is spent. The first is tried on any budget."""
        self._next_tracking, update_seconds = self.seconds + _FIRST_TRACKING_SECONDS, 0.0
        try:
            while not search.history or (self.progress < 1 and self._timetable.training_seconds_left >= update_seconds):
                stop_if_interrupted()
                before = self.seconds
                if not search.update(self.progress, self._timetable.training_seconds_left):
                    break
                update_seconds = self.seconds - before
                search.history[-1]["seconds"] = round(self.seconds, 2)
                self._save_if_due(search)
                yield
            stop_if_interrupted()
        except Interrupted:
            self._checkpoint(search)
            raise
        self._checkpoint(search)
        if not (self._first_tracking or self.tracker.seconds):  # MLflow's slow first call must fall within the budget.
            self._track()
        self._timetable.end_training(bool(search.history), search.steps >= (self.record.budget.steps or math.inf))

    def _save_if_due(self, search: Search) -> None:
        if self.seconds >= self._next_checkpoint:
            self._checkpoint(search)
            if self.seconds >= self._next_tracking:
                self._next_tracking = self.seconds + _TRACKING_SECONDS
                self._track()

    def _checkpoint(self, search: Search) -> None:
        before = self.seconds
        search.save(self.folder)
        if search.history:
            write_csv(self.folder / "training.csv", search.history, search.history[0])
        self._note(steps=search.steps)
        self._next_checkpoint = self.seconds + max(_CHECKPOINT_SECONDS, (self.seconds - before) / _CHECKPOINT_SHARE)

    def _write(self, library: Library) -> None:
        save_library(library, self.folder)
        totals = {"library_size": len(library), "polish_share": library.polish_share, "lead_db": library.lead_db}
        self._note(best=library.best.as_row() | totals)
        self.library = library
        try:
            self._publish(self.folder)
        except Interrupted:  # The report simulates reference curves. The run is complete, so it is simply begun again.
            interrupt.clear()
            self._publish(self.folder)

    def _save_config(self, config: SearchConfig) -> None:
        self._note(**{name: getattr(config, name) for name in SearchConfig.model_fields})

    def _track(self) -> None:
        if self._first_tracking:
            self._first_tracking.join()
        _mirror(self.tracker, self.folder, self.record, self.history)

    def _note(self, **changes: Any) -> None:
        """Write the record with some changes, and with the time that has been spent."""
        tracked = round(self._tracked_before + self.tracker.seconds, 2)
        self.record = self.record.replace(seconds=round(self.seconds, 2), tracking_seconds=tracked, **changes)
        self.record.save(self.folder)


def run_tracker(uri: str, record: RunRecord, parent: Tracker | None = None) -> Tracker:
    """Return the tracker of a run's MLflow run."""
    return Tracker(uri, record.id, record.name, record.keywords(), parent)


def catch_up(folder: Path, record: RunRecord, uri: str, parent: Tracker | None = None) -> bool:
    """Send an ended run to MLflow from its folder. Return False if the store is down."""
    tracker = run_tracker(uri, record, parent)
    _mirror(tracker, folder, record, read_history(folder))
    record.replace(tracked=not tracker.failed).save(folder)
    return not tracker.failed


def _mirror(tracker: Tracker, folder: Path, record: RunRecord, history: Sequence[dict[str, Any]]) -> None:
    # A logged parameter cannot change, and the budget can, so it is a tag.
    tags = {"budget": record.budget.describe(), "device": record.device, "error": record.error}
    tags["convention"] = record.spec.describe_shared() if record.spec.budget.is_set else record.spec.describe()
    if record.status == "running":
        tracker.sync(record.status, tags, history, age=record.seconds)
    else:
        results = {name: record.best.get(name) for name in _RESULTS} if record.best else {}
        files = [folder / name for name in (*RUN_FILES, "library")]
        tracker.sync(record.status, tags, history, results, files, record.seconds)
