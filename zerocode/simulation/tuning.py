"""The best scale or offset of a min-sum decoder for one code, and its best standard interleaver.

They depend on the code and on the target FER, so codes are compared fairly only when each has its own. A walk along a
grid finds the scale or the offset. The noisy frames of these choices are never those of a reported figure.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cache, partial
from operator import add
from typing import Any

from zerocode.channels.layout import INTERLEAVERS
from zerocode.simulation.estimator import Job, error_shares, frame_cost, run
from zerocode.simulation.hard_frames import HardFrames
from zerocode.simulation.sampling import LEAST_IMPORTANCE_FER, ROUGH_EFFORT, ROUGH_ERRORS, rare_effort, rare_point
from zerocode.workers.base import Workers
from zerocode.workers.clock import EDGE_UPDATES_PER_SECOND

# Near the best value, neighbouring ones differ by about 0.01 dB.
GRIDS = {"scale": [step / 20 for step in range(10, 21)], "offset": [step / 10 for step in range(13)]}
_SEED = 10**6  # The points of a curve end their seeds on numbers that count up from 0, and never come this far.
_ERRORS = 3000  # The sample has so many, if its frames allow.
# So many errors tell interleavers apart to about 0.02 dB. Weighted errors are cheaper, and each says less.
_INTERLEAVER_ERRORS, _WEIGHTED_ERRORS = 1000, 30_000
_FEWEST_EFFECTIVE_ERRORS = 100  # With fewer, chance would often choose a value two steps off.
_MOST_WORK = 2e10  # in edge updates, for a job without a deadline
_PILOT_SHARE = 0.1  # of the sample's frames and errors, for finding an SNR at which errors can be counted
_BACKOFF_DEPTH = 0.3  # in Q⁻¹(FER): one such step toward lower SNR makes errors about three times as common
_MOST_BACKOFFS = 40  # They span any waterfall.
_USUAL_ESTIMATES = 4  # A walk along the grid usually measures the first value, its neighbours and one more.


def tuned_value(job: Job, kind: str = "fer") -> dict[str, float]:
    """Return the scale or offset with the least "fer" or "ber", by its name. It is empty if the link leaves none open.

    The value is the best at the job's Eb/N0, or as near below it as errors can be counted within the job's seconds.
    """
    if not job.link.open_parameter:
        return {}
    frames = HardFrames(countable(job))

    def error_rate(values: Mapping[str, float]) -> float:
        return frames.losses(_with_values(job, values), partial(error_shares, job, job.code, kind)).sum()

    return walk_grids(job.link.usual_values, error_rate)


def tuned_for_target(job: Job, fer: float, workers: Workers) -> dict[str, float]:
    """Return what `tuned_value` does, for a job near the Eb/N0 that a target FER requires.

    In the error floor the best value can lie elsewhere. So there, rare-event estimates move it along the grid, if the
    job's seconds allow them.
    """
    best, seconds = tuned_value(job), job.seconds / _USUAL_ESTIMATES
    is_in_floor = fer < LEAST_IMPORTANCE_FER and job.link.model.has_gaussian_llrs
    if not best or not is_in_floor or rare_effort(job, seconds, workers) < ROUGH_EFFORT / 2:
        return best
    rare = replace(job, seed=(*job.seed, _SEED), frame_errors=ROUGH_ERRORS)

    def rare_fer(values: Mapping[str, float]) -> float:
        return rare_point(_with_values(rare, values), seconds, workers, ROUGH_EFFORT).fer

    return walk_grids(best, rare_fer)


def interleaver_choices(job: Job) -> list[Job]:
    """Return the job under each interleaver that gives another order. If none is left open, return only the job.

    A code keeps its own order on the channel that it was designed for. Elsewhere, that order competes too.
    """
    code, link = job.code, job.link
    if (
        link.interleaver
        or not link.model.layout.order_matters
        or (code.transmission_order and link.is_channel_of(code))
    ):
        return [job]
    own = [None] if code.transmission_order else []
    for_qam = ["5g"] if any(link.model.layout.reliabilities) else []  # Of two names for one order, the first stays.
    by_order: dict[bytes, Job] = {}
    for name in (*own, *for_qam, *INTERLEAVERS):
        choice = replace(job, link=link.replace(interleaver=name))
        by_order.setdefault(choice.link.order_for(code).tobytes(), choice)
    return list(by_order.values())


def with_some_interleaver(job: Job) -> Job:
    """Return the job under an interleaver that is seldom far from the best, for finding the SNR to choose one at."""
    return replace(job, link=job.link.replace(interleaver="random")) if len(interleaver_choices(job)) > 1 else job


def tuned_interleaver(job: Job, workers: Workers) -> dict[str, str]:
    """Return the keyword for the interleaver with the least FER near the job's Eb/N0. It is empty if none is open."""
    if len(choices := interleaver_choices(job)) == 1:
        return {}
    seconds = workers.seconds_per_item(job.seconds, len(choices))
    sample = replace(countable(replace(with_some_interleaver(job), seconds=seconds)), seconds=2 * seconds)
    sample = replace(sample, frame_errors=_WEIGHTED_ERRORS if sample.importance else _INTERLEAVER_ERRORS)
    tallies = workers.map(run, [replace(sample, link=choice.link) for choice in choices])
    best, _ = min(zip(choices, tallies, strict=True), key=lambda pair: pair[1].per_frame.total / pair[1].frames)
    return {"interleaver": best.link.interleaver} if best.link.interleaver else {}


def tuned_link(job: Job, fer: float, workers: Workers) -> dict[str, Any]:
    """Return the best interleaver for a target FER and then the best scale or offset, as far as they are open."""
    interleaver: dict[str, Any] = {}
    if len(interleaver_choices(job)) > 1:  # Interleavers can rank otherwise at the usual scale than near the best.
        first_value = tuned_value(replace(with_some_interleaver(job), seconds=job.seconds / 4))
        interleaver = tuned_interleaver(replace(job, link=job.link.replace(**first_value)), workers)
    return tuned_for_target(replace(job, link=job.link.replace(**interleaver)), fer, workers) | interleaver


def walk_grids(start: Mapping[str, float], error_rate: Callable[[Mapping[str, float]], float]) -> dict[str, float]:
    """Return the values at which a walk along their GRIDS ends, because no neighbour has a lower error rate.

    A larger scale can make up for a larger offset, so with both, the walk also steps along that valley.
    """
    grids = {name: GRIDS[name] for name in start}
    steps = [(0,), (1,), (-1,)] if len(grids) == 1 else [(0, 0), (1, 0), (-1, 0), (0, 1), (0, -1), (1, 1), (-1, -1)]

    def values_at(place: tuple[int, ...]) -> dict[str, float]:
        return {name: grid[index] for (name, grid), index in zip(grids.items(), place, strict=True)}

    @cache
    def rate_at(place: tuple[int, ...]) -> float:
        is_inside = all(0 <= index < len(grid) for index, grid in zip(place, grids.values(), strict=True))
        return error_rate(values_at(place)) if is_inside else math.inf

    place = tuple(grid.index(start[name]) for name, grid in grids.items())
    while (better := min((tuple(map(add, place, step)) for step in steps), key=rate_at)) != place:
        place = better
    return values_at(place)


def _with_values(job: Job, values: Mapping[str, float]) -> Job:
    return replace(job, link=job.link.without_acceptance_test().model_copy(update=values))


def countable(job: Job) -> Job:
    """Return the job that draws the sample, at an SNR so low that its frames hold the fewest errors that will do."""
    work, channel = min(job.seconds * EDGE_UPDATES_PER_SECOND, _MOST_WORK), job.link.model
    frames = max(math.ceil(work / frame_cost(job)), _ERRORS)
    seed, importance = (*job.seed, _SEED), channel.has_importance_sampling
    sample = Job(
        job.code, job.link.without_acceptance_test(), job.k, job.ebn0_db, seed, _ERRORS, frames, importance=importance
    )
    pilot = replace(sample, frame_errors=round(_ERRORS * _PILOT_SHARE), max_frames=round(frames * _PILOT_SHARE))
    for _ in range(_MOST_BACKOFFS):
        if run(pilot).per_frame.effective_count >= _FEWEST_EFFECTIVE_ERRORS * _PILOT_SHARE:
            break
        pilot = replace(pilot, ebn0_db=pilot.ebn0_db - _BACKOFF_DEPTH / job.steepness)
    return replace(sample, ebn0_db=pilot.ebn0_db)
