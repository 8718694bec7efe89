"""What a file format is, and the file that it is asked to read."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

from zerocode.codes.code import Code
from zerocode.codes.formats import text
from zerocode.codes.formats.text import Line
from zerocode.errors import InputError


class Sizes(NamedTuple):
    """What a file may leave unsaid. k does not count the CRC."""

    n: int | None = None
    k: int | None = None
    crc: int | None = None

    @classmethod
    def in_comment(cls, text: str) -> "Sizes":
        match = re.search(r"# *polar code: n = (\d{1,9})[,;\t] *crc = (\d{1,9})", text)
        return cls(int(match[1]), None, int(match[2])) if match else cls()

    def over(self, other: "Sizes") -> "Sizes":
        return Sizes(*(theirs if own is None else own for own, theirs in zip(self, other, strict=True)))


@dataclass
class Source:
    content: bytes
    sizes: Sizes

    @cached_property
    def text(self) -> str:
        whole = text.decode(self.content)
        if "\0" in whole or self.content.startswith(b"\x80"):
            raise InputError("this is a pickle or another binary file, which is never loaded; save it as alist or .npy")
        return whole

    @cached_property
    def lines(self) -> "list[Line]":
        """Without comments, blank lines and a title."""
        return matrix_lines(self.text)

    @property
    def header(self) -> list[float]:
        """The first line, if it is two or three sizes. A row of a dense matrix has only 0 and 1."""
        first = [text.number(cell) or 0 for cell in self.lines[0].cells()]
        return first if len(first) in (2, 3) and min(first) != 0 and max(first) >= 2 else []


@dataclass(frozen=True)
class Format:
    name: str
    claims: Callable[[Source], bool]
    read: Callable[[Source], Code]
    writers: Mapping[str, Callable[[Any], str | bytes]]  # by suffix
    code_class: type[Code] = Code  # of the codes that it holds


def matrix_lines(whole: str) -> list[text.Line]:
    lines = text.content_lines(whole)
    while lines and _is_title(lines[0], lines[-1]):
        del lines[0]
    if not lines:
        raise InputError("there is no matrix in the file; docs/formats.md lists the formats")
    return lines


def _is_title(line: text.Line, last: text.Line) -> bool:
    """Words above the numbers. Column labels are for the dense reader to judge."""
    cells = line.cells()
    words = [cell for cell in cells if cell and text.number(cell) is None]
    if {",", ";", "\t"} & set(line.text):
        return bool(words) and cells[0] in words and (len(cells) == 1 or 2 * len(cells) < len(last.cells()))
    return 2 * len(words) > len(cells)
