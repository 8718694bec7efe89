"""Choosing the format that reads a file: one clear winner, or a message that names the readings."""

from collections.abc import Sequence

from zerocode.codes.formats.base import Fit, Format, Reading
from zerocode.codes.formats.registry import FORMATS
from zerocode.codes.formats.source import GENERATOR, Source
from zerocode.errors import InputError
from zerocode.settings import either

_MOST_WRAPPINGS = 3  # a table in a .mat file in a gzip file


def format_names() -> list[str]:
    return [*dict.fromkeys(each.name for each in FORMATS), GENERATOR]


def read(source: Source) -> tuple[Format, Reading, Source]:
    """The format, its reading, and the innermost file."""
    for _ in range(_MOST_WRAPPINGS):
        format_ = choose(source)
        result = format_.read(source)
        if isinstance(result, Reading):
            return format_, result, source
        result.within, source = f" in {format_.title}{source.within}", result
    raise InputError("the file is packed again and again; unpack it")


def choose(source: Source) -> Format:
    for each in FORMATS:
        if each.wraps and each.fit(source) is Fit.MARKED:
            return each
    if named := [each for each in FORMATS if each.name == source.hints.format and not each.wraps]:
        return max(named, key=lambda each: each.fit(source))
    fits = []
    for each in FORMATS:
        if (fit := each.fit(source)) is Fit.MARKED:  # the other formats might find fault with what is not theirs
            return each
        fits.append((each, fit))
    best = max(fit for _, fit in fits)
    leaders = [each for each, fit in fits if fit is best]
    if best is Fit.NONE:
        raise InputError(_why_none(source))
    if best is Fit.POSSIBLE or len(leaders) > 1:
        raise InputError(_why_undecided(source, leaders))
    return leaders[0]


def _why_none(source: Source) -> str:
    if source.content and not source.opening:
        return "this is a pickle or another binary file, which is never loaded; save it as alist or .npy"
    if not source.head:
        return "there is no matrix in the file; docs/formats.md lists the formats"
    return "it fits none of the formats in docs/formats.md; name one with --format to see where it departs from it"


def _why_undecided(source: Source, leaders: Sequence[Format]) -> str:
    faults = {}
    for each in leaders:
        try:
            each.read(source)
        except InputError as error:
            faults[each.title] = error
    if len(faults) == len(leaders):
        return ". ".join(f"As {title}: {fault}" for title, fault in faults.items()).replace("As", "as", 1)
    readings = either(f"{each.title} ({each.flag or f'--format {each.name}'})" for each in leaders)
    return f"it may be {readings}, but the content does not settle that; add the flag that is meant"
