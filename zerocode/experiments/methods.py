"""The methods by name: what each takes, and how it starts. They are imported when started, as torch is slow."""

from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

from zerocode.baselines.degrees import degree_sequences
from zerocode.baselines.rival import Task
from zerocode.codes.code import Code
from zerocode.codes.files import load_code
from zerocode.codes.polar import PolarCode
from zerocode.construction.constraints import allowed_actions, constraints_of
from zerocode.construction.draft import Draft
from zerocode.construction.search import Search
from zerocode.construction.spec import Spec
from zerocode.construction.verification import violations
from zerocode.errors import InputError
from zerocode.learning.settings import Training
from zerocode.workers.base import Workers

if TYPE_CHECKING:
    from zerocode.experiments.record import Plan

_RIVALS = {
    "random": "random_search.RandomSearch",
    "peg": "peg.Peg",
    "genetic": "genetic.Genetic",
    "gradient": "gradient.Gradient",
    "ddpg": "ddpg.Ddpg",
}
_POLAR_RIVALS = {
    "random": "random_search.RandomSearch",
    "genetic": "polar_genetic.PolarGenetic",
    "pw": "polar_orders.PolarisationWeight",
    "de-ga": "polar_orders.GaussianApproximation",
    "5g": "polar_orders.NewRadio",
    "reed-muller": "polar_orders.ReedMuller",
}
_FLIPS = ("single-flip", "multi-flip")
METHODS = {"ldpc": ("ppo", "instant", *_RIVALS, *_FLIPS), "polar": ("ppo", *_POLAR_RIVALS)}
ON_RLLIB = ("ppo", *_FLIPS)
WITHOUT_TRAINING = ("instant", "rollout")
_TAKE_A_START = (*_FLIPS, "genetic", "gradient", "ddpg")
_FLAT_NETWORK = {"policy": "flat", "policy_layers": (256, 256), "value_layers": (256, 256), "learning_rate": 2e-3}


def with_defaults(values: dict[str, Any]) -> dict[str, Any]:
    """A flat plan, with what its method or its starting matrix implies wherever it is silent."""
    family = "polar" if values.get("family") == "polar" else "ldpc"
    if isinstance(start := values.get("start"), str | Path | Code):
        code = start if isinstance(start, Code) else load_code(start)
        if family == "polar" or isinstance(code, PolarCode):
            raise InputError("a polar design takes no start; leave it out")
        implied = {"n": code.n, "k": code.n - code.m} | ({"punctured": code.punctured} if code.punctured else {})
        improving = {} if "method" in values else {"method": "single-flip", "polish": True}
        values = implied | improving | values | {"start": code}
    method = values.get("method", "ppo")
    if method not in METHODS[family]:
        raise InputError(f"there is no method {method!r} for {family} codes; use {', '.join(METHODS[family])}")
    if family == "polar":
        if values.get("lift") == "auto":
            raise InputError("lift does not apply to a polar code; leave it out")
        values = {"warm_start": "none"} | values
    if method in ("ppo", "instant"):
        return values
    network = _FLAT_NETWORK if method in _FLIPS and values.get("preset", "default") == "default" else {}
    return {"warm_start": "none", "polish": False} | network | values


def start_actions(start: Any, spec: Spec) -> Any:
    """A starting matrix as a plan stores it."""
    if not isinstance(start, Code):
        return start or ()
    for violation in violations(start, spec):
        raise InputError(f"the start {start.name} has {violation}; give another, or relax the constraint")
    return Draft.of(start, spec.lift).actions


def check_plan(plan: "Plan") -> None:
    """Refuse, before anything is written, a plan whose files are faulty or whose method cannot serve it."""
    method, training = plan.method, plan.training
    if plan.start and method not in _TAKE_A_START:
        raise InputError(f"method {method} builds from nothing; leave out start, or use {', '.join(_TAKE_A_START)}")
    if plan.degrees is not None:
        if method != "peg":
            raise InputError(f"method {method} chooses its own degrees; use peg, or min_degree and max_degree")
        degree_sequences(plan.degrees, plan.spec)
    if method not in ("ppo", *WITHOUT_TRAINING) and (plan.auto_lift or training.warm_start != "none"):
        raise InputError(f"method {method} uses no trained policy, which warm_start and lift auto need; leave them out")
    if method in _FLIPS and training.policy == "scorer":
        raise InputError("the edge scorer only adds edges; for flips use the policy flat, gnn or gnn-mlp")
    if method == "instant" and training.warm_start == "none":
        raise InputError("an instant design needs a trained policy; keep the default preset, network and warm start")
    if plan.spec.constraint:
        allowed_actions(Draft.start(plan.spec), constraints_of(plan.spec))
    usual = training.warm_start == "general" and training.has_network_of(Training()) and plan.spec.family == "ldpc"
    if training.warm_start != "none" and not usual:  # loading a policy takes seconds
        from zerocode.learning.policy import starting_policy

        starting_policy(plan.spec, training)


def start_search(plan: "Plan", workers: Workers) -> Search:
    spec, training = plan.spec, plan.training
    start = Draft.from_actions(plan.start, spec) if plan.start else None
    task = Task(spec, plan.seed, start, plan.degrees, training.frame_errors, training.importance)
    rivals = _POLAR_RIVALS if spec.family == "polar" else _RIVALS
    if plan.method in rivals:
        module, name = rivals[plan.method].split(".")
        return getattr(import_module(f"zerocode.baselines.{module}"), name)(task, workers)
    if plan.method in _FLIPS:
        from zerocode.baselines.flip_ppo import FlipPpo

        return FlipPpo(task, training, plan.method == "multi-flip", workers)
    from zerocode.learning.policy import starting_policy
    from zerocode.learning.searches import PpoSearch, Rollouts

    if plan.method == "instant":
        return Rollouts(starting_policy(spec, training), workers)
    from zerocode.learning.trainer import Trainer

    return PpoSearch(Trainer(spec, training, plan.seed, workers), workers)
