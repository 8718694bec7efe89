"""The handling of cells that dense matrices and shift tables share, above all of their row and column labels.

Pandas and spreadsheets may write a header row and an index column, of words or of consecutive numbers.
"""

from typing import NamedTuple

from zerocode.codes.formats.source import Source
from zerocode.codes.formats.text import number

# A table in which this share of the cells is 0 or 1 counts as a binary matrix, even if it has typos. A shift table
# has fewer.
_MIN_BIT_SHARE = 0.6
_MAX_FAULT_SHARE = 0.1
ZERO_BLOCKS = ("-", "–", "−", "NaN", "nan")  # the spellings of a zero block other than -1


class Labels(NamedTuple):
    """The numbers of leading rows and columns of a table that hold labels rather than data."""

    rows: int = 0
    columns: int = 0

    @classmethod
    def of(cls, source: Source) -> "Labels":
        """Detect a header row and an index column from the head of the file."""
        rows = [line.bit_cells() for line in source.head]
        has_header = len(rows) > 1 and _is_header(rows[0])
        return cls(has_header, _has_index(rows[0] if has_header else None, rows[has_header:]))


def places_of(cells: list[str], cell: str) -> list[int]:
    """Return the indices at which `cell` occurs. For a rare cell in a long row, this beats a Python loop."""
    places = [-1]
    for _ in range(cells.count(cell)):
        places.append(cells.index(cell, places[-1] + 1))
    return places[1:]


def is_mostly_bits(source: Source) -> bool:
    """Return whether the table looks like a binary matrix, ignoring its first row and column as possible labels."""
    rows = [line.bit_cells() for line in source.head]
    cells = [cell for row in rows[1:] or rows for cell in (row[1:] or row)[:1000]]
    values = {cell: number(cell) for cell in set(cells)}
    # Zero blocks mark a shift table, but a few of them among nothing but bits are faults in a binary matrix.
    zero_blocks = sum(values[cell] == -1 or cell in ZERO_BLOCKS for cell in cells)
    if zero_blocks > (0 if any((value or 0) > 1 for value in values.values()) else _MAX_FAULT_SHARE * len(cells)):
        return False
    return bool(cells) and sum(values[cell] in (0, 1) for cell in cells) >= _MIN_BIT_SHARE * len(cells)


def counts_up(cells: list[str]) -> bool:
    """Return whether the cells are consecutive integers from 0 or from 1."""
    values = [number(cell) for cell in cells]
    return any(values == list(range(start, start + len(cells))) for start in (0, 1))


def _is_header(cells: list[str]) -> bool:
    """Return whether a row consists of words or of consecutive numbers, perhaps after a label for the index column.

    A row of data with one mistyped entry is not a header.
    """
    has_corner = bool(cells) and number(cells[0]) is None
    labels = cells[has_corner:]
    return all(number(cell) is None for cell in labels) or (len(labels) > 2 - has_corner and counts_up(labels))


def _has_index(header: list[str] | None, rows: list[list[str]]) -> bool:
    """Return whether the first column holds row labels, judging by the header if there is one, or by its cells."""
    first = [row[0] if row else "" for row in rows]
    if header and (not header[0] or len(header) == len(rows[0]) - 1):
        return True
    if header and number(header[0]) is None and len(header) > 1 and counts_up(header[1:]):
        return True
    return all(cell and number(cell) is None for cell in first) or (len(rows) > 2 and counts_up(first))
