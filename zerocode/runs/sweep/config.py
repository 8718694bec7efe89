"""A sweep's description, and the checked list of trials that it stands for."""

import reprlib
import runpy
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from zerocode.errors import InputError, explain
from zerocode.problem.families.registry import FAMILIES, family_named
from zerocode.problem.structure import DEFAULT_FAMILY
from zerocode.runs.config import check_config, resolve_config
from zerocode.search.config import SearchConfig

MAX_TRIALS = 1000


@dataclass(frozen=True)
class Sweep:
    """What a file in tune_configs/ assigns to `sweep`.

    `space` maps keywords of Spec, training settings, "seed" and "preset" to values or to Tune's search spaces.
    A value that is a mapping is merged in, so one grid can vary several fields together.
    `minutes` is a trial's budget on two cores. `quick_minutes` is for the whole sweep under --quick.
    `scheduler` is a Tune scheduler that stops trials, such as ASHA; it can use the metric
    "reward", which all trials measure at one Eb/N0, and the time attribute "percent".
    `policy` is the network of the trials that name none, unless the command line gives --policy or --preset.

    >>> from ray import tune
    >>> list(expand(Sweep({"n": 32, "k": 16, "max_degree": tune.grid_search([3, 4])}), None))
    ['01 max_degree=3', '02 max_degree=4']
    """

    space: Mapping[str, Any]
    minutes: float = 10
    quick_minutes: float = 14
    samples: int = 1
    scheduler: Any = field(default=None, repr=False)
    policy: str | None = None


def load_sweep(path: Path) -> Sweep:
    """Run a user's config file, and return the sweep that it defines."""
    if not path.is_file():
        raise InputError(f"there is no file {path}; give a Python file like those in tune_configs/")
    try:
        sweep = runpy.run_path(str(path)).get("sweep")
    except Exception as error:  # the user's own code
        raise explain(error, str(path)) from None
    if not isinstance(sweep, Sweep):
        raise InputError(f"{path} defines no sweep; write `sweep = zerocode.Sweep({{...}})` in it")
    if min(sweep.minutes, sweep.quick_minutes, sweep.samples) <= 0:
        raise InputError(f"{path}: minutes, quick_minutes and samples must be above 0; correct them")
    _check_scheduler(sweep.scheduler, path)
    return sweep


def _check_scheduler(scheduler: Any, path: Path) -> None:
    """Refuse a scheduler that does more than stop trials, since a trial's folder holds one configuration."""
    from ray.tune import schedulers

    remedy = "use one that only stops trials, such as ASHAScheduler or MedianStoppingRule"
    changing = (
        schedulers.PopulationBasedTraining,
        schedulers.PopulationBasedTrainingReplay,
        schedulers.ResourceChangingScheduler,
        schedulers.HyperBandScheduler,
    )
    if scheduler is not None and not isinstance(scheduler, schedulers.TrialScheduler):
        raise InputError(f"{path}: {reprlib.repr(scheduler)} is no Tune scheduler; {remedy}")
    if isinstance(scheduler, changing):
        raise InputError(
            f"{path}: {type(scheduler).__name__} pauses or changes the parameters of running trials; {remedy}"
        )
    if scheduler is not None and scheduler.metric not in (None, "reward"):
        raise InputError(f'{path}: no trial reports {scheduler.metric!r}; give the scheduler metric="reward"')
    if scheduler is not None:  # Each call has an effect only if the scheduler lacks that setting.
        scheduler.set_search_properties("reward", None)
        scheduler.set_search_properties(None, "max")


def expand(
    sweep: Sweep, preset: str | None, defaults: Mapping[Any, Any] | None = None, prefers_planner: bool = True
) -> dict[str, SearchConfig]:
    """Return every trial by name. Random spaces are drawn from a fixed seed, so a resume finds the same trials."""
    from ray.tune.search.variant_generator import generate_variants

    generator = np.random.RandomState(0)
    trials = []
    for _ in range(sweep.samples):
        for _, drawn in generate_variants({"config": dict(sweep.space)}, random_state=generator):
            trials.append(_flatten(drawn["config"]) | ({"preset": preset} if preset else {}))
            if len(trials) > MAX_TRIALS:
                raise InputError(f"the sweep is past the limit of {MAX_TRIALS} trials; split it")
    if not trials:
        raise InputError("the sweep has no trial; give every grid at least one value")
    varying = {name for trial in trials for name in trial if any(other.get(name) != trial[name] for other in trials)}
    configs = {}
    for number, values in enumerate(trials, 1):
        labels = [f"{name}={_short(value)}" for name, value in values.items() if name in varying]
        name = " ".join([f"{number:0{max(2, len(str(len(trials))))}d}", *labels])
        try:
            configs[name] = resolve_config({**_applicable(defaults or {}, values), **values}, prefers_planner)
            check_config(configs[name])
        except InputError as error:
            raise InputError(f"trial {name}: {error}") from None
    return configs


def _applicable(defaults: Mapping[str, Any], values: Mapping[str, Any]) -> dict[str, Any]:
    """Return the defaults that the trial's family takes. A polar decoder has no iterations."""
    family = family_named(values.get("family", DEFAULT_FAMILY))
    others = {name for other in FAMILIES.values() for name in other.own_settings()} - set(family.own_settings())
    return {name: value for name, value in defaults.items() if name not in others}


def _flatten(values: Mapping[str, Any]) -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for name, value in values.items():
        plain = value.item() if isinstance(value, np.generic) else value
        flat |= _flatten(value) if isinstance(value, Mapping) else {name: plain}
    return flat


def _short(value: Any) -> str:
    return f"{value:.3g}" if isinstance(value, float) else str(value).replace(" ", "")
