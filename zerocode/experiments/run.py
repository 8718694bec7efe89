"""One design run in its folder: search, checkpoint, write the library, report and track."""

import math
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from zerocode.experiments.methods import METHODS
from zerocode.experiments.record import RUN_FILES, RunRecord, Status
from zerocode.experiments.results import read_history
from zerocode.experiments.tracking import Tracker
from zerocode.problem.layouts import layouts
from zerocode.problem.spec import Spec
from zerocode.search.aim import aimed, first_guess
from zerocode.search.base import Search
from zerocode.search.budget import FixedCosts, Phase, TimeShares
from zerocode.search.finishing import Finishing
from zerocode.search.library import Library
from zerocode.search.library_files import find_library, save_library
from zerocode.search.plan import Plan
from zerocode.search.polish_file import PolishFile
from zerocode.storage import write_csv
from zerocode.workers.base import Workers

Publisher = Callable[[Path], None]
StartSearch = Callable[[Plan, Workers], Search]

_SHOWN_FOR_TRAINING = 0.85  # of the progress bar, where steps bound the run and time says nothing
_CHECKPOINT_SECONDS, _TRACKING_SECONDS = 10.0, 60.0
_FIRST_TRACKING_SECONDS = 10.0  # its first call takes seconds, which a short training should not wait for
_RESULTS = ("ber", "ber_low", "ber_high", "fer", "edges", "required_ebn0_db", "library_size", "polish_share", "lead_db")


class Run:
    """`publish` writes the folder's report. `started` is when this call began, on time.monotonic()."""

    def __init__(
        self,
        folder: Path,
        record: RunRecord,
        tracker: Tracker,
        publish: Publisher,
        started: float,
        costs: FixedCosts | None = None,
    ) -> None:
        self.folder, self.record, self.tracker, self._publish = folder, record, tracker, publish
        self._origin = started - record.seconds
        self._tracked_before = record.tracking_seconds
        self._search: Search | None = None
        self.interrupted = False
        self.method = METHODS[record.method]
        costs = costs or self.method.fixed_costs
        self._shares = TimeShares(record, record.budget, self.seconds, self.method.trains, costs)
        self._update_seconds = self._next_checkpoint = self._next_tracking = 0.0

    @property
    def seconds(self) -> float:
        return time.monotonic() - self._origin

    @property
    def search(self) -> Search:
        if self._search is None:
            raise RuntimeError("call start first")
        return self._search

    @property
    def history(self) -> list[dict[str, Any]]:
        return self._search.history if self._search else []

    @property
    def progress(self) -> float:
        """Of training, from 0 to 1."""
        seconds = self.seconds  # read once, so that no time left gives exactly 1
        by_time = seconds / max(seconds + self._shares.training_left, 1e-9)
        steps = self._search.steps if self._search else 0
        return min(max(by_time, steps / (self.record.budget.steps or math.inf)), 1.0)

    @property
    def share_spent(self) -> float:
        """Of the whole run, from 0 to 1."""
        by_time = self.seconds / (self.seconds + self._shares.clock.remaining + 1e-9)
        return by_time if self._shares.clock.limited else self.progress * _SHOWN_FOR_TRAINING

    def interrupt(self) -> None:
        """Wrap up soon, keeping what there is. Safe in a signal handler."""
        self.interrupted = True
        self._shares.hurry()

    def prepare(self, workers: Workers) -> None:
        """Settle the structure that was left open and a link's design point, unless that is done."""
        record = self.record
        if not record.is_prepared_first or record.lifts_tried:
            return
        spec, best = first_guess(record.spec), None
        tried: list[Spec] = []
        if record.left_open:
            from zerocode.learning.layout_choice import choose_layout

            specs, clock = layouts(dict(spec), record.left_open), self._shares.clock_for(Phase.LIFTS)
            tried, best = choose_layout(specs, record.training.polish, record.seed, workers, clock)
        if not tried:
            from zerocode.learning.first_aim import first_aim

            start, seed = record.start_draft, (record.seed,)
            tried = [aimed(spec, start, seed) if start else first_aim(spec, seed)]
        lifts, punctured = [each.lift for each in tried], [len(each.punctured) for each in tried]
        self._note(spec=tried[0], lifts_tried=lifts, punctured_tried=punctured, head_start=best.actions if best else ())

    def start(self, workers: Workers, start_search: StartSearch | None = None) -> None:
        self.prepare(workers)
        self._search = (start_search or self.method.start)(self.record, workers)
        self._search.restore(self.folder)
        self._note(status="running", error=None, tracked=False, device=self._search.device, cores=workers.count)
        self._next_tracking = self.seconds + _FIRST_TRACKING_SECONDS

    def train_once(self) -> bool:
        """One update. False, and no update, once the budget is spent; but the first is tried on any budget."""
        search, seconds_left = self.search, self._shares.training_left
        is_spent = self.progress >= 1 or seconds_left < self._update_seconds
        if self.interrupted or (is_spent and search.history):
            return False
        before = time.monotonic()
        if not search.update(self.progress, before + seconds_left, lambda: self.interrupted):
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
        search, before = self.search, self.seconds
        search.save(self.folder)
        if search.history:
            write_csv(self.folder / "training.csv", search.history, search.history[0])
        self._note(steps=search.steps)
        self._next_checkpoint = self.seconds + max(_CHECKPOINT_SECONDS, 50 * (self.seconds - before))

    def finish(self, tell: Callable[[Phase], None] = lambda phase: None) -> Library:
        """Write the library and the report. `tell` hears of each phase."""
        search, record = self.search, self.record
        self.checkpoint()
        # Its slow first call must fall within the budget. After Ctrl-C the library comes first: Tune waits ten seconds.
        if self.tracker.seconds == 0 and not self.interrupted:
            self.track()
        self._shares.end_training(bool(search.history), search.steps >= (record.budget.steps or math.inf))
        head_starts = [search.family.from_actions(record.head_start)] if record.head_start else []
        polish_file = PolishFile(self.folder, search.family, self._note)  # which also notes the time spent
        library = Finishing(search, self._shares, polish_file, head_starts, tell).library(find_library(self.folder))
        save_library(library, self.folder)
        totals = {"library_size": len(library), "polish_share": library.polish_share, "lead_db": library.lead_db}
        self._note(best=library.best.as_row() | totals | {"convention": library.spec.describe()})
        self._publish(self.folder)
        self.end("interrupted" if self.interrupted else "finished")
        if not self.interrupted:
            polish_file.remove()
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

    def _note(self, **changes: Any) -> None:
        tracked = round(self._tracked_before + self.tracker.seconds, 2)
        self.record = self.record.replace(seconds=round(self.seconds, 2), tracking_seconds=tracked, **changes)
        self.record.save(self.folder)


def run_tracker(uri: str, record: RunRecord, parent: Tracker | None = None) -> Tracker:
    return Tracker(uri, record.id, record.name, record.settings(), parent)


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
