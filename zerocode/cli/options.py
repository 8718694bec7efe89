"""The options that several commands declare, and reading the codes that a command names."""

import sys
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Context, Option

from zerocode.cli.terminal import held_warnings
from zerocode.errors import InputError, warn

if TYPE_CHECKING:
    from zerocode.codes.code import Code


def _reading(text: str, *names: str) -> Any:
    return Option(*names, help=text, rich_help_panel="Reading a code")


Source = Annotated[str, Argument(help="A code file, a run folder, or a name like ccsds-128 or 5g-128-64.")]
Sources = Annotated[list[str], Argument(help="Code files, run folders, or names like ccsds-128 or 5g-128-64.")]
FormatName = Annotated[str | None, _reading("The file's format.", "--format")]
Lift = Annotated[int | None, _reading("The lifting size of a shift table that does not state it.")]
Transpose = Annotated[bool, _reading("The file holds the transpose of the matrix.", "--transpose")]
Frozen = Annotated[bool, _reading("The file lists or marks a polar code's frozen positions.", "--frozen")]
PolarLength = Annotated[int | None, _reading("A polar code's length, if its file does not say.", "--n")]
PolarDimension = Annotated[int | None, _reading("How many positions to take from a reliability sequence.", "--k")]
Punctured = Annotated[
    str | None,
    _reading("Bits not transmitted: a count of leading columns, columns from 0 like 0-3,9, or blocks like 1,1,0."),
]
Crc = Annotated[
    str | None,
    _reading("A CRC after the message: a name like CRC-32, 24a or ft8; 4, 6, 8, 11, 16 or 24; or like 16:0x8005."),
]
Sent = Annotated[int | None, _reading("Transmit only the first so many bits of an LDPC code.")]
Shorten = Annotated[int | None, _reading("Fix the last so many message bits of an LDPC code at 0, and drop them.")]

Cores = Annotated[int | None, Option(help="Cores to simulate on (default all).")]
AsJson = Annotated[bool, Option("--json", help="Print JSON.")]


def given(context: Context, names: Iterable[str]) -> dict[str, Any]:
    """Return the values of those of the command's own options that are not None."""
    return {name: context.params[name] for name in names if context.params.get(name) is not None}


def check_page_name(path: Path) -> None:
    """Refuse a name for a web page under which it would not open, or might replace another kind of file."""
    if path.suffix.lower() != ".html":
        raise InputError(f"{path} would hold a web page; end its name in .html")


@contextmanager
def codes_read(context: Context, sources: Collection[str], **more_hints: Any) -> "Iterator[list[Code]]":
    """Provide a command's codes, and then say how each was read.

    The body checks the rest of the input. Nothing is said until it has passed, so that a refusal stays one line.
    `more_hints` are those that the command has a use for even without a file, and that so draw no warning.
    """
    from zerocode.codes.formats.source import Hints
    from zerocode.codes.reading import idle_hints, read_codes

    flags = given(context, Hints.model_fields)
    for_files, hints = Hints(**flags), Hints(**flags, **more_hints)
    with held_warnings():
        understood = read_codes(sources, hints)
        for doubt in (*(doubt for each in understood for doubt in each.warnings), *idle_hints(for_files, understood)):
            warn(doubt)
        if len({each.code.name for each in understood}) < len(understood):  # as with several runs' best.json
            for each in understood:
                each.code.name = each.source
        yield [each.code for each in understood]
        for each in understood:
            print(" ".join(each.describe().splitlines()), file=sys.stderr)
