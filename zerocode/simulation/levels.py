"""Noise levels as people write them: numbers, lists, and MATLAB's ranges."""

import re
import reprlib
from collections.abc import Iterable
from decimal import Decimal
from typing import Any

from zerocode.errors import InputError, warn

MAX_LEVELS = 1000  # A range with more is a typing error.
_NUMBER = r"[-+]?(?:\d{1,20}\.?\d{0,20}|\.\d{1,20})(?:[eE][-+]?\d{1,2})?"
_RANGE = re.compile(f"{_NUMBER}(?::{_NUMBER}){{1,2}}")

Levels = float | str | Iterable[float | str] | None


def is_level(word: str) -> bool:
    """Return whether a word of a command line holds levels."""
    return all(_RANGE.fullmatch(part) or _is_number(part) for part in _parts(word) or [""])


def parse_levels(given: Levels) -> list[float]:
    """Return the levels in a number, a list or text. Text may hold several, as in "1 2,3 4:0.5:6"."""
    try:
        is_many = isinstance(given, Iterable) and not isinstance(given, str) and getattr(given, "shape", None) != ()
        items: Any = given if is_many else [given]
        return [level for item in items for level in (_in_text(item) if isinstance(item, str) else [float(item)])]
    except InputError:
        raise
    except (TypeError, ValueError):
        raise InputError(f"{reprlib.repr(given)} is no noise level; give numbers, or a range like 1:0.5:4") from None


def _in_text(text: str) -> list[float]:
    for word in text.split():
        if re.fullmatch(r"-?\d+,\d+", word):
            whole, fraction = word.split(",")
            warn(f"{word} is read as {whole} and {fraction}; write {whole}.{fraction} if it has a decimal comma")
    return [level for part in _parts(text) for level in (_range(part) if _RANGE.fullmatch(part) else [float(part)])]


def _range(text: str) -> list[float]:
    """Return the levels of a range. The arithmetic is decimal, so that 0:0.1:1 holds the very 0.3 that one types."""
    first, *middle, last = map(Decimal, text.split(":"))
    step = middle[0] if middle else Decimal(1)
    if not step or (last - first) / step < 0:
        raise InputError(f"the range {text} is empty; write first:step:last, as in MATLAB")
    if (last - first) / step >= MAX_LEVELS:
        raise InputError(f"the range {text} is past the limit of {MAX_LEVELS} levels; take a larger step")
    count = int((last - first) / step) + 1
    if count == 1 and last != first:
        warn(f"the range {text} holds only {first}; its step stands in the middle, as in MATLAB")
    return [float(first + at * step) for at in range(count)]


def _parts(text: str) -> list[str]:
    return text.strip().strip("[]").replace(",", " ").split()


def _is_number(word: str) -> bool:
    try:
        float(word)
    except ValueError:
        return False
    return True
