"""Gauss-Jordan elimination on the bit-packed columns of H, for algorithms that need many information sets.

Ordered-statistics decoding and the search for low-weight codewords use it. They hold H as a uint64 array `checks`
[word, column], in which row r is bit r % 64 of word r // 64. A loop over the columns then reads contiguous memory,
and the compiler vectorises it.
"""

import numpy as np
from numba import njit

from zerocode.codes import gf2
from zerocode.codes.gf2 import ones_in
from zerocode.codes.graph import Graph

# Masks of no bit, the lowest bit and all bits. They are uint64 so that Numba keeps expressions with them unsigned.
NONE, ONE, _ALL = np.uint64(0), np.uint64(1), ~np.uint64(0)


def packed_columns(graph: Graph) -> np.ndarray:
    """Return H as a new array [word, column], with 64 rows per word."""
    _, _, column_start, by_column = graph.adjacency
    return gf2.pack_rows(column_start, graph.rows[by_column], graph.shape[0]).T.copy()


@njit
def reduce_on(checks: np.ndarray, words: int, order: np.ndarray, pivots: np.ndarray, others: np.ndarray) -> int:
    """Reduce `checks` in place, taking as pivots the earliest linearly independent columns in `order`.

    Only rows in the first `words` words get a pivot. `pivots` receives each row's pivot column, or -1. `others`
    receives the remaining columns, in the order given. Return the number of those remaining columns.
    """
    (width, n), k = checks.shape, 0
    taken, has_row = np.zeros(words, np.uint64), np.empty(n, np.uint64)
    pivots[:] = -1
    for column in order:
        word = 0
        while word < words and not checks[word, column] & ~taken[word]:
            word += 1
        if word == words:
            others[k], k = column, k + 1
            continue
        bit = lowest_bit(checks[word, column] & ~taken[word])
        taken[word] |= bit
        pivots[64 * word + ones_in(bit - ONE)] = column
        for at in range(n):
            has_row[at] = _ALL if checks[word, at] & bit else NONE
        for other_word in range(width):
            rows = checks[other_word, column] ^ (bit if other_word == word else NONE)
            if rows:
                for at in range(n):
                    checks[other_word, at] ^= rows & has_row[at]
    return k


@njit
def lowest_bit(bits: np.uint64) -> np.uint64:
    """Return a word with only the lowest set bit of `bits`."""
    return bits & (~bits + ONE)
