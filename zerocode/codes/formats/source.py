"""A file that is to be read. Formats judge it by its first lines, so a long one costs no more to recognise."""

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

GENERATOR = "generator"  # as a format: any matrix file, whose rows span the code
# Enough for any polar code's list, and three rows of any matrix.
_HEAD_LINES, _HEAD_LENGTH, _LEAST_HEAD = 5000, 2**17, 3
_SHIFT = re.compile(r"[-–−]|\d+(\+\d+)+|\d+:")
_SCALAR = re.compile(r"(\w{1,63}) *= *(\d{1,9})\b(?![.x×])")


class Hints(Settings):
    """What a user says of a file. k does not count the CRC."""

    n: int | None = None
    k: int | None = None
    crc: int | str | None = None
    punctured: Any = None  # as `punctured_columns` takes it
    format: str | None = None
    lift: int | None = Field(default=None, ge=1)
    transpose: bool = False
    frozen: bool = False

    @property
    def crc_bits(self) -> int:
        return crc_bits(self.crc)


class _Body(NamedTuple):
    """Where a text's numbers are."""

    titles: list[Line]
    first_line: int = 1
    rows: list[Line] | None = None  # if they had to be pieced together
    variable: str = ""


@dataclass
class Source:
    content: bytes
    hints: Hints = field(default_factory=Hints)
    within: str = ""  # the title of the format that it was unpacked from
    outer_lift: int | None = None  # as stated there

    @cached_property
    def opening(self) -> str:
        """The first text, with its comments; none for a binary file."""
        start = text.opening(self.content, 4096)
        return "" if "\0" in start or self.content.startswith(b"\x80") else start

    @property
    def titles(self) -> list[Line]:
        return self._body.titles

    @property
    def variable(self) -> str:
        """The name that a script or a display gives the matrix."""
        return self._body.variable

    @property
    def stated_lift(self) -> int | None:
        """As in "Z = 27" beside a table."""
        outside = [line.text[:200] for line in self.titles]
        scalars = {name: float(value) for line in outside for name, value in _SCALAR.findall(line)}
        return self.outer_lift or variables.stated_lift(scalars)

    def lines(self) -> Iterator[Line]:
        """The rows, without comments, blank lines and titles."""
        if self._body.rows is not None:
            return iter(self._body.rows)
        return dropwhile(lambda line: line.number < self._body.first_line, self._all_lines())

    def first_line(self, holds: str) -> Line:
        if not self.head:
            raise InputError(f"there is no line of text with {holds}; check the format")
        return self.head[0]

    def last_line(self) -> Line:
        """For a complaint about the end; only its number is sure to be there."""
        if self.is_short:
            return self.head[-1]
        ends = [block.number + block.text.rstrip().count("\n") for block in text.blocks(self.content)]
        return Line(ends[-1], "")

    def numbers(self, first_line: int) -> Iterator[Numbers]:
        """From the line with that number on."""
        for block in text.blocks(self.content) if self._body.rows is None else self._body.rows:
            if (skipped := first_line - block.number) <= 0:
                yield Numbers.of(block)
            elif skipped <= block.text.count("\n"):
                yield Numbers.of(Line(first_line, block.text.split("\n", skipped)[-1]))

    @cached_property
    def head(self) -> list[Line]:
        return _first(self.lines())

    @cached_property
    def is_short(self) -> bool:
        """Whether the head is all of it."""
        return len(self.head) < _LEAST_HEAD or not _is_full(self.head)

    @cached_property
    def cells(self) -> list[list[str]]:
        """Of the head."""
        return [line.cells() for line in self.head]

    @cached_property
    def integers(self) -> list[list[int | None]]:
        """Of the head; None for any other cell."""
        known = {cell: text.whole_number(cell) for cell in set(chain(*self.cells))}
        return [[known[cell] for cell in row] for row in self.cells]

    @property
    def sizes(self) -> list[int]:
        """The first line, if it is two or three sizes. A row of a dense matrix has only 0 and 1."""
        first = [value or 0 for row in self.integers[:1] for value in row[:4]]
        return first if len(first) in (2, 3) and min(first) > 0 and max(first) >= 2 else []

    def _all_lines(self) -> Iterator[Line]:
        return chain.from_iterable(map(text.lines_in, text.blocks(self.content))) if self.opening else iter(())

    @cached_property
    def _body(self) -> _Body:
        window = _first(self._all_lines())
        usual_width = len(window[-1].cells()) if window else 0
        titles: list[Line] = []
        for at, line in enumerate(window):
            if pasted.opens_literal(line):
                found = pasted.literals(islice(self._all_lines(), at - _ends_in_name(titles), None))
                name = variables.chosen_matrix(found, self.hints.format == GENERATOR)
                return _Body([each for each in window if "=" in each.text], rows=found[name], variable=name)
            if pasted.begins_part(line):
                return _Body(titles, rows=pasted.side_by_side(self._all_lines()), variable=_displayed_name(titles))
            if not _is_title(line, usual_width):
                return _Body(titles, line.number, variable=_displayed_name(titles))
            titles.append(line)
        return _Body(titles, rows=[])


def _first(lines: Iterable[Line]) -> list[Line]:
    head, length = [], 0
    for line in islice(lines, _HEAD_LINES):
        head.append(line)
        length += len(line.text)
        if length > _HEAD_LENGTH and len(head) >= _LEAST_HEAD:
            break
    return head


def _is_full(head: list[Line]) -> bool:
    return len(head) == _HEAD_LINES or sum(len(line.text) for line in head) > _HEAD_LENGTH


def _ends_in_name(titles: list[Line]) -> bool:
    """The last is the first half of an assignment."""
    return bool(titles) and titles[-1].text.rstrip(". ").endswith(("=", "("))


def _displayed_name(titles: list[Line]) -> str:
    """As in "G =" above a matrix."""
    return next((line.text.rstrip("= ") for line in titles[::-1] if line.text.endswith("=")), "")


def _is_title(line: Line, usual_width: int) -> bool:
    """Words above the numbers. Column labels are for the readers of tables to judge."""
    cells = line.cells()[:_HEAD_LENGTH]
    if not line.text.strip("-_* ") or re.match(r"[^\d]*=|\d+ ?[×x] ?\d+ [a-z]", line.text):
        return True  # a rule, an assignment, or MATLAB's "3×7 logical array"
    words = [cell for cell in cells if cell and text.number(cell) is None and not _SHIFT.fullmatch(cell)]
    if {",", ";", "\t"} & set(line.text):
        is_sentence = bool(words) and len(words[0].split()) > 3 and len(cells) < usual_width
        return bool(words) and cells[0] in words and (len(cells) == 1 or 2 * len(cells) < usual_width or is_sentence)
    return 2 * len(words) > len(cells)
