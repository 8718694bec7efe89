"""The twelve LDPC codes of Wi-Fi, from IEEE 802.11n on."""

from importlib.resources import files

import numpy as np

from zerocode.codes.code import Code, from_circulants
from zerocode.errors import InputError

_BLOCK_COLUMNS = 24


def by_name(name: str) -> Code:
    _, *sections = (files("zerocode.codes") / "tables" / "wifi.txt").read_text().split("\n\n")
    tables = {title: rows for title, *rows in map(str.splitlines, sections)}
    if name not in tables:
        raise InputError(f"{name} is no file and no Wi-Fi code; use {', '.join(tables)}")
    height = len(tables[name])
    first = _BLOCK_COLUMNS - height
    circulants = [(row, *map(int, entry.split("="))) for row, line in enumerate(tables[name]) for entry in line.split()]
    # The parity part is one block column of weight three, then a staircase.
    circulants += [(0, first, 1), (height // 2, first, 0), (height - 1, first, 1)]
    circulants += [(row, first + step, 0) for step in range(1, height) for row in (step - 1, step)]
    rows, columns, shifts = np.array(circulants).T
    return from_circulants((height, _BLOCK_COLUMNS), int(name.split("-")[1]) // _BLOCK_COLUMNS, rows, columns, shifts)
