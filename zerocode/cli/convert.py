"""zerocode convert"""

from pathlib import Path
from typing import Annotated

from typer import Argument, Context, Option

from zerocode.cli import options as shared
from zerocode.cli.reading import codes_read
from zerocode.errors import InputError


def convert(
    context: Context,
    code: shared.Source,
    out: Annotated[
        Path, Argument(help="Ends in .json, .alist, .qc, .txt, .csv, .npy, .npz, .mat, .mtx, .pchk, .idx or .pc.")
    ],
    format: shared.FormatName = None,
    lift: shared.Lift = None,
    transpose: shared.Transpose = False,
    frozen: shared.Frozen = False,
    n: shared.PolarLength = None,
    k: shared.PolarDimension = None,
    crc: shared.Crc = None,
    punctured: shared.Punctured = None,
    force: Annotated[bool, Option("--force", help="Overwrite OUT.")] = False,
) -> None:
    """Write a code in another format."""
    from zerocode.codes.files import save_code

    with codes_read(context, [code]) as (loaded,):
        if out.exists() and not force:
            raise InputError(f"{out} exists; choose another name or add --force")
        save_code(loaded, out)
    print(f"{out}: {loaded.describe()}")
