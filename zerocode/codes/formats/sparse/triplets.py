"""Coordinate lists, with a line for each one in H: its row, its column, and optionally its value.

MATLAB's find and spconvert use this form. Indices count from 1, unless one of them is 0. A line with the value 0 only
extends the size of the matrix. A header of labels such as "col,row" may put the fields in another order.
"""

import re
from itertools import takewhile
from typing import NamedTuple

import numpy as np

from zerocode.codes.code import MAX_EDGES, check_size, first_true
from zerocode.codes.formats.base import Fit, Format, Reading
from zerocode.codes.formats.numbers import Numbers, listed_matrix, of_width
from zerocode.codes.formats.source import Source
from zerocode.errors import InputError

_MIN_LINES = 4  # fewer lines of two or three numbers could as well be the header of another format
_MIN_VALID_SHARE = 0.9  # a list with a few typos is still recognised, so that the error can name the line
_SHAPE = re.compile(r"shape \((\d{1,9}), (\d{1,9})\)")  # as SciPy prints it
_LABELS = ({"row", "rows"}, {"col", "cols", "column", "columns"}, {"value", "values", "val", "data", "entry"})


class Layout(NamedTuple):
    """The count of numbers per line, and the `places` among them of the row, the column and any value."""

    width: int
    places: tuple[int, ...] = (0, 1, 2)


def _labelled_layout(source: Source) -> Layout | None:
    """Return the layout that a header of labels gives, or None if there is no such header."""
    labels = [cell.strip('"').lower() for row in source.cells[:1] for cell in row[:10]]
    row, column, value = ([at for at, label in enumerate(labels) if label in names] for names in _LABELS)
    if len(row) != 1 or len(column) != 1 or len(labels) != len(source.cells[-1]) or len(source.cells) < 2:
        return None
    unnamed = [2] if len(labels) == 3 and 2 not in row + column else []
    return Layout(len(labels), (*row, *column, *(value[:1] or unnamed)))


def _fit(source: Source) -> Fit:
    if _labelled_layout(source):
        return Fit.CERTAIN
    listed = source.integers[_heading_lines(source) :]
    width = len(listed[-1]) if listed else 0
    rows = [row for row in listed if len(row) == width and all(value is not None and value >= 0 for value in row)]
    if len(rows) < max(_MIN_LINES, _MIN_VALID_SHARE * len(listed)) or width not in (2, 3):
        return Fit.NONE
    places = [tuple(row[:2]) for row in rows]
    firsts, seconds = ({value or 0 for value in each} for each in zip(*places, strict=True))
    # A first column without repeats is the index of a table, and numbers that never exceed 1 are a dense matrix.
    if (source.is_short and len(firsts) == len(rows)) or max(firsts | seconds) < 2:
        return Fit.NONE
    if sum(row[2:] not in ([], [1]) for row in rows) > max(1, len(rows) // 10):
        return Fit.NONE
    has_gaps = source.is_short and any(len(each) < max(each) for each in (firsts, seconds))
    if len(rows[0]) == 2 and has_gaps:  # pairs that leave rows or columns empty could be any two-column table
        return Fit.POSSIBLE if len(rows) == len(listed) else Fit.NONE
    return Fit.CERTAIN if len(set(places)) == len(listed) else Fit.LIKELY


def _heading_lines(source: Source) -> int:
    """Return the number of lines above the entries: a line of sizes, or lines of titles and labels."""
    worded = takewhile(lambda row: row[:1] == [None] and (len(row) < 3 or set(row) == {None}), source.integers[:-1])
    return 1 if _has_sizes(source) else len(list(worded))


def _has_sizes(source: Source) -> bool:
    """Return whether the first line gives the numbers of rows, columns and entries, as Matrix Market's does."""
    sizes = source.sizes
    return len(sizes) == 3 and (sizes[2] == len(source.head) - 1 if source.is_short else sizes[2] >= len(source.head))


def entries(source: Source, first_line: int, layout: Layout) -> tuple[Numbers, np.ndarray, np.ndarray]:
    """Return the row and the column of each line from `first_line` on, and whether its value is 1."""
    (width, places), parts, count = layout, [], 0
    for numbers in of_width(source.numbers(first_line), width):
        parts.append(numbers)
        if (count := count + len(numbers.values) // width) > MAX_EDGES + 1:
            raise InputError(f"the entries are past the limit of {MAX_EDGES}; use a sparser matrix")
    listed = Numbers.join(parts)
    rows, columns = listed.take(slice(places[0], None, width)), listed.values[places[1] :: width]
    values = listed.values[places[2] :: width] if min(width, len(places)) > 2 else np.ones(len(columns), int)
    if (at := first_true((values != 0) & (values != 1))) is not None:
        raise rows.error(at, f"{values[at]} is not an entry of a binary matrix; use only the values 0 and 1")
    return rows, columns, values == 1


def _read(source: Source) -> Reading:
    first, has_sizes = source.first_line("a row and a column"), _has_sizes(source)
    labelled = _labelled_layout(source)
    layout = labelled or Layout(min(max(len(source.cells[-1]), 2), 3))
    headings = 1 if labelled else _heading_lines(source)
    rows, columns, is_one = entries(source, source.head[headings - 1].number + 1 if headings else first.number, layout)
    printed = _SHAPE.search(source.opening)
    base = int(min(rows.values.min(initial=1), columns.min(initial=1)) > 0 and not printed)
    if has_sizes:
        m, n = source.sizes[:2]
    elif printed:
        m, n = map(int, printed.groups())
    else:
        m, n = (int(each.max(initial=0)) + 1 - base for each in (rows.values, columns))
    check_size(m, n)
    if has_sizes and len(columns) != source.sizes[2]:
        raise first.error(f"{len(columns)} entries where this line promises {source.sizes[2]}; save the file again")
    code = listed_matrix((m, n), rows.take(is_one), columns[is_one], base)
    columns_first = any(line.text.strip('"').lower().startswith("col") for line in source.head[:headings])
    return Reading(code, transposed=columns_first and not labelled)


FORMAT = Format("triplets", "a list of rows and columns", _fit, _read)
