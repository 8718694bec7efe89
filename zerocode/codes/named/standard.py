"""Standard codes by name: "ccsds-N", "5g-N-K", "5g-bg1-zZ", "5g-bg2-zZ" and "wifi-N-K"."""

import re

import numpy as np

from zerocode.codes.code import Code, from_circulants
from zerocode.codes.named import new_radio, wifi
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


def is_name(text: str) -> bool:
    return re.fullmatch(r"(ccsds|5g|wifi)[\w:-]*", text.lower()) is not None


def by_name(name: str) -> Code:
    plain = re.sub("[_:]", "-", name.lower())
    if match := re.fullmatch(r"ccsds-?(128|256|512)", plain):
        code = _ccsds(int(match[1]))
    elif match := re.fullmatch(r"5g-bg([12])-z?(\d{1,9})", plain):
        code = new_radio.base_graph(int(match[1]), int(match[2]))
    elif match := re.fullmatch(r"5g-(\d{1,9})-(\d{1,9})", plain):
        code = new_radio.as_sent(int(match[1]), int(match[2]))
    elif plain.startswith("wifi"):
        code = wifi.by_name(plain)
    else:
        raise InputError(
            f"{name} is no file and no standard code; try ccsds-128, 5g-128-64, 5g-bg2-z16 or wifi-648-324"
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
