"""zerocode compare"""

import json
import logging
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from rich.live import Live
from rich.table import Table
from typer import Context, Option

from zerocode.cli import options as shared
from zerocode.cli.reading import codes_read
from zerocode.cli.terminal import console
from zerocode.errors import warn

if TYPE_CHECKING:
    from zerocode.simulation.comparison import Judged


def compare(
    context: Context,
    codes: shared.Sources,
    fer: Annotated[
        list[str] | None, Option(help="Target FERs, on the message bits (default: the codes' own, or 1e-4).")
    ] = None,
    iterations: shared.Iterations = None,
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
    format: shared.FormatName = None,
    lift: shared.Lift = None,
    transpose: shared.Transpose = False,
    frozen: shared.Frozen = False,
    n: shared.PolarLength = None,
    k: shared.PolarDimension = None,
    crc: shared.Crc = None,
    workers: shared.Cores = None,
    seed: int = 0,
    plot: Annotated[Path | None, Option(help="Also write a page with the curves and the culprits.")] = None,
    as_json: shared.AsJson = False,
) -> None:
    """Find the Eb/N0 that each code needs for a target FER, beside the bound."""
    from zerocode.decoding.settings import idle_parameters
    from zerocode.simulation import comparison

    settings = shared.link_given(context)
    with codes_read(context, codes) as loaded:
        targets = comparison.parse_targets(fer or None, loaded)
        judged = comparison.plan_comparison(loaded, seed, **settings)
        cores = comparison.comparison_workers(workers)
        if plot:
            shared.check_page_name(plot)
        for doubt in idle_parameters([each.job.link for each in judged], settings):
            warn(doubt)

    stderr = console(stderr=True)
    try:
        with cores as pool, Live(console=stderr, transient=True, auto_refresh=False) as live:

            def show() -> None:
                if stderr.is_terminal:
                    live.update(_table(judged), refresh=True)

            show()
            comparison.judge(judged, targets, pool, show, culprits=bool(plot))
    finally:  # Ctrl-C keeps the figures so far
        _conclude([each for each in judged if each.needed], as_json, plot)


def _conclude(judged: "list[Judged]", as_json: bool, plot: Path | None) -> None:
    from zerocode.report.judging_table import judging_note

    if not judged:
        return
    for each in judged:
        each.latest = None
        for needed in filter(lambda needed: needed.warning, each.needed):
            logging.getLogger(__name__).warning(f"{each.job.code.name} at FER {needed.fer:g}: {needed.warning}")
    if as_json:
        print(json.dumps({"codes": [each.as_record() for each in judged]}))
    else:
        console().print(_table(judged))
        print(judging_note(judged))
    if plot:
        from zerocode.report.judging import write_judging_page

        write_judging_page(plot, judged)


def _table(judged: "list[Judged]") -> Table:
    from zerocode.report.judging_table import judging_headings, judging_rows

    table = Table(*judging_headings(judged), box=None, pad_edge=False)
    for row in judging_rows(judged):
        table.add_row(*row)
    return table
