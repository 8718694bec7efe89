"""The sweep command, as in `python -m zerocode.sweep tune_configs/masking_ablation.py`."""

import math
import time
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from rich.table import Table
from typer import Argument, Exit, Option

from zerocode.cli.terminal import EXIT_INTERRUPTED, STARTED, console, main_of, new_app

if TYPE_CHECKING:
    from zerocode.runs.record import RunRecord

_LOG_SECONDS = 20

app = new_app("")


@app.command()
def sweep(
    config: Annotated[Path, Argument(help="A Python file that defines `sweep`.")],
    out: Annotated[Path | None, Option(help="Default runs/NAME, after the config.")] = None,
    quick: Annotated[bool, Option("--quick", help="Fit the whole sweep in 15 minutes.")] = False,
    preset: Annotated[str | None, Option(help="paper or paper-cpu, for every trial.")] = None,
    policy: Annotated[str | None, Option(help="The network of the trials that name none, such as planner.")] = None,
    workers: Annotated[int | None, Option(min=1, help="The cores to use. Default all.")] = None,
    minutes: Annotated[float | None, Option(help="A trial's total budget.")] = None,
    steps: Annotated[int | None, Option(help="A trial's total training steps.")] = None,
    dry_run: Annotated[bool, Option("--dry-run", help="Check the trials, print the plan and stop.")] = False,
    resume: Annotated[bool, Option("--resume", help="Continue the sweep in --out.")] = False,
) -> None:
    """Run many designs with Ray Tune, and tabulate them beside the paper's figures."""
    from zerocode.report.dashboards import write_report, write_sweep_dashboard
    from zerocode.runs.sweep.config import load_sweep
    from zerocode.runs.sweep.driver import run_sweep
    from zerocode.runs.sweep.placement import Machine
    from zerocode.runs.sweep.plan import Request, check_trials, plan_sweep
    from zerocode.runs.tracking import how_to_view, tracking_uri
    from zerocode.search.budget import Budget
    from zerocode.workers.ray_session import cluster_address, ray_session

    out = out or Path("runs") / (config.stem + "_quick" * quick)
    request = Request(out.resolve().name, out, Budget(minutes=minutes, steps=steps), quick, preset, resume, policy)
    described = load_sweep(config)
    trials, before = check_trials(described, request)
    with ExitStack() as stack:
        if cluster_address():
            stack.enter_context(ray_session())
        machine = Machine.of_running_ray(workers) if cluster_address() else Machine.local(workers)
        plan = plan_sweep(described, request, trials, before, machine)
        if quick and request.budget.is_set:
            console(stderr=True).print("warning: --quick has no effect beside --minutes or --steps; keep one")
        print(plan.describe(), flush=True)
        if dry_run:
            return
        if plan.pending:
            stack.enter_context(ray_session(workers))
        runs, status = run_sweep(plan, described.scheduler, write_report, write_sweep_dashboard, Progress())
    _print_table(runs)
    print(f"Table      {out / 'results.csv'}\nDashboard  {out / 'dashboard.html'}")
    print(f"MLflow     {how_to_view(tracking_uri(out))}")
    if status != "finished":
        console(stderr=True).print(f"The sweep is incomplete ({status}). Repeat the command with --resume.")
        raise Exit(EXIT_INTERRUPTED if status == "interrupted" else 1)


class Progress:
    """It prints the end of every trial, and the progress of each running trial now and then."""

    def __init__(self) -> None:
        self._logged: dict[str, float] = {}

    def __call__(self, trial: str, news: str, ended: bool) -> None:
        now = time.monotonic()
        if ended or now - self._logged.get(trial, -math.inf) >= _LOG_SECONDS:
            self._logged[trial] = now
            console(stderr=True).print(f"{now - STARTED:5.0f} s  {trial}: {news}", soft_wrap=True)


def _print_table(runs: "list[RunRecord]") -> None:
    from zerocode.report.table import HEADINGS, table_cells, table_note

    table = Table(box=None, pad_edge=False)
    for heading in HEADINGS:
        table.add_column(heading, overflow="fold")
    for run in runs:
        table.add_row(*table_cells(run))
    print()
    console().print(table)
    print(table_note(runs), *(f"{run.name} failed: {run.error}" for run in runs if run.error), sep="\n")


if __name__ == "__main__":
    main_of(app)
