"""The LDPC codes of standards, by name: "ccsds-N", "wifi-N-K", "5g-N-K", "5g-bg1-zZ" and "5g-bg2-zZ".

The CCSDS and Wi-Fi codes are built here from their shift tables, and the 5G codes in new_radio.py. The classical code
"root-check-N-K" of root_check.py is named here too.
"""

import re
from importlib.resources import files

import numpy as np

from zerocode.codes.code import Code, from_circulants
from zerocode.codes.named import new_radio, root_check
from zerocode.errors import InputError

_WIFI_BLOCK_COLUMNS = 24
# The telecommand codes of CCSDS 231.1-O-1, by length. Each string is a block row: "0+7" is a sum of two circulants with
# those shifts, and "-" is a zero block.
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


def is_name(text: str) -> bool:
    """Return whether the text has the form of a standard code's name, whether or not the code exists."""
    return re.fullmatch(r"(ccsds|5g|wifi|root[-_]check)[\w:-]*", text.lower()) is not None


def by_name(name: str) -> Code:
    """Return the standard code with this name. Case does not matter, and "_" or ":" may stand for "-"."""
    plain = re.sub("[_:]", "-", name.lower())
    if match := re.fullmatch(r"ccsds-?(128|256|512)", plain):
        code = _ccsds(int(match[1]))
    elif match := re.fullmatch(r"5g-bg([12])-z?(\d{1,9})", plain):
        code = new_radio.base_graph(int(match[1]), int(match[2]))
    elif match := re.fullmatch(r"5g-(\d{1,9})-(\d{1,9})", plain):
        code = new_radio.as_sent(int(match[1]), int(match[2]))
    elif match := re.fullmatch(r"root-check-(\d{1,9})-(\d{1,9})", plain):
        code = root_check.regular(int(match[1]), int(match[2]))
    elif plain.startswith("wifi"):
        code = _wifi(plain)
    else:
        raise InputError(
            f"{name} is neither a file nor a standard code; try ccsds-128, 5g-128-64, 5g-bg2-z16 or wifi-648-324"
        )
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


def _wifi(name: str) -> Code:
    """Return one of the twelve codes of IEEE 802.11n and later. The table holds the shifts of its message blocks."""
    _, *sections = (files("zerocode.codes") / "tables" / "wifi.txt").read_text().split("\n\n")
    tables = {title: rows for title, *rows in map(str.splitlines, sections)}
    if name not in tables:
        raise InputError(f"{name} is neither a file nor a Wi-Fi code; use {', '.join(tables)}")
    height = len(tables[name])
    circulants = [(row, *map(int, entry.split("="))) for row, line in enumerate(tables[name]) for entry in line.split()]
    # In every code, the parity part is one block column of degree three, followed by a dual diagonal.
    first_parity = _WIFI_BLOCK_COLUMNS - height
    circulants += [(0, first_parity, 1), (height // 2, first_parity, 0), (height - 1, first_parity, 1)]
    circulants += [(row, first_parity + step, 0) for step in range(1, height) for row in (step - 1, step)]
    rows, columns, shifts = np.array(circulants).T
    lifting_size = int(name.split("-")[1]) // _WIFI_BLOCK_COLUMNS
    return from_circulants((height, _WIFI_BLOCK_COLUMNS), lifting_size, rows, columns, shifts)
