"""The executor interface, and its plainest implementation.

A task is a pure function of its argument, so every executor gives the same results, and may repeat a task.
"""

import os
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Generator, Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, Generic, TypeVar

from zerocode.errors import InputError

Item = TypeVar("Item")
Result = TypeVar("Result")

_TASKS_PER_WORKER = 4  # enough to even out their lengths; more would only add overhead
_STREAMED_PER_WORKER = 2  # one running and one waiting, so that no core idles between them


def local_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def check_workers(count: int | None) -> None:
    if count is not None and count < 1:
        raise InputError(f"workers = {count} cannot simulate; give 1 or more, or leave it out for every core")


@dataclass(frozen=True)
class Pending(Generic[Result]):
    results: Callable[[], list[Result]]  # waits for them
    cancel: Callable[[], None] = lambda: None


class Workers(ABC):
    """`count` cores that run tasks for so many `callers` at once."""

    count: int
    callers: int = 1

    def map(self, function: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
        """The function's result for each item, in order."""
        return _apply(function, items) if len(items) < 2 else self.begin(function, items, _TASKS_PER_WORKER).results()

    @abstractmethod
    def begin(self, function: Callable[[Item], Result], items: Sequence[Item], tasks_each: int = 1) -> Pending[Result]:
        """As `map`, but the caller goes on meanwhile. The items are dealt into `tasks_each` tasks a worker."""

    @abstractmethod
    def stream(
        self,
        produce: Callable[[Item], Iterable[Result]],
        items: Iterable[Item],
        join: Callable[[list[Result]], Result],
    ) -> Generator[Result, None, None]:
        """What `produce` yields for each item, in order. Items are drawn as needed, so the caller may stop early.

        Another process sends back all pieces of an item at once, made one by `join`.
        """


@dataclass(frozen=True)
class InProcess(Workers):
    count: int = 1

    def begin(self, function: Callable[[Item], Result], items: Sequence[Item], tasks_each: int = 1) -> Pending[Result]:
        return Pending(partial(_apply, function, items))

    def stream(
        self,
        produce: Callable[[Item], Iterable[Result]],
        items: Iterable[Item],
        join: Callable[[list[Result]], Result],
    ) -> Generator[Result, None, None]:
        for item in items:
            yield from produce(item)


class OtherProcesses(Workers):
    """What a local pool and Ray share. They differ in how a task is started, awaited and cancelled."""

    @abstractmethod
    def share(self, value: Any) -> Any:
        """What to pass to `submit` for an argument that many tasks take."""

    @abstractmethod
    def submit(self, function: Callable[..., Any], *arguments: Any) -> Any: ...

    @abstractmethod
    def result(self, task: Any) -> Any: ...

    @abstractmethod
    def cancel(self, task: Any) -> None: ...

    def begin(self, function: Callable[[Item], Result], items: Sequence[Item], tasks_each: int = 1) -> Pending[Result]:
        # Interleaving gives every task a like mix of cheap and costly items.
        tasks = min(len(items), self.count * tasks_each)
        submitted = [self.submit(_apply, function, items[first::tasks]) for first in range(tasks)]

        def results() -> list[Result]:
            parts = [self.result(task) for task in submitted]
            return [parts[at % tasks][at // tasks] for at in range(len(items))]

        def cancel() -> None:
            for task in submitted:
                self.cancel(task)

        return Pending(results, cancel)

    def stream(
        self,
        produce: Callable[[Item], Iterable[Result]],
        items: Iterable[Item],
        join: Callable[[list[Result]], Result],
    ) -> Generator[Result, None, None]:
        submit = partial(self.submit, _produce_and_join, self.share(produce), join)
        pending: deque[Any] = deque()
        try:
            for item in items:
                pending.append(submit(item))
                if len(pending) >= _STREAMED_PER_WORKER * self.count:
                    yield self.result(pending.popleft())
            while pending:
                yield self.result(pending.popleft())
        finally:
            for not_started in list(pending)[self.count :]:
                self.cancel(not_started)


def _apply(function: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
    return [function(item) for item in items]


def _produce_and_join(
    produce: Callable[[Item], Iterable[Result]], join: Callable[[list[Result]], Result], item: Item
) -> Result:
    return join(list(produce(item)))
