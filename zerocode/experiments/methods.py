"""Every method, as one record. Its search is imported only when it starts, as torch is slow to load."""

import operator
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, nullcontext
from dataclasses import dataclass, field
from importlib import import_module
from pkgutil import resolve_name
from threading import Thread
from typing import Any

from zerocode.baselines.degrees import degree_sequences
from zerocode.errors import InputError
from zerocode.learning.planner_tasks import load_planner
from zerocode.problem.families.base import Family
from zerocode.problem.families.registry import FAMILIES, family_of
from zerocode.search.base import Search
from zerocode.search.budget import WITH_LOCAL_POOL, WITH_OWN_RAY, Budget, FixedCosts
from zerocode.search.plan import Plan
from zerocode.search.training import PAPER_STEPS
from zerocode.simulation.estimator import load_kernels
from zerocode.workers.base import Workers
from zerocode.workers.pool import local_pool
from zerocode.workers.ray_session import ray_session, simulation_workers

_DEFAULT_MINUTES = 10.0


@dataclass(frozen=True)
class Method:
    """`searches` maps each family that it serves to what makes its Search, as "module:name" within this package."""

    name: str
    searches: Mapping[str, str]
    trains: bool = True  # it has updates, and so steps
    resumes: bool = True
    needs_ray: bool = False  # it runs on RLlib, even with one core
    avoids_ray: bool = False  # it is too short to pay for starting Ray
    uses_policy: bool = False  # one that grows codes, as warm_start and lift auto need
    takes_start: bool = False
    takes_degrees: bool = False
    defaults: Mapping[str, Any] = field(default_factory=lambda: {"warm_start": "none", "polish": False})
    network: Mapping[str, Any] = field(default_factory=dict)  # in place of the default preset's
    minutes: float | None = None  # its own default budget
    check: Callable[[Plan], object] = lambda plan: None  # refuses what else it cannot serve

    def search_for(self, family: type[Family]) -> str | None:
        return next((self.searches[name] for name in family.lineage() if name in self.searches), None)

    def start(self, plan: Plan, workers: Workers) -> Search:
        return resolve_name(f"zerocode.{self.search_for(type(family_of(plan.spec)))}")(plan, workers)

    @contextmanager
    def workers(self, count: int | None, plan: Plan) -> Iterator[Workers]:
        """The workers load their kernels, and this process torch, while Ray starts and the caller goes on."""
        prepare = load_planner if plan.training.policy == "planner" else load_kernels
        if self.avoids_ray:
            with local_pool(count, prepare) as workers:
                yield workers
            return
        with ExitStack() as stack:
            with _importing("torch._dynamo") if self.needs_ray else nullcontext():  # its optimisers need all that
                workers = stack.enter_context(ray_session(count) if self.needs_ray else simulation_workers(count))
                workers.begin(operator.call, [prepare] * workers.count)
            yield workers

    @property
    def fixed_costs(self) -> FixedCosts:
        return WITH_LOCAL_POOL if self.avoids_ray else WITH_OWN_RAY

    def default_budget(self, preset: str) -> Budget:
        if self.minutes is None and preset == "paper":
            return Budget(steps=PAPER_STEPS)
        return Budget(minutes=self.minutes or _DEFAULT_MINUTES)


@contextmanager
def _importing(module: str) -> Iterator[None]:
    thread = Thread(target=import_module, args=(module,), daemon=True)
    thread.start()
    yield
    thread.join()


def _check_instant(plan: Plan) -> None:
    if plan.training.warm_start == "none":
        raise InputError("an instant design needs a trained policy; keep the default preset, network and warm start")


def _check_peg(plan: Plan) -> None:
    degree_sequences(plan.degrees, plan.spec)


def _check_flips(plan: Plan) -> None:
    if not plan.training.has_large_network:
        raise InputError(f"the {plan.training.policy} only adds edges; for flips use the policy flat, gnn or gnn-mlp")


_WITH_POLICY: dict[str, Any] = {"uses_policy": True, "defaults": {}}
_FLIPS: dict[str, Any] = {
    "needs_ray": True,
    "takes_start": True,
    "network": {"policy": "flat", "policy_layers": (256, 256), "value_layers": (256, 256), "learning_rate": 2e-3},
    "check": _check_flips,
}
# `zerocode rollout` brings its own search, so no family offers this one.
ROLLOUT = Method("rollout", {}, trains=False, resumes=False, **_WITH_POLICY)
INSTANT = Method(
    "instant",
    {"ldpc": "learning.rollouts:Rollouts"},
    trains=False,
    avoids_ray=True,
    minutes=0.5,
    check=_check_instant,
    **_WITH_POLICY,
)
SINGLE_FLIP = Method("single-flip", {"ldpc": "baselines.flip_ppo:SingleFlip"}, **_FLIPS)
_ALL = (
    Method("ppo", dict.fromkeys(FAMILIES, "learning.trainers:start_ppo"), needs_ray=True, **_WITH_POLICY),
    INSTANT,
    ROLLOUT,
    Method("random", dict.fromkeys(FAMILIES, "baselines.random_search:RandomSearch")),
    Method("peg", {"ldpc": "baselines.peg:Peg"}, takes_degrees=True, check=_check_peg),
    Method(
        "genetic",
        {"ldpc": "baselines.genetic:Genetic", "polar": "baselines.polar_genetic:PolarGenetic"},
        takes_start=True,
    ),
    Method("gradient", {"ldpc": "baselines.gradient:Gradient"}, takes_start=True),
    Method("ddpg", {"ldpc": "baselines.ddpg:Ddpg"}, takes_start=True),
    SINGLE_FLIP,
    Method("multi-flip", {"ldpc": "baselines.flip_ppo:MultiFlip"}, **_FLIPS),
    Method("pw", {"polar": "baselines.polar_orders:PolarisationWeight"}),
    Method("de-ga", {"polar": "baselines.polar_orders:GaussianApproximation"}),
    Method("5g", {"polar": "baselines.polar_orders:NewRadio"}),
    Method("reed-muller", {"polar": "baselines.polar_orders:ReedMuller"}),
)
METHODS = {method.name: method for method in _ALL}


def methods_for(family: type[Family]) -> list[str]:
    return [method.name for method in _ALL if method.search_for(family)]
