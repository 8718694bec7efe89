"""Error-rate curves of finished codes."""

import time
import warnings
from collections.abc import Callable, Collection
from copy import copy
from dataclasses import replace
from numbers import Integral, Real
from typing import Any, Unpack

import numpy as np

from zerocode.channels.registry import channel_implied_by
from zerocode.codes.code import Code
from zerocode.codes.files import CodeLike, load_code
from zerocode.decoding.settings import warn_of_idle_parameters
from zerocode.errors import InputError
from zerocode.keywords import Columns, LinkKeywords
from zerocode.simulation.estimator import Job, run_shared
from zerocode.simulation.levels import Levels, parse_levels
from zerocode.simulation.link import LinkSettings, checked_size
from zerocode.simulation.points import Point, summarise
from zerocode.simulation.rare.estimate import estimate
from zerocode.simulation.statistics import Tally
from zerocode.workers.base import Workers
from zerocode.workers.ray_session import simulation_workers

DEFAULT_BITS = 10**10  # Without `max_frames`, a point ends after so many bits, which takes a minute or two.
MOST_FRAMES = 10**14  # The noise generator's counter has 63 bits.
_SHOWING_SECONDS = 0.2  # A live display gets new figures this often.


def simulate(
    code: CodeLike,
    ebn0: Levels = None,
    *,
    esn0: Levels = None,
    crossover: Levels = None,
    erasure: Levels = None,
    frame_errors: int = 1000,
    max_frames: float | None = None,
    importance: bool = False,
    rare: bool = False,
    random_codewords: bool = False,
    crc: int | str | None = None,
    punctured: Columns | None = None,
    sent: int | None = None,
    shorten: int | None = None,
    seed: int = 0,
    workers: int | None = 1,
    **settings: Unpack[LinkKeywords],
) -> list[Point]:
    """Return the BER and the FER at each Eb/N0 in dB, or else at each `esn0`, `crossover` or `erasure`.

    A point ends at `frame_errors` or at `max_frames`. The `settings` override the decoder and the channel that the
    code was designed for. A seed gives the same counts for any number of `workers`. With `rare`, the estimate reaches
    a FER of 1e-12 and below, and each point's `culprits` name the dominant error events.

    A repetition code gains nothing: at 4 dB it has the BER of uncoded BPSK, Q(√(2 Eb/N0)) = 0.0125.

    >>> (point,) = simulate(Code([[1, 1, 0], [0, 1, 1]]), 4)
    >>> point.frame_errors, point.ber_interval[0] < 0.0125 < point.ber_interval[1]
    (1000, True)
    """
    jobs = curve_jobs(
        load_code(code, crc=crc, punctured=punctured, sent=sent, shorten=shorten),
        ebn0,
        esn0=esn0,
        crossover=crossover,
        erasure=erasure,
        frame_errors=frame_errors,
        max_frames=max_frames,
        importance=importance,
        rare=rare,
        random_codewords=random_codewords,
        seed=seed,
        **settings,
    )
    warn_of_idle_parameters([job.link for job in jobs], settings)
    with simulation_workers(workers) as pool:
        points = [measure(job, pool) for job in jobs]
    for point in points:
        if point.warning:
            warnings.warn(point.warning, stacklevel=2)
    return points


def curve_jobs(
    code: Code,
    ebn0: Levels = None,
    *,
    esn0: Levels = None,
    crossover: Levels = None,
    erasure: Levels = None,
    frame_errors: int = 1000,
    max_frames: float | None = None,
    importance: bool = False,
    rare: bool = False,
    random_codewords: bool = False,
    seed: int = 0,
    **settings: Any,
) -> list[Job]:
    """Check the arguments of `simulate`, and return a job for each point."""
    levels = {"ebn0": ebn0, "esn0": esn0, "crossover": crossover, "erasure": erasure}
    link = LinkSettings.for_code(code, **channel_implied_by(levels) | settings)
    link.check_fits(code)
    axis, values = _noise_axis(code, levels)
    if max_frames is None:
        max_frames = MOST_FRAMES if rare else DEFAULT_BITS // code.n
    are_numbers = all(isinstance(each, Real) for each in (frame_errors, max_frames)) and isinstance(seed, Integral)
    if not (are_numbers and 1 <= frame_errors <= MOST_FRAMES and 1 <= max_frames <= MOST_FRAMES and seed >= 0):
        raise InputError("frame errors and max frames must be 1 to 1e14, and the seed 0 or more; correct them")
    if importance and not link.model.has_importance_sampling:
        raise InputError(f"there is no importance sampling for {link.model.describe()}; leave it out")
    if rare and not link.model.has_gaussian_llrs:
        raise InputError(f"rare-event sampling is for BPSK and QPSK on AWGN, not {link.model.describe()}; leave it out")
    if rare and (importance or random_codewords):
        raise InputError("rare-event sampling draws its own noise for the all-zero codeword; leave out the other flags")

    def job_at(ebn0_db: float) -> Job:
        # Seeding by the level keeps a point the same, whatever other points are asked for.
        noise = seed, int(np.float32(ebn0_db).view(np.uint32))
        return Job(
            code,
            link,
            code.k,
            ebn0_db,
            noise,
            int(frame_errors),
            int(max_frames),
            importance=importance,
            random_codewords=random_codewords,
            rare=rare,
            counts_rejections=True,
        )

    size = checked_size(code, link)
    return [job_at(link.to_ebn0(axis, value, size)) for value in parse_levels(values)]


def jobs_beside(job: Job, given: Collection[str]) -> list[Job]:
    """Return the jobs that show what a job's retries gain, and what an acceptance test that the user set costs.

    The names of their codes say what they leave out.
    """
    links = job.link.plainer_decoders(job.code)
    if "max_false_alarm" not in given:
        links.pop("no test", None)
    jobs = [replace(job, code=copy(job.code), link=other) for other in links.values()]
    for each, label in zip(jobs, links, strict=True):
        each.code.name = f"{job.code.name}, {label}"
    return jobs


def _noise_axis(code: Code, levels: dict[str, Levels]) -> tuple[str, Levels]:
    """Return the one axis that has levels, and those. Without any, it is the Eb/N0 that the code was designed for."""
    given = [(axis, values) for axis, values in levels.items() if values is not None]
    if not given and "ebn0" in code.designed_for:
        return "ebn0", code.designed_for["ebn0"]
    if len(given) != 1:
        raise InputError("the noise level needs exactly one of ebn0, esn0, crossover and erasure; try --ebn0 3 4 5")
    return given[0]


def measure(job: Job, workers: Workers, show: Callable[[Point], None] | None = None) -> Point:
    """Run a job, and return its point. `show` gets the figures so far, now and then."""
    if job.rare:
        return estimate(job, workers, show)
    shown = time.monotonic()

    def watch(tally: Tally) -> None:
        nonlocal shown
        if show and time.monotonic() - shown > _SHOWING_SECONDS:
            shown = time.monotonic()
            show(summarise(job, tally))

    return summarise(job, run_shared(job, workers, watch))
