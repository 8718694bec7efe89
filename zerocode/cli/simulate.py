"""zerocode simulate"""

import json
import logging
from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Context, Option

from zerocode.cli import options as shared
from zerocode.cli.reading import codes_read
from zerocode.cli.registries import RegistryCommand
from zerocode.errors import InputError, warn

_AXES = {"ebn0": "ebn0_db", "esn0": "esn0_db", "crossover": "crossover"}


class ManyValuesCommand(RegistryCommand):
    """Reads `--ebn0 -1 0 1` as the option given three times."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        from zerocode.simulation.levels import is_level

        spread: list[str] = []
        flag = None
        for word in args:
            if flag and is_level(word):
                if spread[-1] == flag:
                    spread.pop()
                spread.append(f"{flag}={word}")
            else:
                name = word.partition("=")[0]
                flag = name if name.startswith("--") and name[2:] in _AXES else None
                spread.append(word)
        return super().parse_args(ctx, spread)


def simulate(
    context: Context,
    codes: Annotated[list[str], Argument(help="Matrix or polar files, or names like ccsds-128 or 5g-bg2-z16.")],
    ebn0: Annotated[list[str] | None, Option(help="Eb/N0 in dB; values, or a range like 1:0.5:4.")] = None,
    esn0: Annotated[list[str] | None, Option(help="Es/N0 in dB, instead.")] = None,
    crossover: Annotated[list[str] | None, Option(help="A BSC's crossover probabilities, instead.")] = None,
    iterations: shared.Iterations = None,
    decoder: shared.DecoderName = None,
    list_size: shared.ListSize = None,
    schedule: shared.Schedule = None,
    scale: shared.Scale = None,
    offset: shared.Offset = None,
    bits: shared.Bits = None,
    channel: shared.ChannelName = None,
    modulation: shared.Modulation = None,
    punctured: shared.Punctured = None,
    count: shared.Count = None,
    format: shared.FormatName = None,
    lift: shared.Lift = None,
    transpose: shared.Transpose = False,
    frozen: shared.Frozen = False,
    n: shared.PolarLength = None,
    k: shared.PolarDimension = None,
    crc: shared.Crc = None,
    frame_errors: Annotated[int, Option(help="Stop a point at this many frame errors.")] = 1000,
    max_frames: Annotated[float | None, Option(help="Or at this many frames (default 1e10 / n).")] = None,
    importance: Annotated[bool, Option("--importance", help="Importance sampling, for low error rates.")] = False,
    random_codewords: Annotated[bool, Option("--random-codewords", help="Not the all-zero word; slower.")] = False,
    workers: Annotated[int, Option(help="Cores; more than one starts Ray. The counts stay the same.")] = 1,
    seed: int = 0,
    csv: Annotated[Path | None, Option(help="Also write the points to this CSV file.")] = None,
    plot: Annotated[Path | None, Option(help="Also write the curves to this HTML file.")] = None,
    as_json: shared.AsJson = False,
) -> None:
    """Measure BER and FER, with 95% intervals."""
    from zerocode.cli.simulate_view import Measurements
    from zerocode.decoding.settings import idle_parameters
    from zerocode.simulation.curve import plan_curve
    from zerocode.simulation.link import Link
    from zerocode.workers.base import check_workers

    stops = ("frame_errors", "max_frames", "seed", "importance", "random_codewords")
    settings = shared.given(context, [*Link.model_fields, *stops])
    settings |= {axis: context.params[axis] for axis in _AXES if context.params[axis]}
    with codes_read(context, codes) as loaded:
        if len({code.name for code in loaded}) < len(loaded):  # several runs' best.alist
            for code, source in zip(loaded, codes, strict=True):
                code.name = source
        jobs = [job for code in loaded for job in plan_curve(code, **settings)]
        if not jobs:
            raise InputError("there is no noise level; try --ebn0 3 4 5")
        if plot:
            shared.check_page_name(plot)
        if csv and any(csv.resolve() == Path(source).resolve() for source in codes):
            raise InputError(f"--csv would overwrite the matrix {csv}; choose another name")
        check_workers(workers)
        for doubt in idle_parameters([job.link for job in jobs], settings):
            warn(doubt)

    measured = Measurements(next(field for axis, field in _AXES.items() if axis in settings))
    try:
        measured.run(jobs, workers)
    finally:  # Ctrl-C keeps the points so far
        if measured.rows:
            if as_json:
                points = [
                    {"code": job.code.name, **asdict(point), "convention": job.link.describe()}
                    for job, point in measured.rows
                ]
                print(json.dumps({"points": points}))
            else:
                measured.print()
            for job, point in measured.rows:
                if point.warning:
                    logging.getLogger(__name__).warning(f"{job.code.name} at {measured.level(point)}: {point.warning}")
            measured.save(csv, plot)
