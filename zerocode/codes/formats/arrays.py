"""Binary array files: NumPy's .npy and .npz (SciPy's sparse layout too) and MATLAB's .mat. Nothing is unpickled."""

import io
import math
import zipfile
from collections.abc import Callable, Mapping
from typing import IO, Any

import numpy as np
from scipy import sparse

from zerocode.codes.code import Code, check_binary, check_size, from_edges
from zerocode.codes.formats.base import Format, Source
from zerocode.errors import InputError

_MAX_ARRAY_BYTES = 2**30


def parse_npy(content: bytes) -> Code:
    _checked_shape(io.BytesIO(content))
    return Code(np.load(io.BytesIO(content), allow_pickle=False))


def parse_npz(content: bytes) -> Code:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        members = [name for name in archive.namelist() if name.endswith(".npy")]
        if not members:
            raise InputError("this zip file holds no NumPy array; save a spreadsheet as CSV")
        shapes = {name.removesuffix(".npy"): _checked_shape(archive.open(name)) for name in members}
    with np.load(io.BytesIO(content), allow_pickle=False) as arrays:
        if {"format", "shape", "data"} <= set(shapes):
            check_size(*arrays["shape"].tolist())
            return _from_sparse(sparse.load_npz(io.BytesIO(content)))
        return Code(arrays[_choose(shapes)])


def parse_mat(content: bytes) -> Code:
    from scipy.io import loadmat, whosmat

    if content.startswith(b"MATLAB 7.3"):
        raise InputError("this is a MATLAB 7.3 (HDF5) file; save it with the option -v7")
    shapes = {name: shape for name, shape, _ in whosmat(io.BytesIO(content))}
    name = _choose(shapes)
    check_size(*shapes[name])
    matrix = loadmat(io.BytesIO(content), variable_names=[name], spmatrix=False)[name]
    return _from_sparse(matrix) if sparse.issparse(matrix) else Code(matrix)


def _checked_shape(file: IO[bytes]) -> tuple[int, ...]:
    npy = np.lib.format
    read_header = npy.read_array_header_1_0 if npy.read_magic(file) == (1, 0) else npy.read_array_header_2_0
    shape, _, dtype = read_header(file)
    if dtype.hasobject:
        raise InputError("the array holds pickled objects, which are never loaded; save it with an integer dtype")
    if len(shape) == 2:
        check_size(*shape)
    if math.prod(shape) * dtype.itemsize > _MAX_ARRAY_BYTES:
        raise InputError(f"an array of shape {shape} is past the limit of 1 GB; save it as uint8 or sparse")
    return shape


def _choose(shapes: Mapping[str, tuple[int, ...]]) -> str:
    matrices = [name for name, shape in shapes.items() if len(shape) == 2 and math.prod(shape) > 1]
    named = [name for name in matrices if name.lower() in ("h", "pcm")] or matrices
    if len(named) != 1:
        raise InputError(f"cannot tell which of {sorted(shapes)} is the parity-check matrix; name it H")
    return named[0]


def _from_sparse(matrix: Any) -> Code:
    if hasattr(matrix, "check_format"):
        matrix.check_format(full_check=True)  # SciPy trusts stored indices otherwise
    entries = sparse.coo_array(matrix)
    entries.sum_duplicates()
    entries.eliminate_zeros()
    check_binary(entries.data, entries.row, entries.col)
    return from_edges(entries.shape, entries.row, entries.col)


def render_npy(code: Code) -> bytes:
    buffer = io.BytesIO()
    np.save(buffer, code.matrix)
    return buffer.getvalue()


def render_npz(code: Code) -> bytes:
    buffer = io.BytesIO()
    np.savez_compressed(buffer, H=code.matrix)
    return buffer.getvalue()


def render_mat(code: Code) -> bytes:
    """Sparse, as MATLAB's own LDPC functions want it."""
    from scipy.io import savemat

    buffer = io.BytesIO()
    savemat(buffer, {"H": code.graph.to_sparse().astype(float).tocsc()}, do_compression=True)
    return buffer.getvalue()


def _format(name: str, magic: bytes, parse: Callable[[bytes], Code], render: Callable[[Code], bytes]) -> Format:
    def read(source: Source) -> Code:
        try:
            return parse(source.content)
        except InputError:
            raise
        except Exception as error:  # NumPy, SciPy and zipfile each have their own for a damaged file
            raise InputError(f"the file is damaged ({str(error)[:80]!r}); save it again") from None

    return Format(name, lambda source: source.content.startswith(magic), read, {f".{name}": render})


NPY = _format("npy", b"\x93NUMPY", parse_npy, render_npy)
NPZ = _format("npz", b"PK", parse_npz, render_npz)
MAT = _format("mat", b"MATLAB ", parse_mat, render_mat)
