"""Gauss-Jordan elimination on the columns of H, for searches that need many information sets.

`checks` [word, column] holds each column packed 64 rows to a word, so that loops along the columns are SIMD.
"""

import numpy as np
from numba import njit

from zerocode.codes import gf2
from zerocode.codes.gf2 import ones_in
from zerocode.codes.graph import Graph

NONE, ONE, _ALL = np.uint64(0), np.uint64(1), ~np.uint64(0)


def packed_columns(graph: Graph) -> np.ndarray:
    _, _, column_start, by_column = graph.adjacency
    return gf2.pack_rows(column_start, graph.rows[by_column], graph.shape[0]).T.copy()


@njit
def reduce_on(checks: np.ndarray, words: int, order: np.ndarray, pivots: np.ndarray, others: np.ndarray) -> int:
    """In place, on the first columns of `order` that allow it, with pivots only in the first `words`.

    Fills each row's pivot, or -1, and the other columns in their order. Returns the number of those.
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
    return bits & (~bits + ONE)
