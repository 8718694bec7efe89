"""Gaussian elimination over GF(2), on rows packed 64 columns to a word."""

import numpy as np

from zerocode.kernel_cache import cached_kernel


@cached_kernel()
def pack_rows(row_start: np.ndarray, columns: np.ndarray, n: int) -> np.ndarray:
    words = np.zeros((len(row_start) - 1, (n + 63) // 64), np.uint64)
    for row in range(len(words)):
        for column in columns[row_start[row] : row_start[row + 1]]:
            words[row, column >> 6] |= np.uint64(1) << np.uint64(column & 63)
    return words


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
