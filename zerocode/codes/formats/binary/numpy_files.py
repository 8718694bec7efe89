"""NumPy's .npy and .npz files, and SciPy's sparse .npz files. Pickled objects are never loaded."""

import io
import math
import warnings
import zipfile
from collections.abc import Callable
from functools import partial
from typing import IO

import numpy as np
from scipy import sparse

from zerocode.codes.code import MAX_EDGES, Code, check_size
from zerocode.codes.formats.base import Format, Reading, marked
from zerocode.codes.formats.binary.arrays import Array, dense_entries, read_arrays
from zerocode.codes.formats.source import Source
from zerocode.errors import InputError

_MAX_ARRAYS = 1000  # every array of an archive is opened to read its header, so their number is bounded
# The limit for a sparse matrix's indices or values: 8 bytes per edge, times 4 to leave room for stored zeros.
_SPARSE_MEMBER_BYTES = 4 * 8 * MAX_EDGES


def _header(file: IO[bytes]) -> tuple[tuple[int, ...], bool, np.dtype]:
    """Read a .npy header, and return the array's shape, whether it is stored by column, and its type."""
    npy = np.lib.format
    read_header = npy.read_array_header_1_0 if npy.read_magic(file) == (1, 0) else npy.read_array_header_2_0
    shape, by_column, dtype = read_header(file)
    if dtype.hasobject:
        raise InputError("the array holds pickled objects, which are never loaded; save it with an integer dtype")
    return shape, by_column, dtype


def _numeric_arrays(files: dict[str, IO[bytes]]) -> dict[str, Array]:
    arrays = {}
    for name, file in files.items():
        shape, by_column, dtype = _header(file)
        if dtype.kind in "biuf":
            arrays[name] = Array(shape, partial(dense_entries, file.read, dtype, shape, by_column))
    return arrays


def _read_npy(source: Source) -> Reading | Source:
    return read_arrays(source, _numeric_arrays({"": io.BytesIO(source.content)}))


def _read_npz(source: Source) -> Reading | Source:
    archive = zipfile.ZipFile(io.BytesIO(source.content))
    members = {name.removesuffix(".npy"): name for name in archive.namelist() if name.endswith(".npy")}
    if not members:
        raise InputError("this zip file holds no NumPy array; save a spreadsheet as CSV")
    if len(members) > _MAX_ARRAYS:
        raise InputError(f"its arrays are past the limit of {_MAX_ARRAYS}; save the matrix alone")
    files = {name: archive.open(member) for name, member in members.items()}
    if not {"format", "shape", "data"} <= set(members):
        return read_arrays(source, _numeric_arrays(files))
    if any(
        math.prod(shape) * dtype.itemsize > _SPARSE_MEMBER_BYTES for shape, _, dtype in map(_header, files.values())
    ):
        raise InputError(f"its entries are past the limit of {MAX_EDGES}; use a sparser matrix")
    check_size(*np.load(archive.open(members["shape"])).tolist())
    return Reading(Code(sparse.load_npz(io.BytesIO(source.content))))


def _render_npy(code: Code) -> bytes:
    buffer = io.BytesIO()
    np.save(buffer, code.matrix)
    return buffer.getvalue()


def _render_npz(code: Code) -> bytes:
    buffer = io.BytesIO()
    np.savez_compressed(buffer, H=code.matrix)
    return buffer.getvalue()


def _with_input_errors(read: Callable[[Source], Reading | Source], source: Source) -> Reading | Source:
    """Call a reader, and turn any exception that a damaged file causes into an InputError."""
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", ".*created on Python 2")  # NumPy warns so of any header that it repairs
            return read(source)
    except InputError:
        raise
    except Exception as error:  # NumPy, SciPy and zipfile each raise their own exceptions
        raise InputError(f"the file is damaged ({str(error)[:80]!r}); save it again") from None


NPY = Format(
    "npy",
    "a NumPy file",
    marked(b"\x93NUMPY"),
    partial(_with_input_errors, _read_npy),
    {".npy": _render_npy},
    wraps=True,
)
NPZ = Format(
    "npz",
    "a NumPy archive",
    marked(b"PK\x03\x04", b"PK\x05\x06"),
    partial(_with_input_errors, _read_npz),
    {".npz": _render_npz},
    wraps=True,
)
