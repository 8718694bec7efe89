"""A run from start to end, in the calling process."""

import logging
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from zerocode.experiments.folder import locked
from zerocode.experiments.record import RunRecord
from zerocode.experiments.run import Publisher, Run, StartSearch, catch_up, run_tracker
from zerocode.experiments.tracking import tracking_uri
from zerocode.search.budget import Phase
from zerocode.search.library import Library
from zerocode.search.library_files import load_library
from zerocode.workers.base import Workers, check_workers

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class RunOptions:
    """What one call brings to a run; a resume may bring others. `started` is on time.monotonic()."""

    out: Path
    workers: int | None
    started: float
    publish: Publisher
    show: Callable[[Phase, Run], None] = lambda phase, run: None

    def __post_init__(self) -> None:
        check_workers(self.workers)


def carry_out(record: RunRecord, options: RunOptions, start_search: StartSearch | None = None) -> Library:
    """With the record's own method, unless given another way to start a search."""
    with locked(options.out):
        if record.status == "finished":
            catch_up(options.out, record, tracking_uri(options.out))
            return load_library(options.out)
        with _running(record, options) as run, run.method.workers(options.workers, record) as workers:
            return _complete(run, workers, options, start_search)


def _complete(run: Run, workers: Workers, options: RunOptions, start_search: StartSearch | None) -> Library:
    if run.record.left_open:
        options.show(Phase.LIFTS, run)
    try:
        run.start(workers, start_search)
        while run.train_once():
            options.show(Phase.TRAINING, run)
        if run.method.trains and not (run.history or run.interrupted):
            log.warning("The budget ended before the first update, so nothing was trained; raise --minutes.")
        return run.finish(lambda phase: options.show(phase, run))
    finally:
        run.close()


@contextmanager
def _running(record: RunRecord, options: RunOptions) -> Iterator[Run]:
    """Record how the run ends. After Ctrl-C the body wraps up, and KeyboardInterrupt follows."""
    out = options.out.resolve()
    run = Run(out, record, run_tracker(tracking_uri(out), record), options.publish, options.started)
    record.save(out)
    try:
        with _first_interrupt_calls(run.interrupt):
            options.show(Phase.START_UP, run)
            yield run
    except KeyboardInterrupt:
        run.end("interrupted")
        raise
    except Exception as error:
        run.fail(error)
        raise
    if run.interrupted:
        raise KeyboardInterrupt


@contextmanager
def _first_interrupt_calls(handle: Callable[[], None]) -> Iterator[None]:
    if threading.current_thread() is not threading.main_thread():
        yield
        return

    def on_signal(*_: Any) -> None:
        signal.signal(signal.SIGINT, signal.default_int_handler)
        handle()
        log.warning("Stopping: saving the policy and the best library so far. Ctrl-C again quits at once.")

    previous = signal.signal(signal.SIGINT, on_signal)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, previous)
