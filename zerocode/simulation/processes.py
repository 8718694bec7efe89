"""Workers on this machine without Ray, for jobs too short to pay for starting it."""

import signal
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor
from contextlib import contextmanager
from functools import partial

from zerocode.codes.code import Code
from zerocode.simulation import estimator
from zerocode.simulation.estimator import Job, Watcher
from zerocode.simulation.link import Link
from zerocode.simulation.ray_session import local_cores
from zerocode.simulation.statistics import Tally
from zerocode.simulation.workers import Item, Result, Workers, _apply

_MOST_PROCESSES = 16  # each takes a second and 200 MB to start
_IDLE_SECONDS = 60  # then one exits, so that none outlives a caller that was killed


class _Processes(Workers):
    def __init__(self, count: int, pool: Executor) -> None:
        super().__init__(count)
        self._pool = pool

    def _in_parallel(self, function: Callable[[Item], Result], parts: list[Sequence[Item]]) -> list[list[Result]]:
        return list(self._pool.map(partial(_apply, function), parts))

    def run(self, job: Job, watch: Watcher | None = None) -> Tally:
        return estimator.run(job, watch)


@contextmanager
def local_workers(count: int | None) -> Iterator[Workers]:
    """They load the kernels while the caller goes on."""
    count = min(count or _MOST_PROCESSES, local_cores(), _MOST_PROCESSES)
    if count == 1:
        yield Workers()
        return
    # Unlike the standard library's, loky's processes do not run the user's main script again.
    from loky import ProcessPoolExecutor

    pool = ProcessPoolExecutor(count, timeout=_IDLE_SECONDS, initializer=_get_ready, env={"OMP_NUM_THREADS": "1"})
    try:
        pool.submit(int)  # the first task starts them all
        yield _Processes(count, pool)
    finally:
        pool.shutdown(kill_workers=True)


def _get_ready() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # after Ctrl-C, the caller still needs them to finish its library
    estimator.run(Job(Code([[1, 1]]), Link(), 1, 0.0, (0,), 1, 64, importance=True))
