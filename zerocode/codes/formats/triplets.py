"""A line for each one: its row, its column, and perhaps its value. MATLAB's find and spconvert use them.

They count from 1, unless an index is 0. A line with the value 0 only widens the matrix.
"""

import re

import numpy as np

from zerocode.codes.code import MAX_EDGES, check_size
from zerocode.codes.formats.base import Fit, Format, Reading
from zerocode.codes.formats.numbers import Numbers, listed_matrix, of_width
from zerocode.codes.formats.source import Source
from zerocode.errors import InputError

_FEWEST_TO_TELL = 4
_SHAPE = re.compile(r"shape \((\d{1,9}), (\d{1,9})\)")  # as SciPy prints it


def _fit(source: Source) -> Fit:
    rows = source.integers[_has_labels(source) or _has_sizes(source) :]
    if len(rows) < _FEWEST_TO_TELL or set(map(len, rows)) not in ({2}, {3}):
        return Fit.NONE
    if any(value is None or value < 0 for row in rows for value in row):
        return Fit.NONE
    places = [tuple(row[:2]) for row in rows]
    firsts, seconds = ({value or 0 for value in each} for each in zip(*places, strict=True))
    # Labels never repeat, and bits never pass 1.
    if (source.is_short and len(firsts) == len(rows)) or max(firsts | seconds) < 2:
        return Fit.NONE
    if sum(row[2:] not in ([], [1]) for row in rows) > max(1, len(rows) // 10):
        return Fit.NONE
    has_gaps = source.is_short and any(len(each) < max(each) for each in (firsts, seconds))
    is_marked = len(rows[0]) == 3 or not has_gaps
    return Fit.CERTAIN if is_marked and len(set(places)) == len(places) else Fit.LIKELY if is_marked else Fit.POSSIBLE


def _has_labels(source: Source) -> bool:
    return len(source.head) > 1 and set(source.integers[0]) == {None}


def _has_sizes(source: Source) -> bool:
    """Rows, columns and entries, as in a Matrix Market file that lost its banner."""
    sizes = source.sizes
    return len(sizes) == 3 and (sizes[2] == len(source.head) - 1 if source.is_short else sizes[2] >= len(source.head))


def entries(source: Source, first_line: int, width: int) -> tuple[Numbers, np.ndarray, np.ndarray]:
    """The row and the column of each line, and whether it holds a one."""
    parts, count = [], 0
    for numbers in of_width(source.numbers(first_line), width):
        parts.append(numbers)
        if (count := count + len(numbers.values) // width) > MAX_EDGES + 1:
            raise InputError(f"the entries are past the limit of {MAX_EDGES}; use a sparser matrix")
    listed = Numbers.join(parts)
    rows, columns = listed.take(slice(0, None, width)), listed.values[1::width]
    values = listed.values[2::3] if width == 3 else np.ones(len(columns), int)
    for at in np.flatnonzero((values != 0) & (values != 1))[:1]:
        raise rows.error(at, f"{values[at]} is no entry of a binary matrix; use only the values 0 and 1")
    return rows, columns, values == 1


def _read(source: Source) -> Reading:
    first, has_sizes = source.first_line("a row and a column"), _has_sizes(source)
    width = min(max(len(source.cells[-1]), 2), 3)
    rows, columns, is_one = entries(source, first.number + (_has_labels(source) or has_sizes), width)
    printed = _SHAPE.search(source.opening)
    base = int(min(rows.values.min(initial=1), columns.min(initial=1)) > 0 and not printed)
    reached = [int(each.max(initial=0)) + 1 - base for each in (rows.values, columns)]
    m, n = source.sizes[:2] if has_sizes else map(int, printed.groups()) if printed else reached
    check_size(m, n)
    if has_sizes and len(columns) != source.sizes[2]:
        raise first.error(f"{len(columns)} entries where this line promises {source.sizes[2]}; save the file again")
    code = listed_matrix((m, n), rows.take(is_one), columns[is_one], base)
    return Reading(code, transposed=_has_labels(source) and source.cells[0][0].lower().startswith("col"))


FORMAT = Format("triplets", "a list of rows and columns", _fit, _read)
