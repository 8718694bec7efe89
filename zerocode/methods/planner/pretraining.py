"""Training the general policy: PPO on many random problems at once."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from zerocode.evaluation.evaluator import ROUGH, Evaluator, Seed
from zerocode.methods.networks.base import torch_threads
from zerocode.methods.planner.curriculum import random_problem
from zerocode.methods.planner.episodes import Layers, Planner, layers_of
from zerocode.methods.planner.features import KINDS
from zerocode.methods.planner.learning import learn, planner_learner
from zerocode.methods.planner.tasks import EpisodeTask, ScoredEpisode, calibrated_for_planner
from zerocode.methods.policy import Policy
from zerocode.problem.spec import Spec
from zerocode.search.config import training_settings
from zerocode.workers.base import Workers
from zerocode.workers.clock import Clock

_TRAINING = training_settings(policy="planner", warm_start="none", minibatch=4096, entropy_coefficient=2e-3)
_PROBLEMS_PER_UPDATE, _EPISODES_PER_PROBLEM = 8, 8  # Episodes are compared only within their problem.
_EFFORT = replace(ROUGH, errors=256, rarity=150)  # The rewards are rougher than a design's, and there are more of them.
_FOLLOWING = 0.5  # A design SNR moves only half a step, since a group of episodes holds only one kind of code.
_TASKS_PER_WORKER, _REPORTS = 2, 20
_PLAIN_SPEC = Spec(n=32, k=16)  # It is stored with the weights, as the problem that a rollout changes.


def pretrain(problems: int, seconds: float, seed: int, workers: Workers, tell: Callable[[str], None]) -> Policy:
    """Return a policy that was trained for `seconds` of one core per problem. `tell` hears of the progress."""
    generator = np.random.default_rng(seed)
    specs = [random_problem(generator) for _ in range(problems)]
    learner = planner_learner(specs[0], _TRAINING, seed)
    network = learner.network
    evaluators = workers.map(partial(_first_evaluator, layers_of(network.weights())), specs)
    total, updates, reported = problems * seconds / workers.count, 0, 0
    clock, pending, chosen = Clock(total), None, list[int]()
    while clock.remaining or not updates:
        progress = 1 - clock.remaining / total
        earlier, chosen_earlier = pending, chosen
        chosen = generator.integers(problems, size=_PROBLEMS_PER_UPDATE).tolist()
        # Both kinds of code are trained and the choice between them is not, so that every design can still make it.
        items = [
            (evaluators[at], int(generator.integers(KINDS)), (seed, int(generator.integers(2**62)))) for at in chosen
        ]
        pending = workers.begin(partial(_group, layers_of(network.weights())), items, _TASKS_PER_WORKER)
        if earlier:
            learner.adam.param_groups[0]["lr"] = _TRAINING.learning_rate * (1 - progress)
            with torch_threads(1):
                learn(learner, groups := earlier())
            for at, group in zip(chosen_earlier, groups, strict=True):
                evaluators[at] = _followed(evaluators[at], group)
            updates += 1
        if int(progress * _REPORTS) > reported:
            reported = int(progress * _REPORTS)
            tell(f"{progress:.0%} done, {updates} updates")
    return Policy(_PLAIN_SPEC, _TRAINING, _PLAIN_SPEC.family.usual_steps, network.weights())


def _first_evaluator(heads: list[Layers], spec: Spec) -> Evaluator:
    return calibrated_for_planner(Evaluator(spec, _EFFORT).at_first_guess(), heads, (0,))


def _followed(evaluator: Evaluator, group: list[ScoredEpisode]) -> Evaluator:
    """Return a problem's next evaluator. As the policy improves, its design SNR and its sampling SNR fall."""
    best = max((episode.score for episode in group), key=lambda score: score.reward)
    return evaluator.following(best, _FOLLOWING).adapted(best)


def _group(heads: list[Layers], item: tuple[Evaluator, int, Seed]) -> list[ScoredEpisode]:
    evaluator, kind, seed = item
    task = EpisodeTask(evaluator, Planner(evaluator.spec), heads, seed, kind=kind)
    return [task(number) for number in range(_EPISODES_PER_PROBLEM)]
