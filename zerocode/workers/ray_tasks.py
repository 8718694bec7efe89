"""Workers as Ray tasks, on any node. Ray repeats a task elsewhere when its node dies."""

import pickle
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any

from zerocode.errors import InputError, WorkersLost
from zerocode.workers.base import InProcess, OtherProcesses, Workers


@dataclass(frozen=True)
class RayTasks(OtherProcesses):
    """The cores of a Ray instance, which must be running."""

    count: int
    callers: int = 1

    def share(self, value: Any) -> Any:
        import ray

        return ray.put(_pickled(value))

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Any:
        import ray

        parts = [each if isinstance(each, ray.ObjectRef) else _pickled(each) for each in (function, *arguments)]
        return _remote_call(function.__name__).remote(*parts)

    def result(self, task: Any, seconds: float) -> Any:
        import ray

        try:
            return pickle.loads(ray.get(task, timeout=seconds))
        except InputError as error:  # Ray wraps it in a traceback.
            raise getattr(error, "cause", error) from None
        except (TimeoutError, ray.exceptions.RayTaskError):
            raise
        except ray.exceptions.RayError as error:
            raise WorkersLost(type(error).__name__) from None


def workers_within_ray(count: int, callers: int = 1) -> Workers:
    """Return workers on the running Ray. A single core works in this process, as a task would only make it wait."""
    return InProcess() if count == 1 else RayTasks(count, callers)


def _pickled(value: Any) -> bytes:
    """Return the value as bytes. Ray would deliver an array read-only, for which Numba compiles every kernel again."""
    from ray import cloudpickle

    return cloudpickle.dumps(value)


def _call(*parts: bytes) -> bytes:
    function, *arguments = map(pickle.loads, parts)
    return _pickled(function(*arguments))


@cache
def _remote_call(name: str) -> Any:
    import ray

    # "DEFAULT" frees a task from its Tune trial's placement group, so it can use any node's cores.
    return ray.remote(name=name, num_cpus=1, max_retries=10, scheduling_strategy="DEFAULT")(_call)
