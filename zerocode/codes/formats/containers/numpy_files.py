"""NumPy's .npy and .npz files, and SciPy's sparse .npz files. Pickled objects are never loaded."""

import io
import math
import zipfile
from collections.abc import Callable
from functools import partial
from typing import IO

import numpy as np
from scipy import sparse

from zerocode.codes.code import MAX_EDGES, Code, check_size
from zerocode.codes.formats.base import Format, Reading, library_errors, marked
from zerocode.codes.formats.containers.arrays import Array, read_arrays
from zerocode.codes.formats.source import Source
from zerocode.errors import InputError

_MAX_ARRAYS = 1000  # every array of an archive is opened to read its header, so their number is bounded
# The limit for a sparse matrix's indices or values: 8 bytes per edge, times 4 to leave room for stored zeros.
_SPARSE_MEMBER_BYTES = 4 * 8 * MAX_EDGES


def _array_in(open_file: Callable[[], IO[bytes]]) -> Array:
    """Return the array of a .npy file, of which only the header has been read. An array of text gets no shape."""
    npy, file = np.lib.format, open_file()
    read_header = npy.read_array_header_1_0 if npy.read_magic(file) == (1, 0) else npy.read_array_header_2_0
    shape, _, dtype = read_header(file)
    if dtype.hasobject:
        raise InputError("the array holds pickled objects, which are never loaded; save it with an integer dtype")
    if dtype.kind not in "biuf":
        return Array((), math.prod(shape) * dtype.itemsize, partial(np.zeros, ()))
    return Array(shape, dtype.itemsize, lambda: np.load(open_file()))


@library_errors()
def _read_npy(source: Source) -> Reading | Source:
    return read_arrays(source, {"": _array_in(partial(io.BytesIO, source.content))})


@library_errors()
def _read_npz(source: Source) -> Reading | Source:
    archive = zipfile.ZipFile(io.BytesIO(source.content))
    members = {name.removesuffix(".npy"): name for name in archive.namelist() if name.endswith(".npy")}
    if not members:
        raise InputError("this zip file holds no NumPy array; save a spreadsheet as CSV")
    if len(members) > _MAX_ARRAYS:
        raise InputError(f"its arrays are past the limit of {_MAX_ARRAYS}; save the matrix alone")
    arrays = {name: _array_in(partial(archive.open, member)) for name, member in members.items()}
    if not {"format", "shape", "data"} <= set(members):
        return read_arrays(source, arrays)
    if any(math.prod(array.shape) * array.entry_bytes > _SPARSE_MEMBER_BYTES for array in arrays.values()):
        raise InputError(f"its entries are past the limit of {MAX_EDGES}; use a sparser matrix")
    check_size(*arrays["shape"].values().tolist())
    return Reading(Code(sparse.load_npz(io.BytesIO(source.content))))


def _render_npy(code: Code) -> bytes:
    buffer = io.BytesIO()
    np.save(buffer, code.matrix)
    return buffer.getvalue()


def _render_npz(code: Code) -> bytes:
    buffer = io.BytesIO()
    np.savez_compressed(buffer, H=code.matrix)
    return buffer.getvalue()


NPY = Format("npy", "a NumPy file", marked(b"\x93NUMPY"), _read_npy, {".npy": _render_npy}, wraps=True)
NPZ = Format("npz", "a NumPy archive", marked(b"PK\3\4", b"PK\5\6"), _read_npz, {".npz": _render_npz}, wraps=True)
