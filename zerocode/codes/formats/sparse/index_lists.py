"""Index lists: the columns of each check, the checks of each column, or both. Most radio software stores H so.

Lists of checks are fewer than their largest index, and lists of columns are more, which tells the two apart. A table is
recognised as lists because no list repeats an index, and every index up to the largest occurs. This module also reads
the PEG program's file, which has n, m and the largest check degree on three lines above the list of each check.
"""

import re
from collections.abc import Iterable, Sequence
from itertools import chain, pairwise

import numpy as np

from zerocode.codes.code import MAX_SIDE, Code, check_size
from zerocode.codes.formats.base import Fit, Format, Reading
from zerocode.codes.formats.numbers import MAX_NUMBERS, Numbers, listed_matrix
from zerocode.codes.formats.source import Source
from zerocode.codes.formats.text import Line, number
from zerocode.errors import InputError

Lists = list[list[int]]
_MIN_VALID_SHARE = 0.9  # lists with a few typos are still recognised, so that the error can name the line
_MAX_DENSITY = 0.6  # the (7,4) Hamming code has 0.57, while a row of small shifts has nearly every value
_MAX_BLOCKS = 8, 64  # the most rows and columns that a table of shifts without a zero block has in practice
_LABEL = re.compile(r'^[, ]*"?\d+"?: *')  # before a list, as in "3: 5 13 22" or in a dictionary
_PADDING = (255, 65535)  # the largest uint8_t and uint16_t


def from_zero(table: Lists) -> Lists:
    """Return the lists counted from 0 and without their padding, which is 0, -1 or the largest value of a C type."""
    values = set(chain(*table))
    padding = {-1, *(value for value in _PADDING if value == max(values, default=0) and value - 1 not in values)}
    rises = all(a < b or b == 0 for row in table for a, b in pairwise(row))
    falls = all(a > b for row in table for a, b in pairwise(row))
    has_index_0 = any(a == 0 < b for row in table for a, b in pairwise(row)) or (0 in values and falls)
    base = int(not has_index_0 and not (0 in values and padding & values))
    lists = []
    for row in table:
        end = len(row)
        while end and (row[end - 1] in padding or (row[end - 1] == 0 and (base or (rises and end > 1)))):
            end -= 1
        lists.append([index - base for index in row[:end]])
    return lists


def fit_of(lists: Lists, is_whole: bool = True) -> Fit:
    """Rate lists that count from 0 as those of a parity-check matrix, or as the first of them."""
    indices, edges = set(chain(*lists)), sum(map(len, lists))
    if len(lists) < 3 or len(indices) < 3 or min(indices) < 0 or max(indices) >= MAX_SIDE:
        return Fit.NONE
    valid_share = sum(0 < len(row) == len(set(row)) for row in lists) / len(lists)
    used_share = len(indices) / (max(indices) + 1) if is_whole else 1
    is_sparse_graph = len(lists) + len(indices) <= edges <= _MAX_DENSITY * len(lists) * len(indices)
    if min(valid_share, used_share) < _MIN_VALID_SHARE or (is_whole and not is_sparse_graph):
        return Fit.NONE
    return Fit.CERTAIN if valid_share == 1 else Fit.LIKELY


def edges_of(lists: Lists, swapped: bool = False) -> set[tuple[int, int]]:
    """Return each (list, index) as a pair, or each (index, list) if `swapped`."""
    return {(index, at) if swapped else (at, index) for at, row in enumerate(lists) for index in row}


def matrix_of(lists: Lists, lines: Sequence[int], n: int = 0) -> Code:
    """Return the code with these lists as the rows of H. `lines` has the line number of each list."""
    lengths, indices = [len(row) for row in lists], np.array([*chain(*lists)], int)
    shape = len(lists), n or int(indices.max(initial=-1)) + 1
    check_size(*shape, len(indices))
    rows = Numbers(np.repeat(np.arange(len(lists)) + 1, lengths), np.repeat(lines, lengths))
    return listed_matrix(shape, rows, indices + 1, 1)


def reading_of(lists: Lists, lines: Sequence[int], source: Source) -> Reading:
    """Return the reading of one set of lists. They are those of the columns if there are more lists than indices."""
    code = matrix_of(lists, lines)
    return Reading(code, transposed=code.m > code.n and not source.hints.transpose)


def check_agreement(by_row: Lists, by_column: Lists) -> None:
    """Raise InputError unless the lists of the checks and those of the columns describe the same matrix."""
    if differences := edges_of(by_row) ^ edges_of(by_column, swapped=True):
        row, column = min(differences)
        raise InputError(f"only one of check {row + 1} and bit {column + 1} lists the other; make the lists agree")


def _table_of(lines: Iterable[Line]) -> tuple[Lists, list[int]]:
    """Return the integers of each line that is not a heading of words, and the numbers of those lines."""
    table, line_numbers, count = [], [], 0
    for line in lines:
        line = Line(line.number, _LABEL.sub("", line.text))
        if line.text[:1].isdigit() or any(number(cell) is not None for cell in line.cells()[:2]):
            table.append(line.integers())
            line_numbers.append(line.number)
            if (count := count + len(table[-1])) > MAX_NUMBERS or len(table) > 2 * MAX_SIDE + 3:
                raise line.error("the lists are past the limit of a matrix's size; use a smaller or sparser one")
    return table, line_numbers


def _lists_in(table: Lists) -> tuple[Lists, Lists]:
    """Return the lists of a table, and a second set if one follows the first.

    A line of sizes above them is dropped, and so is a number before each that gives its position or its length.
    """
    if len(table) > 2 and len(table[0]) in (2, 3) and len(table[0]) != len(table[1]):
        sizes, largest = table[0][:2], max(chain(*table[1:]), default=0)
        if len(table) - 1 in (*sizes, sum(sizes)) and {largest, largest + 1} & set(sizes):
            table = table[1:]
    firsts, rests = [row[0] if row else -1 for row in table], [row[1:] for row in table]
    counts_up = bool(table) and firsts in (list(range(len(table))), list(range(1, len(table) + 1)))
    if (counts_up and min(chain(*rests), default=2) <= firsts[0]) or firsts == list(map(len, from_zero(rests))):
        table = rests if fit_of(from_zero(rests)) else table
    lists = from_zero(table)
    n = max(chain(*lists), default=0) + 1
    for split in (n, len(lists) - n) if len(lists) > n else ():
        first, second = edges_of(lists[:split]), edges_of(lists[split:], swapped=True)
        if len(first & second) > _MIN_VALID_SHARE * len(first | second):
            return lists[:split], lists[split:]
    return lists, []


def _fit(source: Source) -> Fit:
    try:
        table, _ = _table_of(source.head)
    except InputError:
        return Fit.NONE
    if len(table) == 2:
        return Fit.CERTAIN if _are_coordinates(table) else Fit.NONE
    if max(chain(*table), default=0) < 2 or _fit_peg(source) is Fit.CERTAIN:
        return Fit.NONE
    lists, other_lists = _lists_in(table)
    if set(map(len, table)) == {2} and not all(a < b for a, b in table):  # more likely the row and column of each one
        return min(fit_of(lists, source.is_short), Fit.POSSIBLE)
    return Fit.CERTAIN if other_lists else fit_of(lists, source.is_short)


def _are_coordinates(table: Lists) -> bool:
    """Return whether a table of two lines holds the row and the column of each one, with none of them left out."""
    counts, base = [len(set(line)) for line in table], min(chain(*table), default=2)
    is_complete = base in (0, 1) and all(max(line, default=0) - base + 1 == len(set(line)) for line in table)
    is_distinct = len(table[0]) == len(table[1]) == len(set(zip(*table, strict=False)))
    return is_complete and is_distinct and sum(counts) <= len(table[0]) <= _MAX_DENSITY * counts[0] * counts[1]


def fits_as_lists(source: Source) -> bool:
    """Return whether the table is plausible as index lists."""
    return _fit(source) >= Fit.LIKELY


def could_be_shifts(table: Lists, source: Source) -> bool:
    """Return whether a table that fits as lists is more likely one of shifts.

    Only a small table of shifts can fit by chance. It is taken for one if the lifting size suits its entries, or,
    without a lifting size, if its rows are not sorted as lists nearly always are.
    """
    is_small = len(table) <= _MAX_BLOCKS[0] and len(set(map(len, table))) == 1 and len(table[0]) <= _MAX_BLOCKS[1]
    if not is_small or source.hints.format == "lists":
        return False
    if source.hints.lift:
        return max(chain(*table), default=0) < source.hints.lift
    return len(table) > 2 and any(row != sorted(row) for row in from_zero(table))


def _fit_unless_shifts(source: Source) -> Fit:
    if source.hints.format == "lists":  # plain lists are the default among the dialects
        return Fit.POSSIBLE
    fit = Fit.NONE if source.stated_lift else _fit(source)
    return Fit.NONE if fit and could_be_shifts(_table_of(source.head)[0], source) else fit


def _read(source: Source) -> Reading:
    source.first_line("a list of indices")
    table, lines = _table_of(source.lines())
    if len(table) == 2 and _are_coordinates(table):
        rows, columns = np.array(table) - min(chain(*table))
        ends = np.bincount(rows).cumsum()
        lists = [part.tolist() for part in np.split(columns[rows.argsort()], ends[:-1])]
        return reading_of(lists, lines[:1] * len(lists), source)
    lists, other_lists = _lists_in(table)
    if other_lists:
        check_agreement(*sorted((lists, other_lists), key=len))
    return reading_of(lists, lines[len(lines) - len(lists) - len(other_lists) :][: len(lists)], source)


def _fit_peg(source: Source) -> Fit:
    widths = [len(row) for row in source.integers]
    if widths[:3] != [1, 1, 1] or len(widths) < 4 or widths[3] < 2 or [None] in source.integers[:3]:
        return Fit.NONE
    (_,), (m,), (width,) = source.integers[:3]
    has_every_row = len(widths) - 3 == m or not source.is_short
    return Fit.CERTAIN if widths[3] == width and has_every_row else Fit.LIKELY


def _read_peg(source: Source) -> Reading:
    first, (table, lines) = source.first_line("n"), _table_of(source.lines())
    if [len(each) for each in table[:3]] != [1, 1, 1]:
        raise first.error("n, m and the largest row degree must each have a line; correct them")
    (n,), (m,), (width,), *rows = table
    first.check_size(m, n)
    if len(rows) != m or set(map(len, rows)) != {width}:
        raise source.head[1].error(f"the file does not have {m} rows of {width} numbers; save it again")
    return Reading(matrix_of([[index - 1 for index in row if index] for row in rows], lines[3:], n))


FORMAT = Format("lists", "index lists", _fit_unless_shifts, _read)
PEG = Format("peg", "a matrix from PEG", _fit_peg, _read_peg)
