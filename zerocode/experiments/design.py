"""A design or a rollout from start to end, in the calling process."""

import logging
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from zerocode.construction.candidates import Candidates
from zerocode.construction.library import Library, load_library
from zerocode.construction.spec import merge_settings
from zerocode.errors import InputError
from zerocode.experiments.folder import locked, refuse_if_used
from zerocode.experiments.record import RUN_FILES, Budget, Plan, RunRecord
from zerocode.experiments.run import Publisher, Run, catch_up, run_tracker
from zerocode.experiments.tracking import tracking_uri
from zerocode.simulation.ray_session import check_workers, ray_session, simulation_workers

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
        record = RunRecord(**dict(plan), name=out.resolve().name, budget=sitting.budget.or_default(plan.preset))
    with locked(out):
        if record.status == "finished":
            catch_up(out, record, tracking_uri(out))
            return load_library(out)
        with _running(record, sitting) as run, ray_session(sitting.workers) as workers:
            run.start_training(workers)
            try:
                while run.train_once():
                    sitting.show("training", run)
                if not (run.history or run.interrupted):
                    log.warning(
                        "The budget ended before the first update, so the policy is untrained; raise --minutes."
                    )
                sitting.show("measuring", run)
                return run.finish_training(workers)
            finally:
                run.close()


def rollout(source: Path, changes: dict[str, Any], seed: int, sitting: Sitting) -> Library:
    check_workers(sitting.workers)
    policy_file = source if source.is_file() else source / "policy.npz"
    if not policy_file.is_file():
        raise InputError(f"{source} holds no policy.npz; give a folder that `zerocode design` wrote")
    refuse_if_used(sitting.out, _OWN_NAMES, "choose another --out")
    from zerocode.learning.policy import Policy

    policy = Policy.load(policy_file)
    spec = policy.spec.replace(**changes)
    if spec.action_shape != policy.spec.action_shape and policy.training.policy == "flat":
        raise InputError("a flat policy fits only the size it was trained at; keep n, k and lift")
    name = sitting.out.resolve().name
    record = RunRecord(
        spec=spec, training=policy.training, seed=seed, method="rollout", name=name, budget=sitting.budget
    )
    policy = policy.for_spec(spec)
    with (
        locked(sitting.out),
        _running(record, sitting) as run,
        simulation_workers(sitting.workers) as workers,
    ):
        policy.save(sitting.out / "policy.npz")
        sitting.show("measuring", run)
        return run.harvest(policy, Candidates(spec), workers)


def resumed(record: RunRecord, values: dict[str, Any], budget: Budget) -> RunRecord:
    """The record to go on with. It stays "finished" unless the budget has grown."""
    if record.method == "rollout" and (record.status != "finished" or budget.is_set):
        raise InputError(f"{record.name} is a rollout, which has no training to resume; run `zerocode rollout` again")
    before = record.flat() | {"method": "ppo"}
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
