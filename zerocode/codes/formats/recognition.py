"""Recognising the format of a file from its content.

Every format rates how well the file fits it. If one fits best, it reads the file. Otherwise the error names the
possible readings and the flag that selects each.
"""

from collections.abc import Sequence

from zerocode.codes.formats.base import Fit, Format, Reading
from zerocode.codes.formats.registry import FORMATS
from zerocode.codes.formats.source import GENERATOR, Source
from zerocode.errors import InputError
from zerocode.settings import either

_MAX_NESTING = 3  # enough for a shift table in a .mat file in a gzip file


def format_names() -> list[str]:
    """Return the values that --format accepts."""
    return [*dict.fromkeys(each.name for each in FORMATS), GENERATOR]


def read(source: Source) -> tuple[Format, Reading, Source]:
    """Unpack any containers and read the file inside. Return its format, its reading, and that innermost file."""
    for _ in range(_MAX_NESTING):
        format_ = choose(source)
        result = format_.read(source)
        if isinstance(result, Reading):
            return format_, result, source
        result.within, source = f" in {format_.title}{source.within}", result
    raise InputError("the file has too many layers of packing; unpack it")


def choose(source: Source) -> Format:
    """Return the format that reads the file: a container's, the one named by --format, or else the best fit."""
    for each in FORMATS:
        if each.wraps and each.fit(source) is Fit.MARKED:
            return each
    if named := [each for each in FORMATS if each.name == source.hints.format and not each.wraps]:
        marked = next((each for each in named if each.fit(source) is Fit.MARKED), None)
        return marked or max(named, key=lambda each: each.fit(source))
    fits = []
    for each in FORMATS:
        if (fit := each.fit(source)) is Fit.MARKED:  # stop here, as a later format could raise an error on this file
            return each
        fits.append((each, fit))
    best = max(fit for _, fit in fits)
    best_formats = [each for each, fit in fits if fit is best]
    if best is Fit.NONE:
        raise InputError(_why_none(source))
    if best is Fit.POSSIBLE or len(best_formats) > 1:
        raise InputError(_why_undecided(source, best_formats))
    return best_formats[0]


def _why_none(source: Source) -> str:
    """Return the error message for a file that fits no format."""
    if source.content and not source.opening:
        return "this is a pickle or another binary file, which is never loaded; save it as alist or .npy"
    if not source.head:
        return "there is no matrix in the file; docs/formats.md lists the formats"
    return "it fits none of the formats in docs/formats.md; name one with --format to see where it departs from it"


def _why_undecided(source: Source, best_formats: Sequence[Format]) -> str:
    """Return the error message for an ambiguous file: each format's own error if all fail, or else the choice."""
    faults = {}
    for each in best_formats:
        try:
            each.read(source)
        except InputError as error:
            faults[each.title] = error
    if len(faults) == len(best_formats):
        return ". ".join(f"As {title}: {fault}" for title, fault in faults.items()).replace("As", "as", 1)
    readings = either(f"{each.title} ({each.flag or f'--format {each.name}'})" for each in best_formats)
    return f"it may be {readings}, but the content does not settle that; add the flag that is meant"
