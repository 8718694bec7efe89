"""zerocode convert"""

from pathlib import Path
from typing import Annotated

from typer import Argument, Context, Option

from zerocode.cli import options as shared
from zerocode.cli.reading import codes_read
from zerocode.errors import InputError, warn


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
    force: Annotated[bool, Option("--force", help="Overwrite OUT.")] = False,
) -> None:
    """Write a code in another format."""
    from zerocode.codes.files import save_code

    with codes_read(context, [code]) as (loaded,):
        if out.exists() and not force:
            raise InputError(f"{out} exists; choose another name or add --force")
        save_code(loaded, out)
        if loaded.punctured and out.suffix.lower() not in (".qc", ".json"):
            warn(
                f"only .qc and .json record the {len(loaded.punctured)} punctured columns; give --punctured to simulate"
            )
        if loaded.message_positions and out.suffix.lower() not in (".alist", ".json"):
            warn("only .alist and .json record the message positions, so this file's will be the default ones")
        if loaded.all_checks is not loaded and out.suffix.lower() != ".json":
            warn("only .json records a matrix's CRC; give --crc with this file")
    print(f"{out}: {loaded.describe()}")
