"""Deadlines, in wall time or in work time, and the interrupt that ends a stage early.

Every stage of a design works until its `Clock` runs out. A run with `--minutes` reads wall time. A run with `--steps`
must repeat exactly, so it reads work time, which advances only as frames are decoded and matrices are built. Both
kinds of run thus go through the same algorithms.
"""

import math
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

# A slow core decodes about this fast, so that a second of work time is about a second of wall time.
EDGE_UPDATES_PER_SECOND = 1e9

_work_seconds: ContextVar[float | None] = ContextVar("work_seconds", default=None)  # None in wall time
interrupt = threading.Event()  # A signal handler sets it, and whoever catches Interrupted clears it.


class Interrupted(BaseException):
    """The user has asked the run to stop. It is raised only where the state is safe to save."""


def stop_if_interrupted() -> None:
    """Raise Interrupted if the user has asked the run to stop."""
    if interrupt.is_set():
        raise Interrupted


def now() -> float:
    """Return the seconds since an arbitrary origin: in work time within `work_time`, and otherwise in wall time."""
    seconds = _work_seconds.get()
    return time.monotonic() if seconds is None else seconds


def count_work(edge_updates: float) -> None:
    """Advance work time by the cost of a step. Every long loop calls this, so it is also where interrupts land."""
    stop_if_interrupted()
    if (seconds := _work_seconds.get()) is not None:
        _work_seconds.set(seconds + edge_updates / EDGE_UPDATES_PER_SECOND)


@contextmanager
def work_time() -> Iterator[None]:
    """Make `now` read work time, starting at 0."""
    token = _work_seconds.set(0.0)
    try:
        yield
    finally:
        _work_seconds.reset(token)


class Clock:
    """A deadline that lies `seconds` from now. It belongs to one process, so a task is given seconds instead."""

    def __init__(self, seconds: float = math.inf) -> None:
        self.deadline = now() + seconds

    @property
    def remaining(self) -> float:
        """The seconds until the deadline, or 0 after it."""
        return max(self.deadline - now(), 0.0)

    def part(self, share: float) -> "Clock":
        """Return a clock for a share of the remaining time."""
        return Clock(self.remaining * share)
