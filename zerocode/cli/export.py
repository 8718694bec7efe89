"""zerocode export"""

import sys
from pathlib import Path
from typing import Annotated

from typer import Context, Option

from zerocode.cli import options as shared
from zerocode.cli.reading import codes_read
from zerocode.errors import warn


def export(
    context: Context,
    code: shared.Source,
    c: Annotated[Path, Option("--c", help="The folder for the C files.")],
    name: Annotated[str, Option(help="A C identifier, for the files, functions and macros.")] = "link",
    iterations: shared.Iterations = None,
    decoder: shared.DecoderName = None,
    schedule: shared.Schedule = None,
    scale: shared.Scale = None,
    offset: shared.Offset = None,
    bits: shared.Bits = None,
    llr_limit: shared.LlrLimit = None,
    osd: shared.Osd = None,
    channel: shared.ChannelName = None,
    modulation: shared.Modulation = None,
    punctured: shared.Punctured = None,
    crc: shared.Crc = None,
    format: shared.FormatName = None,
    lift: shared.Lift = None,
    transpose: shared.Transpose = False,
) -> None:
    """Write an encoder and a decoder in C, with a self-test and a README."""
    from zerocode.decoding.settings import idle_parameters
    from zerocode.exporting.c_source import plan_export, write_export

    settings = shared.link_given(context)
    with codes_read(context, [code]) as (loaded,):
        link = plan_export(loaded, name, **settings)
        for doubt in idle_parameters([link], settings):
            warn(doubt)
        paths = write_export(loaded, link, c, name)
    print(f"Exported for {link.describe()}", file=sys.stderr)
    print(*paths, sep="\n")
