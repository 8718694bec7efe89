"""A file that is about to be read, with the views of it that the formats share.

A format judges its fit from the file's head, which is its first few thousand lines of data. A long file therefore takes
no longer to recognise than a short one. Comments, titles and the syntax of a pasted literal are removed first.
"""

import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain, dropwhile, islice
from typing import Any, NamedTuple

from pydantic import Field

from zerocode.codes.crc import crc_bits
from zerocode.codes.formats import pasted, variables
from zerocode.codes.formats.numbers import Numbers
from zerocode.codes.formats.text import Line, blocks, lines_in, number, whole_number
from zerocode.errors import InputError
from zerocode.settings import Settings
from zerocode.storage import decoded

GENERATOR = "generator"  # the value of --format for a generator matrix, in a file of any matrix format
# The head ends after this many lines or characters, which is enough for all 4,096 positions of a polar code. However
# long the lines are, it has at least the first three.
_HEAD_LINES, _HEAD_LENGTH, _MIN_HEAD_LINES = 5000, 2**17, 3
_OPENING_LENGTH = 4096
# Cells that are data although they are not numbers: a dash for a zero block, a sum of shifts, or a row label like "3:".
_OTHER_DATA = re.compile(r"[-–−]|\d+(\+\d+)+|\d+:")
_INNER_WORD = re.compile(r"(?<= )[^\W\d]+(?= )")  # A sentence has several, and a row of labels has few.
_SCALAR = re.compile(r"(\w{1,63}) *= *(\d{1,9})\b(?![.x×])")


class Hints(Settings):
    """The flags by which a user says how to read a code. docs/formats.md explains them. k does not count the CRC."""

    n: int | None = None
    k: int | None = None
    crc: int | str | None = None
    punctured: Any = None  # in any form that `punctured_columns` accepts
    format: str | None = None
    lift: int | None = Field(default=None, ge=1)
    transpose: bool = False
    frozen: bool = False
    sent: int | None = Field(default=None, ge=1)
    shorten: int | None = Field(default=None, ge=0)

    @property
    def crc_bits(self) -> int:
        """Return the length of the given CRC, or 0 if none is given."""
        return crc_bits(self.crc)


class Body(NamedTuple):
    """The layout of a text: its title lines, the number of its first line of data, and the name of its matrix."""

    titles: list[Line]  # the lines of words and assignments that accompany the data
    first_line: int = 1
    rows: list[Line] | None = None  # the rows of data, if they had to be assembled from a literal or a display
    variable: str = ""
    literals: Mapping[str, list[Line]] = {}  # the rows of every literal, by name


@dataclass
class Source:
    """The bytes of a file, with the user's hints and lazily parsed views of its text."""

    content: bytes
    hints: Hints = field(default_factory=Hints)
    within: str = ""  # a phrase such as " in a gzip file", if it was unpacked from a container
    outer_lift: int | None = None  # the lifting size that the container states

    @cached_property
    def text(self) -> str:
        """Return the whole text, comments included, or "" for a binary file."""
        whole = "" if self.content.startswith(b"\x80") else decoded(self.content)  # a pickle begins with that byte
        return "" if "\0" in whole[:_OPENING_LENGTH] else whole

    @property
    def opening(self) -> str:
        """Return the start of the text, where a format may have its mark."""
        return self.text[:_OPENING_LENGTH]

    @property
    def generator_beside(self) -> "Source | None":
        """Return the text of a generator matrix that a pasted script sets beside its H, if there is one."""
        name = variables.generator_beside(self.body.literals, self.body.variable)
        return Source("\n".join(row.text for row in self.body.literals[name]).encode()) if name else None

    @property
    def stated_lift(self) -> int | None:
        """Return the lifting size that a variable such as "Z = 27" states beside the table, if there is one."""
        outside = [line.text[:200] for line in self.body.titles]
        scalars = {name: float(value) for line in outside for name, value in _SCALAR.findall(line)}
        return self.outer_lift or variables.stated_lift(scalars)

    def lines(self) -> Iterator[Line]:
        """Iterate over all lines of data, without comments, blank lines and titles."""
        if self.body.rows is not None:
            return iter(self.body.rows)
        return dropwhile(lambda line: line.number < self.body.first_line, self._all_lines())

    def first_line(self, holds: str) -> Line:
        """Return the first line of data. If there is none, raise an InputError that says what it `holds`."""
        if not self.head:
            raise InputError(f"there is no line of text with {holds}; check the format")
        return self.head[0]

    def last_line(self) -> Line:
        """Return the last line, for an error message. In a long file it has only its number, and no text."""
        if self.is_short:
            return self.head[-1]
        ends = [block.number + block.text.rstrip().count("\n") for block in blocks(self.text)]
        return Line(ends[-1], "")

    def numbers(self, first_line: int, enough: int) -> Numbers:
        """Return the integers from line number `first_line` on. Reading stops soon after `enough` of them."""
        parts = []
        for block in blocks(self.text) if self.body.rows is None else self.body.rows:
            if (skipped := max(first_line - block.number, 0)) <= block.text.count("\n"):
                parts.append(Numbers.of(Line(block.number + skipped, block.text.split("\n", skipped)[-1])))
                if (enough := enough - len(parts[-1].values)) <= 0:
                    break
        return Numbers.join(parts)

    @cached_property
    def head(self) -> list[Line]:
        """Return the first lines of data, from which the formats judge their fit."""
        return _head_of(self.lines())

    @cached_property
    def is_short(self) -> bool:
        """Return whether the head holds all the lines of data."""
        return len(self.head) < _MIN_HEAD_LINES or not _is_full(self.head)

    @cached_property
    def cells(self) -> list[list[str]]:
        """Return the cells of each line of the head."""
        return [line.cells() for line in self.head]

    @cached_property
    def integers(self) -> list[list[int | None]]:
        """Return the cells of each line of the head as integers, with None for a cell that is not one."""
        known = {cell: whole_number(cell) for cell in set(chain(*self.cells))}
        return [[known[cell] for cell in row] for row in self.cells]

    @property
    def sizes(self) -> list[int]:
        """Return the numbers on the first line if it looks like a header of two or three sizes, and otherwise [].

        At least one must be 2 or more, which tells it from a row of a dense matrix.
        """
        first = [value or 0 for row in self.integers[:1] for value in row[:4]]
        return first if len(first) in (2, 3) and min(first) > 0 and max(first) >= 2 else []

    def _all_lines(self) -> Iterator[Line]:
        return chain.from_iterable(map(lines_in, blocks(self.text)))

    @cached_property
    def body(self) -> Body:
        """Find where the data begins: at a literal, at a MATLAB display, or at the first line that is no title."""
        window = _head_of(self._all_lines())
        titles: list[Line] = []
        for at, line in enumerate(window):
            if pasted.opens_literal(line):
                start = at - 1 if _ends_in_name(titles) else at
                found = pasted.literals(islice(self._all_lines(), start, None))
                name = variables.chosen_matrix(found, self.hints.format == GENERATOR)
                return Body([each for each in window if "=" in each.text], 1, found[name], name, found)
            if pasted.begins_part(line):
                return Body(titles, rows=pasted.side_by_side(self._all_lines()), variable=_displayed_name(titles))
            if not _is_title(line, window[-1]):
                return Body(titles, line.number, variable=_displayed_name(titles))
            titles.append(line)
        return Body(titles, rows=[])


def _head_of(lines: Iterable[Line]) -> list[Line]:
    """Return as many of the first lines as the limits of a head allow."""
    head, length = [], 0
    for line in islice(lines, _HEAD_LINES):
        head.append(line)
        length += len(line.text)
        if length > _HEAD_LENGTH and len(head) >= _MIN_HEAD_LINES:
            break
    return head


def _is_full(head: list[Line]) -> bool:
    """Return whether the head ended at one of its limits, so that more lines may follow."""
    return len(head) == _HEAD_LINES or sum(len(line.text) for line in head) > _HEAD_LENGTH


def _ends_in_name(titles: list[Line]) -> bool:
    """Return whether the last title line starts an assignment, like "H =", whose value is on the next line."""
    return bool(titles) and titles[-1].text.rstrip(". ").endswith(("=", "("))


def _displayed_name(titles: list[Line]) -> str:
    """Return the name in a title line such as "G =" above a displayed matrix, or "" if there is none."""
    return next((line.text.rstrip("= ") for line in titles[::-1] if line.text.endswith("=")), "")


def _is_title(line: Line, last: Line) -> bool:
    """Return whether a line is a title rather than a row of a table like the row `last`.

    A row of column labels is not a title: the readers of tables deal with those.
    """
    cells, usual_width = line.cells()[:_HEAD_LENGTH], len(last.bit_cells())
    if not line.text.strip("-_* ") or re.match(r"[^\d]*=|\d+ ?[×x] ?\d+ [a-z]", line.text):
        return True  # a horizontal rule, an assignment, or MATLAB's "3×7 logical array"
    is_prose = sum(number(word) is None for word in _INNER_WORD.findall(line.text[:1000])) >= 3
    if is_prose and (len(cells) != usual_width or ("," in line.text) != ("," in last.text) or line.text[-1] in ".:"):
        return True
    words = [cell for cell in cells if cell and number(cell) is None and not _OTHER_DATA.fullmatch(cell)]
    if {",", ";", "\t"} & set(line.text):
        return bool(words) and cells[0] in words and (len(cells) == 1 or 2 * len(cells) < usual_width)
    return 2 * len(words) > len(cells)
