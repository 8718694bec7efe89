"""The best scale or offset of a min-sum decoder for one code.

It depends on the code and on the target FER, by up to several tenths of a dB. So codes are compared fairly only when
each has its own. Every value on a grid decodes the same noisy frames, which are never those of a reported figure.
"""

import math
from dataclasses import replace
from functools import cache

from zerocode.simulation.bounds import depth_a_db
from zerocode.simulation.estimator import Job, frame_cost, run
from zerocode.simulation.hard_frames import HardFrames
from zerocode.simulation.rare.estimate import estimate
from zerocode.simulation.sampling import LEAST_IMPORTANCE_FER, ROUGH_EFFORT, ROUGH_ERRORS, rare_effort
from zerocode.workers.base import Workers

# Neighbouring values differ by about 0.01 dB near the best one.
GRIDS = {"scale": [step / 20 for step in range(10, 21)], "offset": [step / 10 for step in range(13)]}
_NOISE = 10**6  # the last part of the seed; a curve's points count up from 0
_ERRORS = 3000  # in the sample, if its frames allow
_FEWEST_EFFECTIVE_ERRORS = 100  # with fewer, chance would often choose a value two steps off
_MOST_WORK, _WORK_PER_SECOND = 2e10, 1e9  # in edge updates; a slow core does that many, with time left for the grid
_PILOT_SHARE = 0.1
_BACKOFF_DEPTH = 0.3  # in Q⁻¹(FER): one step toward stronger noise makes errors about three times as common
_MOST_BACKOFFS = 40
_USUAL_ESTIMATES = 4  # by rare events: the first value, its neighbours and one more


def best_value(job: Job, objective: str = "fer") -> dict[str, float]:
    """Return the scale or offset with the least "fer" or "ber", by its name; nothing if the link leaves none open.

    That is at the job's Eb/N0, or as near below it as errors can be counted within the job's seconds.
    """
    if (name := job.link.open_parameter) is None:
        return {}
    frames = HardFrames(_countable(job))

    def loss(value: float) -> float:
        return frames.losses(job.code, objective, link=job.link.model_copy(update={name: value})).sum()

    return {name: min(GRIDS[name], key=loss)}


def best_value_for(job: Job, fer: float, workers: Workers) -> dict[str, float]:
    """As `best_value`, for a job near the Eb/N0 that a target FER needs.

    In the error floor the best value can lie elsewhere, so there rare-event estimates move it along the grid, if
    the job's seconds allow them.
    """
    best, effort = best_value(job), min(rare_effort(job, job.seconds / _USUAL_ESTIMATES, workers), ROUGH_EFFORT)
    if not best or fer >= LEAST_IMPORTANCE_FER or job.link.channel != "awgn" or effort < ROUGH_EFFORT / 2:
        return best
    ((name, value),) = best.items()
    grid, rare = GRIDS[name], replace(job, seed=(*job.seed, _NOISE), frame_errors=ROUGH_ERRORS, rare=True)

    @cache
    def fer_at(index: int) -> float:
        if not 0 <= index < len(grid):
            return math.inf
        return estimate(replace(rare, link=job.link.model_copy(update={name: grid[index]})), workers, effort=effort).fer

    index = grid.index(value)
    while (better := min((index, index + 1, index - 1), key=fer_at)) != index:
        index = better
    return {name: grid[index]}


def _countable(job: Job) -> Job:
    """Return a job for the sample, in noise strong enough that its frames hold the fewest errors that will do."""
    work = min(job.seconds * _WORK_PER_SECOND, _MOST_WORK)
    frames = max(math.ceil(work / frame_cost(job)), _ERRORS)
    sample = Job(
        job.code,
        job.link,
        job.k,
        job.ebn0_db,
        (*job.seed, _NOISE),
        _ERRORS,
        frames,
        importance=job.link.channel == "awgn",
    )
    pilot = replace(sample, frame_errors=round(_ERRORS * _PILOT_SHARE), max_frames=round(frames * _PILOT_SHARE))
    step_db = _BACKOFF_DEPTH / depth_a_db(round(job.k / job.rate), job.link.channel)
    for _ in range(_MOST_BACKOFFS):
        if run(pilot).per_frame.effective_count >= _FEWEST_EFFECTIVE_ERRORS * _PILOT_SHARE:
            break
        pilot = replace(pilot, ebn0_db=pilot.ebn0_db - step_db)
    return replace(sample, ebn0_db=pilot.ebn0_db)
