"""What a command or a call asks for, as the record of a new or a resumed run. Nothing is written yet."""

import shlex
from collections.abc import Collection, Mapping
from functools import partial
from pathlib import Path
from typing import Any

from zerocode.decoding.base import TUNABLE
from zerocode.errors import InputError
from zerocode.methods.policy import Policy
from zerocode.methods.registry import INSTANT, METHODS, ROLLOUT
from zerocode.methods.rollouts import Rollouts
from zerocode.problem.constraints.users_rule import rule_file
from zerocode.problem.rate_compatible.keywords import SHORTER
from zerocode.problem.settings_file import merge_settings
from zerocode.problem.spec import Spec
from zerocode.runs.config import check_config, resolve_config, warn_of_idle_keywords
from zerocode.runs.record import RUN_FILES, RunRecord, refuse_if_used
from zerocode.runs.run import StartSearch
from zerocode.search import base, local_search
from zerocode.search.budget import Budget
from zerocode.search.config import DEFAULT_METHOD, SearchConfig

_OWN_NAMES = (*RUN_FILES, "library", base.CHECKPOINT_NAME, local_search.CHECKPOINT_NAME, "sweep.json")


def instant_method(given: Mapping[str, Any]) -> dict[str, Any]:
    """Return the keyword that `--instant` stands for, and refuse another method beside it."""
    if (method := given.get("method", INSTANT.name)) != INSTANT.name:
        raise InputError(f"--instant and --method {method} are two methods; keep one")
    return {"method": INSTANT.name}


def requested_design(
    keywords: Mapping[str, Any], out: Path, budget: Budget, resume: bool, chosen: Collection[str]
) -> RunRecord:
    """Return the record to run. `chosen` names the keywords that the user set.

    On a resume, `keywords` may be any part of the run's own, and must agree with them.
    """
    if resume and ((out / "run.json").exists() or not keywords):
        record = _with_rule_relocated(RunRecord.load(out), keywords.get("constraint"))
        record = record.with_channel_file(keywords.get("channel"))
        _check_agrees(record, keywords)
        record = resumed(record, budget)
        if record.status != "finished":
            _check_rule_is_named(record.spec, keywords)
            record.spec.channel.model.check(record.spec.structure.size)
    else:
        config = resolve_config(keywords)
        refuse_if_used(out, _OWN_NAMES, "choose another --out, or add --resume to continue it")
        check_config(config)
        warn_of_idle_keywords(config, chosen)
        budget = budget if budget.is_set else METHODS[config.method].default_budget(config)
        record = RunRecord.new(config, out.resolve().name, budget)
    if record.budget.steps and not METHODS[record.method].trains:
        raise InputError(f"method {record.method} has no training steps; leave out steps, or give minutes")
    return record


def requested_rollout(
    source: Path, changes: Mapping[str, Any], polish: bool, seed: int, out: Path, budget: Budget
) -> tuple[RunRecord, StartSearch]:
    """Return the record and the search for rollouts of the policy in `source`, with `changes` to its spec."""
    refuse_if_used(out, _OWN_NAMES, "choose another --out")
    policy = Policy.load(source)
    _check_rule_is_named(policy.spec, changes)
    policy = policy.for_spec(policy.spec.replace(**changes))
    training = policy.training.replace(warm_start="none", polish=polish)
    config = SearchConfig(spec=policy.spec, training=training, seed=seed, method=ROLLOUT.name)
    check_config(config)
    return RunRecord.new(config, out.resolve().name, budget), partial(Rollouts, policy=policy)


def resumed(record: RunRecord, budget: Budget) -> RunRecord:
    """Return the record to go on with. It stays "finished" unless the budget has grown."""
    if not METHODS[record.method].resumes and (record.status != "finished" or budget.is_set):
        raise InputError(
            f"{record.name} is a {record.method}, which has no training to resume; run `zerocode {record.method}` again"
        )
    budget = budget if budget.is_set else record.budget
    if record.status == "finished" and not budget.exceeds(record.budget):
        return record
    return record.replace(budget=budget, status="running")


def check_same(stored: SearchConfig, asked: SearchConfig, names: Collection[str]) -> None:
    """Refuse a resume in which one of these keywords differs. An open scale or offset agrees with any."""
    before, now = stored.keywords(), asked.keywords()
    for name in (*names, *(SHORTER[name] for name in names if name in SHORTER)):
        if now[name] != before[name] and not (name in TUNABLE and now[name] is None):
            raise InputError(
                f"the run has {name} = {before[name]}, not {now[name]}; leave that out or choose another --out"
            )


def _check_rule_is_named(stored: Spec, given: Mapping[str, Any]) -> None:
    """A run or a policy may come from anyone, so the Python file that it names runs only if the user names it too."""
    if (path := rule_file(stored.structure)) and "constraint" not in given:
        raise InputError(
            "this would execute the Python file with the run's own rule; "
            f"if you trust it, add --constraint {shlex.quote(path)}"
        )


def _with_rule_relocated(record: RunRecord, given: str | Path | None) -> RunRecord:
    """Return the record with its rule's file where the user says it is, as after a move to another machine."""
    if given and (path := rule_file(record.spec.structure)) and Path(given).name == Path(path).name:
        return record.replace(spec=record.spec.replace(constraint=given))
    return record


def _check_agrees(record: RunRecord, keywords: Mapping[str, Any]) -> None:
    """Compare each value as it would be stored, which can depend on the run's other settings."""
    if keywords:
        stored = record.model_copy(update={"method": DEFAULT_METHOD}) if record.method == ROLLOUT.name else record
        check_same(stored, resolve_config(merge_settings(stored.keywords(), dict(keywords))), keywords)
