"""Coordinate lists, with a line for each one in H: its row, its column, and optionally its value.

MATLAB's find and spconvert use this form. Indices count from 1, unless one of them is 0. A line with the value 0 only
extends the size of the matrix. A header of labels such as "col,row" may put the fields in another order.
libldpc writes keys above the entries, such as "nc: 24" for the columns and "puncture [2]: 4 5".
"""

import re
from itertools import takewhile
from typing import NamedTuple

import numpy as np

from zerocode.codes.code import MAX_EDGES, check_size, first_true
from zerocode.codes.formats.base import Fit, Format, Reading
from zerocode.codes.formats.numbers import MAX_NUMBERS, Numbers, listed_matrix
from zerocode.codes.formats.source import Source
from zerocode.codes.formats.text import Line
from zerocode.codes.rate_matching.puncturing import with_punctured
from zerocode.errors import InputError

_MIN_LINES = 4  # fewer lines of two or three numbers could as well be the header of another format
_MIN_VALID_SHARE = 0.9  # a list with a few typos is still recognised, so that the error can name the line
_SHAPE = re.compile(r"shape \((\d{1,9}), (\d{1,9})\)")  # as SciPy prints it
_KEY = re.compile(r"(?m)^ *(nc|mc|nnz|puncture|shorten)[ \[\]\d]*:(.*)")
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
    keys = takewhile(lambda line: _KEY.match(line.text), source.head)
    return 1 if _has_sizes(source) else max(len(list(worded)), len(list(keys)))


def _has_sizes(source: Source) -> bool:
    """Return whether the first line gives the numbers of rows, columns and entries, as Matrix Market's does."""
    sizes = source.sizes
    return len(sizes) == 3 and (sizes[2] == len(source.head) - 1 if source.is_short else sizes[2] >= len(source.head))


def _entries(source: Source, first_line: int, layout: Layout) -> tuple[Numbers, np.ndarray, np.ndarray]:
    """Return the row and the column of each line from `first_line` on, and whether its value is 1."""
    width, places = layout
    listed = source.numbers(first_line, min(width * (MAX_EDGES + 2), MAX_NUMBERS))
    _, starts, counts = np.unique(listed.lines, return_index=True, return_counts=True)
    if (at := first_true(counts != width)) is not None:
        raise listed.error(starts[at], f"{counts[at]} numbers where {width} belong; correct the line")
    if len(starts) > MAX_EDGES + 1 or len(listed.values) >= MAX_NUMBERS:
        raise InputError(f"the entries are past the limit of {MAX_EDGES}; use a sparser matrix")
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
    rows, columns, is_one = _entries(source, source.head[headings - 1].number + 1 if headings else first.number, layout)
    keys = {key[1]: Line(line.number, key[2]).integers() for line in source.head if (key := _KEY.match(line.text))}
    printed = _SHAPE.search(source.opening)
    stated = list(map(int, printed.groups())) if printed else keys.get("mc", [])[:1] + keys.get("nc", [])[:1]
    base = int(min(rows.values.min(initial=1), columns.min(initial=1)) > 0 and not stated)
    if has_sizes or len(stated) == 2:
        m, n = source.sizes[:2] if has_sizes else stated
    else:
        m, n = (int(each.max(initial=0)) + 1 - base for each in (rows.values, columns))
    check_size(m, n)
    if (promised := source.sizes[2:] if has_sizes else keys.get("nnz")) and [len(columns)] != promised:
        raise first.error(f"{len(columns)} entries where the header promises {promised[0]}; save the file again")
    if keys.get("shorten"):
        raise InputError("it lists shortened bits, which are not read; remove that line and give --shorten")
    code = listed_matrix((m, n), rows.take(is_one), columns[is_one], base)
    code = with_punctured(code, set(keys["puncture"])) if keys.get("puncture") else code
    columns_first = any(line.text.strip('"').lower().startswith("col") for line in source.head[:headings])
    return Reading(code, transposed=columns_first and not labelled)


FORMAT = Format("triplets", "a list of rows and columns", _fit, _read)
