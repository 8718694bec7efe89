"""zerocode convert"""

import logging
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from zerocode.cli import options as shared
from zerocode.errors import InputError


def convert(
    code: Annotated[str, Argument(help="A matrix or polar file, or a name like ccsds-128 or 5g-bg2-z16.")],
    out: Annotated[
        Path, Argument(help="Ends in .alist, .qc, .txt, .csv, .npy, .npz, .mat, .mtx; if polar, .idx or .pc.")
    ],
    n: shared.PolarLength = None,
    k: shared.PolarDimension = None,
    crc: shared.Crc = None,
    force: Annotated[bool, Option("--force", help="Overwrite OUT.")] = False,
) -> None:
    """Write a code in another format."""
    from zerocode.codes.files import load_code, save_code

    loaded = load_code(code, n=n, k=k, crc=crc)
    if out.exists() and not force:
        raise InputError(f"{out} exists; choose another name or add --force")
    save_code(loaded, out)
    if loaded.punctured and out.suffix.lower() != ".qc":
        count = len(loaded.punctured)
        logging.getLogger(__name__).warning(
            f"only .qc records the {count} punctured columns; give --punctured to simulate"
        )
    print(f"{out}: {loaded.describe()}")
