"""Running a planned sweep with Ray Tune."""

import io
import logging
import os
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stdout
from functools import partial
from pathlib import Path
from typing import Any

from zerocode.errors import warn
from zerocode.runs.record import RunRecord, Status, locked
from zerocode.runs.results import write_table
from zerocode.runs.run import Publisher, catch_up
from zerocode.runs.sweep.plan import SweepPlan
from zerocode.runs.tracking import Tracker, tracking_uri
from zerocode.workers.ray_tasks import workers_within_ray

_TUNE_SETTINGS = {
    "TUNE_DISABLE_AUTO_CALLBACK_LOGGERS": "1",
    "TUNE_DISABLE_STRICT_METRIC_CHECKING": "1",
    "TUNE_WARN_EXCESSIVE_EXPERIMENT_CHECKPOINT_SYNC_THRESHOLD_S": "0",
}

Show = Callable[[str, str, bool], None]


def run_sweep(
    plan: SweepPlan, scheduler: Any, publish_run: Publisher, publish_sweep: Publisher, show: Show
) -> tuple[list[RunRecord], Status]:
    """Run the pending trials, which needs a running Ray. Return every trial's record, and the sweep's status.

    `show` gets a trial's name, its news, and whether it has ended.
    """
    record, uri = plan.record, tracking_uri(plan.out)
    parameters = {"trials": len(plan.runs), "preset": record.preset or "from the config"}
    new_parent = partial(Tracker, uri, record.id, record.name, parameters)
    tags = {"budget": record.budget.describe(), "machine": plan.machine.describe()}
    with locked(plan.out):
        record.save(plan.out)
        for folder, run in plan.pending.items():
            run.replace(status="pending", error=None).save(folder)
        parent = new_parent()
        parent.sync("running", tags)
        shared = {
            "tracking_uri": uri,
            "parent": new_parent,
            "publish": publish_run,
            # A trial executes a user's channel only because the sweep's config names it, and not because run.json does.
            "channel_of": {folder: run.spec.channel.channel for folder, run in plan.pending.items()}.get,
            "workers": workers_within_ray(plan.placement.workers, plan.placement.concurrent),
        }
        endings = _tune(plan, scheduler, shared, show) if plan.pending else {}

        runs = [_settle(folder, endings.get(folder)) for folder in plan.runs]
        for folder, run in zip(plan.runs, runs, strict=True):
            if run.status != "pending" and not run.tracked and not catch_up(folder, run, uri, parent):
                break
        states = {run.status for run in runs}
        status: Status = "failed" if "failed" in states else "finished"
        status = "interrupted" if states & {"interrupted", "pending"} else status
        write_table(plan.out / "results.csv", runs)
        publish_sweep(plan.out)
        counts = {
            f"trials_{state}": sum(run.status == state for run in runs) for state in ("finished", "stopped", "failed")
        }
        parent.sync(
            status,
            tags,
            (),
            counts,
            [plan.out / name for name in ("sweep.json", "results.csv", "dashboard.html")],
        )
    return runs, status


def _settle(folder: Path, ending: dict[str, Any] | None) -> RunRecord:
    """Record what only the driver knows, such as a trial's death."""
    run = RunRecord.load(folder)
    if ending and run.status not in ("finished", "failed"):
        run = run.replace(**ending, tracked=False)
    elif run.status == "running":
        run = run.replace(status="interrupted", tracked=False)
    run.save(folder)
    return run


def _tune(plan: SweepPlan, scheduler: Any, shared: dict[str, Any], show: Show) -> dict[Path, dict[str, Any]]:
    """Run Tune, and return the changes to the records of the trials that failed or that the scheduler stopped."""
    os.environ.update(_TUNE_SETTINGS | {"TUNE_MAX_PENDING_TRIALS_PG": str(plan.placement.concurrent)})
    from ray import tune

    from zerocode.runs.sweep.trial import Trial, TrialWatcher, common_snr

    watcher = TrialWatcher({folder: run.name for folder, run in plan.pending.items()}, show)
    logging.getLogger("ray.tune").setLevel(logging.CRITICAL)  # a failure is told once, in the table
    placement, pending = plan.placement, plan.pending
    # From the first of all trials, so that a resumed sweep has the same level.
    level = common_snr(next(iter(plan.runs.values())).spec) if scheduler else None
    bundles = {str(folder): placement.bundle(pending[folder]) for folder in placement.starting_order(pending)}
    # Tune's banner would land among the results on standard output.
    with (
        tempfile.TemporaryDirectory(prefix="zerocode-tune-") as scratch,
        redirect_stdout(io.StringIO()),
        _until_memory_runs_out(),
    ):
        tune.Tuner(
            tune.with_resources(Trial, lambda config: tune.PlacementGroupFactory([bundles[config["folder"]]])),
            param_space={"folder": tune.grid_search(list(bundles)), "ranking_ebn0_db": level, **shared},
            tune_config=tune.TuneConfig(
                scheduler=scheduler,
                max_concurrent_trials=placement.concurrent,
                reuse_actors=True,
                trial_dirname_creator=lambda trial: trial.trial_id,
            ),
            run_config=tune.RunConfig(
                storage_path=scratch,
                verbose=0,
                callbacks=[watcher],
                checkpoint_config=tune.CheckpointConfig(checkpoint_at_end=False),
            ),
        ).fit()
    return watcher.endings


@contextmanager
def _until_memory_runs_out() -> Iterator[None]:
    """Tune gives up all trials when Ray ends one for lack of memory. The sweep then counts as interrupted."""
    from ray.exceptions import OutOfMemoryError

    try:
        yield
    except RuntimeError as error:
        if not isinstance(error.__cause__, OutOfMemoryError):
            raise
        warn("the machine ran out of memory, and Ray ended a trial; close other programs, or give fewer --workers")
