"""The best scale or offset of a min-sum decoder for one code, and its best standard interleaver.

They depend on the code and on the target FER, so codes are compared fairly only when each has its own. A walk along a
grid finds the scale or the offset. The noisy frames of these choices are never those of a reported figure.
"""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cache, partial
from typing import Any

from zerocode.channels.layout import INTERLEAVERS
from zerocode.simulation.estimator import Job, error_shares, frame_cost, run
from zerocode.simulation.hard_frames import HardFrames
from zerocode.simulation.sampling import LEAST_IMPORTANCE_FER, ROUGH_EFFORT, ROUGH_ERRORS, rare_effort, rare_point
from zerocode.workers.base import Workers
from zerocode.workers.clock import EDGE_UPDATES_PER_SECOND

# Near the best value, neighbouring ones differ by about 0.01 dB.
_GRIDS = {"scale": [step / 20 for step in range(10, 21)], "offset": [step / 10 for step in range(13)]}
# Changes of the scale and the offset, in steps of their grids. A larger scale can make up for a larger offset.
_STEPS = ((1, 0), (0, 1), (-1, 0), (0, -1), (1, 2), (-1, -2))
# Before OSD, a much smaller scale can be better: belief propagation then ends on fewer wrong codewords, and leaves
# those frames to OSD. That was worth 0.2 dB on 5g-128-64 at FER 1e-4, but no single step of the way shows in a sample.
_LONG_STEPS_WITH_OSD = ((-5, 0), (-2, 0))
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
    return tuned_for_all([job], kind)


def tuned_for_all(jobs: Sequence[Job], kind: str = "fer") -> dict[str, float]:
    """Return what `tuned_value` does, for several jobs that must share one decoder. Their rates count as a product."""
    link = jobs[0].link
    if not link.open_parameter:
        return {}
    samples = [(job, HardFrames(countable(job))) for job in jobs]

    def error_rate(values: Mapping[str, float]) -> float:
        return math.prod(
            frames.losses(_with_values(job, values), partial(error_shares, job, job.code, kind)).sum()
            for job, frames in samples
        )

    return _walk_grids(link.usual_values, error_rate, link.osd is not None)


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

    return _walk_grids(best, rare_fer, job.link.osd is not None)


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


def neighbouring_values(values: Mapping[str, float], has_osd: bool) -> Iterator[dict[str, float]]:
    """Yield the points of the grid that lie one step from `values`, which hold a scale, an offset or both."""
    for steps in _LONG_STEPS_WITH_OSD * has_osd + _STEPS:
        moved = {name: step for name, step in zip(_GRIDS, steps, strict=True) if step}
        if moved.keys() <= values.keys():
            places = {name: _GRIDS[name].index(values[name]) + step for name, step in moved.items()}
            if all(0 <= place < len(_GRIDS[name]) for name, place in places.items()):
                yield {**values, **{name: _GRIDS[name][place] for name, place in places.items()}}


def _walk_grids(
    start: Mapping[str, float], error_rate: Callable[[Mapping[str, float]], float], has_osd: bool
) -> dict[str, float]:
    """Return the values at which a walk along the grid ends, because no neighbour has a lower error rate."""
    rate_at, values = cache(lambda items: error_rate(dict(items))), dict(start)
    while True:
        choices = [values, *neighbouring_values(values, has_osd)]
        best = min(choices, key=lambda choice: rate_at(tuple(choice.items())))
        if best == values:
            return values
        values = best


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
