"""Workers on this machine without Ray, for jobs too short to pay for starting it."""

import signal
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future
from contextlib import contextmanager
from typing import Any

from zerocode.workers.base import InProcess, OtherProcesses, Workers, local_cores

_MOST_PROCESSES = 16  # Each takes a second and 200 MB to start.
_IDLE_SECONDS = 60  # An idle process then exits, so that none outlives a caller that was killed.


class LocalPool(OtherProcesses):
    """Processes on this machine."""

    def __init__(self, count: int, pool: Executor) -> None:
        self.count, self._pool = count, pool

    def share(self, value: Any) -> Any:
        return value

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Future:
        return self._pool.submit(function, *arguments)

    def result(self, task: Future, seconds: float) -> Any:
        return task.result(seconds)


@contextmanager
def local_pool(count: int | None, prepare: Callable[[], object] = int) -> Iterator[Workers]:
    """Provide workers on `count` cores, or on all. Each new process calls `prepare` while the caller goes on."""
    count = min(count or _MOST_PROCESSES, local_cores(), _MOST_PROCESSES)
    if count == 1:
        yield InProcess()
        return
    # Unlike the standard library's, loky's processes do not run the user's main script again.
    from loky import ProcessPoolExecutor

    pool = ProcessPoolExecutor(
        count, timeout=_IDLE_SECONDS, initializer=_start, initargs=(prepare,), env={"OMP_NUM_THREADS": "1"}
    )
    try:
        pool.submit(int)  # the first task starts them all
        yield LocalPool(count, pool)
    finally:
        pool.shutdown(kill_workers=True)


def _start(prepare: Callable[[], object]) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the caller, which saves its run and then ends them.
    prepare()
