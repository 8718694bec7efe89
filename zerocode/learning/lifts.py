"""Choosing a lift: a short search at each of a few, and a longer one at the better half."""

import math
from collections.abc import Sequence

from zerocode.learning.rollouts import Rollouts
from zerocode.problem.draft import Draft
from zerocode.problem.reward import Effort, score
from zerocode.problem.spec import Spec
from zerocode.search.clock import Clock
from zerocode.search.local_search import polish
from zerocode.search.plan import Plan
from zerocode.search.scoring import Noise, affordable_backoff
from zerocode.search.training import training_settings
from zerocode.workers.base import Workers

_JUDGING = Effort(20_000, 2_000_000, importance=True)


def choose_lift(
    specs: Sequence[Spec], polishing: bool, seed: int, workers: Workers, clock: Clock
) -> tuple[list[int], Draft | None]:
    """The lifts that gave a matrix, best first, and the best matrix of all."""
    leaders: dict[Spec, list[Draft]] = {}
    for at, spec in enumerate(specs):
        rollouts = Rollouts(Plan(spec=spec, training=training_settings(policy="planner")), workers)
        part = clock.part((0.15 if polishing else 0.9) / (len(specs) - (0 if polishing else at)))
        if ranked := rollouts.conclude((seed, Noise.LIFTS), part)[0]:
            leaders[spec] = ranked
    if not leaders:
        return [], None
    order, running = list(leaders), len(leaders)
    level = order[0].ebn0_db - affordable_backoff(order[0], leaders[order[0]][0], (seed, Noise.LIFTS))
    for stages_left in (2, 1):
        rewards = {}
        for at, spec in enumerate(order[:running]):
            noise, part = (seed, Noise.LIFTS, stages_left), clock.part(1 / (running * stages_left - at))
            if polishing:
                leaders[spec][:0] = polish(spec, leaders[spec], noise, workers, part.part(0.9))
            effort = _JUDGING.within(max(part.remaining, 0.1), 1, workers)
            rewards[spec] = score(spec, leaders[spec][:1], [noise], effort, workers, level)[0].reward
        order[:running] = sorted(rewards, key=rewards.__getitem__, reverse=True)
        running = math.ceil(running / 2)
    return [spec.lift for spec in order], leaders[order[0]][0]
