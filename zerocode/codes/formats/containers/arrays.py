"""The common reader of files that hold named arrays: those of MATLAB, Octave and NumPy."""

import math
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from zerocode.codes.code import Code, check_size
from zerocode.codes.formats import variables
from zerocode.codes.formats.base import Reading, library_errors
from zerocode.codes.formats.source import GENERATOR, Source
from zerocode.errors import InputError

_MAX_ARRAY_BYTES = 2**30  # enough for the largest matrix, 32,768 x 32,768, at one byte per entry
_MAX_TABLE_ENTRIES = 2**19  # an array that is not a binary matrix is converted to text, so it must be small
# With these values of --format, an array of 0 and 1 is taken as a binary matrix.
_MATRIX_FORMATS = (None, GENERATOR, "dense", "npy", "npz", "mat", "octave", "mtx", "gzip")


class Array(NamedTuple):
    """An array in a file: the shape and the bytes per entry that its header states, and a function that loads it."""

    shape: tuple[int, ...]
    entry_bytes: int
    load: Callable[[], Any]  # returns a NumPy array or a sparse one

    def values(self) -> Any:
        """Return the array, unless its header shows that it is past a limit."""
        if (count := math.prod(self.shape)) > _MAX_TABLE_ENTRIES:
            check_size(*(1, *self.shape)[-2:])
        if count * self.entry_bytes > _MAX_ARRAY_BYTES:
            raise InputError(f"an array of shape {self.shape} is past the limit of 1 GB; save it as uint8 or sparse")
        with library_errors():
            return self.load()

    def code(self) -> Code:
        """Return the code that has this array as its matrix."""
        with library_errors():
            return Code(self.values())


def read_arrays(source: Source, arrays: Mapping[str, Array]) -> Reading | Source:
    """Choose one of a file's arrays, and return it as a code if it is a binary matrix.

    Any other table or vector of integers, such as a shift table or a polar information set, is returned as a text for
    the other formats to recognise.
    """
    tables = [name for name, array in arrays.items() if len(array.shape) == 2 and math.prod(array.shape) > 1]
    vectors = [name for name, array in arrays.items() if len(array.shape) == 1 and array.shape[0] > 1]
    name = variables.chosen_matrix(tables or vectors, source.hints.format == GENERATOR)
    matrix = arrays[name].values()
    with library_errors():
        if math.prod(matrix.shape) <= _MAX_TABLE_ENTRIES and matrix.dtype.kind in "biuf":
            # MATLAB stores a vector as a matrix, so a named single row or column is a list, unless it is H or G.
            is_named_matrix = variables.names_checks(name) or variables.names_generator(name)
            is_list = not tables or (min(matrix.shape) == 1 and bool(name) and not is_named_matrix)
            as_another_format = source.hints.format not in _MATRIX_FORMATS or source.hints.frozen
            table = _dense(matrix).astype(float)
            has_integers = (np.abs(table) < 1e9).all() and (table % 1 == 0).all()
            if has_integers and (is_list or as_another_format or not np.isin(table, (0, 1)).all()):
                text = "".join(" ".join(map(str, row)) + "\n" for row in table.astype(int).tolist())
                return Source(text.encode(), source.hints, outer_lift=_stated_lift(arrays))
        code = Code(matrix)
    beside = variables.generator_beside(tables, name)
    return Reading(
        code, generator=variables.names_generator(name), generator_beside=arrays[beside].code if beside else None
    )


def _dense(array: Any) -> np.ndarray:
    """Return an array as a dense table. Converting a sparse one to coordinates checks its indices."""
    return np.atleast_2d(sparse.coo_array(array).toarray() if sparse.issparse(array) else array)


def _stated_lift(arrays: Mapping[str, Array]) -> int | None:
    scalars = [name for name, array in arrays.items() if variables.names_lift(name) and math.prod(array.shape) == 1]
    return variables.stated_lift({name: float(arrays[name].values().sum()) for name in scalars})
