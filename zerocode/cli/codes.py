"""The commands that take one code: `inspect`, `convert` and `export`."""

import json
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Context, Option

from zerocode.cli import options as shared
from zerocode.cli.flags import flags_given
from zerocode.errors import InputError


def inspect(
    context: Context,
    code: shared.Source,
    format: shared.FormatName = None,
    lift: shared.Lift = None,
    transpose: shared.Transpose = False,
    sent: shared.Sent = None,
    shorten: shared.Shorten = None,
    frozen: shared.Frozen = False,
    n: shared.PolarLength = None,
    k: shared.PolarDimension = None,
    crc: shared.Crc = None,
    punctured: shared.Punctured = None,
    as_json: shared.AsJson = False,
) -> None:
    """Print a code's rank, rate, degrees, cycles and minimum distance."""
    from zerocode.codes.analysis import inspection, measures
    from zerocode.codes.analysis.distance import Distance

    with shared.codes_read(context, [code]) as (loaded,):
        figures = inspection.inspect(loaded)
    if as_json:
        print(json.dumps(figures))
        return
    figures["minimum_distance"] = Distance(**figures.pop("distance"))
    shown: dict[str, Callable[[Any], Any]] = {
        "rate": lambda rate: "none: nothing is sent" if rate is None else f"{rate:.4g}",
        "column_degrees": lambda counts: f"{measures.describe_degrees(counts)}  (count x degree)",
        "row_degrees": measures.describe_degrees,
        "row_weights": measures.describe_degrees,
        "girth": lambda girth: girth or "no cycle",
        "minimum_distance": Distance.describe,
        "partial_order": lambda kept: "kept" if kept else "broken",
        "lengths": lambda lengths: " ".join(map(str, lengths)),
        "information": lambda positions: " ".join(map(str, positions)),
    }
    for name, figure in figures.items():
        value = shown[name](figure) if name in shown else figure
        print(f"{name.replace('_', ' '):<17} {'too large to count' if value is None else value}")


def convert(
    context: Context,
    code: shared.Source,
    out: Annotated[
        Path, Argument(help="Ends in .json, .alist, .qc, .txt, .csv, .npy, .npz, .mat, .mtx, .pchk, .idx or .pc.")
    ],
    format: shared.FormatName = None,
    lift: shared.Lift = None,
    transpose: shared.Transpose = False,
    sent: shared.Sent = None,
    shorten: shared.Shorten = None,
    frozen: shared.Frozen = False,
    n: shared.PolarLength = None,
    k: shared.PolarDimension = None,
    crc: shared.Crc = None,
    punctured: shared.Punctured = None,
    force: Annotated[bool, Option("--force", help="Overwrite OUT.")] = False,
) -> None:
    """Write a code in another format."""
    from zerocode.codes.files import save_code

    with shared.codes_read(context, [code]) as (loaded,):
        if out.exists() and not force:
            raise InputError(f"{out} exists; choose another name or add --force")
        save_code(loaded, out)
    print(f"{out}: {loaded.describe()}")


def export(
    context: Context,
    code: shared.Source,
    c: Annotated[Path, Option("--c", help="The folder for the C files.")],
    name: Annotated[str, Option(help="A C identifier, for the files, functions and macros.")] = "link",
    punctured: shared.Punctured = None,
    crc: shared.Crc = None,
    format: shared.FormatName = None,
    lift: shared.Lift = None,
    transpose: shared.Transpose = False,
    sent: shared.Sent = None,
    shorten: shared.Shorten = None,
) -> None:
    """Write an encoder and a decoder in C, with a self-test and a README."""
    from zerocode.exporting.c_source import export_settings, write_export

    settings = flags_given(context)
    with shared.codes_read(context, [code]) as (loaded,):
        link = export_settings(loaded, name, **settings)
        paths, evidence = write_export(loaded, link, c, name)
    print(f"Exported for {link.describe(len(loaded.punctured))}", evidence.summary(), sep="\n", file=sys.stderr)
    print(*paths, sep="\n")
