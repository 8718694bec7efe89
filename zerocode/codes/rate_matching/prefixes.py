"""The code of which only the first bits are transmitted, and the lengths of a rate-compatible code.

A parity bit that is not transmitted, and lies in only one check, makes that check say nothing. Both are then removed,
as a 5G receiver does, so that they count neither as edges nor as work for the decoder.

A rate-compatible code ends in an extension: each of its last checks brings one new parity bit, and those bits are
transmitted last and in their order. Any prefix that reaches into the extension is then a leading part of H.
"""

from collections.abc import Sequence
from copy import copy
from itertools import pairwise

import numpy as np

from zerocode.codes.code import Code, submatrix
from zerocode.codes.rate_matching.puncturing import bits_sent
from zerocode.errors import InputError


def first_bits(code: Code, count: int) -> Code:
    """Return the code that transmits only the first `count` of this code's bits.

    >>> first_bits(Code([[1, 1, 0], [0, 1, 1]]), 2).matrix.tolist()
    [[1, 1]]
    """
    if count == code.transmitted_length:
        return code
    if not code.decoded_on_its_graph:
        raise InputError(f"{code.name} is {code.noun}, and --sent is for LDPC codes; use --punctured")
    least = code.k + code.crc + 1
    if not least <= count <= code.transmitted_length:
        raise InputError(
            f"{code.name} cannot transmit {count} bits; give --sent from {least} to {code.transmitted_length}"
        )
    has_row, has_column = _without_idle_checks(code, np.delete(np.arange(code.n), code.sent_columns[:count]))
    prefix = submatrix(code, has_row, has_column, code.sent_columns[:count], code.free_positions)
    if shorter := [length for length in code.lengths if length < count]:
        prefix.lengths = (*shorter, count)
    return prefix


def _without_idle_checks(code: Code, unsent: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return which rows [m] and which columns [n] are left once every idle check has gone with its parity bit."""
    rows, columns = code.graph.rows, code.graph.columns
    has_row, has_column, may_go = np.ones(code.m, bool), np.ones(code.n, bool), np.zeros(code.n, bool)
    may_go[np.setdiff1d(unsent, code.free_positions)] = True
    while True:
        is_left = has_row[rows]
        degrees = np.bincount(columns[is_left], minlength=code.n)
        lone_edges = np.flatnonzero(is_left & may_go[columns] & (degrees[columns] == 1))
        if not len(lone_edges):
            return has_row, has_column
        # Two parity bits never lie in just the same check, so each check goes with one bit.
        has_row[rows[lone_edges]], has_column[columns[lone_edges]] = False, False


def extension_size(code: Code) -> int:
    """Return how many of the last transmitted bits are an extension of the code before them."""
    graph, sent = code.graph, code.sent_columns
    top_row = np.full(code.n, code.m)
    np.minimum.at(top_row, graph.columns, graph.rows)
    from_end = np.arange(1, min(code.m, len(sent)))
    columns = code.n - from_end
    is_extension = (sent[-from_end] == columns) & (top_row[columns] == code.m - from_end)
    is_extension &= columns > code.free_positions.max(initial=0)
    return int(np.cumprod(is_extension).sum())


def with_lengths(code: Code, lengths: Sequence[int]) -> Code:
    """Return a copy of the code that is transmitted in rounds, after which `lengths` bits have been sent in all."""
    if len(lengths) < 2 or any(a >= b for a, b in pairwise(lengths)) or lengths[-1] != code.transmitted_length:
        raise InputError(f"the lengths must be two or more, and rise to {code.transmitted_length}; correct them")
    bits_sent(code.punctured, code.n, code.k)
    shortest = max(code.transmitted_length - extension_size(code), code.k + code.crc + 1)
    if lengths[0] < shortest:
        raise InputError(
            f"the length {lengths[0]} is below {shortest}, from where each further bit is the parity of one further "
            "row of H; raise it, or remove the lengths"
        )
    in_rounds = copy(code)
    in_rounds.lengths = tuple(lengths)
    return in_rounds
