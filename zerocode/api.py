"""Designing from Python."""

import time
from pathlib import Path
from typing import Any

from zerocode.experiments.design import RunOptions, carry_out
from zerocode.experiments.methods import INSTANT
from zerocode.experiments.request import requested_design, requested_rollout
from zerocode.problem.spec import Spec
from zerocode.report.dashboards import write_report
from zerocode.search.budget import Budget
from zerocode.search.library import Library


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
    no Ray. `settings` may hold `seed`, `method`, `preset`, `lift="auto"`, `beat` and the training fields of
    docs/method.md. With `spec.fer`, the search chooses the structure; `lift=1` or `punctured=0` here rules that out.
    After Ctrl-C the run is saved, then KeyboardInterrupt is raised.

    >>> library = design(Spec(n=7, k=4), "hamming", method="genetic", steps=500, workers=1)
    >>> library.best.code.k, library.best.point.ber < 5e-3
    (4, True)
    """
    options = RunOptions(Path(out), workers, time.monotonic(), write_report)
    is_link = spec.fer or settings.get("fer") or settings.get("beat") is not None
    # Of a link's structure, the search chooses what the spec does not state.
    values = (spec.stated() if is_link else dict(spec)) | settings | ({"method": INSTANT.name} if instant else {})
    chosen = [*spec.stated(), *settings]
    record = requested_design(values, options.out, Budget(minutes=minutes, steps=steps), resume, chosen)
    return carry_out(record, options)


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

    >>> from zerocode.learning.policy import GENERAL_POLICY
    >>> library = rollout(GENERAL_POLICY, "sparse", n=8, k=4, lift=1, girth=None, max_degree=2, workers=1)
    >>> max(int(entry.code.column_degrees.max()) for entry in library)
    2
    """
    options = RunOptions(Path(out), workers, time.monotonic(), write_report)
    polish = spec_changes.pop("polish", False)
    record, start = requested_rollout(Path(run), spec_changes, polish, seed, options.out, Budget(minutes=minutes))
    return carry_out(record, options, start)
