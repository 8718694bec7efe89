"""A code as plain data that loses nothing: matrix, puncturing, message positions, CRC and decoder."""

import math
import reprlib
from collections.abc import Mapping
from itertools import chain
from typing import Any

import numpy as np

from zerocode.codes.analysis.measures import largest_lift
from zerocode.codes.code import MAX_SIDE, Code, check_size, from_edges, from_mother, with_crc, with_message_at
from zerocode.codes.crc import parse_crc
from zerocode.codes.mother import Mother
from zerocode.codes.polar import PolarCode
from zerocode.errors import InputError
from zerocode.settings import unknown_key

FORMAT_VERSION = 2
# What "designed_for" may hold. The layers that use the values check them.
DECODER_KEYS = ("decoder", "schedule", "iterations", "scale", "offset", "bits", "llr_limit", "osd", "list_size")
CHANNEL_KEYS = ("channel", "modulation")
DESIGNED_FOR_KEYS = (*DECODER_KEYS, *CHANNEL_KEYS, "count", "fer", "ebn0")


def record_of(code: Code) -> dict[str, Any]:
    crc, designed_for = code.check.name if code.check else 0, dict(code.designed_for)
    common = {"format_version": FORMAT_VERSION, "n": code.n, "k": code.k, "crc": crc, "designed_for": designed_for}
    if isinstance(code, PolarCode):
        return common | {"information": list(code.information)}
    graph = code.graph
    lift = code.mother.lift if code.mother and code.shortened else largest_lift(code, matrix_alone=True)
    return common | {
        "lift": lift,
        "shortened": list(code.shortened),
        "punctured": list(map(int, code.punctured)),
        "message_positions": code.free_positions.tolist(),
        "rows": [row.tolist() for row in np.split(graph.columns, graph.row_start[1:-1])],
    }


def code_from(record: Mapping[str, Any]) -> Code:
    """All that the record says twice must agree."""
    if "rows" not in record and "information" not in record:
        raise InputError("it holds no code; of a run, give its folder or best.json")
    if (version := _number(record, "format_version")) > FORMAT_VERSION:
        raise InputError(f"it has format {version}, newer than {FORMAT_VERSION}; upgrade ZeroCode")
    n, check = _number(record, "n"), parse_crc(record.get("crc"))
    if "information" in record:
        code: Code = PolarCode(n, _columns(record["information"], "information", n), check.name if check else 0)
    else:
        code = with_crc(_with_structure(_matrix(record["rows"], n), record), check)
    if "k" in record and (k := _number(record, "k")) != code.k:
        raise InputError(f"k is given as {k}, but the code has k = {code.k}; correct one of them")
    code.designed_for = _designed_for(record.get("designed_for") or {})
    return code


def _designed_for(given: Any) -> dict[str, Any]:
    if not isinstance(given, dict) or any(isinstance(value, list | dict) for value in given.values()):
        raise InputError('"designed_for" is no table of single values; write it like {"iterations": 20}')
    for name in given.keys() - DESIGNED_FOR_KEYS:
        raise InputError(f'"designed_for" has an {unknown_key(name, list(DESIGNED_FOR_KEYS))}')
    for name in ("fer", "ebn0"):
        if not isinstance(value := given.get(name) or 0, int | float) or not abs(value) < math.inf:
            raise InputError(f'"{name}" is {reprlib.repr(given[name])}; give a number')
    return {name: value for name, value in given.items() if value is not None}


def _matrix(rows: Any, n: int) -> Code:
    if not isinstance(rows, list):
        raise InputError('"rows" is no list; give the columns of each row of H, counted from 0')
    check_size(len(rows), n, sum(len(row) for row in rows if isinstance(row, list)))
    rows = [_columns(row, f"row {at}", n) for at, row in enumerate(rows, 1)]
    return from_edges((len(rows), n), np.repeat(np.arange(len(rows)), list(map(len, rows))), list(chain(*rows)))


def _with_structure(code: Code, record: Mapping[str, Any]) -> Code:
    lift, shortened = _number(record, "lift", 1), _columns(record.get("shortened", []), "shortened", MAX_SIDE)
    length = code.n + len(shortened)
    is_whole = lift > 0 and code.m % lift == 0 == length % lift and max(shortened, default=0) < length
    if is_whole and lift > 1:
        rebuilt = from_mother(Mother.behind(code.graph, lift, shortened))
        is_whole, code.mother = rebuilt == code, rebuilt.mother
    if not is_whole:
        raise InputError(f'the rows are not quasi-cyclic at lift {lift}; correct them, or remove "lift"')
    code.punctured = tuple(sorted(_columns(record.get("punctured", []), "punctured", code.n)))
    positions = _columns(record.get("message_positions", []), "message_positions", code.n)
    is_usual = not positions or list(positions) == code.information_positions.tolist()
    return code if is_usual else with_message_at(code, positions)


def _number(record: Mapping[str, Any], name: str, default: int | None = None) -> int:
    value = record.get(name, default)
    if type(value) is not int or value < 0:
        raise InputError(f'"{name}" is {"missing" if value is None else reprlib.repr(value)}; give a whole number')
    return value


def _columns(given: Any, name: str, n: int) -> tuple[int, ...]:
    listed = given if isinstance(given, list) else [given]  # MATLAB's jsonencode writes a list of one as a number
    if not all(type(column) is int and 0 <= column < n for column in listed) or len(set(listed)) < len(listed):
        raise InputError(f"{name} is {reprlib.repr(given)}; give different columns from 0 to {n - 1}")
    return tuple(listed)
