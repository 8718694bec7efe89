"""Reading text as people save it: in any common encoding, with any line ending, comments and blank lines.

A long text is decoded in blocks, so that a file past a limit is refused before it fills the memory.
"""

import codecs
import io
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
_BYTE_ORDER_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
# Invisible characters and non-breaking spaces, which editors and web pages leave in text, and their replacements.
_LOOKALIKES = {"\ufeff": "", "\u200b": "", "\x1a": "", "\xa0": " ", "\u202f": " "}
_COMMENT = re.compile(r"(?:#(?!N/A|[A-Z/0]+[!?])|%|//|```).*")  # a spreadsheet's #DIV/0! is not a comment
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
        text = text.replace('"', "").replace("'", "").replace(" + ", "+").strip("[]{}() \t")
        if not any(mark in text for mark in ",;[]{}()"):
            return text.split()
        if ";" in text.rstrip(";") or ("\t" in text and re.search(r"\d,\d", text)):
            cells = re.split("[;\t]", text.replace(",", "."))  # here a comma is a decimal mark
        else:
            cells = text.split(",") if "," in text.rstrip(",") else text.split()
        cells = [cell.strip("[]{}(),; \t") for cell in cells]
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


def read_bytes(path: Path, limit: int = MAX_FILE_BYTES, remedy: str = "save it as alist or .npz") -> bytes:
    """Return the content of a file or a pipe. If it exceeds `limit` bytes, the error suggests `remedy`."""
    try:
        with path.open("rb") as file:
            size = path.stat().st_size
            too_long = size > limit
            has_size = size and path.is_file()  # a pipe does not know its size
            content = b"" if too_long else file.read(size if has_size else limit + 1)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read {path}: {getattr(error, 'strerror', error)}; check the path") from None
    if too_long or len(content) > limit:
        raise InputError(f"{path} is past the limit of {limit >> 20} MB; {remedy}")
    return content


def read_text(path: Path, limit: int, remedy: str) -> str:
    """Return the decoded text of a file. If it exceeds `limit` bytes, the error suggests `remedy`."""
    return opening(read_bytes(path, limit, remedy), limit)


def opening(content: bytes, length: int) -> str:
    """Return up to `length` characters from the start of the decoded text, comments included."""
    return _without_lookalikes(_reader(content).read(length))


def blocks(content: bytes) -> Iterator[Line]:
    """Yield the text without comments, in blocks of many lines. Each block has the number of its first line."""
    reader, first, unfinished = _reader(content), 1, ""
    while text := unfinished + reader.read(MAX_LINE_LENGTH - len(unfinished)):
        # A literal may stand on one long line, so a block without a line break ends after one of its rows.
        end = len(text) if len(text) < MAX_LINE_LENGTH else text.rfind("\n") + 1 or max(map(text.rfind, "]};")) + 1
        if not end:
            raise Line(first, "").error(f"it is past the limit of {MAX_LINE_LENGTH >> 20} MB; write one row per line")
        text, unfinished, following = _without_lookalikes(text[:end]), text[end:], first + text.count("\n", 0, end)
        if following > MAX_LINES:
            raise InputError(f"the file is past the limit of {MAX_LINES} lines; save it as alist or .npz")
        if any(mark in text for mark in "#%/`"):
            text = _COMMENT.sub("", text)
        yield Line(first, _PRINTED_ENTRY.sub(r"\1 \2 \3", text) if "(" in text else text)
        first = following


def lines_in(block: Line) -> Iterator[Line]:
    """Yield the lines of a block, except blank ones and the "sep=" line of a spreadsheet."""
    for at, line in enumerate(block.text.split("\n"), block.number):
        if line and line.strip(',;" \t\f') and line[:4].lower() != "sep=":
            yield Line(at, line.strip())


def _reader(content: bytes) -> io.TextIOWrapper:
    return io.TextIOWrapper(io.BytesIO(content), _encoding(content), "replace")


def _encoding(content: bytes) -> str:
    for mark, name in _BYTE_ORDER_MARKS:
        if content.startswith(mark):
            return name
    if b"\0" in content[:2]:
        return "utf-16-be" if content[0] == 0 else "utf-16-le"
    try:
        codecs.getincrementaldecoder("utf-8")().decode(content[:MAX_LINE_LENGTH])
    except UnicodeDecodeError:
        return "cp1252"  # any legacy code page agrees on digits
    return "utf-8"


def _without_lookalikes(text: str) -> str:
    for lookalike, plain in _LOOKALIKES.items():
        text = text.replace(lookalike, plain)
    return text
