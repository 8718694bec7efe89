"""Error-rate curves of finished codes."""

import time
import warnings
from collections.abc import Callable
from numbers import Integral, Real
from typing import Any

import numpy as np

from zerocode.codes.code import Code
from zerocode.codes.files import CodeLike, load_code
from zerocode.decoding.settings import idle_parameters
from zerocode.errors import InputError, warn
from zerocode.simulation.estimator import Job, run_shared
from zerocode.simulation.levels import Levels, parse_levels
from zerocode.simulation.link import LinkSettings
from zerocode.simulation.points import Point, summarise
from zerocode.simulation.rare.estimate import estimate
from zerocode.simulation.statistics import Tally
from zerocode.workers.base import Workers
from zerocode.workers.ray_session import simulation_workers

DEFAULT_BITS = 10**10  # the default frame cap sends this many bits
_MOST_FRAMES = 10**14  # the noise counter has 63 bits
_WATCH_SECONDS = 0.2


def simulate(code: CodeLike, ebn0: Levels = None, *, workers: int | None = 1, **settings: Any) -> list[Point]:
    """Measure BER and FER at each Eb/N0 in dB; or give `esn0` or `crossover` instead.

    A point stops at `frame_errors` (1000) or `max_frames`. Other keywords are `seed`, `importance`,
    `random_codewords`, `crc` and the fields of LinkSettings, which override what the code was designed for.
    A seed gives the same counts for any number of `workers`.
    `rare=True` reaches down to a FER of 1e-12 and below, and gives each point its `culprits`.

    A repetition code gains nothing: at 4 dB it has the BER of uncoded BPSK, Q(√(2 Eb/N0)) = 0.0125.

    >>> (point,) = simulate(Code([[1, 1, 0], [0, 1, 1]]), 4)
    >>> point.frame_errors, point.ber_interval[0] < 0.0125 < point.ber_interval[1]
    (1000, True)
    """
    loaded = load_code(code, crc=settings.pop("crc", None), punctured=settings.pop("punctured", None))
    jobs = plan_curve(loaded, ebn0, **settings)
    for doubt in idle_parameters([job.link for job in jobs[:1]], settings):
        warn(doubt)
    with simulation_workers(workers) as pool:
        points = [measure(job, pool) for job in jobs]
    for point in points:
        if point.warning:
            warnings.warn(point.warning, stacklevel=2)
    return points


def plan_curve(
    code: Code,
    ebn0: Levels = None,
    *,
    esn0: Levels = None,
    crossover: Levels = None,
    frame_errors: int = 1000,
    max_frames: int | None = None,
    seed: int = 0,
    importance: bool = False,
    random_codewords: bool = False,
    rare: bool = False,
    **link_fields: Any,
) -> list[Job]:
    """Check every argument and return one job for each point. Without a noise level, it is the code's design point."""
    implied = {} if crossover is None else {"channel": "bsc"}
    link = LinkSettings.for_code(code, **implied | link_fields)
    link.check_fits(code)
    axes = {"ebn0": ebn0, "esn0": esn0, "crossover": crossover}
    given = [(axis, levels) for axis, levels in axes.items() if levels is not None]
    if not given and "ebn0" in code.designed_for:
        given = [("ebn0", code.designed_for["ebn0"])]
    if len(given) != 1:
        raise InputError("the noise level needs exactly one of ebn0, esn0 and crossover; try --ebn0 3 4 5")
    if max_frames is None:
        max_frames = _MOST_FRAMES if rare else DEFAULT_BITS // code.n
    are_numbers = all(isinstance(each, Real) for each in (frame_errors, max_frames)) and isinstance(seed, Integral)
    if not (are_numbers and 1 <= frame_errors <= _MOST_FRAMES and 1 <= max_frames <= _MOST_FRAMES and seed >= 0):
        raise InputError("frame errors and max frames must be 1 to 1e14, and the seed 0 or more; correct them")
    if importance and link.channel == "rayleigh":
        raise InputError("importance sampling shifts noise, but fades cause Rayleigh errors; leave it out")
    if rare and link.channel != "awgn":
        raise InputError(f"rare-event sampling is for AWGN, not channel {link.channel}; leave one of them out")
    if rare and (importance or random_codewords):
        raise InputError("rare-event sampling draws its own noise for the all-zero word; leave out the other flags")
    axis, levels = given[0]
    rate = link.rate(code.n, code.k)
    jobs = []
    for level in parse_levels(levels):
        ebn0_db = link.to_ebn0(axis, level, rate)
        # Seeding by the level keeps a point the same whatever other points are asked for.
        noise = (seed, int(np.float32(ebn0_db).view(np.uint32)))
        stop = int(frame_errors), int(max_frames)
        jobs.append(
            Job(
                code,
                link,
                code.k,
                ebn0_db,
                noise,
                *stop,
                importance=importance,
                random_codewords=random_codewords,
                rare=rare,
                counts_rejections=True,
            )
        )
    return jobs


def measure(job: Job, workers: Workers, show: Callable[[Point], None] | None = None) -> Point:
    """Run a job, now and then passing the figures so far to `show`."""
    if job.rare:
        return estimate(job, workers, show)
    shown = time.monotonic()

    def watch(tally: Tally) -> None:
        nonlocal shown
        if show and time.monotonic() - shown > _WATCH_SECONDS:
            shown = time.monotonic()
            show(summarise(job, tally))

    return summarise(job, run_shared(job, workers, watch))
