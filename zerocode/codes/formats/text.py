"""Reading text as people save it: with comments, blank lines, and any separator between cells.

A long text is parsed in blocks, so that a file past a limit is refused before it fills the memory.
"""

import csv
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from zerocode.codes.code import check_size
from zerocode.errors import InputError

# These limits bound the time and memory that a file can claim. docs/formats.md states them.
MAX_FILE_BYTES = 256 * 2**20
MAX_LINES = 2**24
MAX_LINE_LENGTH = 4 * 2**20  # this is also the size of a block
# A comment in Python, MATLAB or C, or a Markdown fence. A spreadsheet's #DIV/0! is not one.
_COMMENT = re.compile(r"(?:#(?!N/A|[A-Z/0]+[!?])|%|//|```).*|/\*(?s:.*?)(?:\*/|\Z)")
_ACCOUNTING = re.compile(r"(?<![^,;\t]) ?\((\d[\d.]*)\) ?(?![^,;\t])")  # a spreadsheet's (1) for -1
# One entry of a sparse matrix as MATLAB and SciPy print it: "(3, 5)  1".
_PRINTED_ENTRY = re.compile(r"(?m)^[ \t]*\((\d+), *(\d+)\)[ \t]+([\d.]+|True)[ \t]*$")


class LineError(InputError):
    """An InputError whose message begins with the number of the faulty line."""


class Line(NamedTuple):
    """A line of text, or a block of several, with its line number in the file, counted from 1."""

    number: int
    text: str

    def error(self, message: str) -> InputError:
        """Return an error whose message names this line."""
        return LineError(f"line {self.number}: {message}")

    def check_size(self, m: int, n: int) -> None:
        """Raise an error that names this header line if the size that it states is empty or past the limits."""
        try:
            check_size(m, n)
        except InputError as error:
            raise self.error(str(error)) from None

    def cells(self) -> list[str]:
        """Split the line at semicolons or commas if it has any, or else at white space. Inner empty cells are kept."""
        text = _ACCOUNTING.sub(r"-\1", self.text.replace('"', "")) if "(" in self.text else self.text
        text = text.replace("'", "").replace(" + ", "+").strip("[]{}() \t")
        if not any(mark in text for mark in ",;[]{}()"):
            return text.replace('"', "").split()
        if ";" in text.rstrip(";") or ("\t" in text and re.search(r"\d,\d", text)):
            text = text.translate(str.maketrans(",;\t", ".,,"))  # here a comma is a decimal mark
        try:
            cells = next(csv.reader([text], skipinitialspace=True)) or [""]
        except csv.Error as error:
            raise self.error(f"it is not a row of a table ({error}); correct it") from None
        if not any(cells[1:]):  # a spreadsheet keeps a row that was pasted into one cell in quotes
            cells = cells[0].split("," if "," in cells[0] else None)
        cells = [cell.strip('[]{}(),;" \t') for cell in cells]
        while cells and not cells[-1]:
            cells.pop()
        return cells

    def bit_cells(self) -> list[str]:
        """Return the cells, but split a line of bits without separators, like 0110, into single bits."""
        cells = self.cells()
        return list(cells[0]) if len(cells) == 1 and not cells[0].strip("01") else cells

    def integers(self) -> list[int]:
        """Return the cells as integers, or raise an error that names this line."""
        values = []
        for cell in self.cells():
            if (value := whole_number(cell)) is None:
                raise self.error(f"{cell[:20]!r} is not a whole number; correct it or start the line with #")
            values.append(value)
        return values


@contextmanager
def blaming(path: Path | str) -> Iterator[None]:
    """Put the file's path in front of the message of any InputError raised inside this context."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{path}{', ' if isinstance(error, LineError) else ': '}{error}") from None


def number(cell: str) -> float | None:
    """Return the value of a cell, or None if it is not a number. "true" and "false" count as 1 and 0."""
    try:
        return float(cell.replace("−", "-"))
    except ValueError:
        return {"true": 1.0, "false": 0.0}.get(cell.lower())


def whole_number(cell: str) -> int | None:
    """Return the value of a cell if it is an integer of up to 15 digits, which a float holds exactly, or None."""
    value = number(cell)
    return int(value) if value is not None and value.is_integer() and abs(value) < 1e15 else None


def blocks(whole: str) -> Iterator[Line]:
    """Yield a text without its comments, in blocks of many lines. Each block has the number of its first line."""
    start, first = 0, 1
    while text := whole[start : start + MAX_LINE_LENGTH]:
        # A literal may stand on one long line, so a block without a line break ends after one of its rows.
        end = len(text) if len(text) < MAX_LINE_LENGTH else text.rfind("\n") + 1 or max(map(text.rfind, "]};")) + 1
        if not end:
            raise Line(first, "").error(f"it is past the limit of {MAX_LINE_LENGTH >> 20} MB; write one row per line")
        text, start, following = text[:end], start + end, first + text.count("\n", 0, end)
        if following > MAX_LINES:
            raise InputError(f"the file is past the limit of {MAX_LINES} lines; save it as alist or .npz")
        if any(mark in text for mark in "#%/`"):
            text = _COMMENT.sub(lambda comment: "\n" * comment[0].count("\n"), text)
        yield Line(first, _PRINTED_ENTRY.sub(r"\1 \2 \3", text) if "(" in text else text)
        first = following


def lines_in(block: Line) -> Iterator[Line]:
    """Yield the lines of a block, except blank ones and the "sep=" line of a spreadsheet."""
    for at, line in enumerate(block.text.split("\n"), block.number):
        if line and line.strip(',;" \t\f') and line[:4].lower() != "sep=":
            yield Line(at, line.strip())
