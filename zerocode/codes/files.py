"""Loading and saving codes. Content decides how a file is read; the suffix decides how it is written."""

import os
from pathlib import Path
from typing import Any, TypeAlias

from numpy.typing import ArrayLike

from zerocode.codes.code import Code
from zerocode.codes.formats.base import Reading
from zerocode.codes.formats.registry import FORMATS
from zerocode.codes.formats.source import Hints
from zerocode.codes.reading import Understood, idle_hints, interpret, read_code, with_crc_given
from zerocode.errors import InputError, warn
from zerocode.storage import write_atomically

CodeLike: TypeAlias = Code | str | os.PathLike[Any] | ArrayLike  # or SciPy's sparse matrix


def load_code(
    source: CodeLike,
    *,
    n: int | None = None,
    k: int | None = None,
    crc: int | str | None = None,
    format: str | None = None,
    lift: int | None = None,
    transpose: bool = False,
    frozen: bool = False,
) -> Code:
    """A code from a file, a name such as "ccsds-128" or "zerocode-64", or a dense or sparse matrix.

    The keywords say what a file leaves open; docs/formats.md explains them. An unlikely reading draws a warning.

    >>> load_code("ccsds-128")
    <Code 'ccsds-128': 64 x 128, 512 edges>
    """
    hints = Hints(n=n, k=k, crc=crc, format=format, lift=lift, transpose=transpose, frozen=frozen)
    if isinstance(source, str | os.PathLike):
        understood = read_code(os.fspath(source), hints)
    elif isinstance(source, Code):
        understood = with_crc_given(Understood(source, source.name, source.noun), hints)
    else:
        understood = with_crc_given(interpret(Reading(Code(source)), hints, "the array", Code.noun), hints)
    for doubt in (*understood.warnings, *idle_hints(hints, [understood])):
        warn(doubt)
    return understood.code


def save_code(code: CodeLike, path: str | Path) -> None:
    """Write .json, .alist, .qc, .txt, .csv, .npy, .npz, .mat, .mtx or .pchk.

    .json loses nothing. Of the others, only .qc records punctured columns.
    A polar code's information set goes to .json, .idx or .txt, or to .pc for AFF3CT; other suffixes get its matrix.

    >>> save_code(Code([[1, 1, 0], [0, 1, 1]]), "repetition.csv")
    >>> print(Path("repetition.csv").read_text(), end="")
    1,1,0
    0,1,1
    """
    code, path = load_code(code), Path(path)
    # A format for the code's own class comes before one for any matrix.
    fitting = [each for cls in type(code).__mro__ for each in FORMATS if each.code_class is cls]
    writer = next((each.writers[path.suffix.lower()] for each in fitting if path.suffix.lower() in each.writers), None)
    if writer is None:
        suffixes = ", ".join(dict.fromkeys(suffix for each in fitting for suffix in each.writers))
        raise InputError(f"{path}: no format for {code.noun} has that suffix; use {suffixes}")
    write_atomically(path, writer(code))
