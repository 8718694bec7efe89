"""Training the general edge scorer: it learns to build the codes that the general planner finds for random problems.

A code teaches every one of its edges, where a PPO episode returns one number.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
import torch

from zerocode.errors import InputError
from zerocode.methods.networks.base import torch_threads
from zerocode.methods.networks.scorers import EdgeScorer
from zerocode.methods.planner.curriculum import random_problem
from zerocode.methods.policy import Policy
from zerocode.methods.rllib.environment import Growth
from zerocode.methods.rollouts import general_sampler
from zerocode.problem.design import Draft
from zerocode.problem.spec import Spec
from zerocode.search.config import Training
from zerocode.search.sampling import first_evaluator, sample_rewards
from zerocode.workers.base import InProcess, Workers
from zerocode.workers.clock import Clock

_TRAINING = Training(policy="scorer", warm_start="none")
_EPISODES_PER_CODE, _STATES_PER_CODE = 4, 192  # Keeping only so many states bounds the memory of a long code.
_STEPS_PER_PROBLEM, _CODES_PER_STEP, _STATES_PER_STEP = 20, 6, 24  # Several codes in a step keep any from dominating.
_LEARNING_RATE, _WEIGHT_DECAY = 6e-3, 0.05


class _Lesson(NamedTuple):
    """States [state, plane, row, column] on the way to a good code, and for each the actions that may come next."""

    spec: Spec
    observations: np.ndarray
    targets: np.ndarray


def pretrain(problems: int, seconds: float, seed: int, workers: Workers, tell: Callable[[str], None]) -> Policy:
    """Return a scorer that imitates the best code that the planner draws for each problem in `seconds` of one core."""
    generator = np.random.default_rng(seed)
    items = [(random_problem(generator, link_share=0), (seed, at)) for at in range(problems)]
    lessons = [lesson for lesson in workers.map(partial(_lesson, seconds), items) if lesson]
    if not lessons:
        raise InputError("no problem was solved, so there is nothing to learn; allow more problems or seconds")
    tell(f"{len(lessons)} of {problems} problems solved; learning from their codes")
    with torch_threads(1):
        torch.manual_seed(seed)
        network = _imitate(lessons, _STEPS_PER_PROBLEM * problems, generator)
    return Policy(lessons[0].spec, _TRAINING, lessons[0].spec.family.usual_steps, network.weights())


def _lesson(seconds: float, item: tuple[Spec, tuple[int, ...]]) -> _Lesson | None:
    (spec, seed), clock = item, Clock(seconds)
    sampler, generator = general_sampler(spec), np.random.default_rng(seed)
    rewards = sample_rewards(first_evaluator(spec, sampler, seed, clock), [spec], sampler, seed, InProcess(), clock)
    code = max(rewards, key=rewards.__getitem__, default=None)
    if code is None:
        return None
    states = [state for _ in range(_EPISODES_PER_CODE) for state in _states(spec, code.matrix, generator)]
    kept = [states[at] for at in generator.permutation(len(states))[:_STATES_PER_CODE]]
    return _Lesson(spec, *map(np.stack, zip(*kept, strict=True))) if kept else None


def _states(spec: Spec, code: Draft, generator: np.random.Generator) -> list[tuple[np.ndarray, np.ndarray]]:
    """Build the code level by level: a first edge in every column, then the second edges, and so on."""
    rules, states = Growth(spec), []
    observation = rules.observe()
    while (missing := (code.base_matrix > 0) & rules.allowed).any():
        degrees = rules.draft.column_degrees
        due = missing & (degrees == degrees[missing.any(axis=0)].min())
        if (in_empty_row := due & ~rules.draft.base_matrix.any(axis=1, keepdims=True)).any():
            due = in_empty_row  # so that even the sparsest matrices have full rank
        states.append((observation, due.ravel()))
        observation, _, _ = rules.apply(generator.choice(np.flatnonzero(due)))
    return states


def _imitate(lessons: list[_Lesson], steps: int, generator: np.random.Generator) -> EdgeScorer:
    """Minimise the cross-entropy of the edges that are due. Each problem has its own network, with shared weights."""
    shared, *others = networks = [EdgeScorer(lesson.spec, _TRAINING) for lesson in lessons]
    shared.initialise()
    for network in others:
        network.load_state_dict(shared.state_dict(keep_vars=True), assign=True)
    optimiser = torch.optim.AdamW(shared.parameters(), weight_decay=_WEIGHT_DECAY, fused=True)
    for step in range(steps):
        optimiser.param_groups[0]["lr"] = _LEARNING_RATE * (1 - step / steps)
        optimiser.zero_grad()
        for at in generator.integers(len(lessons), size=_CODES_PER_STEP):
            chosen = generator.integers(len(lessons[at].targets), size=_STATES_PER_STEP)
            observations, due = (torch.from_numpy(each[chosen]) for each in lessons[at][1:])
            (-(networks[at].logits(observations).log_softmax(1) * due).sum(1) / due.sum(1)).mean().backward()
        torch.nn.utils.clip_grad_norm_(shared.parameters(), _CODES_PER_STEP)
        optimiser.step()
    return shared
