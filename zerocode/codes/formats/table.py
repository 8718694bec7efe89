"""What dense matrices and shift tables share: rows of cells, perhaps with labels as pandas and spreadsheets write."""

from typing import NamedTuple

from zerocode.codes.formats.source import Source
from zerocode.codes.formats.text import number

_MOSTLY = 0.6  # of the entries are bits in a binary matrix with typos, but not in a shift table


class Labels(NamedTuple):
    """How many leading rows and columns are no part of the table."""

    rows: int = 0
    columns: int = 0

    @classmethod
    def of(cls, source: Source) -> "Labels":
        rows = [line.bit_cells() for line in source.head]
        has_header = len(rows) > 1 and _is_header(rows[0])
        return cls(has_header, _has_index(rows[0] if has_header else None, rows[has_header:]))


def places_of(cells: list[str], cell: str) -> list[int]:
    """Quicker than a loop over a long row in which the cell is rare."""
    places = [-1]
    for _ in range(cells.count(cell)):
        places.append(cells.index(cell, places[-1] + 1))
    return places[1:]


def is_mostly_bits(source: Source) -> bool:
    """Judged without the first row and column, which may be labels."""
    rows = [line.bit_cells() for line in source.head]
    cells = [cell for row in rows[len(rows) > 1 :] for cell in row[len(row) > 1 :][:1000]]
    values = {cell: number(cell) for cell in set(cells)}
    if any(value == -1 or cell in ("-", "–", "−", "NaN") for cell, value in values.items()):
        return False
    return bool(cells) and sum(values[cell] in (0, 1) for cell in cells) >= _MOSTLY * len(cells)


def counts_up(cells: list[str]) -> bool:
    values = [number(cell) for cell in cells]
    return any(values == list(range(start, start + len(cells))) for start in (0, 1))


def _is_header(cells: list[str]) -> bool:
    """Words or counting numbers, perhaps after a label for the index. A row with one bad entry is no header."""
    has_corner = bool(cells) and number(cells[0]) is None
    labels = cells[has_corner:]
    return all(number(cell) is None for cell in labels) or (len(labels) > 2 - has_corner and counts_up(labels))


def _has_index(header: list[str] | None, rows: list[list[str]]) -> bool:
    first = [row[0] if row else "" for row in rows]
    if header and (not header[0] or len(header) == len(rows[0]) - 1):
        return True
    if header and number(header[0]) is None and len(header) > 1 and counts_up(header[1:]):
        return True
    return all(cell and number(cell) is None for cell in first) or (len(rows) > 2 and counts_up(first))
