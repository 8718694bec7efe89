"""Gaussian elimination over GF(2), on rows packed 64 columns to a word."""

from typing import Any

import numba
import numpy as np
from numba.extending import intrinsic

from zerocode.kernel_cache import cached_kernel


@cached_kernel()
def pack_rows(row_start: np.ndarray, columns: np.ndarray, n: int) -> np.ndarray:
    words = np.zeros((len(row_start) - 1, (n + 63) // 64), np.uint64)
    for row in range(len(words)):
        for column in columns[row_start[row] : row_start[row + 1]]:
            words[row, column >> 6] |= np.uint64(1) << np.uint64(column & 63)
    return words


def pack(dense: np.ndarray) -> np.ndarray:
    padded = np.pad(dense, ((0, 0), (0, -dense.shape[1] % 64)))
    return np.ascontiguousarray(np.packbits(padded, axis=1, bitorder="little")).view(np.uint64)


@intrinsic
def ones_in(_: Any, word: Any) -> Any:
    """The population count of a 64-bit word, in compiled code."""
    return numba.int64(numba.uint64), lambda context, builder, signature, values: builder.ctpop(values[0])


@cached_kernel()
def make_systematic(words: np.ndarray, order: np.ndarray) -> np.ndarray:
    """Reduce independent rows in place on the first columns of `order` that allow it. Returns each row's pivot."""
    pivots, rank = np.empty(len(words), np.int64), 0
    for column in order:
        word, bit = column >> 6, np.uint64(1) << np.uint64(column & 63)
        found = rank
        while found < len(words) and not words[found, word] & bit:
            found += 1
        if found == len(words):
            continue
        pivot = words[found].copy()
        words[found] = words[rank]
        for row in range(len(words)):
            chosen = np.uint64(0) - np.uint64(words[row, word] & bit != 0)  # no branch, as it is a coin toss
            for at in range(len(pivot)):
                words[row, at] ^= pivot[at] & chosen
        words[rank], pivots[rank] = pivot, column
        rank += 1
    return pivots[:rank]


def unpack_rows(words: np.ndarray, n: int) -> np.ndarray:
    return np.unpackbits(words.view(np.uint8), axis=1, count=n, bitorder="little")


@cached_kernel()
def eliminate(words: np.ndarray, n: int, reduced: bool) -> np.ndarray:
    """Bring `words` to echelon form in place and return the pivot column of each non-zero row.

    Pivots are taken from the right, so parity bits end up last wherever the matrix allows it.
    With `reduced`, a pivot column keeps a single one.
    """
    m = len(words)
    pivots = np.empty(m, np.int64)
    rank = 0
    for column in range(n - 1, -1, -1):
        word, bit = column >> 6, np.uint64(1) << np.uint64(column & 63)
        found = rank
        while found < m and not words[found, word] & bit:
            found += 1
        if found == m:
            continue
        for at in range(word + 1):
            words[rank, at], words[found, at] = words[found, at], words[rank, at]
        for row in range(0 if reduced else found + 1, m):
            if row != rank and words[row, word] & bit:
                for at in range(word + 1):
                    words[row, at] ^= words[rank, at]
        pivots[rank] = column
        rank += 1
    return pivots[:rank]
