"""Workers as Ray tasks, on any node. Ray repeats a task elsewhere when its node dies."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any

from zerocode.errors import InputError
from zerocode.workers.base import InProcess, OtherProcesses, Workers


@dataclass(frozen=True)
class RayTasks(OtherProcesses):
    """Needs a running Ray."""

    count: int
    callers: int = 1

    def share(self, value: Any) -> Any:
        import ray

        return ray.put(value)

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Any:
        return _remote(function).remote(*arguments)

    def result(self, task: Any) -> Any:
        import ray

        try:
            return ray.get(task)
        except InputError as error:  # Ray wraps it in a traceback
            raise getattr(error, "cause", error) from None

    def cancel(self, task: Any) -> None:
        import ray

        ray.cancel(task)


def workers_within_ray(count: int, callers: int = 1) -> Workers:
    """With a single core, a task would only make its caller wait."""
    return InProcess() if count == 1 else RayTasks(count, callers)


@cache
def _remote(function: Callable[..., Any]) -> Any:
    import ray

    # "DEFAULT" frees a task from its Tune trial's placement group, so it can use any node's cores.
    return ray.remote(num_cpus=1, max_retries=10, scheduling_strategy="DEFAULT")(function)
