"""Text as people save it: any common encoding, any line ending, comments and blank lines."""

import codecs
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from zerocode.codes.code import check_size
from zerocode.errors import InputError

MAX_FILE_BYTES = 256 * 2**20
_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_COMMENT = re.compile(r"#(?!N/A|[A-Z/0]+[!?])|%|//")  # a spreadsheet's #DIV/0! is a bad entry, not a comment
_NEXT_ROW = re.compile(r"\]\s*,?\s*\[|;")  # within a JSON or MATLAB literal on one line


class LineError(InputError):
    """Its message begins with the line's number."""


class Line(NamedTuple):
    number: int
    text: str

    def error(self, message: str) -> InputError:
        return LineError(f"line {self.number}: {message}")

    def check_size(self, m: int, n: int) -> None:
        """Refuse a size that this header line claims, naming the line."""
        try:
            check_size(m, n)
        except InputError as error:
            raise self.error(str(error)) from None

    def cells(self) -> list[str]:
        """Split at semicolons or commas if there are any, else at white space. An empty cell stays."""
        text = self.text.replace('"', "").replace("'", "").strip("[]{}() \t")
        if ";" in text.rstrip(";") or ("\t" in text and re.search(r"\d,\d", text)):
            cells = re.split("[;\t]", text.replace(",", "."))  # here a comma is a decimal mark
        else:
            cells = text.split(",") if "," in text.rstrip(",") else text.split()
        cells = [cell.strip("[]{}(),; \t") for cell in cells]
        while cells and not cells[-1]:
            cells.pop()
        return cells

    def integers(self) -> list[int]:
        values = []
        for cell in self.cells():
            value = number(cell)
            if value is None or not value.is_integer():
                raise self.error(f"{cell[:20]!r} is not a whole number; correct it or start the line with #")
            values.append(int(value))
        return values


@contextmanager
def blaming(path: Path) -> Iterator[None]:
    """Put the file's name before a complaint about its content."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{path}{', ' if isinstance(error, LineError) else ': '}{error}") from None


def number(cell: str) -> float | None:
    try:
        return float(cell.replace("−", "-"))
    except ValueError:
        return {"true": 1.0, "false": 0.0}.get(cell.lower())


def read_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            too_long = path.stat().st_size > MAX_FILE_BYTES
            content = b"" if too_long else file.read(MAX_FILE_BYTES)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}; check the path") from None
    if too_long:
        raise InputError(f"{path} is past the limit of {MAX_FILE_BYTES >> 20} MB; save it as alist or .npz")
    return content


def read_text(path: Path) -> str:
    return decode(read_bytes(path))


def decode(content: bytes) -> str:
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), "utf-8")
    if encoding == "utf-8" and b"\0" in content[:2]:
        encoding = "utf-16-be" if content[0] == 0 else "utf-16-le"
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError:
        text = content.decode("cp1252", "replace")  # any legacy code page agrees on digits
    return re.sub("[\ufeff\u200b\x1a]", "", text).replace("\xa0", " ")


def content_lines(text: str) -> list[Line]:
    """The lines that hold something once comments are gone, with their numbers in the file."""
    lines = []
    for at, whole in enumerate(re.split("\r*\n|\r", text), 1):
        content = _COMMENT.split(whole, maxsplit=1)[0]
        for row in _NEXT_ROW.split(content) if "[" in content else [content]:
            if row.strip(',;"[]{} \t') and not row.lower().startswith("sep="):
                lines.append(Line(at, row.strip()))
    return lines
