"""Shortening: the last message bits are fixed at 0, and are neither transmitted nor decoded."""

import numpy as np

from zerocode.codes.code import Code, submatrix
from zerocode.errors import InputError


def shortened(code: Code, count: int) -> Code:
    """Return the code without the last `count` of its message bits. Any CRC then covers the bits that are left.

    >>> shortened(Code([[1, 1, 1, 0], [0, 1, 0, 1]]), 1).matrix.tolist()
    [[1, 1, 0], [0, 0, 1]]
    """
    if not count:
        return code
    if not code.decoded_on_its_graph:
        raise InputError(f"{code.name} is {code.noun}, and --shorten is for LDPC codes; choose its size with --k")
    if count >= code.k:
        raise InputError(f"{code.name} has {code.k} message bits; give --shorten {code.k - 1} or less")
    has_column = np.ones(code.n, bool)
    has_column[code.information_positions[-count:]] = False
    has_row = np.bincount(code.graph.rows, has_column[code.graph.columns], code.m) > 0
    sent, free = (columns[has_column[columns]] for columns in (code.sent_columns, code.free_positions))
    shorter = submatrix(code, has_row, has_column, sent, free)
    shorter.lengths = tuple(length - code.transmitted_length + len(sent) for length in code.lengths)
    return shorter
