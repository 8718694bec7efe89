"""Lossless conversion between a code and a record: the dictionary that a JSON code file stores.

A record holds the matrix, the puncturing, the transmission order, the lengths, the message positions, the CRC, and the
decoder and channel that the code was designed for. docs/formats.md lists its keys.
"""

import math
import reprlib
from collections.abc import Mapping
from itertools import chain
from typing import Any

import numpy as np

from zerocode.codes.code import (
    MAX_SIDE,
    Code,
    check_size,
    from_edges,
    from_mother,
    with_crc,
    with_message_at,
    with_order,
)
from zerocode.codes.crc import parse_crc
from zerocode.codes.mother import Mother
from zerocode.codes.polar import PolarCode
from zerocode.codes.rate_matching.prefixes import with_lengths
from zerocode.errors import InputError
from zerocode.settings import unknown_key

FORMAT_VERSION = 2
# The keys that "designed_for" may have. Their values are checked by the decoder and channel settings that use them.
DECODER_KEYS = (
    "decoder",
    "schedule",
    "iterations",
    "scale",
    "offset",
    "bits",
    "llr_limit",
    "osd",
    "list_size",
    "retries",
    "max_false_alarm",
)
CHANNEL_KEYS = ("channel", "modulation", "blocks")
DESIGNED_FOR_KEYS = (*DECODER_KEYS, *CHANNEL_KEYS, "count", "fer", "ebn0")


def record_of(code: Code) -> dict[str, Any]:
    """Return the record of a code, ready to be written as JSON."""
    crc, designed_for = code.check.name if code.check else 0, dict(code.designed_for)
    common: dict[str, Any] = {"format_version": FORMAT_VERSION, "n": code.n, "k": code.k, "crc": crc}
    common["designed_for"] = designed_for
    if code.transmission_order:
        common["transmission_order"] = list(code.transmission_order)
    if code.lengths:
        common["lengths"] = list(code.lengths)
    if isinstance(code, PolarCode):
        punctured = {"punctured": list(map(int, code.punctured))} if code.punctured else {}
        return common | punctured | {"information": list(code.information)}
    graph = code.graph
    return common | {
        "lift": code.lifting_size,
        "shortened": list(code.shortened),
        "punctured": list(map(int, code.punctured)),
        "message_positions": code.free_positions.tolist(),
        "rows": [row.tolist() for row in np.split(graph.columns, graph.row_start[1:-1])],
    }


def code_from(record: Mapping[str, Any]) -> Code:
    """Return the code that a record describes. Redundant entries, such as k and the lifting size, must agree with H."""
    if "rows" not in record and "information" not in record:
        raise InputError("it holds no code; of a run, give its folder or best.json")
    if (version := _whole_number(record, "format_version")) > FORMAT_VERSION:
        raise InputError(f"it has format {version}, newer than {FORMAT_VERSION}; upgrade ZeroCode")
    n, check = _whole_number(record, "n"), parse_crc(record.get("crc"))
    if "information" in record:
        code: Code = PolarCode(n, _columns(record["information"], "information", n), check.name if check else 0)
        code.punctured = _punctured(record, n)
    else:
        code = with_crc(_with_structure(_matrix(record["rows"], n), record), check)
    if "k" in record and (k := _whole_number(record, "k")) != code.k:
        raise InputError(f"k is given as {k}, but the code has k = {code.k}; correct one of them")
    if order := _columns(record.get("transmission_order", []), "transmission_order", n):
        code = with_order(code, order)
    if lengths := _columns(record.get("lengths", []), "lengths", n + 1):
        code = with_lengths(code, lengths)
    code.designed_for = _checked_designed_for(record.get("designed_for") or {})
    return code


def _checked_designed_for(given: Any) -> dict[str, Any]:
    """Check the record's "designed_for" entry, and return it without its null values."""
    if not isinstance(given, dict) or any(isinstance(value, list | dict) for value in given.values()):
        raise InputError('"designed_for" is not a table of single values; write it like {"iterations": 20}')
    if unknown := [name for name in given if name not in DESIGNED_FOR_KEYS]:
        raise InputError(f'"designed_for" has an {unknown_key(unknown[0], list(DESIGNED_FOR_KEYS))}')
    for name in ("fer", "ebn0"):
        if not isinstance(value := given.get(name) or 0, int | float) or not abs(value) < math.inf:
            raise InputError(f'"{name}" is {reprlib.repr(given[name])}; give a number')
    return {name: value for name, value in given.items() if value is not None}


def _matrix(rows: Any, n: int) -> Code:
    """Return the code whose H has n columns, and its ones in the columns that each of the `rows` lists."""
    if not isinstance(rows, list):
        raise InputError('"rows" is not a list; give the columns of each row of H, counted from 0')
    check_size(len(rows), n, sum(len(row) for row in rows if isinstance(row, list)))
    rows = [_columns(row, f"row {at}", n) for at, row in enumerate(rows, 1)]
    return from_edges((len(rows), n), np.repeat(np.arange(len(rows)), list(map(len, rows))), list(chain(*rows)))


def _with_structure(code: Code, record: Mapping[str, Any]) -> Code:
    """Return the code with the record's mother code, punctured columns and message positions."""
    lift = _whole_number(record, "lift", 1)
    shortened = _columns(record.get("shortened", []), "shortened", MAX_SIDE)
    if shortened and lift == 1:
        raise InputError('"shortened" only records columns that the rows already lack; remove it and give --shorten')
    mother_length = code.n + len(shortened)
    has_whole_blocks = lift > 0 and code.m % lift == 0 and mother_length % lift == 0
    is_quasi_cyclic = has_whole_blocks and max(shortened, default=0) < mother_length
    if is_quasi_cyclic and lift > 1:
        rebuilt = from_mother(Mother.from_shortened(code.graph, lift, shortened))
        is_quasi_cyclic = rebuilt == code
        code.mother = rebuilt.mother
    if not is_quasi_cyclic:
        raise InputError(f'the rows are not quasi-cyclic at lift {lift}; correct them, or remove "lift"')
    code.punctured = _punctured(record, code.n)
    positions = _columns(record.get("message_positions", []), "message_positions", code.n)
    are_default = not positions or list(positions) == code.information_positions.tolist()
    return code if are_default else with_message_at(code, positions)


def _punctured(record: Mapping[str, Any], n: int) -> tuple[int, ...]:
    return tuple(sorted(_columns(record.get("punctured", []), "punctured", n)))


def _whole_number(record: Mapping[str, Any], name: str, default: int | None = None) -> int:
    value = record.get(name, default)
    if type(value) is not int or value < 0:
        raise InputError(f'"{name}" is {"missing" if value is None else reprlib.repr(value)}; give a whole number')
    return value


def _columns(given: Any, name: str, n: int) -> tuple[int, ...]:
    """Return the record's entry `name` as a tuple, after checking that it lists distinct columns below n."""
    listed = given if isinstance(given, list) else [given]  # MATLAB's jsonencode writes a list of one as a number
    if not all(type(column) is int and 0 <= column < n for column in listed) or len(set(listed)) < len(listed):
        raise InputError(f"{name} is {reprlib.repr(given)}; give different columns from 0 to {n - 1}")
    return tuple(listed)
