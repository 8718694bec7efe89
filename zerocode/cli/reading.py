"""Reading the codes of a command, and saying what was understood."""

import sys
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from typer import Context

from zerocode.cli.options import given
from zerocode.cli.terminal import held_warnings
from zerocode.errors import warn

if TYPE_CHECKING:
    from zerocode.codes.code import Code


@contextmanager
def codes_read(context: Context, sources: Collection[str], **also_own: Any) -> "Iterator[list[Code]]":
    """The body checks the rest of the input. Nothing is said until it has passed, so a refusal stays one line.

    `also_own` holds the hints, in place of their flags, that the command has a use for even without a file.
    """
    from zerocode.codes.formats.source import Hints
    from zerocode.codes.reading import idle_hints, read_codes

    flags = given(context, [name for name in Hints.model_fields if name not in also_own])
    for_files, hints = Hints(**flags), Hints(**flags, **also_own)
    with held_warnings():
        understood = read_codes(sources, hints)
        for doubt in (*(doubt for each in understood for doubt in each.warnings), *idle_hints(for_files, understood)):
            warn(doubt)
        if len({each.code.name for each in understood}) < len(understood):  # several runs' best.alist
            for each in understood:
                each.code.name = each.source
        yield [each.code for each in understood]
        for each in understood:
            print(" ".join(each.describe().splitlines()), file=sys.stderr)
