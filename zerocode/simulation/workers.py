"""Running simulation jobs in this process or as Ray tasks, with the same counts either way.

A task is a pure function of its seed, so Ray may repeat it on another node when its own dies.
"""

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from functools import cache
from typing import Any, TypeVar

from zerocode.simulation import estimator
from zerocode.simulation.estimator import Job, Watcher
from zerocode.simulation.statistics import Errors, Tally

Item = TypeVar("Item")
Result = TypeVar("Result")

_TASKS_PER_WORKER = 4
_EDGE_FRAMES_PER_TASK = 2**27  # about a tenth of a second


class Workers:
    """`count` cores. More than one needs a running Ray (see ray_session)."""

    def __init__(self, count: int = 1) -> None:
        self.count = count

    def map(self, function: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
        if self.count == 1 or len(items) < 2:
            return _apply(function, items)
        import ray

        # Interleaving gives every task a like mix of cheap and costly items.
        tasks = min(len(items), self.count * _TASKS_PER_WORKER)
        parts = ray.get([_task(_apply).remote(function, items[first::tasks]) for first in range(tasks)])
        return [parts[at % tasks][at // tasks] for at in range(len(items))]

    def run(self, job: Job, watch: Watcher | None = None) -> Tally:
        """One job, its frames shared among the workers."""
        if self.count == 1:
            return estimator.run(job, watch)
        return estimator.gather(job, self._stretches(job), watch)

    def _stretches(self, job: Job) -> Iterator[Errors]:
        import ray

        longest = max(1024, _EDGE_FRAMES_PER_TASK // (job.code.edges + job.code.n) // 64 * 64)
        shared_job, length = ray.put(job), 1024
        pending: deque[Any] = deque()
        start = 0
        while pending or start < job.max_frames:
            while start < job.max_frames and len(pending) < 2 * self.count:
                stop = min(start + length, job.max_frames)
                pending.append(_task(_scan).remote(shared_job, start, stop))
                start, length = stop, min(2 * length, longest)
            yield ray.get(pending.popleft())


def _apply(function: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
    return [function(item) for item in items]


def _scan(job: Job, start: int, stop: int) -> Errors:
    return Errors.join(list(estimator.scan(job, start, stop)))


@cache
def _task(function: Callable[..., Any]) -> Any:
    import ray

    # "DEFAULT" frees a task from its Tune trial's placement group, so it can use any node's cores.
    return ray.remote(num_cpus=1, max_retries=10, scheduling_strategy="DEFAULT")(function)
