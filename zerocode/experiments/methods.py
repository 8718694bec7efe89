"""The methods by name."""

from typing import TYPE_CHECKING

from zerocode.construction.constraints import allowed_actions, constraints_of
from zerocode.construction.draft import Draft
from zerocode.construction.search import Search
from zerocode.errors import InputError
from zerocode.learning.settings import Training
from zerocode.simulation.workers import Workers

if TYPE_CHECKING:
    from zerocode.experiments.record import Plan

METHODS = ("ppo", "instant")
WITHOUT_TRAINING = ("instant", "rollout")


def check_plan(plan: "Plan") -> None:
    """Refuse, before anything is written, a plan whose files are faulty or whose method cannot serve it."""
    if plan.spec.constraint:
        allowed_actions(Draft.start(plan.spec), constraints_of(plan.spec))
    if plan.method == "instant" and plan.training.warm_start == "none":
        raise InputError("an instant design needs a trained policy; keep the default preset, network and warm start")
    usual = plan.training.warm_start == "general" and plan.training.has_network_of(Training())
    if plan.training.warm_start != "none" and not usual:  # loading a policy takes seconds
        from zerocode.learning.policy import starting_policy

        starting_policy(plan.spec, plan.training)


def start_search(plan: "Plan", workers: Workers) -> Search:
    from zerocode.learning.policy import starting_policy
    from zerocode.learning.searches import PpoSearch, Rollouts

    if plan.method == "instant":
        return Rollouts(starting_policy(plan.spec, plan.training), workers)
    return PpoSearch(plan.spec, plan.training, plan.seed, workers)
