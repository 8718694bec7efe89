"""Gaussian elimination over GF(2) on bit-packed rows.

A packed matrix is a uint64 array [row, word]. Column c is bit c % 64 of word c // 64, so one XOR adds 64 entries.
"""

from typing import Any

import numba
import numpy as np
from numba import njit
from numba.extending import intrinsic

from zerocode.kernel_cache import cached_kernel


@cached_kernel()
def pack_rows(row_start: np.ndarray, columns: np.ndarray, n: int) -> np.ndarray:
    """Return the packed form of a sparse matrix with n columns, given in compressed sparse row form."""
    packed = np.zeros((len(row_start) - 1, (n + 63) // 64), np.uint64)
    for row in range(len(packed)):
        for column in columns[row_start[row] : row_start[row + 1]]:
            packed[row, column >> 6] |= np.uint64(1) << np.uint64(column & 63)
    return packed


def pack(dense: np.ndarray) -> np.ndarray:
    """Return the packed form of a dense matrix of 0 and 1."""
    padded = np.pad(dense, ((0, 0), (0, -dense.shape[1] % 64)))
    return np.ascontiguousarray(np.packbits(padded, axis=1, bitorder="little")).view(np.uint64)


@intrinsic
def ones_in(_: Any, word: Any) -> Any:
    """Return the number of ones in a 64-bit word. Only Numba-compiled code can call this."""
    return numba.int64(numba.uint64), lambda context, builder, signature, values: builder.ctpop(values[0])


@cached_kernel()
def make_systematic(packed: np.ndarray, order: np.ndarray) -> np.ndarray:
    """Reduce a packed matrix of independent rows to systematic form in place, and return each row's pivot column.

    The pivots are the earliest columns in `order` that are linearly independent.
    """
    pivots, rank = np.empty(len(packed), np.int64), 0
    for column in order:
        word, bit = column >> 6, np.uint64(1) << np.uint64(column & 63)
        found = rank
        while found < len(packed) and not packed[found, word] & bit:
            found += 1
        if found == len(packed):
            continue
        pivot = packed[found].copy()
        packed[found] = packed[rank]
        for row in range(len(packed)):
            # The bit is set in about half of the rows, so a branch on it would often be mispredicted.
            mask = np.uint64(0) - np.uint64(packed[row, word] & bit != 0)
            for at in range(len(pivot)):
                packed[row, at] ^= pivot[at] & mask
        packed[rank], pivots[rank] = pivot, column
        rank += 1
    return pivots[:rank]


def unpack_rows(packed: np.ndarray, n: int) -> np.ndarray:
    """Return a packed matrix with n columns as a dense array of 0 and 1."""
    return np.unpackbits(packed.view(np.uint8), axis=1, count=n, bitorder="little")


@cached_kernel()
def eliminate(packed: np.ndarray, n: int, reduced: bool) -> np.ndarray:
    """Bring a packed matrix with n columns to echelon form in place, and return the pivot column of each non-zero row.

    Pivots are taken from the right, so that the parity bits of a code come last wherever its matrix allows.
    With `reduced`, the result is the reduced echelon form, in which each pivot column has a single one.
    """
    m = len(packed)
    pivots = np.empty(m, np.int64)
    rank = 0
    for column in range(n - 1, -1, -1):
        word, bit = column >> 6, np.uint64(1) << np.uint64(column & 63)
        found = rank
        while found < m and not packed[found, word] & bit:
            found += 1
        if found == m:
            continue
        for at in range(word + 1):
            packed[rank, at], packed[found, at] = packed[found, at], packed[rank, at]
        for row in range(0 if reduced else found + 1, m):
            if row != rank and packed[row, word] & bit:
                for at in range(word + 1):
                    packed[row, at] ^= packed[rank, at]
        pivots[rank] = column
        rank += 1
    return pivots[:rank]


# Gauss-Jordan elimination on the bit-packed columns of H, for algorithms that need many information sets.
#
# Ordered-statistics decoding and the search for low-weight codewords use it. They hold H as a uint64 array `checks`
# [word, column], in which row r is bit r % 64 of word r // 64. A loop over the columns then reads contiguous memory,
# and the compiler vectorises it.

# Masks of no bit, the lowest bit and all bits. They are uint64 so that Numba keeps expressions with them unsigned.
NONE, ONE, _ALL = np.uint64(0), np.uint64(1), ~np.uint64(0)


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
