"""The whole numbers of a long text, a block at a time, each with its line."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from zerocode.codes.code import Code, from_edges
from zerocode.codes.formats.text import Line, lines_in
from zerocode.errors import InputError

_PLAIN = b"0123456789 \t\n.eE+-"


class Numbers(NamedTuple):
    values: np.ndarray
    lines: np.ndarray

    @classmethod
    def of(cls, block: Line) -> "Numbers":
        if (numbers := _quickly(block)) is not None:
            return numbers
        pairs = [(value, line.number) for line in lines_in(block) for value in line.integers()]
        return cls(*np.array(pairs, np.int64).reshape(-1, 2).T)

    @classmethod
    def join(cls, parts: Iterable["Numbers"]) -> "Numbers":
        return cls(*map(np.concatenate, zip(cls(*np.zeros((2, 0), np.int64)), *parts, strict=True)))

    def take(self, which: slice | np.ndarray) -> "Numbers":
        return Numbers(self.values[which], self.lines[which])

    def error(self, at: int, message: str) -> InputError:
        return Line(int(self.lines[at]), "").error(message)


def _quickly(block: Line) -> Numbers | None:
    """None where a comma may be a decimal mark, or something is no whole number. Lines then say what."""
    text = block.text
    if "," in text and (";" in text or "\t" in text):
        return None
    raw = text.encode(errors="replace").translate(bytes.maketrans(b',;"', b"   "))
    if raw.translate(None, _PLAIN):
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


def of_width(parts: Iterable[Numbers], width: int) -> Iterator[Numbers]:
    """The same blocks, once each of their lines is seen to hold `width` numbers."""
    for numbers in parts:
        _, starts, counts = np.unique(numbers.lines, return_index=True, return_counts=True)
        for at in np.flatnonzero(counts != width)[:1]:
            raise numbers.error(starts[at], f"{counts[at]} numbers where {width} belong; correct the line")
        yield numbers


def first_repeat(keys: np.ndarray) -> np.ndarray:
    """The place of the first key that came before, in an array that is empty if none did."""
    repeated = np.ones(len(keys), bool)
    repeated[np.unique(keys, return_index=True)[1]] = False
    return np.flatnonzero(repeated)[:1]


def listed_matrix(shape: tuple[int, int], rows: Numbers, columns: np.ndarray, base: int) -> Code:
    """From the places of its ones, counted from `base`."""
    row, column = rows.values - base, columns - base
    for at in np.flatnonzero((np.minimum(row, column) < 0) | (row >= shape[0]) | (column >= shape[1]))[:1]:
        place = f"row {rows.values[at]}, column {columns[at]}"
        raise rows.error(at, f"{place} is outside the {shape[0]} x {shape[1]} matrix, counted from {base}; correct it")
    for at in first_repeat(row * shape[1] + column):
        raise rows.error(at, f"row {rows.values[at]}, column {columns[at]} is repeated; list each one once")
    return from_edges(shape, row, column)
