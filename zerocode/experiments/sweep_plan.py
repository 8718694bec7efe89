"""What a sweep will do: its trials, their budget and their place, settled before anything starts."""

import math
import re
import uuid
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pydantic import Field

from zerocode.errors import InputError
from zerocode.experiments.design import resumed
from zerocode.experiments.folder import refuse_if_used
from zerocode.experiments.placement import Machine, Placement
from zerocode.experiments.record import Budget, Plan, RunRecord
from zerocode.experiments.sweep_config import Sweep, expand
from zerocode.settings import Settings
from zerocode.storage import read_json, write_json

FORMAT_VERSION = 2
_START_MINUTES = 0.5
_LEAST_MINUTES = 0.3  # of a trial: less would all go to the final measurement
_DONE = ("finished", "stopped")


class SweepRecord(Settings):
    format_version: int = FORMAT_VERSION
    id: str
    name: str
    budget: Budget
    preset: str | None
    trials: dict[str, str]  # name -> folder
    # What its trials take where the config is silent. A sweep stored without this predates both stages.
    defaults: dict[str, Any] = Field(default_factory=lambda: {"warm_start": "none", "polish": False})

    def save(self, folder: Path) -> None:
        write_json(folder / "sweep.json", self.model_dump())


@dataclass(frozen=True)
class Request:
    name: str
    out: Path
    budget: Budget
    quick: bool = False
    preset: str | None = None
    resume: bool = False


@dataclass(frozen=True)
class SweepPlan:
    out: Path
    record: SweepRecord
    runs: dict[Path, RunRecord]
    machine: Machine

    @property
    def pending(self) -> dict[Path, RunRecord]:
        return {folder: run for folder, run in self.runs.items() if run.status not in _DONE}

    @property
    def placement(self) -> Placement:
        return Placement.of(self.machine, self.pending.values())

    def describe(self) -> str:
        placement, count = self.placement, len(self.pending)
        lines = [f"Sweep {self.record.name}: {len(self.runs)} trials, {count} to run, into {self.out}"]
        for run in self.runs.values():
            state = run.status if run.status in _DONE else run.budget.describe()
            lines.append(f"  {run.name}: {run.spec.describe_structure()}, {run.method}, {run.preset} preset, {state}")
        if count:
            gpu = f", each with {placement.gpu_share:g} of a GPU" if placement.gpu_share else ""
            lines.append(f"Machine: {self.machine.describe()}; {placement.concurrent} trials at a time{gpu}")
            lines.append(
                f"Estimated time: {math.ceil(self.minutes()):,} min"
                + ("" if self.record.budget.minutes else ", roughly")
            )
        return "\n".join(lines)

    def minutes(self) -> float:
        lanes = [0.0] * self.placement.concurrent
        for run in self.pending.values():
            limits = [
                run.budget.minutes,
                run.budget.steps and _rough_minutes(run, run.budget.steps, self.machine),
            ]
            lanes[lanes.index(min(lanes))] += max(min(filter(None, limits)) - run.seconds / 60, _LEAST_MINUTES)
        return max(lanes) + _START_MINUTES


def check_trials(sweep: Sweep, request: Request) -> tuple[dict[str, Plan], SweepRecord | None]:
    """All that can be known without Ray. Returns the trials, and the sweep so far on a resume."""
    stored = request.out / "sweep.json"
    if request.resume and stored.exists():
        before = SweepRecord(**read_json(stored, FORMAT_VERSION))
        plans = expand(sweep, request.preset or before.preset, before.defaults)
        if list(plans) != list(before.trials):
            raise InputError(
                f"the config no longer gives the trials in {request.out}; restore it or choose another --out"
            )
        return plans, before
    refuse_if_used(request.out, ("sweep.json", "run.json", "results.csv"), "choose another --out, or add --resume")
    return expand(sweep, request.preset), None


def plan_sweep(
    sweep: Sweep, request: Request, plans: dict[str, Plan], before: SweepRecord | None, machine: Machine
) -> SweepPlan:
    budget = request.budget
    if not budget.is_set:
        budget = before.budget if before else _budget_for(sweep, request, list(plans.values()), machine)
    record = SweepRecord(
        id=before.id if before else uuid.uuid4().hex,
        name=before.name if before else request.name,
        budget=budget,
        preset=before.preset if before else request.preset,
        defaults=before.defaults if before else {},
        trials={name: re.sub(r"[^\w.-]+", "_", name.replace("=", "-"))[:80] for name in plans},
    )
    runs = {}
    for name, plan in plans.items():
        folder = request.out.resolve() / record.trials[name]
        if before and (folder / "run.json").exists():
            old = RunRecord.load(folder)
            going_on = resumed(old, plan.flat(), budget)
            runs[folder] = old if old.status == "stopped" else going_on
        else:
            refuse_if_used(folder, ("run.json",), "choose another --out")
            runs[folder] = RunRecord(**dict(plan), name=name, budget=budget)
    return SweepPlan(request.out.resolve(), record, runs, machine)


def _budget_for(sweep: Sweep, request: Request, plans: list[Plan], machine: Machine) -> Budget:
    placement = Placement.of(machine, plans)
    if request.quick:
        minutes = (sweep.quick_minutes - _START_MINUTES) / placement.waves(len(plans))
        return Budget(minutes=round(max(min(minutes, sweep.minutes / 2), _LEAST_MINUTES), 2))
    if machine.head_gpus and all(plan.preset == "paper" for plan in plans):
        return Budget().or_default("paper")
    # A trial with one core gets twice the time; spare cores buy better codes, not a shorter wait.
    return Budget(minutes=round(sweep.minutes * max(1, 2 * placement.concurrent / machine.cores), 2))


def _rough_minutes(run: RunRecord, steps: int, machine: Machine) -> float:
    """From typical speeds; for the paper's networks on a GPU, the paper's own 4 hours and up."""
    steps_per_second = 2000 if run.training.policy == "scorer" else 200 if machine.head_gpus else 40
    return steps / steps_per_second * run.spec.n / 32 / 60 + _LEAST_MINUTES
