"""What a sweep will do: its trials, their budget and their place, settled before anything starts."""

import math
import re
import uuid
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from zerocode.errors import InputError
from zerocode.methods.registry import describe_learner
from zerocode.runs.config import KEYWORDS
from zerocode.runs.record import RunRecord, SweepRecord, refuse_if_used
from zerocode.runs.request import check_same, resumed
from zerocode.runs.sweep.config import Sweep, expand
from zerocode.runs.sweep.placement import Machine, Placement
from zerocode.search.budget import Budget
from zerocode.search.config import PAPER_STEPS, SearchConfig

_START_MINUTES = 0.5  # Ray and the first trials take so long to start.
_LEAST_MINUTES = 0.3  # In a shorter trial, all the time would go to the final measurement.
_DONE = ("finished", "stopped")


@dataclass(frozen=True)
class Request:
    """What the command line asks of a sweep."""

    name: str
    out: Path
    budget: Budget
    quick: bool = False
    preset: str | None = None
    resume: bool = False
    policy: str | None = None


@dataclass(frozen=True)
class SweepPlan:
    """A sweep's record, the record of each trial by its folder, and the machine that they run on."""

    out: Path
    record: SweepRecord
    runs: dict[Path, RunRecord]
    machine: Machine

    @property
    def pending(self) -> dict[Path, RunRecord]:
        """The trials that still have work to do."""
        return {folder: run for folder, run in self.runs.items() if run.status not in _DONE}

    @property
    def placement(self) -> Placement:
        """How those trials share the machine."""
        return Placement.of(self.machine, self.pending.values())

    def describe(self) -> str:
        """Return the plan as text, with an estimate of its time."""
        placement, count = self.placement, len(self.pending)
        lines = [f"Sweep {self.record.name}: {len(self.runs)} trials, {count} to run, into {self.out}"]
        for run in self.runs.values():
            state = run.status if run.status in _DONE else run.budget.describe()
            lines.append(f"  {run.name}: {run.spec.describe_structure()}, {run.method}, {run.preset} preset, {state}")
            if learner := describe_learner(run, "the GPU" if placement.reserves_gpu(run) else "the CPU"):
                lines[-1] += f"; {learner}"
        if count:
            gpu = (
                f", {placement.on_gpus} of them with {placement.gpu_share:g} of a GPU each"
                if placement.gpu_share
                else ""
            )
            lines.append(f"Machine: {self.machine.describe()}; {placement.concurrent} trials at a time{gpu}")
            if fault := self.machine.gpus.fault:
                lines.append(f"No trial uses the GPU, because {fault}")
            lines.append(
                f"Estimated time: {math.ceil(self.minutes()):,} min"
                + ("" if self.record.budget.minutes else ", roughly")
            )
        return "\n".join(lines)

    def minutes(self) -> float:
        """Return the estimated time of the pending trials."""
        placement, runs = self.placement, self.pending.values()
        in_all = self._minutes_in_turn(runs, placement.concurrent)
        on_gpus = self._minutes_in_turn(filter(placement.reserves_gpu, runs), placement.on_gpus or 1)
        return max(in_all, on_gpus) + _START_MINUTES

    def _minutes_in_turn(self, runs: Iterable[RunRecord], at_once: int) -> float:
        busy_until = [0.0] * at_once
        for run in runs:
            limits = run.budget.minutes, run.budget.steps and _rough_minutes(run, run.budget.steps, self.machine)
            left = min(filter(None, limits)) - run.seconds / 60
            busy_until[busy_until.index(min(busy_until))] += max(left, _LEAST_MINUTES)
        return max(busy_until)


def check_trials(sweep: Sweep, request: Request) -> tuple[dict[str, SearchConfig], SweepRecord | None]:
    """Check all that can be known without Ray. Return the trials, and on a resume the sweep so far."""
    if request.resume and (before := SweepRecord.find(request.out)):
        configs = expand(
            sweep, request.preset or before.preset, _defaults(sweep, request, before), before.prefers_planner
        )
        if list(configs) != list(before.trials):
            raise InputError(
                f"the config no longer gives the trials in {request.out}; restore it or choose another --out"
            )
        return configs, before
    refuse_if_used(request.out, ("sweep.json", "run.json", "results.csv"), "choose another --out, or add --resume")
    return expand(sweep, request.preset, _defaults(sweep, request, None)), None


def _defaults(sweep: Sweep, request: Request, before: SweepRecord | None) -> dict[Any, Any]:
    """Return the settings that trials take where the config is silent. A resumed sweep keeps its own."""
    policy = request.policy or (None if before or request.preset else sweep.policy)
    return dict(before.defaults if before else {}) | ({"policy": policy} if policy else {})


def plan_sweep(
    sweep: Sweep, request: Request, configs: dict[str, SearchConfig], before: SweepRecord | None, machine: Machine
) -> SweepPlan:
    """Return the plan for the trials on a machine."""
    budget = request.budget
    if not budget.is_set:
        budget = before.budget if before else _budget_for(sweep, request, list(configs.values()), machine)
    record = SweepRecord(
        id=before.id if before else uuid.uuid4().hex,
        name=before.name if before else request.name,
        budget=budget,
        preset=before.preset if before else request.preset,
        defaults=_defaults(sweep, request, before),
        prefers_planner=before.prefers_planner if before else True,
        trials={name: re.sub(r"[^\w.-]+", "_", name.replace("=", "-"))[:80] for name in configs},
    )
    runs = {}
    for name, config in configs.items():
        folder = request.out.resolve() / record.trials[name]
        if before and (folder / "run.json").exists():
            old = RunRecord.load(folder).with_channel_file(config.spec.channel.channel)
            check_same(old, config, KEYWORDS)
            runs[folder] = old if old.status == "stopped" else resumed(old, budget)
        else:
            refuse_if_used(folder, ("run.json",), "choose another --out")
            runs[folder] = RunRecord.new(config, name, budget)
    return SweepPlan(request.out.resolve(), record, runs, machine)


def _budget_for(sweep: Sweep, request: Request, configs: list[SearchConfig], machine: Machine) -> Budget:
    placement = Placement.of(machine, configs)
    if request.quick:
        minutes = (sweep.quick_minutes - _START_MINUTES) / placement.waves(configs)
        return Budget(minutes=round(max(min(minutes, sweep.minutes / 2), _LEAST_MINUTES), 2))
    if machine.head_gpus and all(config.preset == "paper" for config in configs):
        return Budget(steps=PAPER_STEPS)
    # A trial with one core gets twice the time; spare cores buy better codes, not a shorter wait.
    return Budget(minutes=round(sweep.minutes * max(1, 2 * placement.concurrent / machine.cores), 2))


def _rough_minutes(run: RunRecord, steps: int, machine: Machine) -> float:
    """Return the time of so many steps at typical speeds. For the paper's networks on a GPU, it is the paper's own."""
    by_policy = {"planner": 30_000, "scorer": 2000}
    steps_per_second = by_policy.get(run.training.policy, 200 if machine.head_gpus else 40)
    return steps / steps_per_second * run.spec.n / 32 / 60 + _LEAST_MINUTES
