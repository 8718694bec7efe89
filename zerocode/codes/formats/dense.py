"""A matrix written out in full: one row a line, with spaces, commas, semicolons or nothing between entries."""

import re
from functools import partial

import numpy as np

from zerocode.codes.code import Code, check_size
from zerocode.codes.formats.base import Format
from zerocode.codes.formats.text import Line, number

_RUN_OF_BITS = re.compile("[01]+")


def parse(lines: list[Line]) -> Code:
    """A header row and an index column, as pandas and spreadsheets write them, are dropped."""
    check_size(max(len(lines) - 1, 1), max(len(_cells(lines[0])) - 1, 1))  # at once, less any labels
    rows = [_cells(line) for line in lines]
    has_header = len(rows) > 1 and _is_header(rows[0])
    header = rows[0] if has_header else None
    if header and len(rows[1]) - len(header) not in (0, bool(header[0])):
        raise lines[1].error(f"{len(rows[1])} cells under a header of {len(header)}; fill in every column")
    lines, rows = lines[has_header:], rows[has_header:]
    if _has_index(header, rows):
        rows = [row[1:] for row in rows]
    matrix = np.zeros((len(rows), len(rows[0])), np.uint8)
    for line, cells, bits in zip(lines, rows, matrix, strict=True):
        if len(cells) != len(bits):
            raise line.error(f"{len(cells)} entries where the first row has {len(bits)}; give every row as many")
        values = {cell: number(cell) for cell in set(cells)}
        if not set(values.values()) <= {0, 1}:
            at = next(at for at, cell in enumerate(cells) if values[cell] not in (0, 1))
            hint = "; a shift table needs the header 'columns rows z'" if -1 in values.values() else ""
            raise line.error(f"entry {at + 1} is {cells[at][:20]!r}, but a binary matrix has only 0 and 1{hint}")
        bits[:] = [values[cell] == 1 for cell in cells]
    return Code(matrix)


def _cells(line: Line) -> list[str]:
    cells = line.cells()
    return list(cells[0]) if len(cells) == 1 and _RUN_OF_BITS.fullmatch(cells[0]) else cells


def _is_header(cells: list[str]) -> bool:
    """Words or counting numbers, perhaps after a label for the index. A row with one bad entry is no header."""
    has_corner = bool(cells) and number(cells[0]) is None
    labels = cells[has_corner:]
    return all(number(cell) is None for cell in labels) or (len(labels) > 2 - has_corner and _counts_up(labels))


def _has_index(header: list[str] | None, rows: list[list[str]]) -> bool:
    first = [row[0] if row else "" for row in rows]
    if header and (not header[0] or len(header) == len(rows[0]) - 1):
        return True
    if header and number(header[0]) is None and len(header) > 1 and _counts_up(header[1:]):
        return True
    return all(cell and number(cell) is None for cell in first) or (len(rows) > 2 and _counts_up(first))


def _counts_up(cells: list[str]) -> bool:
    values = [number(cell) for cell in cells]
    return any(values == list(range(start, start + len(cells))) for start in (0, 1))


def render(code: Code, separator: str = " ") -> bytes:
    text = np.full((code.m, 2 * code.n), ord(separator), np.uint8)
    text[:, ::2], text[:, -1] = code.matrix + ord("0"), ord("\n")
    return text.tobytes()


FORMAT = Format(
    "dense",
    lambda source: not source.header,
    lambda source: parse(source.lines),
    {".txt": render, ".csv": partial(render, separator=",")},
)
