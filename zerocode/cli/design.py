"""zerocode design"""

from pathlib import Path
from typing import Annotated

from typer import Argument, Context, Option

from zerocode.cli import options as shared
from zerocode.cli.reading import codes_read
from zerocode.cli.registries import constraints_given
from zerocode.errors import InputError


def design(
    context: Context,
    out: Annotated[Path, Option(help="The folder for the run.")],
    problem: Annotated[Path | None, Argument(help="A YAML file of settings; flags override it.")] = None,
    n: Annotated[int | None, Option("--n", help="Code length; with --fer, the bits sent.")] = None,
    k: Annotated[int | None, Option("--k", help="Information bits.")] = None,
    fer: Annotated[float | None, Option(help="Design for a link: the least Eb/N0 for this FER, down to 1e-9.")] = None,
    beat: Annotated[str | None, Option(help="A code that gives n, k, the most edges and any stored decoder.")] = None,
    family: str | None = None,
    crc: shared.Crc = None,
    lift: Annotated[str | None, Option(help="Quasi-cyclic block size, or auto.", rich_help_panel="Constraints")] = None,
    circulants: Annotated[
        int | None, Option(help="Most circulants in a block (default 1).", rich_help_panel="Constraints")
    ] = None,
    ebn0: Annotated[float | None, Option(help="Design point in dB (default 5; for polar codes Es/N0 = 3).")] = None,
    esn0: Annotated[float | None, Option(help="Design point as Es/N0 in dB.")] = None,
    crossover: Annotated[float | None, Option(help="Design point as a BSC's crossover probability.")] = None,
    objective: Annotated[str | None, Option(help="Minimise ber (default) or fer (default for polar codes).")] = None,
    iterations: Annotated[
        int | None,
        Option(
            help="Most decoder iterations (default 50 with --fer or --beat, or else 5).",
            rich_help_panel="Decoder and channel",
        ),
    ] = None,
    decoder: shared.DecoderName = None,
    list_size: shared.ListSize = None,
    schedule: shared.Schedule = None,
    scale: shared.Scale = None,
    offset: shared.Offset = None,
    bits: shared.Bits = None,
    llr_limit: shared.LlrLimit = None,
    osd: shared.Osd = None,
    channel: shared.ChannelName = None,
    modulation: shared.Modulation = None,
    punctured: shared.Punctured = None,
    count: shared.Count = None,
    method: str | None = None,
    start: Annotated[str | None, Option(help="A matrix file or name to improve.")] = None,
    format: shared.FormatName = None,
    transpose: shared.Transpose = False,
    frozen: shared.Frozen = False,
    degrees: Annotated[str | None, Option(help="For peg: column degrees like 2:0.5,3:0.5, or richardson.")] = None,
    policy: Annotated[str | None, Option(help="The network: planner (default), scorer, flat, gnn or gnn-mlp.")] = None,
    instant: Annotated[bool, Option("--instant", help="Use the general policy: no training, no Ray, 30 s.")] = False,
    warm_start: Annotated[str | None, Option(help="general (default), none, or a run to take weights from.")] = None,
    polish: Annotated[bool | None, Option(help="End with a local search (default on).")] = None,
    preset: Annotated[str | None, Option(help="default; paper, for its settings; or paper-cpu, for two cores.")] = None,
    importance: Annotated[bool | None, Option(help="Importance sampling for rewards (default on).")] = None,
    minutes: Annotated[float | None, Option(help="Bound on the whole command (default 10).")] = None,
    steps: Annotated[int | None, Option(help="Bound on training steps; repeatable.")] = None,
    seed: Annotated[int | None, Option(help="Default 0.")] = None,
    workers: shared.Cores = None,
    resume: Annotated[bool, Option("--resume", help="Continue the run in --out; a budget is the new total.")] = False,
) -> None:
    """Train a policy and write a library of codes."""
    from zerocode.cli.run_view import watch
    from zerocode.experiments.methods import INSTANT
    from zerocode.experiments.parsing import SETTINGS
    from zerocode.experiments.request import requested_design
    from zerocode.problem.settings_file import merge_settings, read_settings
    from zerocode.search.budget import Budget
    from zerocode.workers.base import check_workers

    flags = shared.given(context, SETTINGS) | constraints_given(context)
    if instant and flags.setdefault("method", INSTANT.name) != INSTANT.name:
        raise InputError(f"--instant and --method {method} are two methods; keep one")
    values = merge_settings(read_settings(problem), flags) if problem else flags
    sources = {name: values[name] for name in ("start", "beat") if isinstance(values.get(name), str)}
    size = str(values.get("lift"))
    with codes_read(
        context,
        sources.values(),
        n=None,
        k=None,
        crc=None,
        punctured=None,
        lift=int(size) if size.isdecimal() else None,
    ) as loaded:
        values |= dict(zip(sources, loaded, strict=True))
        check_workers(workers)
        record = requested_design(values, out, Budget(minutes=minutes, steps=steps), resume, values)
    watch(record, out, workers)
