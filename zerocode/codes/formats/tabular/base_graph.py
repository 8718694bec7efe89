"""A base graph as 3GPP TS 38.212 tabulates it: a line for each circulant, with its block row, block column and shifts.

A blank row index repeats the one above. There is one shift for each set of lifting sizes.
"""

from itertools import dropwhile

import numpy as np

from zerocode.codes.code import from_circulants
from zerocode.codes.formats.base import Fit, Format, Reading
from zerocode.codes.formats.numbers import first_repeat
from zerocode.codes.formats.source import Source
from zerocode.codes.named.new_radio import LIFTING_SETS
from zerocode.errors import InputError

_MAX_SETS = 8


def _table_in(source: Source) -> np.ndarray | None:
    """Return the table [circulant, 2 + sets] with its indices counted from 0, or None if the file is no such table."""
    lines = list(dropwhile(lambda row: len(row) < 3 or None in row[1:3], source.integers))
    if len(lines) < 4 or not source.is_short or not 3 <= (width := len(lines[0])) <= 2 + _MAX_SETS:
        return None
    filled = [lines[0]]
    for line in lines[1:]:
        filled.append([*filled[-1][:1], *line[1 - width :]] if len(line) == width - 1 or line[:1] == [None] else line)
    if any(len(line) != width or None in line for line in filled):
        return None
    table = np.array(filled)
    if (base := table[0, 0]) not in (0, 1) or table.min() < 0 or table[:, 2].max() < 2:
        return None
    table[:, :2] -= base
    rows, columns = table[:, :2].T
    is_in_order = np.isin(np.diff(rows), (0, 1)).all() and rows[-1] > 0 and np.bincount(rows).min() > 1
    has_every_column = columns.min() == 0 and rows[-1] < columns.max() == len(set(columns)) - 1
    return table if is_in_order and has_every_column and first_repeat(rows * len(table) + columns) is None else None


def _read(source: Source) -> Reading:
    table, size = _table_in(source), source.hints.lift or source.stated_lift
    if table is None:
        raise InputError("each line must have a block row, a block column and its shifts, row by row; correct it")
    if not size:
        raise InputError("a base graph's rows, columns and shifts need a lifting size; give --lift")
    (rows, columns, *sets), standard = table.T, LIFTING_SETS.get(size, _MAX_SETS)
    chosen = standard if standard < len(sets) else 0
    code = from_circulants((rows.max() + 1, columns.max() + 1), size, rows, columns, sets[chosen] % size)
    reason = "which TS 38.212 gives" if chosen == standard else "as it lacks one that TS 38.212 gives"
    choice = f"its shifts are those of set {chosen}, {reason} for lift {size}"
    return Reading(code, warnings=(choice,) if len(sets) > 1 else ())


def _fit(source: Source) -> Fit:
    return Fit.NONE if _table_in(source) is None else Fit.MARKED


FORMAT = Format("qc", "a base graph", _fit, _read, takes=("transpose", "lift"))
