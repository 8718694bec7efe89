"""MATLAB's .mat files of versions 4 to 7, as described in MathWorks' "MAT-File Format".

Versions 5 to 7 share one layout. Version 7.3 is HDF5, and is refused. SciPy writes the files, but they are parsed here
because SciPy's reader decompresses a whole array before its size can be checked.
"""

import io
import math
import re
import struct
import zlib
from collections.abc import Callable, Iterator
from functools import partial
from itertools import islice

import numpy as np

from zerocode.codes.code import MAX_EDGES, Code, from_edges
from zerocode.codes.formats.base import Fit, Format, Reading
from zerocode.codes.formats.binary.arrays import Array, Entries, dense_entries, read_arrays
from zerocode.codes.formats.source import Source
from zerocode.errors import InputError

_MAX_VARIABLES = 10_000  # later variables are ignored, which bounds the time that a file can take
# The limit for a sparse matrix's indices or values: 8 bytes per edge, times 4 to leave room for stored zeros.
_MAX_ELEMENT_BYTES = 4 * 8 * MAX_EDGES
# The remaining constants are the codes and sizes that the file format defines.
_TYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8"}
_MATRIX, _COMPRESSED = 14, 15
_SPARSE_CLASS, _NUMERIC_CLASSES, _COMPLEX_FLAG = 5, range(6, 16), 0x800
_V4_TYPES, _V4_SPARSE = ("f8", "f4", "i4", "i2", "u2", "u1"), 2
_V4_HEADER_BYTES = 20

Variables = Iterator[tuple[str, Array | None]]  # each name with its array, or None if that is not real and numeric


class _Inflater:
    """A file-like reader of a zlib stream, which decompresses only as much as is read."""

    def __init__(self, packed: memoryview) -> None:
        self._packed, self._zlib = packed, zlib.decompressobj()

    def read(self, count: int) -> bytes:
        """Return the next `count` decompressed bytes, or fewer at the end of the stream."""
        pieces = []
        while count and not self._zlib.eof:
            if not (fed := self._zlib.unconsumed_tail):
                fed, self._packed = bytes(self._packed[: 2**16]), self._packed[2**16 :]
            pieces.append(self._zlib.decompress(fed, count))
            count -= len(pieces[-1])
            if not (fed or pieces[-1]):
                break
        return b"".join(pieces)


def _fit(source: Source) -> Fit:
    """Recognise a .mat header. A text may begin with "MATLAB" too, so the header must also contain a zero byte."""
    has_header = source.content.startswith(b"MATLAB ") and b"\0" in source.content[:128]
    return Fit.MARKED if has_header or _v4_byte_order(source.content) else Fit.NONE


def _read(source: Source) -> Reading | Source:
    content = source.content
    if content.startswith(b"MATLAB 7.3"):
        raise InputError("this is a MATLAB 7.3 (HDF5) file; save it with the option -v7")
    try:
        order = _v4_byte_order(content)
        found = islice(_v4_variables(content, order) if order else _v5_variables(content), _MAX_VARIABLES)
        return read_arrays(source, {name: array for name, array in found if array})
    except InputError:
        raise
    except (struct.error, zlib.error, ValueError, KeyError, IndexError) as error:
        raise InputError(f"the file is damaged ({str(error)[:80]!r}); save it again") from None


def _v5_variables(content: bytes) -> Variables:
    order, at = {b"IM": "<", b"MI": ">"}[content[126:128]], 128
    while at < len(content):
        kind, length = struct.unpack_from(f"{order}II", content, at)
        read: Callable[[int], bytes]
        if kind == _COMPRESSED:
            read = _Inflater(memoryview(content)[at + 8 : at + 8 + length]).read
            kind, _ = struct.unpack(f"{order}II", read(8))
        else:
            read = _reader_at(content, at + 8)
        at += 8 + length
        yield _v5_variable(read, order) if kind == _MATRIX and length else ("", None)


def _v5_variable(read: Callable[[int], bytes], order: str) -> tuple[str, Array | None]:
    flags = int(_element(read, order, 8)[0])
    if flags & _COMPLEX_FLAG or flags & 0xFF not in (_SPARSE_CLASS, *_NUMERIC_CLASSES):
        return "", None
    shape = tuple(map(int, _element(read, order, 256)))
    name = _element(read, order, 256).tobytes().decode("latin-1")
    return name, Array(shape, partial(_v5_sparse if flags & 0xFF == _SPARSE_CLASS else _v5_dense, read, order, shape))


def _tag(read: Callable[[int], bytes], order: str) -> tuple[np.dtype, int, int]:
    """Read the tag of a data element, and return the element's type, its length and its padding in bytes.

    An element of up to four bytes has a short tag, with its length in the upper half of the first word.
    """
    (word,) = struct.unpack(f"{order}I", read(4))
    length = word >> 16 or struct.unpack(f"{order}I", read(4))[0]
    return np.dtype(order + _TYPES[word & 0xFFFF]), length, -length % (4 if word >> 16 else 8)


def _element(read: Callable[[int], bytes], order: str, max_bytes: int, count: int = 0) -> np.ndarray:
    """Read a data element of up to `max_bytes` as a vector. `count` is the number of values expected, if known."""
    dtype, length, padding = _tag(read, order)
    if length > max_bytes:
        raise InputError(f"it is damaged, or its entries are past the limit of {MAX_EDGES}; use a sparser matrix")
    # MATLAB tags a logical sparse matrix's values as doubles, but stores a byte for each.
    return np.frombuffer(read(length + padding)[:length], np.uint8 if length < count * dtype.itemsize else dtype)


def _v5_dense(read: Callable[[int], bytes], order: str, shape: tuple[int, ...]) -> Entries:
    dtype, length, _ = _tag(read, order)
    if length != math.prod(shape) * dtype.itemsize:
        raise ValueError("the array's length does not fit its shape")
    return dense_entries(read, dtype, shape, by_column=True)


def _v5_sparse(read: Callable[[int], bytes], order: str, shape: tuple[int, ...]) -> Entries:
    rows, starts = (_element(read, order, _MAX_ELEMENT_BYTES).astype(np.int64) for _ in range(2))
    if len(starts) != shape[1] + 1 or starts[0] or (np.diff(starts) < 0).any() or starts[-1] > len(rows):
        raise ValueError("the columns do not fit the shape")
    values = _element(read, order, _MAX_ELEMENT_BYTES, starts[-1])
    columns = np.repeat(np.arange(shape[1]), np.diff(starts))
    return _checked(shape, rows[: len(columns)], columns, values[: len(columns)])


def _checked(shape: tuple[int, ...], rows: np.ndarray, columns: np.ndarray, values: np.ndarray) -> Entries:
    """Return the non-zero entries of a sparse matrix. Raise ValueError if one is repeated or outside the matrix."""
    places = np.sort(np.ravel_multi_index((rows, columns), shape))
    if len(places) != len(values) or (places[1:] == places[:-1]).any():
        raise ValueError("an entry is repeated or missing")
    return rows[values != 0], columns[values != 0], values[values != 0]


def _v4_byte_order(content: bytes) -> str | None:
    """Return the byte order of a version 4 file, or None if this is not one.

    Version 4 has no magic number, so its first header must be plausible: a type, two sizes, a flag and a name.
    """
    if len(content) <= _V4_HEADER_BYTES:
        return None
    for order, machine in (("<", 0), (">", 1)):
        kind, m, n, imaginary, name_length = struct.unpack_from(f"{order}5i", content)
        is_type = kind // 100 == 10 * machine and kind % 100 // 10 < len(_V4_TYPES) and kind % 10 <= _V4_SPARSE
        if is_type and min(m, n) >= 0 and imaginary in (0, 1) and 1 < name_length <= 64:
            name = content[_V4_HEADER_BYTES : _V4_HEADER_BYTES + name_length]
            return order if re.fullmatch(rb"\w+\0", name) else None
    return None


def _v4_variables(content: bytes, order: str) -> Variables:
    at = 0
    while at < len(content):
        kind, m, n, imaginary, name_length = struct.unpack_from(f"{order}5I", content, at)
        dtype, start = np.dtype(order + _V4_TYPES[kind % 100 // 10]), at + _V4_HEADER_BYTES + name_length
        name = content[at + _V4_HEADER_BYTES : start][:64].rstrip(b"\0").decode("latin-1")
        at = start + m * n * dtype.itemsize * (1 + bool(imaginary))
        if at > len(content):
            raise ValueError("it is cut short")
        if kind % 10 == _V4_SPARSE and n == 3:
            yield name, _v4_sparse(np.frombuffer(content, dtype, m * n, start).reshape(n, m))
        else:
            entries = partial(dense_entries, _reader_at(content, start), dtype, (m, n), True)
            yield name, None if imaginary or kind % 10 else Array((m, n), entries)


def _v4_sparse(table: np.ndarray) -> Array:
    """Return the matrix in a table [3, entry] of 1-based rows, columns and values. The last entry is its shape."""
    if table.shape[1] > MAX_EDGES + 1:
        raise InputError(f"its entries are past the limit of {MAX_EDGES}; use a sparser matrix")
    if not (np.abs(table[:2]) < 2**31).all():
        raise ValueError("an index is not a valid number")
    rows, columns = table[:2].astype(np.int64) - 1
    shape = int(rows[-1]) + 1, int(columns[-1]) + 1
    return Array(shape, partial(_checked, shape, rows[:-1], columns[:-1], table[2, :-1]))


def _reader_at(content: bytes, start: int) -> Callable[[int], bytes]:
    file = io.BytesIO(content)
    file.seek(start)
    return file.read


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
    from scipy.io import savemat

    matrix = code.graph.to_sparse().astype(bool).tocsc()
    variables = {"H": matrix}
    if not _suits_the_encoder(code):
        columns = np.concatenate([code.free_positions, np.delete(np.arange(code.n), code.free_positions)])
        transposed = from_edges((code.n, code.m), code.graph.columns, code.graph.rows)
        independent_rows = np.delete(np.arange(code.m), transposed.free_positions)
        variables |= {"H_encoder": matrix[independent_rows][:, columns], "columns": columns + 1.0}
    buffer = io.BytesIO()
    savemat(buffer, variables, do_compression=True)
    return buffer.getvalue()


FORMAT = Format("mat", "a MATLAB file", _fit, _read, {".mat": _render}, wraps=True, remarks=_remarks)
