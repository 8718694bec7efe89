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
from zerocode.search.aim import followed
from zerocode.search.clock import Clock
from zerocode.search.scoring import rarest_errors, rough_effort, toward_rarity
from zerocode.search.training import training_settings
from zerocode.workers.base import Workers

_TRAINING = training_settings(policy="planner", warm_start="none", minibatch=4096, entropy_coefficient=2e-3)
_PROBLEMS_AN_UPDATE, _EPISODES_A_PROBLEM = 8, 8
_EFFORT, _RAREST_ERRORS = rough_effort(256), 150  # rougher rewards than a design's, and more of them
_FOLLOWING = 0.5  # of a step, as a group holds only one kind of code
_TASKS_A_WORKER, _REPORTS = 2, 20
_PLAIN_SPEC = Spec(n=32, k=16)  # stored with the weights, as what a rollout changes

Problem = tuple[Spec, float]  # with the Eb/N0 of its rewards


def pretrain(problems: int, seconds: float, seed: int, workers: Workers, tell: Callable[[str], None]) -> Policy:
    """It trains for `seconds` of one core for each problem."""
    generator = np.random.default_rng(seed)
    specs = [random_problem(generator) for _ in range(problems)]
    learner = planner_learner(specs[0], _TRAINING, seed)
    network = learner.network
    known = workers.map(partial(_with_level, layers_of(network.weights())), specs)
    total, updates, reported = problems * seconds / workers.count, 0, 0
    clock, pending, chosen = Clock(total), None, list[int]()
    while clock.remaining or not updates:
        progress = 1 - clock.remaining / total
        earlier, chosen_earlier = pending, chosen
        chosen = generator.integers(problems, size=_PROBLEMS_AN_UPDATE).tolist()
        # Both kinds of code are trained and the choice between them is not, so that every design can still make it.
        items = [(known[at], int(generator.integers(KINDS)), (seed, int(generator.integers(2**62)))) for at in chosen]
        pending = workers.begin(partial(_group, layers_of(network.weights())), items, _TASKS_A_WORKER)
        if earlier:
            learner.adam.param_groups[0]["lr"] = _TRAINING.learning_rate * (1 - progress)
            with torch_threads(1):
                learn(learner, groups := earlier.results())
            for at, group in zip(chosen_earlier, groups, strict=True):
                known[at] = _followed(known[at], group)
            updates += 1
        if int(progress * _REPORTS) > reported:
            reported = int(progress * _REPORTS)
            tell(f"{progress:.0%} done, {updates} updates")
    return Policy(_PLAIN_SPEC, _TRAINING, RewardPoint.initial(_PLAIN_SPEC), network.weights())


def _with_level(heads: list[Layers], spec: Spec) -> Problem:
    return spec, spec.ebn0_db - first_backoff(spec, heads, (0,), _rarest(spec))


def _rarest(spec: Spec) -> int:
    return rarest_errors(spec, _EFFORT, _RAREST_ERRORS)


def _followed(problem: Problem, group: list[Scored]) -> Problem:
    """As the policy improves, a link's design point falls, and the noise of the rewards rises."""
    (spec, level), best = problem, max(group, key=lambda episode: episode.reward)
    moved = followed(spec, best.reward, level)
    spec = spec.at(spec.ebn0_db + _FOLLOWING * (moved.ebn0_db - spec.ebn0_db))
    return spec, toward_rarity(spec, level, best.frames / max(best.frame_errors, 1) / _rarest(spec))


def _group(heads: list[Layers], item: tuple[Problem, int, tuple[int, ...]]) -> list[Scored]:
    (spec, level), kind, seed = item
    sampling = Sampling(spec, Planner(spec), heads, seed, _EFFORT, level, kind)
    return [sampling(number) for number in range(_EPISODES_A_PROBLEM)]
