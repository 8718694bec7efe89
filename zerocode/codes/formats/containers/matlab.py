"""MATLAB's .mat files of versions 4 to 7, which SciPy reads and writes. Version 7.3 is HDF5, and is refused."""

import io
import re
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
import scipy

from zerocode.codes.code import Code, from_edges
from zerocode.codes.formats.base import Fit, Format, Reading, library_errors
from zerocode.codes.formats.containers.arrays import Array, read_arrays
from zerocode.codes.formats.source import Source
from zerocode.errors import InputError

_NUMERIC_CLASS = re.compile(r"double|single|u?int\d+|logical|sparse")
# Version 4 has no magic number. It begins with five small integers, of which the last is the length of a name.
_VERSION_4_HEADER = re.compile(rb"(?s)(.\0\0\0.{8}[\0\1]\0\0\0.\0\0\0|\0\0[\3\4].{9}\0\0\0[\0\1]\0\0\0.)\w{1,63}\0")


def _fit(source: Source) -> Fit:
    """Recognise a .mat header. A text may begin with "MATLAB" too, so the header must also contain a zero byte."""
    has_header = source.content.startswith(b"MATLAB ") and b"\0" in source.content[:128]
    return Fit.MARKED if has_header or _VERSION_4_HEADER.match(source.content) else Fit.NONE


@library_errors()
def _read(source: Source) -> Reading | Source:
    if source.content.startswith(b"MATLAB 7.3"):
        raise InputError("this is a MATLAB 7.3 (HDF5) file; save it with the option -v7")

    def load(name: str) -> Any:
        return _in_another_process(scipy.io.loadmat, source.content, variable_names=[name], spmatrix=False)[name]

    arrays = {
        name: Array(shape, 1 if kind in ("logical", "sparse") else np.dtype(kind).itemsize, partial(load, name))
        for name, shape, kind in _in_another_process(scipy.io.whosmat, source.content)
        if _NUMERIC_CLASS.fullmatch(kind) and not name.startswith("__")
    }
    return read_arrays(source, arrays)


def _in_another_process(read: Callable[..., Any], content: bytes, **keywords: Any) -> Any:
    """Call one of SciPy's readers. A damaged file can crash their compiled code, which must not end this process."""
    import loky

    quiet = {"PYTHONFAULTHANDLER": "", "PYTHONWARNINGS": "ignore"}
    try:
        return loky.get_reusable_executor(1, env=quiet).submit(read, io.BytesIO(content), **keywords).result()
    except loky.BrokenProcessPool:
        raise InputError("the file is damaged, so that SciPy cannot read it; save it again") from None


def _suits_the_encoder(code: Code) -> bool:
    """Return whether MATLAB's ldpcEncoderConfig accepts H: it needs full rank and the message bits first."""
    return code.rank == code.m and np.array_equal(code.free_positions, np.arange(code.n - code.m))


def _remarks(code: Code) -> Iterator[str]:
    if not _suits_the_encoder(code):
        yield "also holds H_encoder for ldpcEncoderConfig, which cannot take this H; its bit i is H's columns(i)"


def _render(code: Code) -> bytes:
    """Return a .mat file with H as a sparse logical matrix, which is what MATLAB's LDPC functions take.

    If MATLAB's encoder cannot take H, the file also holds `H_encoder`, which has independent rows of H with the message
    columns moved to the front, and `columns`, which gives the column of H for each of those columns.
    """
    matrix = code.graph.to_sparse().astype(bool).tocsc()
    variables = {"H": matrix}
    if not _suits_the_encoder(code):
        columns = np.concatenate([code.free_positions, np.delete(np.arange(code.n), code.free_positions)])
        transposed = from_edges((code.n, code.m), code.graph.columns, code.graph.rows)
        independent_rows = np.delete(np.arange(code.m), transposed.free_positions)
        variables |= {"H_encoder": matrix[independent_rows][:, columns], "columns": columns + 1.0}
    buffer = io.BytesIO()
    scipy.io.savemat(buffer, variables, do_compression=True)
    return buffer.getvalue()


FORMAT = Format("mat", "a MATLAB file", _fit, _read, {".mat": _render}, wraps=True, remarks=_remarks)
