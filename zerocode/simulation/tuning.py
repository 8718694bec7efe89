"""The best scale or offset of a min-sum decoder for one code.

It depends on the code and on the target FER, by up to several tenths of a dB. So codes are compared fairly only when
each has its own. Every value on a grid decodes the same noisy frames, which are never those of a reported figure.
"""

import math
from dataclasses import replace
from functools import cache, partial

from zerocode.simulation.estimator import Job, error_shares, frame_cost, run
from zerocode.simulation.hard_frames import HardFrames
from zerocode.simulation.sampling import LEAST_IMPORTANCE_FER, ROUGH_EFFORT, ROUGH_ERRORS, rare_effort, rare_point
from zerocode.workers.base import Workers
from zerocode.workers.clock import EDGE_UPDATES_PER_SECOND

# Near the best value, neighbouring ones differ by about 0.01 dB.
GRIDS = {"scale": [step / 20 for step in range(10, 21)], "offset": [step / 10 for step in range(13)]}
_SEED = 10**6  # The points of a curve end their seeds on numbers that count up from 0, and never come this far.
_ERRORS = 3000  # The sample has so many, if its frames allow.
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
    if (name := job.link.open_parameter) is None:
        return {}
    frames = HardFrames(_countable(job))

    def error_rate(value: float) -> float:
        return frames.losses(_with_value(job, name, value), partial(error_shares, job, job.code, kind)).sum()

    return {name: min(GRIDS[name], key=error_rate)}


def tuned_for_target(job: Job, fer: float, workers: Workers) -> dict[str, float]:
    """Return what `tuned_value` does, for a job near the Eb/N0 that a target FER requires.

    In the error floor the best value can lie elsewhere. So there, rare-event estimates move it along the grid, if the
    job's seconds allow them.
    """
    best, seconds = tuned_value(job), job.seconds / _USUAL_ESTIMATES
    is_in_floor = fer < LEAST_IMPORTANCE_FER and job.link.channel_type.has_rare_events
    if not best or not is_in_floor or rare_effort(job, seconds, workers) < ROUGH_EFFORT / 2:
        return best
    ((name, value),) = best.items()
    grid, rare = GRIDS[name], replace(job, seed=(*job.seed, _SEED), frame_errors=ROUGH_ERRORS)

    @cache
    def fer_at(index: int) -> float:
        if not 0 <= index < len(grid):
            return math.inf
        return rare_point(_with_value(rare, name, grid[index]), seconds, workers, ROUGH_EFFORT).fer

    index = grid.index(value)
    while (better := min((index, index + 1, index - 1), key=fer_at)) != index:
        index = better
    return {name: grid[index]}


def _with_value(job: Job, name: str, value: float) -> Job:
    return replace(job, link=job.link.model_copy(update={name: value}))


def _countable(job: Job) -> Job:
    """Return the job that draws the sample, at an SNR so low that its frames hold the fewest errors that will do."""
    work, channel = min(job.seconds * EDGE_UPDATES_PER_SECOND, _MOST_WORK), job.link.channel_type
    frames = max(math.ceil(work / frame_cost(job)), _ERRORS)
    seed, importance = (*job.seed, _SEED), channel.has_importance_sampling
    sample = Job(job.code, job.link, job.k, job.ebn0_db, seed, _ERRORS, frames, importance=importance)
    pilot = replace(sample, frame_errors=round(_ERRORS * _PILOT_SHARE), max_frames=round(frames * _PILOT_SHARE))
    for _ in range(_MOST_BACKOFFS):
        if run(pilot).per_frame.effective_count >= _FEWEST_EFFECTIVE_ERRORS * _PILOT_SHARE:
            break
        pilot = replace(pilot, ebn0_db=pilot.ebn0_db - _BACKOFF_DEPTH / channel.steepness(job.transmitted))
    return replace(sample, ebn0_db=pilot.ebn0_db)
