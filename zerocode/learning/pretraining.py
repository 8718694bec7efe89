"""Training the general policy: PPO on many random problems at once."""

from collections.abc import Callable
from functools import partial

import numpy as np

from zerocode.learning.curriculum import random_problem
from zerocode.learning.networks import torch_threads
from zerocode.learning.planner import Layers, Planner, layers_of
from zerocode.learning.planner_features import KINDS
from zerocode.learning.planner_learning import learn, planner_learner
from zerocode.learning.planner_tasks import Sampling, Scored, first_backoff
from zerocode.learning.policy import Policy
from zerocode.learning.rewards import RewardPoint
from zerocode.problem.spec import Spec
from zerocode.search.clock import Clock
from zerocode.search.scoring import rarest_errors, rough_effort
from zerocode.search.training import training_settings
from zerocode.workers.base import Workers

_TRAINING = training_settings(policy="planner", warm_start="none", minibatch=4096, entropy_coefficient=2e-3)
_PROBLEMS_AN_UPDATE, _EPISODES_A_PROBLEM = 8, 8
_EFFORT, _RAREST_ERRORS = rough_effort(256), 150  # rougher rewards than a design's, and more of them
_REPORTS = 20

Problem = tuple[Spec, float]  # with the Eb/N0 of its rewards


def pretrain(problems: int, seconds: float, seed: int, workers: Workers, tell: Callable[[str], None]) -> Policy:
    """It trains for `seconds` of one core for each problem."""
    generator = np.random.default_rng(seed)
    specs = [random_problem(generator) for _ in range(problems)]
    learner = planner_learner(specs[0], _TRAINING, seed)
    network = learner.network
    known = workers.map(partial(_with_level, layers_of(network.weights())), specs)
    total, updates, reported = problems * seconds / workers.count, 0, 0
    clock, pending = Clock(total), None
    while clock.remaining or not updates:
        progress = 1 - clock.remaining / total
        chosen = generator.integers(problems, size=_PROBLEMS_AN_UPDATE).tolist()
        # Both kinds of code are trained and the choice between them is not, so that every design can still make it.
        items = [(known[at], int(generator.integers(KINDS)), (seed, int(generator.integers(2**62)))) for at in chosen]
        earlier, pending = pending, workers.begin(partial(_group, layers_of(network.weights())), items)
        if earlier:
            learner.adam.param_groups[0]["lr"] = _TRAINING.learning_rate * (1 - progress)
            with torch_threads(1):
                learn(learner, earlier.results())
            updates += 1
        if int(progress * _REPORTS) > reported:
            reported = int(progress * _REPORTS)
            tell(f"{progress:.0%} done, {updates} updates")
    return Policy(specs[0], _TRAINING, RewardPoint.initial(specs[0]), network.weights())


def _with_level(heads: list[Layers], spec: Spec) -> Problem:
    return spec, spec.ebn0_db - first_backoff(spec, heads, (0,), rarest_errors(spec, _EFFORT, _RAREST_ERRORS))


def _group(heads: list[Layers], item: tuple[Problem, int, tuple[int, ...]]) -> list[Scored]:
    (spec, level), kind, seed = item
    sampling = Sampling(spec, Planner(spec), heads, seed, _EFFORT, level, kind)
    return [sampling(number) for number in range(_EPISODES_A_PROBLEM)]
