"""A dense matrix as text: one row per line, with spaces, commas, semicolons or nothing between the entries.

A line with the two sizes, in either order, may precede it. It may instead have a header row and an index column.
"""

from functools import partial
from itertools import islice

import numpy as np

from zerocode.codes.code import Code, check_size, from_edges
from zerocode.codes.formats.base import Fit, Format, Reading
from zerocode.codes.formats.source import Source
from zerocode.codes.formats.tabular.labels import Labels, is_mostly_bits, places_of
from zerocode.codes.formats.text import Line, number

_MARK = "# parity-check matrix"


def _fit(source: Source) -> Fit:
    if not is_mostly_bits(source):
        return Fit.NONE
    if not source.sizes:
        return Fit.MARKED if source.opening.startswith(_MARK) else Fit.LIKELY
    rows = [line.bit_cells() for line in source.head[1:]]
    if len(source.sizes) == 3 or not rows or len(rows[0]) not in source.sizes:
        return Fit.NONE
    only_bits = all(len(row) == len(rows[0]) and {number(cell) for cell in set(row)} <= {0, 1} for row in rows)
    if only_bits:
        return Fit.CERTAIN
    return Fit.POSSIBLE if len(rows[0]) == 2 else Fit.LIKELY


def parse(source: Source) -> Code:
    """Return the code whose parity-check matrix the text holds."""
    first, sizes = source.first_line("a row of the matrix"), source.sizes if len(source.sizes) == 2 else []
    labels = Labels(rows=1) if sizes else Labels.of(source)
    if labels.rows and not sizes:
        header, first_row = (line.bit_cells() for line in source.head[:2])
        if len(first_row) - len(header) not in (0, bool(header and header[0])):
            raise source.head[1].error(f"{len(first_row)} cells under a header of {len(header)}; fill in every column")
    rows: list[np.ndarray] = []
    width = edges = 0
    for line in islice(source.lines(), labels.rows, None):
        length, ones = _single_digits(line, labels.columns) or _any_entries(line, labels.columns)
        if rows and length != width:
            raise line.error(f"{length} entries where the first row has {width}; give every row the same number")
        rows.append(ones)
        width, edges = length, edges + len(ones)
        check_size(len(rows), width, edges)
    check_size(len(rows), width)
    if sizes and sorted(sizes) != sorted((len(rows), width)):
        raise first.error(
            f"the sizes are {sizes[0]} and {sizes[1]}, but the matrix is {len(rows)} x {width}; correct one"
        )
    return from_edges((len(rows), width), np.repeat(range(len(rows)), list(map(len, rows))), np.concatenate(rows))


def _single_digits(line: Line, labels: int) -> tuple[int, np.ndarray] | None:
    """Return a row's length and the columns of its ones, or None unless it is single digits with one separator.

    That is the usual form, and this is many times faster than `_any_entries`. The first `labels` cells are skipped.
    """
    raw = line.text.encode(errors="replace")
    for digits, separators in ((raw, b""), (raw[::2], raw[1::2])):
        is_even = not separators or (len(raw) % 2 and separators[:1] in b" ,;\t" and not separators.strip(raw[1:2]))
        if is_even and not digits.translate(None, b"01"):
            return len(digits) - labels, np.flatnonzero(np.frombuffer(digits, np.uint8)[labels:] == ord("1"))
    return None


def _any_entries(line: Line, labels: int) -> tuple[int, np.ndarray]:
    """Return a row's length and the columns of its ones, however they are written, skipping `labels` cells."""
    cells = line.bit_cells()[labels:]
    values = {cell: number(cell) for cell in set(cells)}
    if not set(values.values()) <= {0, 1}:
        at = next(at for at, cell in enumerate(cells) if values[cell] not in (0, 1))
        remedy = "correct it" + ", or lift it first if it is a protograph" * (values[cells[at]] in (2, 3))
        raise line.error(f"entry {at + 1} is {cells[at][:20]!r}, but a binary matrix has only 0 and 1; {remedy}")
    return len(cells), np.array([at for cell, value in values.items() if value for at in places_of(cells, cell)], int)


def render(code: Code, separator: str = " ") -> bytes:
    """Return H as text. A single row or column gets a comment, or it could be read back as a polar code's mask."""
    text = np.full((code.m, 2 * code.n), ord(separator), np.uint8)
    text[:, ::2], text[:, -1] = code.matrix + ord("0"), ord("\n")
    if min(code.m, code.n) == 1 and code.edges < code.m * code.n:
        return f"{_MARK}\n".encode() + text.tobytes()
    return text.tobytes()


FORMAT = Format(
    "dense",
    "a dense matrix",
    _fit,
    lambda source: Reading(parse(source)),
    {".txt": render, ".csv": partial(render, separator=",")},
)
