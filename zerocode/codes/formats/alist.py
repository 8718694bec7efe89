"""MacKay's alist: sizes, largest degrees, degrees, then 1-based index lists for each column and each row."""

import numpy as np

from zerocode.codes.code import Code, check_size, from_edges
from zerocode.codes.formats.base import Format, Source
from zerocode.codes.formats.text import Line


def parse(lines: list[Line]) -> Code:
    """Index lists may be padded with zeros or not, and may wrap over lines."""
    header = lines[0].integers()
    if len(header) == 3:
        raise lines[0].error(f"this alist is over GF({header[2]}); only binary codes are supported")
    n, m = header
    lines[0].check_size(m, n)
    numbers = _Numbers(lines[1:], lines[-1])
    numbers.take(2, "the largest degrees")
    column_degrees = numbers.degrees(n, m, "column")
    row_degrees = numbers.degrees(m, n, "row")
    by_column = numbers.lists(column_degrees, m, "column", "row")
    by_row = numbers.lists(row_degrees, n, "row", "column")
    numbers.expect_end()
    for listed, mirror, owner, other in (
        (by_column, by_row, "column", "row"),
        (by_row, by_column, "row", "column"),
    ):
        for (index, partner), line in listed.items():
            if (partner, index) not in mirror:
                raise line.error(
                    f"{owner} {index} lists {other} {partner}, which does not list it back; make the two halves agree"
                )
    rows, columns = np.array(list(by_row), int).reshape(-1, 2).T - 1
    return from_edges((m, n), rows, columns)


class _Numbers:
    """The file's numbers in order, each with its line."""

    def __init__(self, lines: list[Line], last: Line) -> None:
        self._rest = ((value, line) for line in lines for value in line.integers())
        self._last = last

    def take(self, count: int, what: str, skip_padding: bool = False) -> list[tuple[int, Line]]:
        taken: list[tuple[int, Line]] = []
        while len(taken) < count:
            entry = next(self._rest, None)
            if entry is None:
                raise self._last.error(f"the file ends within {what}; it is truncated, so save it again")
            if entry[0] or not skip_padding:
                taken.append(entry)
        return taken

    def degrees(self, count: int, largest: int, owner: str) -> list[int]:
        entries = self.take(count, f"the {owner} degrees")
        for degree, line in entries:
            if not 0 <= degree <= largest:
                raise line.error(f"a {owner} degree of {degree} is outside 0 to {largest}; check the sizes above it")
        degrees = [degree for degree, _ in entries]
        check_size(1, 1, sum(degrees))
        return degrees

    def lists(self, degrees: list[int], largest: int, owner: str, other: str) -> dict[tuple[int, int], Line]:
        pairs = {}
        for index, degree in enumerate(degrees, 1):
            for partner, line in self.take(degree, f"the list of {owner} {index}", skip_padding=True):
                if not 1 <= partner <= largest:
                    raise line.error(f"{owner} {index} lists {other} {partner}; use indices from 1 to {largest}")
                if (index, partner) in pairs:
                    raise line.error(f"{owner} {index} lists {other} {partner} twice; check its list and its degree")
                pairs[index, partner] = line
        return pairs

    def expect_end(self) -> None:
        for value, line in self._rest:
            if value:
                raise line.error("there are more indices than the degrees allow; make the lists and degrees agree")


def render(code: Code) -> str:
    """Padded with zeros, which every reader accepts."""
    row_start, columns, column_start, by_column = code.graph.adjacency
    degrees = code.column_degrees, code.row_degrees
    widths = [int(each.max()) for each in degrees]
    lines = [[code.n, code.m], widths, *(each.tolist() for each in degrees)]
    for indices, start, width in (
        (code.graph.rows[by_column], column_start, widths[0]),
        (columns, row_start, widths[1]),
    ):
        lines += [(part + 1).tolist() + [0] * (width - len(part)) for part in np.split(indices, start[1:-1])]
    return "".join(" ".join(map(str, line)) + "\n" for line in lines)


def _claims(source: Source) -> bool:
    """A third size is that of a field, as in a non-binary alist."""
    header, lines = source.header, source.lines
    if len(header) != 3:
        return bool(header)
    return len(lines) > 1 and len(lines[1].cells()) == 2 and (header[0] != 2 or len(lines) > header[1] + 2)


FORMAT = Format("alist", _claims, lambda source: parse(source.lines), {".alist": render})
