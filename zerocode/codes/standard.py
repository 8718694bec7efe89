"""Standard codes by name: "ccsds-128", "ccsds-256", "ccsds-512", and "5g-bg1-zZ" or "5g-bg2-zZ"."""

import re
from importlib.resources import files

import numpy as np

from zerocode.codes.code import Code, from_circulants
from zerocode.errors import InputError

# The telecommand codes of CCSDS 231.1-O-1: the shifts in each block, "-" for a zero block.
_CCSDS = {
    128: ("0+7 2 14 6 - 0 13 0", "6 0+15 0 1 0 - 0 7", "4 1 0+15 14 11 0 - 3", "0 1 9 0+13 14 1 0 -"),
    256: (
        "0+31 15 25 0 - 20 12 0",
        "28 0+30 29 24 0 - 1 20",
        "8 0 0+28 1 29 0 - 21",
        "18 30 0 0+30 25 26 0 -",
    ),
    512: (
        "0+63 30 50 25 - 43 62 0",
        "56 0+61 50 23 0 - 37 26",
        "16 0 0+55 27 56 0 - 43",
        "35 56 62 0+11 58 3 0 -",
    ),
}
# 3GPP TS 38.212, table 5.3.2-1: lifting size -> index of its set.
_LIFTING_SETS = {
    base << doublings: index
    for index, base in enumerate((2, 3, 5, 7, 9, 11, 13, 15))
    for doublings in range(8)
    if base << doublings <= 384
}


def is_name(text: str) -> bool:
    return re.fullmatch(r"(ccsds|5g)[\w:-]*", text.lower()) is not None


def by_name(name: str) -> Code:
    plain = re.sub("[_:]", "-", name.lower())
    if (match := re.fullmatch(r"ccsds-?(128|256|512)", plain)) is not None:
        code = _ccsds(int(match[1]))
    elif (match := re.fullmatch(r"5g-bg([12])-z?(\d{1,9})", plain)) is not None:
        code = _new_radio(int(match[1]), int(match[2]))
    else:
        raise InputError(f"{name} is no file and no standard code; try ccsds-128, -256, -512 or 5g-bg2-z16")
    code.name = plain
    return code


def _ccsds(n: int) -> Code:
    circulants = [
        (row, column, int(shift))
        for row, line in enumerate(_CCSDS[n])
        for column, block in enumerate(line.split())
        for shift in re.findall(r"\d+", block)
    ]
    rows, columns, shifts = np.array(circulants).T
    return from_circulants((4, 8), n // 8, rows, columns, shifts)


def _new_radio(graph: int, size: int) -> Code:
    """The whole base graph, with its first two block columns punctured."""
    if size not in _LIFTING_SETS:
        nearest = sorted(sorted(_LIFTING_SETS, key=lambda other: abs(other - size))[:2])
        raise InputError(f"{size} is no 5G lifting size; the nearest are {nearest[0]} and {nearest[1]}")
    table = (files("zerocode.codes") / "tables" / f"nr_base_graph_{graph}.txt").read_text()
    lines = [line for line in table.splitlines() if not line.startswith("#")]
    circulants = [
        (row, int(column), int(values.split("/")[_LIFTING_SETS[size]]) % size)
        for row, line in enumerate(lines)
        for column, values in (entry.split("=") for entry in line.split())
    ]
    rows, columns, shifts = np.array(circulants).T
    return from_circulants((len(lines), columns.max() + 1), size, rows, columns, shifts, tuple(range(2 * size)))
