"""MATLAB's .mat files, versions 4 to 7, as MathWorks' "MAT-File Format" describes them.

SciPy writes them. They are read here, as its reader unpacks a whole array before its size can be judged.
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
from zerocode.codes.formats.arrays import Array, Entries, dense_entries, read_arrays
from zerocode.codes.formats.base import Fit, Format, Reading
from zerocode.codes.formats.source import Source
from zerocode.errors import InputError

_MOST_VARIABLES = 10_000
_LARGEST_ELEMENT = 4 * 8 * MAX_EDGES  # bytes of a sparse matrix's indices or values, with room for stored zeros
_TYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8"}
_MATRIX, _COMPRESSED = 14, 15
_SPARSE_CLASS, _NUMERIC_CLASSES, _COMPLEX_FLAG = 5, range(6, 16), 0x800
_TYPES_OF_4, _SPARSE_OF_4 = ("f8", "f4", "i4", "i2", "u2", "u1"), 2
_HEADER_OF_4 = 20

Variables = Iterator[tuple[str, Array | None]]  # None for text, cells and the like


class _Inflater:
    """Reads a zlib stream like a file."""

    def __init__(self, packed: memoryview) -> None:
        self._packed, self._zlib = packed, zlib.decompressobj()

    def read(self, count: int) -> bytes:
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
    """A text may begin with the word too."""
    has_header = source.content.startswith(b"MATLAB ") and b"\0" in source.content[:128]
    return Fit.MARKED if has_header or _order_of_4(source.content) else Fit.NONE


def _read(source: Source) -> Reading | Source:
    content = source.content
    if content.startswith(b"MATLAB 7.3"):
        raise InputError("this is a MATLAB 7.3 (HDF5) file; save it with the option -v7")
    try:
        order = _order_of_4(content)
        found = islice(_variables_of_4(content, order) if order else _variables_of_5(content), _MOST_VARIABLES)
        return read_arrays(source, {name: array for name, array in found if array})
    except InputError:
        raise
    except (struct.error, zlib.error, ValueError, KeyError, IndexError) as error:
        raise InputError(f"the file is damaged ({str(error)[:80]!r}); save it again") from None


def _variables_of_5(content: bytes) -> Variables:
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
        yield _variable_of_5(read, order) if kind == _MATRIX and length else ("", None)


def _variable_of_5(read: Callable[[int], bytes], order: str) -> tuple[str, Array | None]:
    flags = int(_element(read, order, 8)[0])
    if flags & _COMPLEX_FLAG or flags & 0xFF not in (_SPARSE_CLASS, *_NUMERIC_CLASSES):
        return "", None
    shape = tuple(map(int, _element(read, order, 256)))
    name = _element(read, order, 256).tobytes().decode("latin-1")
    return name, Array(
        shape, partial(_sparse_of_5 if flags & 0xFF == _SPARSE_CLASS else _dense_of_5, read, order, shape)
    )


def _tag(read: Callable[[int], bytes], order: str) -> tuple[np.dtype, int, int]:
    """The type and length of the element that follows, and its padding. One of up to four bytes has a short tag."""
    (word,) = struct.unpack(f"{order}I", read(4))
    length = word >> 16 or struct.unpack(f"{order}I", read(4))[0]
    return np.dtype(order + _TYPES[word & 0xFFFF]), length, -length % (4 if word >> 16 else 8)


def _element(read: Callable[[int], bytes], order: str, most_bytes: int, count: int = 0) -> np.ndarray:
    dtype, length, padding = _tag(read, order)
    if length > most_bytes:
        raise InputError(f"it is damaged, or its entries are past the limit of {MAX_EDGES}; use a sparser matrix")
    # MATLAB tags a logical sparse matrix's values as doubles, but stores a byte for each.
    return np.frombuffer(read(length + padding)[:length], np.uint8 if length < count * dtype.itemsize else dtype)


def _dense_of_5(read: Callable[[int], bytes], order: str, shape: tuple[int, ...]) -> Entries:
    dtype, length, _ = _tag(read, order)
    if length != math.prod(shape) * dtype.itemsize:
        raise ValueError("the array's length does not fit its shape")
    return dense_entries(read, dtype, shape, by_column=True)


def _sparse_of_5(read: Callable[[int], bytes], order: str, shape: tuple[int, ...]) -> Entries:
    rows, starts = (_element(read, order, _LARGEST_ELEMENT).astype(np.int64) for _ in range(2))
    if len(starts) != shape[1] + 1 or starts[0] or (np.diff(starts) < 0).any() or starts[-1] > len(rows):
        raise ValueError("the columns do not fit the shape")
    values = _element(read, order, _LARGEST_ELEMENT, starts[-1])
    columns = np.repeat(np.arange(shape[1]), np.diff(starts))
    return _checked(shape, rows[: len(columns)], columns, values[: len(columns)])


def _checked(shape: tuple[int, ...], rows: np.ndarray, columns: np.ndarray, values: np.ndarray) -> Entries:
    """A place outside the matrix raises ValueError here."""
    places = np.sort(np.ravel_multi_index((rows, columns), shape))
    if len(places) != len(values) or (places[1:] == places[:-1]).any():
        raise ValueError("an entry is repeated or missing")
    return rows[values != 0], columns[values != 0], values[values != 0]


def _order_of_4(content: bytes) -> str | None:
    """Version 4 has no mark, but a header that must make sense: a type, two sizes, a flag and a name's length."""
    for order, machine in (("<", 0), (">", 1)) if len(content) > _HEADER_OF_4 else ():
        kind, m, n, imaginary, name_length = struct.unpack_from(f"{order}5i", content)
        is_type = kind // 100 == 10 * machine and kind % 100 // 10 < len(_TYPES_OF_4) and kind % 10 <= _SPARSE_OF_4
        if is_type and min(m, n) >= 0 and imaginary in (0, 1) and 1 < name_length <= 64:
            return order if re.fullmatch(rb"\w+\0", content[_HEADER_OF_4 : _HEADER_OF_4 + name_length]) else None
    return None


def _variables_of_4(content: bytes, order: str) -> Variables:
    at = 0
    while at < len(content):
        kind, m, n, imaginary, name_length = struct.unpack_from(f"{order}5I", content, at)
        dtype, start = np.dtype(order + _TYPES_OF_4[kind % 100 // 10]), at + _HEADER_OF_4 + name_length
        name = content[at + _HEADER_OF_4 : start][:64].rstrip(b"\0").decode("latin-1")
        at = start + m * n * dtype.itemsize * (1 + bool(imaginary))
        if at > len(content):
            raise ValueError("it is cut short")
        if kind % 10 == _SPARSE_OF_4 and n == 3:
            yield name, _sparse_of_4(np.frombuffer(content, dtype, m * n, start).reshape(n, m))
        else:
            entries = partial(dense_entries, _reader_at(content, start), dtype, (m, n), True)
            yield name, None if imaginary or kind % 10 else Array((m, n), entries)


def _sparse_of_4(table: np.ndarray) -> Array:
    """Rows, columns and values, counted from 1. The last entry holds the shape."""
    if table.shape[1] > MAX_EDGES + 1:
        raise InputError(f"its entries are past the limit of {MAX_EDGES}; use a sparser matrix")
    if not (np.abs(table[:2]) < 2**31).all():
        raise ValueError("an index is no number")
    rows, columns = table[:2].astype(np.int64) - 1
    shape = int(rows[-1]) + 1, int(columns[-1]) + 1
    return Array(shape, partial(_checked, shape, rows[:-1], columns[:-1], table[2, :-1]))


def _reader_at(content: bytes, start: int) -> Callable[[int], bytes]:
    file = io.BytesIO(content)
    file.seek(start)
    return file.read


def _suits_the_encoder(code: Code) -> bool:
    """MATLAB's ldpcEncoderConfig needs full rank, and the message in the first columns."""
    return code.rank == code.m and np.array_equal(code.free_positions, np.arange(code.n - code.m))


def _remarks(code: Code) -> Iterator[str]:
    if not _suits_the_encoder(code):
        yield "also holds H_encoder for ldpcEncoderConfig, which cannot take this H; its bit i is H's columns(i)"


def _render(code: Code) -> bytes:
    """Write H as a sparse logical matrix, as MATLAB's LDPC functions take it.

    Where its encoder cannot, add `H_encoder`: independent rows of H, with the message moved to the first columns.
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
