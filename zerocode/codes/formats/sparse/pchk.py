"""The formats of Radford Neal's LDPC programs.

Neal's binary .pchk file is a sequence of 32-bit little-endian integers. It starts with a magic number, m and n. Each
row that is not empty follows as its negated number and then its columns, all counted from 1. A 0 ends the file.
His print-pchk shows the same matrix with a line like "3: 5 13 22" for each row, counted from 0.
"""

import re

import numpy as np

from zerocode.codes.code import MAX_EDGES, MAX_SIDE, Code, check_size, from_edges
from zerocode.codes.formats.base import Fit, Format, Reading, marked
from zerocode.codes.formats.numbers import first_repeat
from zerocode.codes.formats.source import Source
from zerocode.codes.formats.sparse.index_lists import fits_as_lists, matrix_of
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
    if labels[:1] == [0] and "(sparse format)" in source.opening:
        return Fit.MARKED
    if labels[:1] != [0] or fits_as_lists(source):  # without its title, it may be any numbered lists
        return Fit.NONE
    return Fit.CERTAIN if labels == list(range(len(labels))) else Fit.LIKELY


def _read_printed_pchk(source: Source) -> Reading:
    """Read the output of print-pchk. It does not state n, so empty columns at the end are lost."""
    lists, lines, edges = [], [], 0
    for row, line in enumerate(source.lines()):
        if not (match := _PRINTED_ROW.fullmatch(line.text)) or int(match[1]) != row:
            raise line.error(f"it should begin with '{row}:'; paste the whole output")
        lists.append(Line(line.number, match[2]).integers())
        lines.append(line.number)
        check_size(row + 1, 1, edges := edges + len(lists[-1]))
    return Reading(matrix_of(lists, lines))


PCHK = Format(
    "pchk", "Neal's .pchk file", marked(_PCHK_MAGIC.to_bytes(4, "little")), _read_pchk, {".pchk": _render_pchk}
)
PRINTED_PCHK = Format("pchk", "Neal's printed matrix", _fit_printed_pchk, _read_printed_pchk)
