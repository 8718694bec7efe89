"""The `compare` command."""

import json
import logging
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from rich.live import Live
from rich.table import Table
from typer import Context, Option

from zerocode.cli import options as shared
from zerocode.cli.flags import flags_given
from zerocode.cli.terminal import console

if TYPE_CHECKING:
    from zerocode.simulation.comparison import ComparedCode


def compare(
    context: Context,
    codes: shared.Sources,
    fer: Annotated[
        list[str] | None, Option(help="Target FERs, on the message bits (default: the codes' own, or 1e-4).")
    ] = None,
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
    workers: shared.Cores = None,
    seed: int = 0,
    plot: Annotated[Path | None, Option(help="Also write a page with the curves and the error events.")] = None,
    as_json: shared.AsJson = False,
) -> None:
    """Find the Eb/N0 that each code requires for a target FER, beside the bound."""
    from zerocode.simulation import comparison

    settings = flags_given(context)
    with shared.codes_read(context, codes) as loaded:
        targets = comparison.parse_targets(fer or None, loaded)
        compared = comparison.prepare_comparison(loaded, seed, **settings)
        cores = comparison.comparison_workers(workers)
        if plot:
            shared.check_page_name(plot)

    stderr = console(stderr=True)
    try:
        with cores as pool, Live(console=stderr, transient=True, auto_refresh=False) as live:

            def show() -> None:
                if stderr.is_terminal:
                    live.update(_table(compared), refresh=True)

            show()
            comparison.run_comparison(compared, targets, pool, show, with_error_events=bool(plot))
    finally:  # Ctrl-C keeps the figures so far.
        _conclude([each for each in compared if each.results], as_json, plot)


def _conclude(compared: "list[ComparedCode]", as_json: bool, plot: Path | None) -> None:
    from zerocode.report.comparison import comparison_note, write_comparison_page
    from zerocode.simulation.comparison import comparison_record

    if not compared:
        return
    for each in compared:
        each.latest = None
        for required in (result.required for result in each.results if result.required.warning):
            where = f"{each.job.code.name} at FER {required.target.value:g}"
            logging.getLogger(__name__).warning(f"{where}: {required.warning}")
    if as_json:
        print(json.dumps(comparison_record(compared)))
    else:
        console().print(_table(compared))
        print(comparison_note(compared))
    if plot:
        write_comparison_page(plot, compared)


def _table(compared: "list[ComparedCode]") -> Table:
    from zerocode.report.comparison import comparison_headings, comparison_rows

    table = Table(*comparison_headings(compared), box=None, pad_edge=False)
    for row in comparison_rows(compared):
        table.add_row(*row)
    return table
