"""Fast parsing of the integers in a long text. Each integer keeps its line number, so that an error can name it."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from zerocode.codes.code import MAX_EDGES, Code, first_true, from_edges
from zerocode.codes.formats.text import Line, lines_in
from zerocode.errors import InputError

MAX_NUMBERS = 8 * MAX_EDGES  # in the lists of all rows and all columns, with three times as much padding
_NUMERIC_CHARACTERS = b"0123456789 \t\n.eE+-"


class Numbers(NamedTuple):
    """A sequence of integers, as two arrays of equal length: their `values`, and the `lines` that they are on."""

    values: np.ndarray
    lines: np.ndarray

    @classmethod
    def of(cls, block: Line) -> "Numbers":
        """Parse a block of text. Raise an error that names the line if a cell is not an integer."""
        if (numbers := _parse_vectorised(block)) is not None:
            return numbers
        pairs = [(value, line.number) for line in lines_in(block) for value in line.integers()]
        return cls(*np.array(pairs, np.int64).reshape(-1, 2).T)

    @classmethod
    def join(cls, parts: Iterable["Numbers"]) -> "Numbers":
        """Return the concatenation of any number of parts."""
        empty = np.zeros(0, np.int64)
        values, lines = zip(cls(empty, empty), *parts, strict=True)
        return cls(np.concatenate(values), np.concatenate(lines))

    def take(self, which: slice | np.ndarray) -> "Numbers":
        """Return the numbers that a slice or a mask selects."""
        return Numbers(self.values[which], self.lines[which])

    def error(self, at: int, message: str) -> InputError:
        """Return an error that names the line of the number at index `at`."""
        return Line(int(self.lines[at]), "").error(message)


def _parse_vectorised(block: Line) -> Numbers | None:
    """Parse a whole block with NumPy, or return None if it must be parsed line by line.

    That is so if a comma may be a decimal mark, or if some cell is not a plain integer.
    """
    text = block.text
    if "," in text and (";" in text or "\t" in text):
        return None
    raw = text.encode(errors="replace").translate(bytes.maketrans(b',;"', b"   "))
    if raw.translate(None, _NUMERIC_CHARACTERS):
        return None
    try:
        values = np.array(raw.split(), float)
    except ValueError:
        return None
    if not ((values == np.rint(values)) & (np.abs(values) < 1e15)).all():
        return None
    characters = np.frombuffer(b" " + raw, np.uint8)
    starts = np.flatnonzero((characters[1:] > ord(" ")) & (characters[:-1] <= ord(" "))) + 1
    return Numbers(values.astype(np.int64), block.number + np.flatnonzero(characters == ord("\n")).searchsorted(starts))


def first_repeat(keys: np.ndarray) -> int | None:
    """Return the index of the first key that equals an earlier one, or None if all are distinct."""
    repeated = np.ones(len(keys), bool)
    repeated[np.unique(keys, return_index=True)[1]] = False
    return first_true(repeated)


def listed_matrix(shape: tuple[int, int], rows: Numbers, columns: np.ndarray, base: int) -> Code:
    """Return the code whose H has its ones at these rows and columns, which count from `base` (0 or 1).

    An entry that is repeated or lies outside `shape` raises an error that names its line.
    """
    row, column = rows.values - base, columns - base
    is_outside = (np.minimum(row, column) < 0) | (row >= shape[0]) | (column >= shape[1])
    if (at := first_true(is_outside)) is not None:
        place = f"row {rows.values[at]}, column {columns[at]}"
        raise rows.error(at, f"{place} is outside the {shape[0]} x {shape[1]} matrix, counted from {base}; correct it")
    if (at := first_repeat(row * shape[1] + column)) is not None:
        raise rows.error(at, f"row {rows.values[at]}, column {columns[at]} is repeated; list each one once")
    return from_edges(shape, row, column)
