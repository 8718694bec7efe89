"""The interface of a file format: how well a file fits it, how it is read and written, and what it can store."""

import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from enum import IntEnum, StrEnum
from typing import Any

from zerocode.codes.code import Code
from zerocode.codes.formats.source import Source
from zerocode.errors import InputError


class Fit(IntEnum):
    """How well a file fits a format. The format with the highest fit reads the file."""

    NONE = 0
    POSSIBLE = 1  # the file is valid, but nothing points to this format, so the user has to name it
    LIKELY = 2  # the file has the layout of this format, though it may be damaged
    CERTAIN = 3  # the file's redundant parts agree, such as a header and the table below it
    MARKED = 4  # the file names its format, with a magic number or a banner


class Trait(StrEnum):
    """Something that a code can have besides its matrix, and that a format may lose. Messages use the value."""

    INFORMATION_SET = "polar information set"
    PUNCTURING = "punctured columns"
    TRANSMISSION_ORDER = "transmission order"
    LENGTHS = "lengths of its retransmissions"
    CRC = "CRC"
    MESSAGE_POSITIONS = "message positions"
    DECODER = "decoder that it was designed for"


@dataclass(frozen=True)
class Reading:
    """The result of reading a file: the matrix or polar code as stored, and what the file says about it.

    `transposed` and `generator` have not been applied to `code` yet.
    """

    code: Code
    transposed: bool = False
    generator: bool = False  # the matrix is a generator matrix, not a parity-check matrix
    message_positions: tuple[int, ...] = ()
    warnings: tuple[str, ...] = ()
    generator_beside: Callable[[], Code] | None = None  # reads the generator matrix that comes with H


@dataclass(frozen=True)
class Format:
    """A file format, or one dialect of it.

    `name` is the value of --format, which dialects share, and `title` is what messages call it. `read` returns a Source
    if the file is only a container, and the content of that Source is then recognised in turn.
    """

    name: str
    title: str
    fit: Callable[[Source], Fit]
    read: Callable[[Source], Reading | Source]
    writers: Mapping[str, Callable[[Any], str | bytes]] = field(default_factory=dict)  # a writer for each suffix
    code_class: type[Code] = Code  # the class of the codes that it holds
    takes: tuple[str, ...] = ("transpose",)  # the hints that have an effect on it
    wraps: bool = False  # whether it is a container, which is opened whatever --format says
    has_titles: bool = True  # whether a title or a variable's name may say more about its matrix
    flag: str = ""  # the flag that selects this dialect, if that is not --format
    keeps: tuple[Trait, ...] = ()  # the traits that its writers store
    remarks: Callable[[Any], Iterable[str]] = lambda code: ()  # further warnings to give when a code is written


@contextmanager
def library_errors() -> Iterator[None]:
    """Turn whatever a library raises on a damaged file into an InputError, and silence its warnings of repairs."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except InputError:
        raise
    except Exception as error:  # NumPy, SciPy, gzip and zipfile each raise their own exceptions
        raise InputError(f"the file is damaged ({str(error)[:80]!r}); save it again") from None


def marked(*marks: bytes) -> Callable[[Source], Fit]:
    """Return the `fit` function of a format whose files begin with one of these magic numbers."""
    return lambda source: Fit.MARKED if source.content.startswith(marks) else Fit.NONE
