"""The base matrix of a quasi-cyclic code, as a table with the circulant shift of each block.

A zero block is -1, a dash or NaN, and 0+3 is a sum of two circulants. AFF3CT's .qc files start with the header
"block-columns block-rows z". They may end with a line that has 1 for each transmitted block column and 0 for each
punctured one. A table without a header needs its lifting size from a variable beside it, or from --lift.
"""

import re
from collections.abc import Iterator
from itertools import islice

import numpy as np

from zerocode.codes.analysis.measures import largest_lift
from zerocode.codes.code import Code, check_size, from_circulants
from zerocode.codes.formats.base import Fit, Format, Reading, Trait
from zerocode.codes.formats.source import Source
from zerocode.codes.formats.sparse import index_lists
from zerocode.codes.formats.tabular.labels import ZERO_BLOCKS, Labels, counts_up, is_mostly_bits, places_of
from zerocode.codes.formats.text import MAX_FILE_BYTES, Line, whole_number
from zerocode.errors import InputError

_MAX_PARALLEL_EDGES = 3  # the most in the usual protographs, such as AR4JA
_SUM = re.compile(r"\d{1,9}(\+\d{1,9})+")


def _fit(source: Source) -> Fit:
    widths = [len(row) for row in source.cells]
    if header := _header(source):
        width, height, _ = header
        has_every_row = not source.is_short or len(widths) - 1 - height in (0, 1)
        if set(widths[1:]) == {width} and has_every_row:
            return Fit.CERTAIN
        return Fit.NONE if widths[1:2] == [2] and width != 2 else Fit.LIKELY
    if not widths or len(source.sizes) == 2:
        return Fit.NONE
    labels = _labels(source)
    rows = [row[labels.columns :] for row in source.cells[labels.rows :]]
    shifts = {cell: _shifts(cell) for row in rows for cell in set(row)}
    is_table = len(set(map(len, rows))) == 1 and None not in shifts.values()
    has_lift, large = source.hints.lift or source.stated_lift, {max(each) for each in shifts.values() if each} - {0, 1}
    if not has_lift and len(large) < 2 and is_mostly_bits(source):
        return Fit.POSSIBLE if is_table and large else Fit.NONE  # a binary matrix with a fault, or a protograph
    if index_lists.FORMAT.fit(source) >= Fit.LIKELY:
        return Fit.NONE
    if any(each is not None and len(each) != 1 for each in shifts.values()) and len(rows) > 1 and len(rows[0]) > 2:
        return Fit.CERTAIN if is_table else Fit.LIKELY  # only a shift table has zero blocks and sums
    if not is_table or len(rows[0]) < 3 or set(shifts.values()) <= {(0,), (1,)}:
        return Fit.NONE
    has_labels = len(rows) > 1 and is_mostly_bits(source) and any(Labels.of(source))
    if has_labels or not has_lift:
        return Fit.POSSIBLE if len(rows) == 1 or has_labels else Fit.LIKELY
    return Fit.CERTAIN


def _is_protograph(source: Source) -> bool:
    """Return whether the table seems to count the edges of each block: it has no zero block, and only small entries."""
    return all(value is not None and 0 <= value <= _MAX_PARALLEL_EDGES for row in source.integers for value in row)


def _header(source: Source) -> list[int]:
    """Return [block columns, block rows, lifting size] from the header, or [] if there is none.

    If the table itself has three columns, its first line counts as a header only if it describes the rest.
    """
    if len(source.sizes) != 3:
        return []
    (width, height, size), widths = source.sizes, [len(row) for row in source.cells[1:]]
    if widths[:1] != [width] and set(widths) == {height} and len(widths) == width:
        width, height = height, width  # some programs put the number of rows first
    if set(widths) == {3} and (width != 3 or (source.hints.lift and len(widths) - height not in (0, 1))):
        return []
    return [width, height, size]


def _labels(source: Source) -> Labels:
    """Detect the labels. Consecutive numbers are valid shifts, so only a word or a blank in the corner reveals them."""
    corner = source.cells[0][:1]
    return Labels.of(source) if len(source.cells) > 1 and corner and _shifts(corner[0]) is None else Labels()


def _shifts(cell: str) -> tuple[int, ...] | None:
    """Return the shifts of the circulants in a cell: () for a zero block, and None if the cell is not valid."""
    if _SUM.fullmatch(cell):
        return tuple(map(int, cell.split("+")))
    shift = -1 if cell in ZERO_BLOCKS else whole_number(cell.replace("–", "-"))
    if shift is None or shift < -1:
        return None
    return () if shift == -1 else (shift,)


def _lift_of(source: Source) -> int:
    """Return the lifting size that the file states or the user gives. If both do, they must agree."""
    first, header, given = source.first_line("a shift table"), _header(source), source.hints.lift
    stated = header[2] if header else source.stated_lift
    if stated and given not in (None, stated):
        raise InputError(f"the file's lifting size is {stated}, not {given}; leave out --lift")
    if not (size := stated or given):
        if _is_protograph(source):
            raise first.error("it looks like a protograph, which counts edges; give a lifted matrix or its shifts")
        remedy = "give --lift" + ", or --format lists if it holds index lists" * index_lists.fits_as_lists(source)
        raise first.error(f"a binary matrix has only 0 and 1, and a shift table needs its lifting size; {remedy}")
    return size


def read(source: Source) -> Reading:
    """Return the code that a shift table describes, with its punctured columns if it lists them."""
    first, header, size = source.first_line("a shift table"), _header(source), _lift_of(source)
    labels = Labels(rows=1) if header else _labels(source)
    width, height = header[:2] or (len(source.cells[-1 if labels.rows else 0]) - labels.columns, None)
    first.check_size((height or 1) * size, width * size)
    circulants: list[tuple[int, int, int]] = []
    rows, is_transmitted, line = 0, None, first
    for line in islice(source.lines(), labels.rows, None):
        cells = line.cells()[labels.columns :]
        if len(cells) != width:
            above = "the header promises" if header else "the first row has"
            raise line.error(f"{len(cells)} shifts where {above} {width}; correct one of them")
        if rows != height:
            circulants += [(rows, column, shift) for column, shift in _block_row(line, cells, size)]
            rows += 1
            check_size(rows * size, width * size, len(circulants) * size)
        elif is_transmitted is None and {whole_number(cell) for cell in cells} <= {0, 1}:
            is_transmitted = np.repeat(line.integers(), size)
        else:
            raise line.error(f"there are more than {height} block rows; correct the header")
    if rows < (height or 0):
        raise line.error(f"the file ends after {rows} of {height} block rows; save it again")
    block_rows, columns, shifts = np.array(circulants, int).reshape(-1, 3).T
    punctured = () if is_transmitted is None else tuple(np.flatnonzero(is_transmitted == 0).tolist())
    code = from_circulants((rows, width), size, block_rows, columns, shifts % size, punctured)
    return Reading(code, warnings=() if header else _warnings(source, shifts, size))


def _block_row(line: Line, cells: list[str], size: int) -> list[tuple[int, int]]:
    """Return the block column and the shift of each circulant in one row of the table."""
    known = {cell: _shifts(cell) for cell in dict.fromkeys(cells)}
    for cell, shifts in known.items():
        if shifts is None:
            raise line.error(f"{cell[:20]!r} is not a shift; write an integer, a sum like 0+3, or -1 for a zero block")
        if len({shift % size for shift in shifts}) < len(shifts):
            raise line.error(f"{cell[:20]!r} adds a circulant to itself at lifting size {size}; correct it")
    if len(known) > 16:  # with many distinct cells, one pass over the row is faster than a search for each
        return [(column, shift) for column, cell in enumerate(cells) for shift in known[cell] or ()]
    return [
        (column, shift) for cell, each in known.items() for shift in each or () for column in places_of(cells, cell)
    ]


def _warnings(source: Source, shifts: np.ndarray, size: int) -> tuple[str, ...]:
    """Return the warnings for a table without a header, whose lifting size or first row may have been misread."""
    warnings = []
    if shifts.max(initial=0) >= size:
        warnings.append(f"shifts up to {shifts.max()} are taken modulo {size}, as 5G does; check the lifting size")
    if _is_protograph(source) and not source.stated_lift:
        largest = shifts.max(initial=0)
        warnings.append(f"it looks like a protograph (no empty block, no entry above {largest}), but is read as shifts")
    if index_lists.fits_as_lists(source):
        warnings.append("it is read as shifts, but it also fits as index lists; add --format lists if it holds those")
    if len(source.cells[0]) > 3 and counts_up(source.cells[0]):
        warnings.append("the first row counts up, and is read as shifts; remove it if it holds labels")
    return tuple(warnings)


def _has_sums(code: Code, size: int) -> bool:
    """Return whether a block of that size holds more than one circulant."""
    rows, block_columns = code.graph.rows, code.graph.columns // size
    return bool(((rows[1:] == rows[:-1]) & (block_columns[1:] == block_columns[:-1])).any())


def _remarks(code: Code) -> Iterator[str]:
    """Yield a warning if `render` cannot use the code's own lifting size."""
    if _has_sums(code, size := largest_lift(code)):
        yield f"has lifting size 1, not {size}, because AFF3CT would read a sum of circulants as its first shift"


def render(code: Code) -> str:
    """Return the code as a .qc file, at its lifting size, or at size 1 if a block holds a sum of circulants."""
    size = 1 if _has_sums(code, lift := largest_lift(code)) else lift
    if len("-1 ") * code.m * code.n // size**2 > MAX_FILE_BYTES:
        raise InputError(f"a table of lifting size {size} is past the limit of {MAX_FILE_BYTES >> 20} MB; use .json")
    table = [["-1"] * (code.n // size) for _ in range(code.m // size)]
    in_base_matrix = code.graph.rows % size == 0
    block_rows, columns = code.graph.rows[in_base_matrix] // size, code.graph.columns[in_base_matrix]
    for row, column in zip(block_rows.tolist(), columns.tolist(), strict=True):
        table[row][column // size] = str(column % size)
    lines = [[str(code.n // size), str(code.m // size), str(size)], [], *table]
    if code.punctured:
        lines += [[], np.where(np.isin(np.arange(0, code.n, size), code.punctured), "0", "1").tolist()]
    return "".join(" ".join(line) + "\n" for line in lines)


FORMAT = Format(
    "qc",
    "a shift table",
    _fit,
    read,
    {".qc": render},
    takes=("transpose", "lift"),
    keeps=(Trait.PUNCTURING,),
    remarks=_remarks,
)
