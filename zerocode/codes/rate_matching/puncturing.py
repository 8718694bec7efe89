"""Parsing and checking of punctured columns, which users give as a count, a list of columns or a pattern of blocks."""

import re
import reprlib
from copy import copy
from typing import Any

import numpy as np

from zerocode.codes.code import MAX_SIDE, Code, with_order
from zerocode.errors import InputError

_SPAN = r"\d{1,9}(-\d{1,9})?"


def block_pattern(given: Any) -> list[bool] | None:
    """Return whether each block is transmitted if `given` is a pattern such as "1,1,1,1,0", and None otherwise.

    A list of columns never repeats one, so three or more zeros and ones can only be a pattern.
    """
    is_list = isinstance(given, list | tuple | np.ndarray)
    entries = [str(entry) for entry in given] if is_list else re.split(r"[\s,]+", str(given).strip("[], "))
    if not set(entries) <= {"0", "1", "False", "True"} or len(entries) < 2 or entries == ["0", "1"]:
        return None
    if entries == ["1", "0"]:
        raise InputError("punctured = 1,0 could be two columns or two blocks; write 0-1, or the pattern 1,1,0,0")
    return [entry in ("1", "True") for entry in entries]


def punctured_columns(given: Any, n: int) -> tuple[int, ...]:
    """Return the sorted punctured columns that `given` describes for a code with n columns.

    A number means that many leading columns, as in 5G. A pattern splits the columns into equal blocks and has a 0 for
    each punctured block, as in AFF3CT.

    >>> punctured_columns(2, 10), punctured_columns("0-2,9", 10), punctured_columns("1,1,1,1,0", 10)
    ((0, 1), (0, 1, 2, 9), (8, 9))
    """
    if (is_transmitted := block_pattern(given)) is None:
        return listed_columns(given)
    if n % len(is_transmitted):
        raise InputError(
            f"punctured is a pattern of {len(is_transmitted)} blocks, which do not divide {n} columns; "
            "correct it, or list columns like 0-3,9"
        )
    return tuple(np.flatnonzero(~np.repeat(is_transmitted, n // len(is_transmitted))).tolist())


def listed_columns(given: Any) -> tuple[int, ...]:
    """Return the sorted columns given by a count of leading columns, text such as "0-3,9", or a collection."""
    not_understood = InputError(
        f"punctured = {reprlib.repr(given)} is not understood; give a count, columns like 0-3,9, "
        "or a pattern of blocks like 1,1,1,0"
    )
    if not isinstance(given, str | int | np.integer):
        if not np.iterable(given) or not all(re.fullmatch(r"-?\d{1,9}(\.0)?", str(column)) for column in given):
            raise not_understood
        return tuple(sorted({int(float(column)) for column in given}))
    text = re.sub(r" ?([,-]) ?", r"\1", " ".join(str(given).split()))
    if not re.fullmatch(f"{_SPAN}(,{_SPAN})*,?", text):
        raise not_understood
    if text == "0":
        return ()
    if text.isdigit():
        ranges = [range(int(text))]
    else:
        spans = [part.split("-") for part in text.strip(",").split(",")]
        ranges = [range(int(span[0]), int(span[-1]) + 1) for span in spans]
    if any(not span or span.stop > MAX_SIDE for span in ranges):
        raise InputError(f"punctured = {given!r} is out of range; give rising columns below {MAX_SIDE}")
    return tuple(sorted({column for span in set(ranges) for column in span}))


def bits_sent(punctured: tuple[int, ...], n: int, k: int) -> int:
    """Return the transmitted length of a code with n columns. Raise InputError if it cannot carry k message bits."""
    distinct = set(punctured)
    if distinct and not 0 <= min(distinct) <= max(distinct) < n:
        raise InputError(f"a punctured column is outside the code; use columns 0 to {n - 1}")
    if len(distinct) == n:
        raise InputError(f"all {n} columns are punctured; leave some to transmit")
    if n - len(distinct) < k:
        raise InputError(
            f"{len(distinct)} punctured columns leave {n - len(distinct)} bits for a message of {k}; "
            f"puncture at most {n - k}"
        )
    return n - len(distinct)


def with_punctured(code: Code, given: Any) -> Code:
    """Return a copy of the code in which the punctured columns that `given` describes replace its own.

    The other columns keep any transmission order, and those that were punctured before follow them.
    """
    punctured = copy(code)
    punctured.punctured = punctured_columns(given, code.n)
    bits_sent(punctured.punctured, code.n, code.k)
    if punctured.punctured != code.punctured:
        punctured.lengths = ()
    if not code.transmission_order:
        return punctured
    order, punctured.transmission_order = np.array([*code.transmission_order, *code.punctured]), ()
    return with_order(punctured, order[~np.isin(order, punctured.punctured)])
