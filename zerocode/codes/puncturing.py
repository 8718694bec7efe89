"""The columns that are not sent, as people write them: a count, a list of columns, or a pattern of blocks."""

import re
import reprlib
from copy import copy
from typing import Any

import numpy as np

from zerocode.codes.code import MAX_SIDE, Code
from zerocode.errors import InputError

_SPAN = r"\d{1,9}(-\d{1,9})?"


def block_pattern(given: Any) -> list[bool] | None:
    """Return whether each block is sent, if `given` is a pattern such as "1,1,1,1,0".

    A list of columns names none twice, so three or more zeros and ones can only be a pattern.
    """
    is_list = isinstance(given, list | tuple | np.ndarray)
    entries = [str(entry) for entry in given] if is_list else re.split(r"[\s,]+", str(given).strip("[], "))
    if not set(entries) <= {"0", "1", "False", "True"} or len(entries) < 2 or entries == ["0", "1"]:
        return None
    if entries == ["1", "0"]:
        raise InputError("punctured = 1,0 could be two columns or two blocks; write 0-1, or the pattern 1,1,0,0")
    return [entry in ("1", "True") for entry in entries]


def punctured_columns(given: Any, n: int) -> tuple[int, ...]:
    """Return the punctured columns of a code with n columns, in order.

    A number means that many leading columns, as in 5G. A pattern splits the columns into equal blocks, and has 0 for
    each that is punctured, as in AFF3CT.

    >>> punctured_columns(2, 10), punctured_columns("0-2,9", 10), punctured_columns("1,1,1,1,0", 10)
    ((0, 1), (0, 1, 2, 9), (8, 9))
    """
    if (is_sent := block_pattern(given)) is None:
        return listed_columns(given)
    if n % len(is_sent):
        raise InputError(
            f"punctured is a pattern of {len(is_sent)} blocks, which do not divide {n} columns; "
            "correct it, or list columns like 0-3,9"
        )
    return tuple(np.flatnonzero(~np.repeat(is_sent, n // len(is_sent))).tolist())


def listed_columns(given: Any) -> tuple[int, ...]:
    """Return the columns of a count, of text such as "0-3,9", or of a collection, in order."""
    complaint = InputError(
        f"punctured = {reprlib.repr(given)} is not understood; give a count, columns like 0-3,9, "
        "or a pattern of blocks like 1,1,1,0"
    )
    if not isinstance(given, str | int | np.integer):
        if not np.iterable(given) or not all(re.fullmatch(r"-?\d{1,9}(\.0)?", str(column)) for column in given):
            raise complaint
        return tuple(sorted({int(float(column)) for column in given}))
    text = re.sub(r" ?([,-]) ?", r"\1", " ".join(str(given).split()))
    if not re.fullmatch(f"{_SPAN}(,{_SPAN})*,?", text):
        raise complaint
    spans = [[0, int(text) - 1]] if text.isdigit() else [part.split("-") for part in text.strip(",").split(",")]
    ranges = [range(int(span[0]), int(span[-1]) + 1) for span in spans]
    if any(span.stop > MAX_SIDE or span.stop < span.start + (text != "0") for span in ranges):
        raise InputError(f"punctured = {given!r} is out of range; give rising columns below {MAX_SIDE}")
    return tuple(sorted({column for span in set(ranges) for column in span}))


def bits_sent(punctured: tuple[int, ...], n: int, k: int) -> int:
    """Return how many of n columns are sent. They must be enough for k message bits."""
    unsent = set(punctured)
    if unsent and not 0 <= min(unsent) <= max(unsent) < n:
        raise InputError(f"a punctured column is outside the code; use columns 0 to {n - 1}")
    if len(unsent) == n:
        raise InputError(f"all {n} columns are punctured; leave some to send")
    if n - len(unsent) < k:
        raise InputError(
            f"{len(unsent)} punctured columns leave {n - len(unsent)} bits for a message of {k}; "
            f"puncture at most {n - k}"
        )
    return n - len(unsent)


def with_punctured(code: Code, given: Any) -> Code:
    """Return the same matrix with these punctured columns in place of its own."""
    punctured = copy(code)
    punctured.punctured = punctured_columns(given, code.n)
    bits_sent(punctured.punctured, code.n, code.k)
    return punctured
