"""The compressed matrix of Hu's PEG program.

Three lines hold n, m and the largest row degree. Each row then lists its columns from 1, padded with zeros.
"""

import numpy as np

from zerocode.codes.code import check_size
from zerocode.codes.formats.base import Fit, Format, Reading
from zerocode.codes.formats.numbers import Numbers, listed_matrix, of_width
from zerocode.codes.formats.source import Source


def _fit(source: Source) -> Fit:
    widths = [len(row) for row in source.integers]
    if widths[:3] != [1, 1, 1] or len(widths) < 4 or widths[3] < 2 or [None] in source.integers[:3]:
        return Fit.NONE
    (_,), (m,), (width,) = source.integers[:3]
    return Fit.CERTAIN if widths[3] == width and (len(widths) - 3 == m or not source.is_short) else Fit.LIKELY


def _read(source: Source) -> Reading:
    first, sizes = source.first_line("n"), [line.integers() for line in source.head[:3]]
    if [len(each) for each in sizes] != [1, 1, 1] or sizes[2][0] < 1:
        raise first.error("n, m and the largest row degree must each have a line; correct them")
    (n,), (m,), (width,) = sizes
    first.check_size(m, n)
    rows, columns, count = [], np.zeros(0, int), 0
    for numbers in of_width(source.numbers(source.head[2].number + 1), width):
        listed = np.flatnonzero(numbers.values)
        rows.append(Numbers(count + listed // width + 1, numbers.lines[listed]))
        columns, count = np.concatenate([columns, numbers.values[listed]]), count + len(numbers.values) // width
        check_size(m, n, len(columns))
        if count > m:
            break
    if count != m:
        raise source.head[1].error(f"the file has {'more' if count > m else count} rows, not {m}; save it again")
    return Reading(listed_matrix((m, n), Numbers.join(rows), columns, 1))


FORMAT = Format("peg", "a matrix from PEG", _fit, _read)
