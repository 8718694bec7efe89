"""A run from start to end in the calling process, where Ctrl-C and SIGTERM can reach it."""

import logging
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from zerocode.runs.library_files import load_library
from zerocode.runs.record import RunRecord, locked
from zerocode.runs.run import Publisher, Run, StartSearch, catch_up, run_tracker
from zerocode.runs.tracking import tracking_uri
from zerocode.search.budget import Stage
from zerocode.search.library import Library
from zerocode.workers.base import check_workers
from zerocode.workers.clock import interrupt

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class RunOptions:
    """What one call brings to a run; a resume may bring others. `started` is on time.monotonic().

    `show` hears of each stage as it begins, and of None while the run starts up.
    """

    out: Path
    workers: int | None
    started: float
    publish: Publisher
    show: Callable[[Stage | None, Run], None] = lambda stage, run: None

    def __post_init__(self) -> None:
        check_workers(self.workers)


def carry_out(record: RunRecord, options: RunOptions, start_search: StartSearch | None = None) -> Library:
    """Return the run's library. After an interrupt the run is saved, and then KeyboardInterrupt is raised.

    The search is that of the record's method, unless `start_search` gives another.
    """
    with locked(options.out):
        out, uri = options.out.resolve(), tracking_uri(options.out)
        if record.status == "finished":
            catch_up(out, record, uri)
            return load_library(out)
        run = Run(out, record, run_tracker(uri, record), options.publish, options.started)
        record.save(out)
        try:
            with _first_signal_interrupts():
                _go_through_stages(run, options, start_search)
        except KeyboardInterrupt:
            run.end("interrupted")
            raise
        except Exception as error:
            run.fail(error)
            raise
    if run.library is None or run.record.status == "interrupted":
        raise KeyboardInterrupt
    return run.library


def _go_through_stages(run: Run, options: RunOptions, start_search: StartSearch | None) -> None:
    options.show(None, run)
    with run.method.workers(options.workers, run.record) as workers:
        for stage in run.stages(workers, start_search):
            if stage is Stage.ROLLOUTS and run.method.trains and not run.history:
                log.warning("The budget ended before the first update, so nothing was trained; raise --minutes.")
            options.show(stage, run)


@contextmanager
def _first_signal_interrupts() -> Iterator[None]:
    """Make the first SIGINT or SIGTERM end the run in an orderly way, and a second one at once."""
    signals = (signal.SIGINT, signal.SIGTERM) if threading.current_thread() is threading.main_thread() else ()

    def on_signal(*_: Any) -> None:
        for each in signals:
            signal.signal(each, signal.default_int_handler)
        interrupt.set()
        log.warning("Stopping: saving what has been found so far. Ctrl-C again quits at once.")

    previous = {each: signal.signal(each, on_signal) for each in signals}
    try:
        yield
    finally:
        interrupt.clear()
        for each, handler in previous.items():
            signal.signal(each, handler)
