"""The `simulate` command."""

import json
import logging
from pathlib import Path
from typing import Annotated

from typer import Context, Option

from zerocode.cli import options as shared
from zerocode.cli.flags import flags_given
from zerocode.errors import InputError

_AXES = {"ebn0": "ebn0_db", "esn0": "esn0_db", "crossover": "crossover", "erasure": "erasure"}


def simulate(
    context: Context,
    codes: shared.Sources,
    ebn0: Annotated[
        list[str] | None,
        Option(help="Eb/N0 in dB; values, or a range like 1:0.5:4 (default: the code's design SNR)."),
    ] = None,
    esn0: Annotated[list[str] | None, Option(help="Es/N0 in dB, instead.")] = None,
    crossover: Annotated[list[str] | None, Option(help="A BSC's crossover probabilities, instead.")] = None,
    erasure: Annotated[list[str] | None, Option(help="An erasure channel's probabilities, instead.")] = None,
    punctured: shared.Punctured = None,
    format: shared.FormatName = None,
    lift: shared.Lift = None,
    transpose: shared.Transpose = False,
    sent: shared.Sent = None,
    shorten: shared.Shorten = None,
    frozen: shared.Frozen = False,
    n: shared.PolarLength = None,
    k: shared.PolarDimension = None,
    crc: shared.Crc = None,
    frame_errors: Annotated[int, Option(help="Stop a point at this many frame errors.")] = 1000,
    max_frames: Annotated[float | None, Option(help="Or at this many frames (default 1e10 / n).")] = None,
    importance: Annotated[bool, Option("--importance", help="Importance sampling, for low error rates.")] = False,
    rare: Annotated[bool, Option("--rare", help="Rare-event sampling, to FER 1e-12; names the error events.")] = False,
    random_codewords: Annotated[bool, Option("--random-codewords", help="Not the all-zero codeword; slower.")] = False,
    workers: Annotated[int, Option(help="Cores; more than one starts Ray. The counts stay the same.")] = 1,
    seed: int = 0,
    csv: Annotated[Path | None, Option(help="Also write the points to this CSV file.")] = None,
    plot: Annotated[Path | None, Option(help="Also write the curves to this HTML file.")] = None,
    as_json: shared.AsJson = False,
) -> None:
    """Measure BER and FER, with 95% intervals."""
    from zerocode.cli.points_view import Measurements
    from zerocode.decoding.settings import warn_of_idle_parameters
    from zerocode.simulation.curve import curve_jobs, jobs_beside
    from zerocode.simulation.link import common_count
    from zerocode.workers.base import check_workers

    stops = ("frame_errors", "max_frames", "seed", "importance", "random_codewords", "rare")
    settings = flags_given(context) | shared.given(context, stops)
    settings |= {axis: context.params[axis] for axis in _AXES if context.params[axis]}
    with shared.codes_read(context, codes) as loaded:
        jobs = [job for code in loaded for job in curve_jobs(code, **common_count(loaded) | settings)]
        if not jobs:
            raise InputError("there is no noise level; try --ebn0 3 4 5")
        if plot:
            shared.check_page_name(plot)
        if csv and any(csv.resolve() == Path(source).resolve() for source in codes):
            raise InputError(f"--csv would overwrite the matrix {csv}; choose another name")
        check_workers(workers)
        warn_of_idle_parameters([job.link for job in jobs], settings)

    given_axis = next((field for axis, field in _AXES.items() if axis in settings and axis != "ebn0"), None)
    measured = Measurements(given_axis or jobs[0].axis.field)
    try:
        measured.run(jobs, [other for job in jobs for other in jobs_beside(job, settings)], workers)
    finally:  # Ctrl-C keeps the points so far
        if measured.rows:
            if as_json:
                print(json.dumps(measured.as_record()))
            else:
                measured.print()
            for job, point in measured.rows:
                if point.warning:
                    logging.getLogger(__name__).warning(f"{job.code.name} at {measured.level(point)}: {point.warning}")
            measured.save(csv, plot)
