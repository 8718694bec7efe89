"""The common reader of files that hold named arrays: MATLAB's .mat, and NumPy's .npy and .npz.

An array is read in pieces and only its non-zero entries are kept, so a large dense matrix takes little memory.
"""

import math
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from zerocode.codes.code import MAX_EDGES, check_binary, check_size, from_edges
from zerocode.codes.formats import variables
from zerocode.codes.formats.base import Reading
from zerocode.codes.formats.source import GENERATOR, Source
from zerocode.errors import InputError

MAX_ARRAY_BYTES = 2**30  # enough for the largest matrix, 32,768 x 32,768, at one byte per entry
_PIECE = 2**20  # the number of entries read at a time
_MAX_TABLE_ENTRIES = 2**18  # an array that is not a binary matrix is converted to text, so it must be small
# With these values of --format, an array of 0 and 1 is taken as a binary matrix.
_MATRIX_FORMATS = (None, GENERATOR, "dense", "npy", "npz", "mat", "gzip")

Entries = tuple[np.ndarray, np.ndarray, np.ndarray]  # the rows, columns and values of the non-zero entries


class Array(NamedTuple):
    """An array in a file: its shape, and a function that reads its non-zero entries when they are needed."""

    shape: tuple[int, ...]
    entries: Callable[[], Entries]  # a vector counts as one row


def dense_entries(read: Callable[[int], bytes], dtype: np.dtype, shape: tuple[int, ...], by_column: bool) -> Entries:
    """Return the non-zero entries of a dense array, given a function that reads its next bytes."""
    count = math.prod(shape)
    if count * dtype.itemsize > MAX_ARRAY_BYTES:
        raise InputError(f"an array of shape {shape} is past the limit of 1 GB; save it as uint8 or sparse")
    places, values = [], []
    for start in range(0, count, _PIECE):
        length = min(_PIECE, count - start)
        piece = np.frombuffer(read(length * dtype.itemsize), dtype, length)
        found = np.flatnonzero(piece != 0)
        places.append(start + found)
        values.append(piece[found])
        if sum(map(len, places)) > MAX_EDGES:
            raise InputError(f"its ones are past the limit of {MAX_EDGES}; use a sparser matrix")
    rows, columns = np.unravel_index(np.concatenate(places), (1, 1, *shape)[-2:], order="F" if by_column else "C")
    return rows, columns, np.concatenate(values)


def read_arrays(source: Source, arrays: Mapping[str, Array]) -> Reading | Source:
    """Choose one of a file's arrays, and return it as a code if it is a binary matrix.

    Any other table or vector of integers, such as a shift table or a polar information set, is returned as a text for
    the other formats to recognise.
    """
    tables = [name for name, array in arrays.items() if len(array.shape) == 2 and math.prod(array.shape) > 1]
    vectors = [name for name, array in arrays.items() if len(array.shape) == 1 and array.shape[0] > 1]
    name = variables.chosen_matrix(tables or vectors, source.hints.format == GENERATOR)
    m, n = (1, *arrays[name].shape)[-2:]
    check_size(m, n)
    rows, columns, values = arrays[name].entries()
    # MATLAB stores a vector as a matrix, so a named single row or column is a list, unless it is called H or G.
    is_named_matrix = variables.names_checks(name) or variables.names_generator(name)
    is_list = not tables or (min(m, n) == 1 and bool(name) and not is_named_matrix)
    as_another_format = source.hints.format not in _MATRIX_FORMATS or source.hints.frozen
    has_integers = bool((np.abs(values) < 1e9).all() and (values % 1 == 0).all())
    is_other_table = is_list or as_another_format or (values != 1).any()
    if is_other_table and has_integers and m * n <= _MAX_TABLE_ENTRIES:
        table = np.zeros((m, n), int)
        table[rows, columns] = values
        text = "".join(" ".join(map(str, row)) + "\n" for row in table.tolist())
        return Source(text.encode(), source.hints, outer_lift=_stated_lift(arrays))
    check_binary(values, rows, columns)
    return Reading(from_edges((m, n), rows, columns), generator=variables.names_generator(name))


def _stated_lift(arrays: Mapping[str, Array]) -> int | None:
    scalars = [name for name, array in arrays.items() if variables.names_lift(name) and math.prod(array.shape) == 1]
    return variables.stated_lift({name: float(arrays[name].entries()[2].sum()) for name in scalars})
