"""A file that is about to be read, with the views of it that the formats share.

A format judges its fit from the file's head, which is its first few thousand lines of data. A long file therefore takes
no longer to recognise than a short one. Comments, titles and the syntax of a pasted literal are removed first.
"""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain, dropwhile, islice
from typing import Any, NamedTuple

from pydantic import Field

from zerocode.codes.crc import crc_bits
from zerocode.codes.formats import pasted, text, variables
from zerocode.codes.formats.numbers import Numbers
from zerocode.codes.formats.text import Line
from zerocode.errors import InputError
from zerocode.settings import Settings

GENERATOR = "generator"  # the value of --format for a generator matrix, in a file of any matrix format
# The head ends after this many lines or characters, which is enough for all 4,096 positions of a polar code. However
# long the lines are, it has at least the first three.
_HEAD_LINES, _HEAD_LENGTH, _MIN_HEAD_LINES = 5000, 2**17, 3
# Cells that are data although they are not numbers: a dash for a zero block, a sum of shifts, or a row label like "3:".
_OTHER_DATA = re.compile(r"[-–−]|\d+(\+\d+)+|\d+:")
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

    @property
    def crc_bits(self) -> int:
        """Return the length of the given CRC, or 0 if none is given."""
        return crc_bits(self.crc)


class _Body(NamedTuple):
    """The layout of a text: its title lines, the number of its first line of data, and the name of its matrix."""

    titles: list[Line]
    first_line: int = 1
    rows: list[Line] | None = None  # the rows of data, if they had to be assembled from a literal or a display
    variable: str = ""


@dataclass
class Source:
    """The bytes of a file, with the user's hints and lazily parsed views of its text."""

    content: bytes
    hints: Hints = field(default_factory=Hints)
    within: str = ""  # a phrase such as " in a gzip file", if it was unpacked from a container
    outer_lift: int | None = None  # the lifting size that the container states

    @cached_property
    def opening(self) -> str:
        """Return the first 4,096 characters, comments included, or "" for a binary file."""
        start = text.opening(self.content, 4096)
        return "" if "\0" in start or self.content.startswith(b"\x80") else start

    @property
    def titles(self) -> list[Line]:
        """Return the lines of words and assignments that accompany the data."""
        return self._body.titles

    @property
    def variable(self) -> str:
        """Return the name that a pasted script or display gives the matrix, or "" if it has none."""
        return self._body.variable

    @property
    def stated_lift(self) -> int | None:
        """Return the lifting size that a variable such as "Z = 27" states beside the table, if there is one."""
        outside = [line.text[:200] for line in self.titles]
        scalars = {name: float(value) for line in outside for name, value in _SCALAR.findall(line)}
        return self.outer_lift or variables.stated_lift(scalars)

    def lines(self) -> Iterator[Line]:
        """Iterate over all lines of data, without comments, blank lines and titles."""
        if self._body.rows is not None:
            return iter(self._body.rows)
        return dropwhile(lambda line: line.number < self._body.first_line, self._all_lines())

    def first_line(self, holds: str) -> Line:
        """Return the first line of data. If there is none, raise an InputError that says what it `holds`."""
        if not self.head:
            raise InputError(f"there is no line of text with {holds}; check the format")
        return self.head[0]

    def last_line(self) -> Line:
        """Return the last line, for an error message. In a long file it has only its number, and no text."""
        if self.is_short:
            return self.head[-1]
        ends = [block.number + block.text.rstrip().count("\n") for block in text.blocks(self.content)]
        return Line(ends[-1], "")

    def numbers(self, first_line: int) -> Iterator[Numbers]:
        """Yield the integers from line number `first_line` on, one block of text at a time."""
        for block in text.blocks(self.content) if self._body.rows is None else self._body.rows:
            if (skipped := first_line - block.number) <= 0:
                yield Numbers.of(block)
            elif skipped <= block.text.count("\n"):
                yield Numbers.of(Line(first_line, block.text.split("\n", skipped)[-1]))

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
        known = {cell: text.whole_number(cell) for cell in set(chain(*self.cells))}
        return [[known[cell] for cell in row] for row in self.cells]

    @property
    def sizes(self) -> list[int]:
        """Return the numbers on the first line if it looks like a header of two or three sizes, and otherwise [].

        At least one must be 2 or more, which tells it from a row of a dense matrix.
        """
        first = [value or 0 for row in self.integers[:1] for value in row[:4]]
        return first if len(first) in (2, 3) and min(first) > 0 and max(first) >= 2 else []

    def _all_lines(self) -> Iterator[Line]:
        return chain.from_iterable(map(text.lines_in, text.blocks(self.content))) if self.opening else iter(())

    @cached_property
    def _body(self) -> _Body:
        """Find where the data begins: at a literal, at a MATLAB display, or at the first line that is no title."""
        window = _head_of(self._all_lines())
        usual_width = len(window[-1].cells()) if window else 0
        titles: list[Line] = []
        for at, line in enumerate(window):
            if pasted.opens_literal(line):
                start = at - 1 if _ends_in_name(titles) else at
                found = pasted.literals(islice(self._all_lines(), start, None))
                name = variables.chosen_matrix(found, self.hints.format == GENERATOR)
                return _Body([each for each in window if "=" in each.text], rows=found[name], variable=name)
            if pasted.begins_part(line):
                return _Body(titles, rows=pasted.side_by_side(self._all_lines()), variable=_displayed_name(titles))
            if not _is_title(line, usual_width):
                return _Body(titles, line.number, variable=_displayed_name(titles))
            titles.append(line)
        return _Body(titles, rows=[])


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


def _is_title(line: Line, usual_width: int) -> bool:
    """Return whether a line is a title rather than a row of a table with `usual_width` cells per row.

    A row of column labels is not a title: the readers of tables deal with those.
    """
    cells = line.cells()[:_HEAD_LENGTH]
    if not line.text.strip("-_* ") or re.match(r"[^\d]*=|\d+ ?[×x] ?\d+ [a-z]", line.text):
        return True  # a horizontal rule, an assignment, or MATLAB's "3×7 logical array"
    words = [cell for cell in cells if cell and text.number(cell) is None and not _OTHER_DATA.fullmatch(cell)]
    if {",", ";", "\t"} & set(line.text):
        is_sentence = bool(words) and len(words[0].split()) > 3 and len(cells) < usual_width
        return bool(words) and cells[0] in words and (len(cells) == 1 or 2 * len(cells) < usual_width or is_sentence)
    return 2 * len(words) > len(cells)
