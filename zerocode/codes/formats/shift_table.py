"""Quasi-cyclic shift tables as AFF3CT reads them.

A header "block-columns block-rows z", a shift for each block (-1 for a zero block),
then perhaps a line with 1 for each block column that is sent and 0 for each that is punctured.
"""

import math

import numpy as np

from zerocode.codes.code import Code, from_circulants
from zerocode.codes.formats.base import Format
from zerocode.codes.formats.text import Line


def parse(lines: list[Line]) -> Code:
    width, height, size = lines[0].integers()
    lines[0].check_size(height * size, width * size)
    table: list[list[int]] = []
    for line in lines[1:]:
        shifts = line.integers()
        if len(shifts) != width:
            raise line.error(f"{len(shifts)} shifts where the header promises {width}; correct one of them")
        if min(shifts) < -1:
            raise line.error(f"shift {min(shifts)} is below -1; write -1 for a zero block")
        table.append([shift % size if shift > 0 and len(table) < height else shift for shift in shifts])
    if len(table) < height:
        raise lines[-1].error(f"the file ends after {len(table)} of {height} block rows; save it again")
    if len(table) > height + 1 or not set(table[-1] if len(table) > height else ()) <= {0, 1}:
        raise lines[-1].error(f"there are more than {height} block rows; correct the header")
    sent = np.repeat(table[height] if len(table) > height else [1], size)
    blocks = np.array(table[:height])
    rows, columns = np.nonzero(blocks >= 0)
    punctured = tuple(np.flatnonzero(sent == 0).tolist())
    return from_circulants((height, width), size, rows, columns, blocks[rows, columns], punctured)


def render(code: Code) -> str:
    """With the largest block size that fits; 1 always does."""
    common = math.gcd(code.m, code.n)
    sent = np.ones(code.n, int)
    sent[list(code.punctured)] = 0
    for size in (size for size in range(common, 0, -1) if common % size == 0):
        table, pattern = _table(code, size), sent.reshape(-1, size)
        if table is not None and (pattern == pattern[:, :1]).all():
            lines = [[table.shape[1], len(table), size], [], *table.tolist()]
            lines += [[], pattern[:, 0].tolist()] if code.punctured else []
            return "".join(" ".join(map(str, line)) + "\n" for line in lines)
    raise AssertionError("blocks of size 1 fit every matrix")


def _table(code: Code, size: int) -> np.ndarray | None:
    rows, columns = code.graph.rows.astype(int), code.graph.columns.astype(int)
    blocks, shifts = (rows // size, columns // size), (columns - rows) % size
    table = np.full((code.m // size, code.n // size), -1, np.int32)
    table[blocks] = shifts
    fits = (table[blocks] == shifts).all() and (table >= 0).sum() * size == code.edges
    return table if fits else None


FORMAT = Format("qc", lambda source: len(source.header) == 3, lambda source: parse(source.lines), {".qc": render})
