"""MacKay's alist format.

A file holds n and m, the largest column and row degrees, the degree of each column and of each row, and then a list of
indices, counted from 1, for each column and for each row. The lists may be padded with zeros and may wrap over lines.
Neal's tools put the rows first. AFF3CT may append the number of message positions and a line that lists them.
Alists over larger fields than GF(2) are refused.
"""

from itertools import chain

import numpy as np

from zerocode.codes.code import Code, check_size, first_true, from_edges
from zerocode.codes.formats.base import Fit, Format, Reading, Trait
from zerocode.codes.formats.numbers import MAX_NUMBERS, Numbers, first_repeat
from zerocode.codes.formats.source import Source
from zerocode.errors import InputError

_POSITIONS_MARK = "# Positions of the information bits in the codewords:"
_COLUMNS_FIRST_MARK = "# columns first"
# The transpose of a normal H has k = 0, or a very low rate if a few checks are dependent. A tall matrix with at most
# this rate is therefore taken to be stored with its rows first.
_MAX_TRANSPOSED_RATE = 0.05


def _fit(source: Source) -> Fit:
    sizes, widths = source.sizes, [len(row) for row in source.cells]
    if len(sizes) == 3:  # a non-binary alist, which `_read` refuses by name; the third size is that of its field
        return Fit.LIKELY if widths[1:2] == [2] and (sizes[0] != 2 or len(widths) > sizes[1] + 2) else Fit.NONE
    if not sizes:
        return Fit.NONE
    try:
        column_degrees, row_degrees, _ = _degrees(source)
        largest = [column_degrees.max(), row_degrees.max()]
        has_largest = widths[1:2] == [2] or ([*chain(*source.integers[1:3])][:2] == largest and max(largest) > 1)
        if has_largest and column_degrees.sum() == row_degrees.sum():
            return Fit.CERTAIN
    except InputError:
        pass
    all_pairs = len(widths) > 2 and set(widths) == {2}
    return Fit.LIKELY if widths[1:2] in ([], [2]) and not all_pairs else Fit.NONE


def _read(source: Source) -> Reading:
    column_degrees, row_degrees, _ = _degrees(source)
    m, n = len(row_degrees), len(column_degrees)
    check_size(m, n, max(column_degrees.sum(), row_degrees.sum()))
    rest = _degrees(source, MAX_NUMBERS)[2]
    indices = rest.take(rest.values != 0)
    by_column, columns = _lists(indices, column_degrees, m, "column", "row", source)
    indices = indices.take(slice(len(columns), None))
    by_row, rows = _lists(indices, row_degrees, n, "row", "column", source)
    positions = _message_positions(rest, indices.take(slice(len(rows), None)))
    # Each half lists every edge once. An edge is identified by row * n + column.
    column_edges, row_edges = (by_column.values - 1) * n + columns, rows * n + by_row.values - 1
    for listed, owners, edges, other_edges, owner, other in (
        (by_column, columns, column_edges, row_edges, "column", "row"),
        (by_row, rows, row_edges, column_edges, "row", "column"),
    ):
        if (at := first_true(~np.isin(edges, other_edges, kind="sort"))) is not None:
            entry = f"{owner} {owners[at] + 1} lists {other} {listed.values[at]}"
            raise listed.error(at, f"{entry}, which does not list it back; make the two halves agree")
    code = from_edges((m, n), rows, by_row.values - 1)
    stated = source.hints.transpose or _COLUMNS_FIRST_MARK in source.opening
    return Reading(code, transposed=not stated and _looks_rows_first(code), message_positions=positions)


def _looks_rows_first(code: Code) -> bool:
    """Return whether H seems transposed. An H with many redundant checks is tall too, but has a useful rate."""
    return code.m > code.n and code.k <= _MAX_TRANSPOSED_RATE * code.n


def _degrees(source: Source, further: int = 0) -> tuple[np.ndarray, np.ndarray, Numbers]:
    """Return the column degrees, the row degrees, and at least so many `further` numbers if the file has them."""
    first = source.first_line("n and m")
    header = first.integers()
    if len(header) == 3:
        raise first.error(f"this alist is over GF({header[2]}); only binary codes are supported")
    if len(header) != 2:
        raise first.error(f"{len(header)} numbers where an alist has n and m; correct the line")
    n, m = header
    first.check_size(m, n)
    numbers = source.numbers(first.number + 1, 2 + n + m + further)
    if len(numbers.values) < 2 + n + m:
        raise _truncated(source, "the degrees")
    halves = numbers.take(slice(2, 2 + n)), numbers.take(slice(2 + n, 2 + n + m))
    for degrees, largest, owner in zip(halves, (m, n), ("column", "row"), strict=True):
        if (at := first_true((degrees.values < 0) | (degrees.values > largest))) is not None:
            degree = degrees.values[at]
            raise degrees.error(at, f"a {owner} degree of {degree} is outside 0 to {largest}; check the sizes above it")
    return halves[0].values, halves[1].values, numbers.take(slice(2 + n + m, None))


def _lists(
    indices: Numbers, degrees: np.ndarray, largest: int, owner: str, other: str, source: Source
) -> tuple[Numbers, np.ndarray]:
    """Read one half of the file: the lists of all columns, or of all rows, as `owner` says.

    Return the listed indices, and for each the column or row, counted from 0, whose list it is in.
    """
    owners = np.repeat(np.arange(len(degrees)), degrees)
    listed = indices.take(slice(len(owners)))
    if (at := first_true((listed.values < 1) | (listed.values > largest))) is not None:
        entry = f"{owner} {owners[at] + 1} lists {other} {listed.values[at]}"
        raise listed.error(at, f"{entry}; use indices from 1 to {largest}")
    if (at := first_repeat(owners[: len(listed.values)] * (largest + 1) + listed.values)) is not None:
        entry = f"{owner} {owners[at] + 1} lists {other} {listed.values[at]}"
        raise listed.error(at, f"{entry} twice; check its list and its degree")
    if len(listed.values) < len(owners):
        raise _truncated(source, f"the list of {owner} {owners[len(listed.values)] + 1}")
    return listed, owners


def _message_positions(numbers: Numbers, surplus: Numbers) -> tuple[int, ...]:
    """Return the message positions that AFF3CT appends, given the `surplus` numbers after the last list."""
    if not len(surplus.values):
        return ()
    trailer = numbers.take(numbers.lines >= surplus.lines[0])  # `surplus` lacks its zeros, but 0 is a valid position
    count, positions = trailer.values[0], trailer.take(trailer.lines > trailer.lines[0]).values
    if not count == len(positions) == len(trailer.values) - 1:
        raise surplus.error(0, "there are more indices than the degrees allow; make the lists and degrees agree")
    return tuple(positions.tolist())


def _truncated(source: Source, what: str) -> InputError:
    return source.last_line().error(f"the file ends within {what}; it is truncated, so save it again")


def render(code: Code) -> str:
    """Return the code as an alist without padding, which AFF3CT and all of GNU Radio's readers accept.

    An empty list is written as a single 0, as AFF3CT does, because some readers skip blank lines.
    """
    row_start, columns, column_start, by_column = code.graph.adjacency
    degrees = code.column_degrees, code.row_degrees
    lines = [[code.n, code.m], [each.max() for each in degrees], *(each.tolist() for each in degrees)]
    for indices, start in ((code.graph.rows[by_column], column_start), (columns, row_start)):
        lines += [(part + 1).tolist() or [0] for part in np.split(indices, start[1:-1])]
    text = "".join(" ".join(map(str, line)) + "\n" for line in lines)
    if code.message_positions:
        positions = code.message_positions  # these include the CRC bits, which other programs see as message bits
        text += f"\n{_POSITIONS_MARK}\n{len(positions)}\n{' '.join(map(str, positions))}\n"
    return f"{_COLUMNS_FIRST_MARK}\n{text}" if _looks_rows_first(code) else text


FORMAT = Format("alist", "an alist", _fit, _read, {".alist": render}, keeps=(Trait.MESSAGE_POSITIONS,))
