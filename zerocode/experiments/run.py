"""One design run in its folder: search, checkpoint, harvest the library, report and track."""

import math
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from zerocode.construction.clock import Clock
from zerocode.construction.draft import Draft
from zerocode.construction.harvest import Harvest
from zerocode.construction.library import Library, find_library, save_library
from zerocode.construction.search import Search
from zerocode.construction.spec import specs_by_lift
from zerocode.experiments.methods import WITHOUT_TRAINING, start_search
from zerocode.experiments.record import RUN_FILES, RunRecord, Status
from zerocode.experiments.results import read_history
from zerocode.experiments.tracking import Tracker
from zerocode.storage import write_csv
from zerocode.workers.base import Workers

Publisher = Callable[[Path], None]

_HARVEST_SHARE, _POLISH_SHARE, _LIFT_SHARE = 0.15, 0.5, 0.25
_LEAST_HARVEST_SECONDS, _MOST_HARVEST_SECONDS = 5.0, 1200.0
_START_UP_SECONDS = 20.0  # roughly; taken out first, so that a short budget still trains
_CHECKPOINT_SECONDS, _TRACKING_SECONDS = 10.0, 60.0
_RESULTS = ("ber", "ber_low", "ber_high", "fer", "edges", "required_ebn0_db", "library_size", "polish_share")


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
        self._search: Search | None = None
        self.interrupted = False
        total = (record.budget.minutes or math.inf) * 60
        self._clock = Clock(total - self.seconds - _closing_seconds(record, shares_ray))
        self._harvest_seconds = min(max(total * _HARVEST_SHARE, _LEAST_HARVEST_SECONDS), _MOST_HARVEST_SECONDS)
        if record.training.polish and self._clock.limited:
            share = _POLISH_SHARE - (_LIFT_SHARE / 2 if record.auto_lift else 0)
            self._harvest_seconds += share * max(total - (0 if shares_ray else _START_UP_SECONDS), 0)
        self._update_seconds = self._next_checkpoint = self._next_tracking = 0.0

    @property
    def seconds(self) -> float:
        return time.monotonic() - self._origin

    @property
    def history(self) -> list[dict[str, Any]]:
        return self._search.history if self._search else []

    @property
    def progress(self) -> float:
        """Of training, from 0 to 1."""
        by_time = self.seconds / max(self.seconds + self._training_left, 1e-9)
        steps = self._search.steps if self._search else 0
        return min(max(by_time, steps / (self.record.budget.steps or math.inf)), 1.0)

    @property
    def share_spent(self) -> float:
        """Of the whole run, from 0 to 1."""
        by_time = self.seconds / (self.seconds + self._clock.remaining + 1e-9)
        return by_time if self._clock.limited else self.progress * (1 - _HARVEST_SHARE)

    @property
    def _training_left(self) -> float:
        return max(self._clock.remaining - self._harvest_seconds, 0.0)

    def interrupt(self) -> None:
        """Wrap up soon, keeping what there is. Safe in a signal handler."""
        self.interrupted = True
        self._clock.shorten(_LEAST_HARVEST_SECONDS)

    def choose_lift(self, workers: Workers) -> None:
        """Settle `lift: auto`, unless that is done."""
        record = self.record
        if not record.auto_lift or record.lifts_tried:
            return
        from zerocode.learning.lifts import choose_lift

        specs = specs_by_lift(record.spec.model_dump())
        share = 2 * _LIFT_SHARE if record.method in WITHOUT_TRAINING else _LIFT_SHARE
        lifts, best = choose_lift(specs, record.training.polish, record.seed, workers, self._clock.part(share))
        spec = record.spec.replace(lift=lifts[0]) if lifts else record.spec
        self._note(spec=spec, lifts_tried=lifts or [spec.lift], head_start=best.actions if best else ())

    def start(self, workers: Workers, search: Search | None = None) -> None:
        """With the record's own method, unless given a search."""
        self.choose_lift(workers)
        self._search = search or start_search(self.record, workers)
        self._search.restore(self.folder)
        self._note(status="running", error=None, tracked=False, device=self._search.device, cores=workers.count)

    def train_once(self) -> bool:
        """One update. False, and no update, once the budget is spent."""
        search = self._running_search()
        if self.interrupted or self.progress >= 1 or self._training_left < self._update_seconds:
            return False
        before = time.monotonic()
        if not search.update(self.progress, before + self._training_left, lambda: self.interrupted):
            return False
        self._update_seconds = time.monotonic() - before
        search.history[-1]["seconds"] = round(self.seconds, 2)
        if self.seconds >= self._next_checkpoint:
            self.checkpoint()
            if self.seconds >= self._next_tracking:
                self._next_tracking = self.seconds + _TRACKING_SECONDS
                self.track()
        return True

    def checkpoint(self) -> None:
        search, before = self._running_search(), self.seconds
        search.save(self.folder)
        if search.history:
            write_csv(self.folder / "training.csv", search.history, search.history[0])
        self._note(steps=search.steps)
        self._next_checkpoint = self.seconds + max(_CHECKPOINT_SECONDS, 50 * (self.seconds - before))

    def finish(self, workers: Workers, tell: Callable[[str], None] = lambda phase: None) -> Library:
        """Write the library and the report. `tell` hears of each phase."""
        search, record = self._running_search(), self.record
        self.checkpoint()
        if self.tracker.seconds == 0:  # its slow first call must fall within the budget
            self.track()
        if self._clock.limited:
            seconds = self._clock.remaining
            if search.steps >= (record.budget.steps or math.inf):  # the first budget to end counts
                seconds = min(seconds, self._harvest_seconds)
            self._clock = Clock(max(seconds, _LEAST_HARVEST_SECONDS))
        harvest = Harvest(
            seed=(record.seed, len(self.history)),
            workers=workers,
            polishing=record.training.polish and not self.interrupted,
            earlier=find_library(self.folder),
            head_starts=[Draft.from_actions(record.head_start, record.spec)] if record.head_start else [],
            tell=tell,
        )
        library = harvest.of(search, self._clock)
        save_library(library, self.folder)
        self._note(best=library.best.as_row() | {"library_size": len(library), "polish_share": library.polish_share})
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
        if self._search:
            self._search.close()

    def track(self) -> None:
        _mirror(self.tracker, self.folder, self.record, self.history)

    def _running_search(self) -> Search:
        if self._search is None:
            raise RuntimeError("call start first")
        return self._search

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
        results = {name: record.best.get(name) for name in _RESULTS} if record.best else {}
        tracker.sync(record.status, tags, history, results, [folder / name for name in (*RUN_FILES, "library")])


def _closing_seconds(record: RunRecord, shares_ray: bool) -> float:
    """Kept back for writing the library, the report and the artifacts, and for stopping Ray."""
    return (2 if shares_ray else 4 if record.method == "instant" else 8) + 0.02 * record.spec.n / record.spec.lift
