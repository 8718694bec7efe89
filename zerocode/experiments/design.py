"""A design or a rollout from start to end, in the calling process."""

import logging
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from zerocode.construction.library import Library, load_library
from zerocode.construction.search import Search
from zerocode.construction.spec import merge_settings
from zerocode.errors import InputError
from zerocode.experiments.folder import locked, refuse_if_used
from zerocode.experiments.methods import ON_RLLIB, WITHOUT_TRAINING, check_plan
from zerocode.experiments.record import RUN_FILES, Budget, Plan, RunRecord
from zerocode.experiments.run import Publisher, Run, catch_up, run_tracker
from zerocode.experiments.tracking import tracking_uri
from zerocode.simulation.estimator import load_kernels
from zerocode.workers.base import Workers, check_workers
from zerocode.workers.pool import local_pool
from zerocode.workers.ray_session import ray_session, simulation_workers

_OWN_NAMES = (*RUN_FILES, "library", "checkpoint.npz", "sweep.json")

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Sitting:
    """What one call brings to a run: it may differ when the run is resumed."""

    out: Path
    budget: Budget
    workers: int | None
    started: float
    publish: Publisher
    show: Callable[[str, Run], None] = lambda phase, run: None


def design(values: dict[str, Any], resume: bool, sitting: Sitting) -> Library:
    """`values` is a flat Plan; on a resume, any part of it."""
    out = sitting.out
    check_workers(sitting.workers)
    if resume and ((out / "run.json").exists() or not values):
        record = resumed(RunRecord.load(out), values, sitting.budget)
    else:
        plan = Plan.from_flat(values)
        refuse_if_used(out, _OWN_NAMES, "choose another --out, or add --resume to continue it")
        check_plan(plan)
        budget = sitting.budget.or_default(plan.preset, plan.method)
        record = RunRecord(**dict(plan), name=out.resolve().name, budget=budget)
    if record.method == "instant" and record.budget.steps:
        raise InputError("an instant design has no training steps; leave out steps, or give minutes")
    with locked(out):
        if record.status == "finished":
            catch_up(out, record, tracking_uri(out))
            return load_library(out)
        with _running(record, sitting) as run, _workers_for(record.method, sitting.workers) as workers:
            return _complete(run, workers, sitting)


def rollout(source: Path, changes: dict[str, Any], seed: int, sitting: Sitting) -> Library:
    """`changes` holds fields of Spec, and perhaps "polish"."""
    check_workers(sitting.workers)
    refuse_if_used(sitting.out, _OWN_NAMES, "choose another --out")
    from zerocode.learning.policy import Policy
    from zerocode.learning.searches import Rollouts

    policy, changes = Policy.load(source), dict(changes)
    training = policy.training.replace(warm_start="none", polish=changes.pop("polish", False))
    policy = policy.for_spec(policy.spec.replace(**changes))
    name = sitting.out.resolve().name
    plan = Plan(spec=policy.spec, training=training, seed=seed, method="rollout")
    check_plan(plan)
    record = RunRecord(**dict(plan), name=name, budget=sitting.budget)
    with locked(sitting.out), _running(record, sitting) as run, simulation_workers(sitting.workers) as workers:
        return _complete(run, workers, sitting, Rollouts(policy, workers))


def _workers_for(method: str, count: int | None) -> AbstractContextManager[Workers]:
    if method == "instant":
        return local_pool(count, load_kernels)
    return ray_session(count) if method in ON_RLLIB else simulation_workers(count)


def _complete(run: Run, workers: Workers, sitting: Sitting, search: Search | None = None) -> Library:
    if run.record.auto_lift:
        sitting.show("lifts", run)
    try:
        run.start(workers, search)
        while run.train_once():
            sitting.show("training", run)
        if not (run.history or run.interrupted or run.record.method in WITHOUT_TRAINING):
            log.warning("The budget ended before the first update, so nothing was trained; raise --minutes.")
        return run.finish(workers, lambda phase: sitting.show(phase, run))
    finally:
        run.close()


def resumed(record: RunRecord, values: dict[str, Any], budget: Budget) -> RunRecord:
    """The record to go on with. It stays "finished" unless the budget has grown."""
    if record.method == "rollout" and (record.status != "finished" or budget.is_set):
        raise InputError(f"{record.name} is a rollout, which has no training to resume; run `zerocode rollout` again")
    before = record.flat() | ({"method": "ppo"} if record.method == "rollout" else {})
    asked = Plan.from_flat(merge_settings(before, values)).flat()
    for name in values:
        if asked[name] != before[name]:
            raise InputError(
                f"the run has {name} = {before[name]}, not {asked[name]}; leave that out or choose another --out"
            )
    budget = budget if budget.is_set else record.budget
    if record.status == "finished" and not budget.exceeds(record.budget):
        return record
    return record.replace(budget=budget, status="running")


@contextmanager
def _running(record: RunRecord, sitting: Sitting) -> Iterator[Run]:
    """Record how the run ends. After Ctrl-C the body wraps up, and KeyboardInterrupt follows."""
    out = sitting.out.resolve()
    run = Run(out, record, run_tracker(tracking_uri(out), record), sitting.publish, sitting.started)
    record.save(out)
    try:
        with _first_interrupt_calls(run.interrupt):
            sitting.show("starting", run)
            yield run
    except KeyboardInterrupt:
        run.end("interrupted")
        raise
    except Exception as error:
        run.fail(error)
        raise
    if run.interrupted:
        raise KeyboardInterrupt


@contextmanager
def _first_interrupt_calls(handle: Callable[[], None]) -> Iterator[None]:
    if threading.current_thread() is not threading.main_thread():
        yield
        return

    def on_signal(*_: Any) -> None:
        signal.signal(signal.SIGINT, signal.default_int_handler)
        handle()
        log.warning("Stopping: saving the policy and the best library so far. Ctrl-C again quits at once.")

    previous = signal.signal(signal.SIGINT, on_signal)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, previous)
