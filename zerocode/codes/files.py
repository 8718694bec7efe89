"""Loading and saving codes. Content decides how a file is read; the suffix decides how it is written."""

from pathlib import Path

from zerocode.codes import catalogue, standard
from zerocode.codes.code import Code
from zerocode.codes.formats import text
from zerocode.codes.formats.base import Sizes, Source
from zerocode.codes.formats.registry import FORMATS
from zerocode.errors import InputError
from zerocode.storage import write_atomically


def load_code(source: str | Path, *, n: int | None = None, k: int | None = None, crc: int | None = None) -> Code:
    """Read a matrix or a polar information set, or build a code from a name such as "ccsds-128" or "zerocode-64".

    `n`, `k` and `crc` supply what a polar code's file leaves unsaid. Matrices ignore them.

    >>> load_code("ccsds-128")
    <Code 'ccsds-128': 64 x 128, 512 edges>
    """
    path = Path(source)
    for family in (standard, catalogue):
        if not path.is_file() and family.is_name(str(source)):
            return family.by_name(str(source))
    file = Source(text.read_bytes(path), Sizes(n, k, crc))
    with text.blaming(path):
        code = next(each for each in FORMATS if each.claims(file)).read(file)
    code.name = path.stem
    return code


def save_code(code: Code, path: str | Path) -> None:
    """Write .alist, .qc, .txt, .csv, .npy, .npz, .mat or .mtx. Only .qc records punctured columns.

    A polar code's information set goes to .idx or .txt, or to .pc for AFF3CT; other suffixes get its matrix.

    >>> save_code(Code([[1, 1, 0], [0, 1, 1]]), "repetition.csv")
    >>> print(Path("repetition.csv").read_text(), end="")
    1,1,0
    0,1,1
    """
    path = Path(path)
    # A format for the code's own class comes before one for any matrix.
    fitting = [each for cls in type(code).__mro__ for each in FORMATS if each.code_class is cls]
    writer = next((each.writers[path.suffix.lower()] for each in fitting if path.suffix.lower() in each.writers), None)
    if writer is None:
        suffixes = ", ".join(dict.fromkeys(suffix for each in fitting for suffix in each.writers))
        raise InputError(f"{path}: no format for {code.noun} has that suffix; use {suffixes}")
    write_atomically(path, writer(code))
