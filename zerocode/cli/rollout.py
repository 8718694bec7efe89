"""zerocode rollout"""

from pathlib import Path
from typing import Annotated

from typer import Argument, Context, Option

from zerocode.cli import options as shared
from zerocode.cli.registries import constraints_given


def rollout(
    context: Context,
    run: Annotated[Path, Argument(help="A run folder with a policy.")],
    out: Annotated[Path, Option(help="The folder for the new library.")],
    polish: Annotated[bool, Option(help="End with a local search.")] = False,
    minutes: Annotated[float | None, Option(help="Search for this long, not for a fixed amount.")] = None,
    seed: int = 0,
    workers: shared.Cores = None,
) -> None:
    """Make a new library from a trained policy, under extra masks and without training."""
    from zerocode.cli.run_view import watch
    from zerocode.experiments.request import requested_rollout
    from zerocode.search.budget import Budget

    record, start = requested_rollout(run, constraints_given(context), polish, seed, out, Budget(minutes=minutes))
    watch(record, out, workers, start)
