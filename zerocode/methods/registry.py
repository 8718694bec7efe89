"""Every method by name. A method's search is imported only when it starts, since torch is slow to load."""

import operator
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, nullcontext
from dataclasses import dataclass, field
from importlib import import_module
from pkgutil import resolve_name
from threading import Thread
from typing import Any

from zerocode.errors import InputError
from zerocode.methods.baselines.degrees import degree_sequences
from zerocode.methods.planner.tasks import load_planner
from zerocode.problem.families.base import Family
from zerocode.problem.families.registry import FAMILIES
from zerocode.registration import ENV_ID
from zerocode.search.base import Search
from zerocode.search.budget import WITH_LOCAL_POOL, WITH_OWN_RAY, Budget, Overheads
from zerocode.search.config import PAPER_STEPS, SearchConfig
from zerocode.simulation.estimator import load_kernels
from zerocode.workers.base import Workers
from zerocode.workers.pool import local_pool
from zerocode.workers.ray_session import ray_session, simulation_workers

_DEFAULT_MINUTES = 10.0
# An instant design takes the least minutes up to this length, and then more in proportion, up to the most.
_INSTANT_MINUTES, _INSTANT_LENGTH, _MOST_INSTANT_MINUTES = 0.25, 128, 1.0


@dataclass(frozen=True)
class Method:
    """One entry of the registry.

    `searches` names its Search class for each family, as "module:name" in this package.
    """

    name: str
    searches: Mapping[str, str]
    planner_search: str | None = None  # the class that takes their place if the policy is the planner
    trains: bool = True  # It has updates, and so steps.
    resumes: bool = True
    needs_ray: bool = False  # It runs on RLlib, even with one core.
    avoids_ray: bool = False  # It is too short to pay for starting Ray.
    uses_policy: bool = False  # It has a policy that grows codes, which a warm start and the structure search need.
    takes_start: bool = False
    takes_degrees: bool = False
    defaults: Mapping[str, Any] = field(default_factory=lambda: {"warm_start": "none", "polish": False})
    network: Mapping[str, Any] = field(default_factory=dict)  # the training settings that replace the default preset's
    minutes: Callable[[int], float] | None = None  # its own default budget, for a code length
    check: Callable[[SearchConfig], object] = lambda config: None  # It refuses what else the method cannot serve.

    def search_for(self, family: type[Family]) -> str | None:
        """Return the name of its Search class for a family, or None if it does not serve that."""
        return next((self.searches[name] for name in family.lineage() if name in self.searches), None)

    def start(self, config: SearchConfig, workers: Workers) -> Search:
        """Import its Search class, and return a new search."""
        for_planner = self.planner_search if config.training.policy == "planner" else None
        return resolve_name(f"{__package__}.{for_planner or self.search_for(type(config.spec.family))}")(
            config, workers
        )

    @contextmanager
    def workers(self, count: int | None, config: SearchConfig) -> Iterator[Workers]:
        """Provide its workers. They load their kernels while this process loads its own, or torch."""
        prepare = load_planner if config.training.policy == "planner" else load_kernels
        if self.avoids_ray:
            with local_pool(count, prepare) as workers:
                prepare()
                workers.map(int, range(workers.count))  # Without this wait, the first stage would pay for their start.
                yield workers
            return
        with ExitStack() as stack:
            with _importing("torch._dynamo") if self.needs_ray else nullcontext():  # its optimisers need all that
                workers = stack.enter_context(ray_session(count) if self.needs_ray else simulation_workers(count))
                workers.begin(operator.call, [prepare] * workers.count)
            yield workers

    @property
    def overheads(self) -> Overheads:
        """The seconds that its runs take whatever their budget."""
        return WITH_LOCAL_POOL if self.avoids_ray else WITH_OWN_RAY

    def default_budget(self, config: SearchConfig) -> Budget:
        """Return the budget of a run that is given none."""
        if self.minutes:
            return Budget(minutes=self.minutes(config.spec.n))
        return Budget(steps=PAPER_STEPS) if config.preset == "paper" else Budget(minutes=_DEFAULT_MINUTES)


@contextmanager
def _importing(module: str) -> Iterator[None]:
    thread = Thread(target=import_module, args=(module,), daemon=True)
    thread.start()
    yield
    thread.join()


def _instant_minutes(n: int) -> float:
    return min(_INSTANT_MINUTES * max(n / _INSTANT_LENGTH, 1), _MOST_INSTANT_MINUTES)


def _check_instant(config: SearchConfig) -> None:
    if config.training.warm_start == "none":
        raise InputError("an instant design needs a trained policy; keep the default preset, network and warm start")


def _check_peg(config: SearchConfig) -> None:
    degree_sequences(config.degrees, config.spec.structure)


def _check_flips(config: SearchConfig) -> None:
    if not config.training.has_large_network:
        raise InputError(f"the {config.training.policy} only adds edges; for flips use the policy flat, gnn or gnn-mlp")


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
    {"ldpc": "rollouts:Rollouts"},
    trains=False,
    avoids_ray=True,
    minutes=_instant_minutes,
    check=_check_instant,
    **_WITH_POLICY,
)
SINGLE_FLIP = Method("single-flip", {"ldpc": "baselines.flip_ppo:SingleFlip"}, **_FLIPS)
_ALL = (
    Method("ppo", dict.fromkeys(FAMILIES, "rllib.ppo:Ppo"), "planner.ppo:PlannerPpo", needs_ray=True, **_WITH_POLICY),
    INSTANT,
    ROLLOUT,
    Method("random", dict.fromkeys(FAMILIES, "baselines.base:RandomSearch")),
    Method("peg", {"ldpc": "baselines.peg:Peg"}, takes_degrees=True, check=_check_peg),
    Method(
        "genetic",
        {"ldpc": "baselines.genetic:Genetic", "polar": "baselines.polar:PolarGenetic"},
        takes_start=True,
    ),
    Method("gradient", {"ldpc": "baselines.gradient:Gradient"}, takes_start=True),
    Method("ddpg", {"ldpc": "baselines.ddpg:Ddpg"}, takes_start=True),
    SINGLE_FLIP,
    Method("multi-flip", {"ldpc": "baselines.flip_ppo:MultiFlip"}, **_FLIPS),
    Method("pw", {"polar": "baselines.polar:PolarisationWeight"}),
    Method("de-ga", {"polar": "baselines.polar:GaussianApproximation"}),
    Method("5g", {"polar": "baselines.polar:NewRadio"}),
    Method("reed-muller", {"polar": "baselines.polar:ReedMuller"}),
)
METHODS = {method.name: method for method in _ALL}


def methods_for(family: type[Family]) -> list[str]:
    """Return the names of the methods that serve a family, the default first."""
    return [method.name for method in _ALL if method.search_for(family)]


def describe_learner(config: SearchConfig, device: str) -> str | None:
    """Return the policy that a run trains, where its episodes come from and its learner's device, if it trains one."""
    method, policy = METHODS[config.method], config.training.policy
    if not (method.uses_policy and method.trains):
        return None
    source = "on episodes from its compiled sampler" if policy == "planner" else f"in {ENV_ID}"
    return f"policy {policy}, trained by RLlib's PPO {source}, on {device}"
