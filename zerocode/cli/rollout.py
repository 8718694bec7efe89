"""zerocode rollout"""

from functools import partial
from pathlib import Path
from typing import Annotated

from typer import Argument, Context, Option

from zerocode.cli import options as shared


def rollout(
    context: Context,
    run: Annotated[Path, Argument(help="A run folder with a policy.")],
    out: Annotated[Path, Option(help="The folder for the new library.")],
    girth: shared.Girth = None,
    max_degree: shared.MaxDegree = None,
    max_edges: shared.MaxEdges = None,
    min_degree: shared.MinDegree = None,
    max_check_degree: shared.MaxCheckDegree = None,
    structure: shared.Structure = None,
    template: shared.TemplateFile = None,
    constraint: shared.ConstraintFile = None,
    partial_order: shared.PartialOrder = None,
    polish: Annotated[bool, Option(help="End with a local search.")] = False,
    minutes: Annotated[float | None, Option(help="Search for this long, not for a fixed amount.")] = None,
    seed: int = 0,
    workers: shared.Cores = None,
) -> None:
    """Make a new library from a trained policy, under extra masks and without training."""
    from zerocode.cli.run_view import watch
    from zerocode.construction.spec import Spec
    from zerocode.experiments import design as runs
    from zerocode.experiments.record import Budget

    masks = shared.given(context, [*Spec.model_fields, "polish"])
    watch(partial(runs.rollout, run, masks, seed), out, Budget(minutes=minutes), workers)
