"""Designing from Python."""

import time
from pathlib import Path
from typing import Any

from zerocode.construction.library import Library
from zerocode.construction.spec import Spec
from zerocode.experiments import design as runs
from zerocode.experiments.record import Budget
from zerocode.report.dashboards import write_report


def design(
    spec: Spec,
    out: str | Path,
    *,
    minutes: float | None = None,
    steps: int | None = None,
    workers: int | None = None,
    resume: bool = False,
    instant: bool = False,
    **settings: Any,
) -> Library:
    """Train a policy for `spec`, write the run to the folder `out`, and return its library.

    `minutes` bounds the whole call; `steps` bounds training, repeatably. `instant` trains nothing and starts
    no Ray. `settings` may hold `seed`, `method`, `preset`, `lift="auto"` and the training fields of docs/method.md.
    After Ctrl-C the run is saved, then KeyboardInterrupt is raised.
    """
    sitting = runs.Sitting(Path(out), Budget(minutes=minutes, steps=steps), workers, time.monotonic(), write_report)
    return runs.design(spec.model_dump() | settings | ({"method": "instant"} if instant else {}), resume, sitting)


def rollout(
    run: str | Path,
    out: str | Path,
    *,
    minutes: float | None = None,
    seed: int = 0,
    workers: int | None = None,
    **spec_changes: Any,
) -> Library:
    """A new library from the policy in the folder `run`, under other masks such as `max_degree=4`.

    `polish=True` adds the local search.
    """
    sitting = runs.Sitting(Path(out), Budget(minutes=minutes), workers, time.monotonic(), write_report)
    return runs.rollout(Path(run), spec_changes, seed, sitting)
