"""Drawing random designs and ranking them, for as long as a clock allows."""

from collections.abc import Callable, Sequence
from functools import partial
from itertools import count

import numpy as np

from zerocode.evaluation.evaluator import ROUGH, Evaluator, Noise, Seed
from zerocode.problem.design import Design, Draft
from zerocode.problem.masks import is_finished
from zerocode.problem.spec import Spec
from zerocode.workers.base import Workers
from zerocode.workers.clock import Clock, count_work

# Given a problem, a sampler returns a function that draws one random matrix for it, which may be unfinished.
# A sampler is pickled and sent to Ray workers.
Sampler = Callable[[Spec], Callable[[np.random.Generator], Draft]]

_LONGEST_TASK_SECONDS = 2.0  # An interrupt leaves the workers busy for no longer than this.
_LEAST_SCORING_SECONDS = 0.05  # The last design of a task gets this long, even if its time has run out.
_WORK_PER_DRAW, _WORK_PER_EDGE = 5e5, 3000  # Growing a matrix takes about as long as so many edge updates.
_DRAWS_FOR_DESIGN_SNR = 8  # A single one may require several dB more than any code that the search will keep.


def rules_of_thumb(spec: Spec) -> Callable[[np.random.Generator], Draft]:
    """This sampler needs no policy. It takes a random degree distribution, and avoids short cycles."""
    return partial(spec.family.plausible_draft, spec.family.masks())


def sample_designs(
    evaluator: Evaluator, specs: Sequence[Spec], sampler: Sampler, seed: Seed, workers: Workers, clock: Clock
) -> list[Design]:
    """Return the designs of `sample_rewards`, best first."""
    rewards = sample_rewards(evaluator, specs, sampler, seed, workers, clock)
    return sorted(rewards, key=lambda design: -rewards[design])


def sample_rewards(
    evaluator: Evaluator, specs: Sequence[Spec], sampler: Sampler, seed: Seed, workers: Workers, clock: Clock
) -> dict[Design, float]:
    """Return the rewards of finished designs, which are drawn for each spec in turn. Each worker draws at least one."""
    scored: dict[Design, float] = {}
    for batch in count():
        task = partial(_sample, evaluator, specs, sampler, min(clock.remaining, _LONGEST_TASK_SECONDS))
        items = [(batch * workers.count + at, seed) for at in range(workers.count)]
        for rewards in workers.map(task, items):
            scored |= rewards
        if not clock.remaining:
            break
    return scored


def first_evaluator(spec: Spec, sampler: Sampler, seed: Seed, clock: Clock) -> Evaluator:
    """Return a rough evaluator whose settings suit the best of a few random designs, before any search has run."""
    evaluator, seed = Evaluator(spec, ROUGH).at_first_guess(), (*seed, Noise.DESIGN_SNR)
    draw, generator = sampler(evaluator.spec), np.random.default_rng(seed)
    best = spec.design(draw(generator))
    evaluator = evaluator.calibrated([best], seed)
    best_reward = evaluator.score(best, seed).reward
    for _ in range(_DRAWS_FOR_DESIGN_SNR - 1):
        if not clock.remaining:
            break
        design = spec.design(draw(generator))
        if (reward := evaluator.score(design, seed).reward) > best_reward:
            best, best_reward = design, reward
    return evaluator.tuned_to(best, seed).at_target(best, seed).calibrated([best], seed)


def _sample(
    evaluator: Evaluator, specs: Sequence[Spec], sampler: Sampler, seconds: float, item: tuple[int, Seed]
) -> dict[Design, float]:
    """Return the rewards of the designs that one task draws. The task's number decides which spec it starts with."""
    (number, seed), clock, rewards = item, Clock(seconds), {}
    generator = np.random.default_rng((*seed, number))
    draws = [sampler(spec.at(evaluator.spec.ebn0_db)) for spec in specs]
    masks = [spec.family.masks() for spec in specs]
    for turn in count(number):
        at = turn % len(specs)
        matrix = draws[at](generator)
        count_work(_WORK_PER_DRAW + _WORK_PER_EDGE * matrix.edges)
        if is_finished(matrix, masks[at]):
            design = specs[at].design(matrix)
            rewards[design] = evaluator.score(design, seed, max(clock.remaining, _LEAST_SCORING_SECONDS)).reward
        if not clock.remaining:
            break
    return rewards
