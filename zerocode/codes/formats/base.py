"""What a file format is, and what it makes of a file."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from enum import IntEnum, StrEnum
from typing import Any

from zerocode.codes.code import Code
from zerocode.codes.formats.source import Source


class Fit(IntEnum):
    """How well a file fits a format."""

    NONE = 0
    POSSIBLE = 1  # it is legal, but nothing speaks for it; never enough to be read unasked
    LIKELY = 2  # it has the format's shape, though it may be damaged
    CERTAIN = 3  # what it says twice agrees
    MARKED = 4  # it names its format


class Trait(StrEnum):
    """What a code can have beside its matrix, and a file can therefore lose. The value names it in a message."""

    INFORMATION_SET = "polar information set"
    PUNCTURING = "punctured columns"
    CRC = "CRC"
    MESSAGE_POSITIONS = "message positions"
    DECODER = "decoder that it was designed for"


@dataclass(frozen=True)
class Reading:
    """A code as its file holds it, and what the file says of it besides."""

    code: Code
    transposed: bool = False
    generator: bool = False  # the rows span the code
    message_positions: tuple[int, ...] = ()
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True)
class Format:
    """`read` returns a Source where the file only wraps another. Dialects share a name, which --format takes."""

    name: str
    title: str
    fit: Callable[[Source], Fit]
    read: Callable[[Source], Reading | Source]
    writers: Mapping[str, Callable[[Any], str | bytes]] = field(default_factory=dict)  # by suffix
    code_class: type[Code] = Code  # of the codes that it holds
    takes: tuple[str, ...] = ("transpose",)  # the hints that have an effect on it
    wraps: bool = False  # it is opened whatever --format says
    flag: str = ""  # what chooses it, if not --format
    keeps: tuple[Trait, ...] = ()  # in the files that it writes
    remarks: Callable[[Any], Iterable[str]] = lambda code: ()  # what else the user must know of such a file


def marked(*marks: bytes) -> Callable[[Source], Fit]:
    """The fit of a format whose files begin with one of these."""
    return lambda source: Fit.MARKED if source.content.startswith(marks) else Fit.NONE
