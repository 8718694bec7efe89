"""The `tune-decoder` command."""

import json
import time
from pathlib import Path
from typing import Annotated

from rich.table import Table
from typer import Context, Option

from zerocode.cli import options as shared
from zerocode.cli.flags import flags_given
from zerocode.cli.terminal import STARTED, console, held_warnings


def tune_decoder(
    context: Context,
    code: shared.Source,
    fer: Annotated[
        float | None, Option(help="The target FER, on the message bits (default: the code's own, or 1e-4).")
    ] = None,
    out: Annotated[Path, Option(help="The code file with the best decoder. A page goes beside it.")] = Path(
        "tuned.json"
    ),
    force: Annotated[bool, Option("--force", help="Overwrite the code file and the page.")] = False,
    minutes: Annotated[float | None, Option(help="About how long the command may take (default 2.5).")] = None,
    punctured: shared.Punctured = None,
    crc: shared.Crc = None,
    format: shared.FormatName = None,
    lift: shared.Lift = None,
    transpose: shared.Transpose = False,
    sent: shared.Sent = None,
    shorten: shared.Shorten = None,
    workers: shared.Cores = None,
    seed: int = 0,
    as_json: shared.AsJson = False,
) -> None:
    """Find the best decoder of an LDPC code within a processor's budget. Decoder flags that are given stay fixed."""
    from zerocode.report import decoders as report
    from zerocode.runs.decoder_run import DEFAULT_MINUTES, DecoderRun, page_beside
    from zerocode.runs.tracking import how_to_view, tracking_uri

    with shared.codes_read(context, [code]) as (loaded,):
        minutes = DEFAULT_MINUTES if minutes is None else minutes
        run = DecoderRun(loaded, fer, flags_given(context), minutes, seed, workers, out, force)

    def show(stage: str) -> None:
        console(stderr=True).print(f"{time.monotonic() - STARTED:5.0f} s  {stage}")

    with held_warnings():
        tuned = run.carry_out(STARTED, report.write_decoder_page, show)
    if as_json:
        print(json.dumps(tuned.as_record()))
        return
    table = Table(*report.decoder_headings(tuned), box=None, pad_edge=False)
    for row in report.decoder_rows(tuned):
        table.add_row(*row)
    console().print(table)
    print(report.decoder_note(tuned), end="\n\n")
    files = {"File": out, "Report": page_beside(out), "MLflow": how_to_view(tracking_uri(out))}
    for name, text in (report.decoder_facts(tuned) | files).items():
        print(f"{name:<10} {text}")
