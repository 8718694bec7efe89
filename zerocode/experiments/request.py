"""What a command or a call asks for, as the record of a new or a resumed run. Nothing is written yet."""

import shlex
from collections.abc import Collection, Iterable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

from zerocode.errors import InputError, warn
from zerocode.experiments.folder import refuse_if_used
from zerocode.experiments.methods import METHODS, ROLLOUT
from zerocode.experiments.parsing import check_plan, idle_settings, parse_plan
from zerocode.experiments.record import RUN_FILES, RunRecord
from zerocode.experiments.run import StartSearch
from zerocode.problem.constraints.users_rule import rule_file
from zerocode.problem.settings_file import merge_settings
from zerocode.problem.spec import Spec
from zerocode.search import polish_file
from zerocode.search.budget import Budget
from zerocode.search.plan import DEFAULT_METHOD, Plan

_OWN_NAMES = (*RUN_FILES, "library", "checkpoint.npz", polish_file.FILE_NAME, "sweep.json")


def requested_design(
    values: Mapping[str, Any], out: Path, budget: Budget, resume: bool, chosen: Collection[str]
) -> RunRecord:
    """On a resume, `values` may be any part of the run's settings. `chosen` names those that the user set."""
    if resume and ((out / "run.json").exists() or not values):
        record = _with_rule_relocated(RunRecord.load(out), values.get("constraint"))
        _check_agrees(record, values)
        record = resumed(record, budget)
        if record.status != "finished":
            _check_rule_is_named(record.spec, values)
    else:
        plan = parse_plan(values)
        refuse_if_used(out, _OWN_NAMES, "choose another --out, or add --resume to continue it")
        check_plan(plan)
        for doubt in idle_settings(plan, chosen):
            warn(doubt)
        budget = budget if budget.is_set else METHODS[plan.method].default_budget(plan.preset)
        record = RunRecord.new(plan, out.resolve().name, budget)
    if record.budget.steps and not METHODS[record.method].trains:
        raise InputError(f"method {record.method} has no training steps; leave out steps, or give minutes")
    return record


def requested_rollout(
    source: Path, changes: Mapping[str, Any], polish: bool, seed: int, out: Path, budget: Budget
) -> tuple[RunRecord, StartSearch]:
    """Of the policy in `source`, with `changes` to its spec."""
    refuse_if_used(out, _OWN_NAMES, "choose another --out")
    from zerocode.learning.policy import Policy
    from zerocode.learning.rollouts import Rollouts

    policy = Policy.load(source)
    _check_rule_is_named(policy.spec, changes)
    policy = policy.for_spec(policy.spec.replace(**changes))
    training = policy.training.replace(warm_start="none", polish=polish)
    plan = Plan(spec=policy.spec, training=training, seed=seed, method=ROLLOUT.name)
    check_plan(plan)
    return RunRecord.new(plan, out.resolve().name, budget), partial(Rollouts, policy=policy)


def resumed(record: RunRecord, budget: Budget) -> RunRecord:
    """The record to go on with. It stays "finished" unless the budget has grown."""
    if not METHODS[record.method].resumes and (record.status != "finished" or budget.is_set):
        raise InputError(
            f"{record.name} is a {record.method}, which has no training to resume; run `zerocode {record.method}` again"
        )
    budget = budget if budget.is_set else record.budget
    if record.status == "finished" and not budget.exceeds(record.budget):
        return record
    return record.replace(budget=budget, status="running")


def check_same(stored: Plan, asked: Plan, names: Iterable[str]) -> None:
    before, now = stored.settings(), asked.settings()
    for name in names:
        is_left_open = name in ("scale", "offset") and now[name] is None  # up to format 3, they never were
        if now[name] != before[name] and not is_left_open:
            raise InputError(
                f"the run has {name} = {before[name]}, not {now[name]}; leave that out or choose another --out"
            )


def _check_rule_is_named(stored: Spec, given: Mapping[str, Any]) -> None:
    """A run or a policy may come from anyone, so the Python file that it names runs only if the user names it too."""
    if (path := rule_file(stored)) and "constraint" not in given:
        raise InputError(
            "this would execute the Python file with the run's own rule; "
            f"if you trust it, add --constraint {shlex.quote(path)}"
        )


def _with_rule_relocated(record: RunRecord, given: str | Path | None) -> RunRecord:
    """A run that has moved to another machine finds its rule in another folder."""
    if given and (path := rule_file(record.spec)) and Path(given).name == Path(path).name:
        return record.replace(spec=record.spec.replace(constraint=given))
    return record


def _check_agrees(record: RunRecord, values: Mapping[str, Any]) -> None:
    """A value is compared as it would be stored, which can depend on the run's other settings."""
    if values:
        stored = record.model_copy(update={"method": DEFAULT_METHOD}) if record.method == ROLLOUT.name else record
        check_same(stored, parse_plan(merge_settings(stored.settings(), dict(values))), values)
