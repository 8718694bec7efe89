"""The keywords that take a value for each transmitted length.

A user gives `n` and `max_edges` as lists. A spec holds the last value under the same name, since that describes the
whole matrix, and the others under a name of their own.
"""

import re
import reprlib
from collections.abc import Mapping
from typing import Any

import numpy as np

from zerocode.errors import InputError

SHORTER = {"n": "shorter_lengths", "max_edges": "shorter_max_edges"}
MOST_LENGTHS = 16  # Each is simulated for every candidate. All lengths between them can be transmitted anyway.


def with_lists_split(keywords: Mapping[str, Any]) -> dict[str, Any]:
    """Return the keywords with each list of values split into its last value and the others.

    >>> with_lists_split({"n": "128, 96", "k": 64})
    {'n': 128, 'k': 64, 'shorter_lengths': (96,)}
    """
    split = dict(keywords)
    for name, shorter in SHORTER.items():
        if values := _listed(name, keywords.get(name)):
            split |= {name: values[-1], shorter: values[:-1]}
    return split


def following_from(overrides: Mapping[str, Any]) -> list[str]:
    """Return the keywords that no longer hold once these are overridden."""
    of_lengths = [*SHORTER.values(), "offsets_db", "first_code"] if "n" in overrides else []
    return of_lengths + [SHORTER["max_edges"]] * ("max_edges" in overrides)


def _listed(name: str, given: Any) -> tuple[int, ...]:
    """Return the sorted values of a list or of text such as "96,128", and none for a single value."""
    if isinstance(given, str):
        given = words if len(words := re.split(r"[\s,]+", given.strip("[](), "))) > 1 else None
    if not isinstance(given, list | tuple | range | np.ndarray):
        return ()
    if not 0 < len(given) <= MOST_LENGTHS or not all(re.fullmatch(r"[1-9]\d{0,8}", str(each)) for each in given):
        raise InputError(f"{name} = {reprlib.repr(given)} is not allowed; give 1 to {MOST_LENGTHS} whole numbers")
    values = sorted(map(int, given))
    return tuple(dict.fromkeys(values) if name == "n" else values)
