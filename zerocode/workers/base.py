"""The interface of the workers that run simulation tasks, and the implementations that need no other process.

A task is a pure function of its argument, so every kind of worker gives the same results, and may repeat a task.
A task that is no longer needed runs to its end, because `ray.cancel` can abort the caller's whole process.
"""

import math
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Generator, Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import islice
from typing import Any, TypeVar

from zerocode.errors import InputError
from zerocode.workers.clock import EDGE_UPDATES_PER_SECOND, count_work, now, stop_if_interrupted, work_time

Item = TypeVar("Item")
Result = TypeVar("Result")
Pending = Callable[[], list[Result]]  # Calling it waits for the results of tasks that have been started.

_TASKS_PER_WORKER = 4  # These are enough to even out the tasks' lengths, and more would only add overhead.
_STREAMED_PER_WORKER = 2  # One task runs and one waits, so that no core idles between them.
_POLLING_SECONDS = 0.2  # A caller that waits for a result notices an interrupt within this time.


def local_cores() -> int:
    """Return the number of cores that this process may use, given its affinity and its container's quota."""
    from loky import cpu_count

    return cpu_count()


def check_workers(count: int | None) -> None:
    """Refuse a number of workers below 1. None stands for every core."""
    if count is not None and count < 1:
        raise InputError(f"workers = {count} cannot simulate; give 1 or more, or leave it out for every core")


class Workers(ABC):
    """A pool of `count` cores, which `callers` processes share, such as the trials of a sweep."""

    count: int
    callers: int = 1

    def map(self, function: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
        """Return the function's result for each item, in order."""
        return _apply(function, items) if len(items) < 2 else self.begin(function, items, _TASKS_PER_WORKER)()

    def seconds_per_item(self, seconds: float, items: int) -> float:
        """Return how long each of so many items may take, if `map` is to end within `seconds`."""
        return seconds / math.ceil(max(items, 1) / self.count)

    @abstractmethod
    def begin(self, function: Callable[[Item], Result], items: Sequence[Item], tasks_each: int = 1) -> Pending[Result]:
        """Start what `map` does, and return at once. The items are dealt into `tasks_each` tasks per worker."""

    @abstractmethod
    def stream(
        self,
        produce: Callable[[Item], Iterable[Result]],
        items: Iterable[Item],
        join: Callable[[list[Result]], Result],
    ) -> Generator[Result, None, None]:
        """Yield what `produce` yields for each item, in order. Items are drawn as needed, so the caller may stop early.

        Another process sends back all pieces of an item together, after `join` has made them one.
        """


@dataclass(frozen=True)
class InProcess(Workers):
    """The calling process as the only worker."""

    count: int = 1

    def begin(self, function: Callable[[Item], Result], items: Sequence[Item], tasks_each: int = 1) -> Pending[Result]:
        return partial(_apply, function, items)

    def stream(
        self,
        produce: Callable[[Item], Iterable[Result]],
        items: Iterable[Item],
        join: Callable[[list[Result]], Result],
    ) -> Generator[Result, None, None]:
        for item in items:
            yield from produce(item)


@dataclass(frozen=True)
class InWorkTime(Workers):
    """Other workers, whose tasks run in work time and advance the caller's.

    A search plans for `count` cores whatever the machine has, so that its result is the same on every machine.
    """

    actual: Workers
    count: int = 2

    def begin(self, function: Callable[[Item], Result], items: Sequence[Item], tasks_each: int = 1) -> Pending[Result]:
        pending = self.actual.begin(partial(_in_work_time, function), items, tasks_each)

        def results() -> list[Result]:
            timed = pending()
            count_work(sum(seconds for _, seconds in timed) / self.count * EDGE_UPDATES_PER_SECOND)
            return [result for result, _ in timed]

        return results

    def stream(
        self,
        produce: Callable[[Item], Iterable[Result]],
        items: Iterable[Item],
        join: Callable[[list[Result]], Result],
    ) -> Generator[Result, None, None]:
        remaining = iter(items)
        while batch := list(islice(remaining, self.count)):
            yield from self.map(partial(_produce_and_join, produce, join), batch)


class OtherProcesses(Workers):
    """What a local pool and Ray have in common. They differ in how a task is started and awaited."""

    @abstractmethod
    def share(self, value: Any) -> Any:
        """Return what to pass to `submit` for an argument that many tasks take."""

    @abstractmethod
    def submit(self, function: Callable[..., Any], *arguments: Any) -> Any:
        """Start a task, and return its handle."""

    @abstractmethod
    def result(self, task: Any, seconds: float) -> Any:
        """Return the task's result, or raise TimeoutError if it has not come within `seconds`."""

    def begin(self, function: Callable[[Item], Result], items: Sequence[Item], tasks_each: int = 1) -> Pending[Result]:
        # Interleaving gives every task a similar mix of cheap and costly items.
        tasks = min(len(items), self.count * tasks_each)
        submitted = [self.submit(_apply, function, items[first::tasks]) for first in range(tasks)]

        def results() -> list[Result]:
            parts = [self._await(task) for task in submitted]
            return [parts[at % tasks][at // tasks] for at in range(len(items))]

        return results

    def stream(
        self,
        produce: Callable[[Item], Iterable[Result]],
        items: Iterable[Item],
        join: Callable[[list[Result]], Result],
    ) -> Generator[Result, None, None]:
        submit = partial(self.submit, _produce_and_join, self.share(produce), join)
        pending: deque[Any] = deque()
        for item in items:
            pending.append(submit(item))
            if len(pending) >= _STREAMED_PER_WORKER * self.count:
                yield self._await(pending.popleft())
        while pending:
            yield self._await(pending.popleft())

    def _await(self, task: Any) -> Any:
        while True:
            stop_if_interrupted()
            try:
                return self.result(task, _POLLING_SECONDS)
            except TimeoutError:
                continue
            except Exception:
                stop_if_interrupted()  # A signal to the whole process group may have ended the workers too.
                raise


def _apply(function: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
    return [function(item) for item in items]


def _in_work_time(function: Callable[[Item], Result], item: Item) -> tuple[Result, float]:
    """Return the function's result, and the seconds of work time that it took."""
    with work_time():
        return function(item), now()


def _produce_and_join(
    produce: Callable[[Item], Iterable[Result]], join: Callable[[list[Result]], Result], item: Item
) -> Result:
    return join(list(produce(item)))
