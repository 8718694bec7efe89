"""Running simulation jobs in this process or as Ray tasks, with the same counts either way.

A task is a pure function of its seed, so Ray may repeat it on another node when its own dies.
"""

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from functools import cache
from typing import Any, TypeVar

from zerocode.errors import InputError
from zerocode.simulation import estimator
from zerocode.simulation.estimator import Job, Watcher
from zerocode.simulation.statistics import Errors, Tally

Item = TypeVar("Item")
Result = TypeVar("Result")

_TASKS_PER_WORKER = 4
_EDGE_FRAMES_PER_TASK = 2**29  # about a third of a second


class Workers:
    """`count` cores. More than one needs a running Ray (see ray_session)."""

    def __init__(self, count: int = 1) -> None:
        self.count = count

    def map(self, function: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
        if self.count == 1 or len(items) < 2:
            return _apply(function, items)
        # Interleaving gives every task a like mix of cheap and costly items.
        tasks = min(len(items), self.count * _TASKS_PER_WORKER)
        parts = self._in_parallel(function, [items[first::tasks] for first in range(tasks)])
        return [parts[at % tasks][at // tasks] for at in range(len(items))]

    def _in_parallel(self, function: Callable[[Item], Result], parts: list[Sequence[Item]]) -> list[list[Result]]:
        import ray

        try:
            return ray.get([_task(_apply).remote(function, part) for part in parts])
        except InputError as error:  # Ray wraps it in a traceback
            raise getattr(error, "cause", error) from None

    def run(self, job: Job, watch: Watcher | None = None) -> Tally:
        """One job, its frames shared among the workers."""
        if self.count == 1:
            return estimator.run(job, watch)
        return estimator.gather(job, self._stretches(job), watch)

    def _stretches(self, job: Job) -> Iterator[Errors]:
        import ray

        longest = max(64 * 64, _EDGE_FRAMES_PER_TASK // (job.code.edges + job.code.n))
        shared_job = ray.put(job)
        pending: deque[Any] = deque()
        start = 0
        try:
            while pending or start < job.max_frames:
                while start < job.max_frames and len(pending) < 2 * self.count:
                    # Short tasks at first, as the errors may come soon, and at last, so that all end together.
                    length = min(min(start, job.max_frames - start) // self.count, longest)
                    stop = min(start + max(length, longest // 32) // 64 * 64, job.max_frames)
                    pending.append(_task(_scan).remote(shared_job, start, stop))
                    start = stop
                yield ray.get(pending.popleft())
        finally:
            for unneeded in list(pending)[self.count :]:
                ray.cancel(unneeded)


def _apply(function: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
    return [function(item) for item in items]


def _scan(job: Job, start: int, stop: int) -> Errors:
    return Errors.join(list(estimator.scan(job, start, stop)))


@cache
def _task(function: Callable[..., Any]) -> Any:
    import ray

    # "DEFAULT" frees a task from its Tune trial's placement group, so it can use any node's cores.
    return ray.remote(num_cpus=1, max_retries=10, scheduling_strategy="DEFAULT")(function)
