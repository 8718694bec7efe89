"""Training the general policy: local search solves many random problems, and the policy learns to build its codes.

A code teaches every one of its edges, where a PPO episode returns one number.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
import torch

from zerocode.errors import InputError
from zerocode.learning.curriculum import random_problem
from zerocode.learning.networks import torch_threads
from zerocode.learning.policy import Policy
from zerocode.learning.rewards import RewardPoint
from zerocode.learning.scorer import EdgeScorer
from zerocode.problem.draft import Draft
from zerocode.problem.families.registry import family_of, masks_of
from zerocode.problem.masks import allowed_actions
from zerocode.problem.spec import Spec
from zerocode.search.clock import Clock
from zerocode.search.fresh_starts import fresh_starts
from zerocode.search.local_search import polish
from zerocode.search.scoring import affordable_backoff
from zerocode.search.training import Training
from zerocode.workers.base import InProcess, Workers

_TRAINING = Training()
_PROBLEMS_A_WORKER = 8  # between two reports of progress
_EPISODES_PER_CODE = 4
_STEPS_PER_PROBLEM, _LESSONS_PER_STEP, _STATES_PER_LESSON = 20, 6, 24
_LEARNING_RATE, _WEIGHT_DECAY = 6e-3, 0.05


class Lesson(NamedTuple):
    """States on the way to a good code, and for each the edges that may come next."""

    spec: Spec
    observations: torch.Tensor
    targets: torch.Tensor


def pretrain(problems: int, seconds: float, seed: int, workers: Workers, tell: Callable[[str], None]) -> Policy:
    """Each problem is searched for `seconds` on one core."""
    generator, lessons = np.random.default_rng(seed), []
    tasks = [(random_problem(generator), (seed, at)) for at in range(problems)]
    for first in range(0, problems, _PROBLEMS_A_WORKER * workers.count):
        batch = tasks[first : first + _PROBLEMS_A_WORKER * workers.count]
        codes = workers.map(partial(_solve, seconds), batch)
        lessons += [lesson_from(spec, code, generator) for (spec, _), code in zip(batch, codes, strict=True) if code]
        tell(f"{first + len(batch)} of {problems} problems searched, {len(lessons)} solved")
    if not lessons:
        raise InputError("no problem was solved, so there is nothing to learn; allow more problems or seconds")
    with torch_threads(1):
        torch.manual_seed(seed)
        return imitate(lessons, _STEPS_PER_PROBLEM * problems, generator)


def _solve(seconds: float, task: tuple[Spec, tuple[int, ...]]) -> Draft | None:
    (spec, seed), clock = task, Clock(seconds)
    probes = fresh_starts(spec, spec.ebn0_db - 3, seed, InProcess(), Clock())
    if not probes:
        return None
    level = spec.ebn0_db - affordable_backoff(spec, probes[0], seed)
    starts = fresh_starts(spec, level, seed, InProcess(), clock.part(0.2)) or probes
    return [*polish(spec, starts, seed, InProcess(), clock), *starts][0]


def lesson_from(spec: Spec, code: Draft, generator: np.random.Generator) -> Lesson:
    """Build the code level by level: a first edge in every column, then the second edges, and so on."""
    masks, observations, targets = masks_of(spec), [], []
    for _ in range(_EPISODES_PER_CODE):
        draft = family_of(spec).start()
        while (missing := (code.first_rows > 0) & (allowed := allowed_actions(draft, masks))).any():
            due = missing & (draft.column_degrees == draft.column_degrees[missing.any(axis=0)].min())
            if (in_empty_row := due & ~draft.first_rows.any(axis=1, keepdims=True)).any():
                due = in_empty_row  # so that even the sparsest matrices have full rank
            observations.append(family_of(spec).observe(draft, allowed))
            targets.append(due.ravel())
            draft = draft.with_action(generator.choice(np.flatnonzero(due)))
    return Lesson(spec, torch.from_numpy(np.stack(observations)), torch.from_numpy(np.stack(targets)))


def imitate(lessons: list[Lesson], steps: int, generator: np.random.Generator) -> Policy:
    """Minimise the cross-entropy of the edges that are due."""
    network = EdgeScorer(lessons[0].spec, _TRAINING)
    network.initialise()
    optimiser = torch.optim.AdamW(network.parameters(), weight_decay=_WEIGHT_DECAY, fused=True)
    for step in range(steps):
        optimiser.param_groups[0]["lr"] = _LEARNING_RATE * (1 - step / steps)
        optimiser.zero_grad()
        for at in generator.integers(len(lessons), size=_LESSONS_PER_STEP):
            spec, observations, targets = lessons[at]
            chosen = torch.randint(len(observations), (_STATES_PER_LESSON,))
            network.aim_at(spec)
            logits, due = network.logits(observations[chosen]), targets[chosen]
            (-(logits.log_softmax(1) * due).sum(1) / due.sum(1)).mean().backward()
        torch.nn.utils.clip_grad_norm_(network.parameters(), _LESSONS_PER_STEP)
        optimiser.step()
    return Policy(lessons[0].spec, _TRAINING, RewardPoint.initial(lessons[0].spec), network.weights())
