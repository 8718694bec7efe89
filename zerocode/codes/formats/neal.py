"""The .pchk file of Radford Neal's LDPC programs, and what his print-pchk shows of it.

The file holds 32-bit little-endian numbers: a mark, m and n; for each row that has ones, its number negated and then
its columns, all from 1; and a last 0. The printed form has a line like "3: 5 13 22" for each row, from 0.
"""

import re

import numpy as np

from zerocode.codes.code import MAX_EDGES, MAX_SIDE, Code, check_size, from_edges
from zerocode.codes.formats.base import Fit, Format, Reading, marked
from zerocode.codes.formats.numbers import Numbers, first_repeat, listed_matrix
from zerocode.codes.formats.source import Source
from zerocode.codes.formats.text import Line
from zerocode.errors import InputError

_MARK = 0x5080
_ROW = re.compile(r"(\d{1,9}):(.*)")


def _read(source: Source) -> Reading:
    words = np.frombuffer(source.content, "<i4", len(source.content) // 4)
    if len(words) > MAX_EDGES + MAX_SIDE + 4:
        raise InputError(f"its ones are past the limit of {MAX_EDGES}; use a sparser matrix")
    if len(words) < 4 or words[0] != _MARK or words[-1] or not words[3:-1].all() or words[3] > 0:
        raise InputError("the .pchk file is cut short or damaged; save it again")
    m, n, body = int(words[1]), int(words[2]), words[3:-1].astype(np.int64)
    check_size(m, n)
    is_row = body < 0
    rows, columns = -body[is_row][np.cumsum(is_row)[~is_row] - 1] - 1, body[~is_row] - 1
    if (rows >= m).any() or (columns >= n).any() or len(first_repeat(rows * n + columns)):
        raise InputError(f"an entry is repeated or outside the {m} x {n} matrix; the file is damaged, so save it again")
    return Reading(from_edges((m, n), rows, columns))


def _render(code: Code) -> bytes:
    filled = np.flatnonzero(code.row_degrees)
    body = np.insert(code.graph.columns.astype(int) + 1, code.graph.row_start[filled].astype(int), -filled - 1)
    return np.concatenate([[_MARK, code.m, code.n], body, [0]]).astype("<i4").tobytes()


def _fit_printed(source: Source) -> Fit:
    labels = [int(match[1]) if (match := _ROW.fullmatch(line.text)) else None for line in source.head]
    return Fit.NONE if labels[:1] != [0] else Fit.CERTAIN if labels == list(range(len(labels))) else Fit.LIKELY


def _read_printed(source: Source) -> Reading:
    """It does not say how many columns there are, so empty ones at the end are lost."""
    rows, columns = [], list[int]()
    for row, line in enumerate(source.lines()):
        if not (match := _ROW.fullmatch(line.text)) or int(match[1]) != row:
            raise line.error(f"it should begin with '{row}:'; paste the whole output")
        listed = Line(line.number, match[2]).integers()
        rows.append(Numbers(np.full(len(listed), row), np.full(len(listed), line.number)))
        columns += listed
        check_size(row + 1, 1, len(columns))
    shape = len(rows), max(columns, default=-1) + 1
    check_size(*shape)
    return Reading(listed_matrix(shape, Numbers.join(rows), np.array(columns), 0))


BINARY = Format("pchk", "Neal's .pchk file", marked(_MARK.to_bytes(4, "little")), _read, {".pchk": _render})
PRINTED = Format("pchk", "Neal's printed matrix", _fit_printed, _read_printed)
