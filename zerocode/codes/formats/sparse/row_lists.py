"""Formats that list the columns of each row of H: those of Radford Neal's LDPC programs and of Hu's PEG program.

Neal's binary .pchk file is a sequence of 32-bit little-endian integers. It starts with a magic number, m and n. Each
row that is not empty follows as its negated number and then its columns, all counted from 1. A 0 ends the file.
His print-pchk shows the same matrix with a line like "3: 5 13 22" for each row, counted from 0.

The compressed matrix of the PEG program starts with three lines that hold n, m and the largest check degree. Each
further line lists one row's columns, counted from 1 and padded with zeros.
"""

import re

import numpy as np

from zerocode.codes.code import MAX_EDGES, MAX_SIDE, Code, check_size, from_edges
from zerocode.codes.formats.base import Fit, Format, Reading, marked
from zerocode.codes.formats.numbers import Numbers, first_repeat, listed_matrix, of_width
from zerocode.codes.formats.source import Source
from zerocode.codes.formats.text import Line
from zerocode.errors import InputError

_PCHK_MAGIC = 0x5080
_PRINTED_ROW = re.compile(r"(\d{1,9}):(.*)")


def _read_pchk(source: Source) -> Reading:
    numbers = np.frombuffer(source.content, "<i4", len(source.content) // 4)
    if len(numbers) > MAX_EDGES + MAX_SIDE + 4:
        raise InputError(f"its ones are past the limit of {MAX_EDGES}; use a sparser matrix")
    if len(numbers) < 4 or numbers[0] != _PCHK_MAGIC or numbers[-1] or not numbers[3:-1].all() or numbers[3] > 0:
        raise InputError("the .pchk file is cut short or damaged; save it again")
    m, n, body = int(numbers[1]), int(numbers[2]), numbers[3:-1].astype(np.int64)
    check_size(m, n)
    starts_row = body < 0
    listed_rows = -body[starts_row] - 1
    rows = listed_rows[np.cumsum(starts_row)[~starts_row] - 1]
    columns = body[~starts_row] - 1
    if (rows >= m).any() or (columns >= n).any() or first_repeat(rows * n + columns) is not None:
        raise InputError(f"an entry is repeated or outside the {m} x {n} matrix; the file is damaged, so save it again")
    return Reading(from_edges((m, n), rows, columns))


def _render_pchk(code: Code) -> bytes:
    filled = np.flatnonzero(code.row_degrees)
    body = np.insert(code.graph.columns.astype(int) + 1, code.graph.row_start[filled].astype(int), -filled - 1)
    return np.concatenate([[_PCHK_MAGIC, code.m, code.n], body, [0]]).astype("<i4").tobytes()


def _fit_printed_pchk(source: Source) -> Fit:
    labels = [int(match[1]) if (match := _PRINTED_ROW.fullmatch(line.text)) else None for line in source.head]
    if labels[:1] != [0]:
        return Fit.NONE
    return Fit.CERTAIN if labels == list(range(len(labels))) else Fit.LIKELY


def _read_printed_pchk(source: Source) -> Reading:
    """Read the output of print-pchk. It does not state n, so empty columns at the end are lost."""
    rows, columns = [], list[int]()
    for row, line in enumerate(source.lines()):
        if not (match := _PRINTED_ROW.fullmatch(line.text)) or int(match[1]) != row:
            raise line.error(f"it should begin with '{row}:'; paste the whole output")
        listed = Line(line.number, match[2]).integers()
        rows.append(Numbers(np.full(len(listed), row), np.full(len(listed), line.number)))
        columns += listed
        check_size(row + 1, 1, len(columns))
    shape = len(rows), max(columns, default=-1) + 1
    check_size(*shape)
    return Reading(listed_matrix(shape, Numbers.join(rows), np.array(columns), 0))


def _fit_peg(source: Source) -> Fit:
    widths = [len(row) for row in source.integers]
    if widths[:3] != [1, 1, 1] or len(widths) < 4 or widths[3] < 2 or [None] in source.integers[:3]:
        return Fit.NONE
    (_,), (m,), (width,) = source.integers[:3]
    has_every_row = len(widths) - 3 == m or not source.is_short
    return Fit.CERTAIN if widths[3] == width and has_every_row else Fit.LIKELY


def _read_peg(source: Source) -> Reading:
    first, sizes = source.first_line("n"), [line.integers() for line in source.head[:3]]
    if [len(each) for each in sizes] != [1, 1, 1] or sizes[2][0] < 1:
        raise first.error("n, m and the largest row degree must each have a line; correct them")
    (n,), (m,), (width,) = sizes
    first.check_size(m, n)
    rows, columns, count = [], np.zeros(0, int), 0
    for numbers in of_width(source.numbers(source.head[2].number + 1), width):
        listed = np.flatnonzero(numbers.values)
        rows.append(Numbers(count + listed // width + 1, numbers.lines[listed]))
        columns = np.concatenate([columns, numbers.values[listed]])
        count += len(numbers.values) // width
        check_size(m, n, len(columns))
        if count > m:
            break
    if count != m:
        raise source.head[1].error(f"the file has {'more' if count > m else count} rows, not {m}; save it again")
    return Reading(listed_matrix((m, n), Numbers.join(rows), columns, 1))


PCHK = Format(
    "pchk", "Neal's .pchk file", marked(_PCHK_MAGIC.to_bytes(4, "little")), _read_pchk, {".pchk": _render_pchk}
)
PRINTED_PCHK = Format("pchk", "Neal's printed matrix", _fit_printed_pchk, _read_printed_pchk)
PEG = Format("peg", "a matrix from PEG", _fit_peg, _read_peg)
