"""The edges of a Tanner graph, in the arrays that kernels read."""

from functools import cached_property

import numpy as np
from scipy import sparse

from zerocode.codes import gf2
from zerocode.kernel_cache import cached_kernel

Adjacency = tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]


class Graph:
    """Edges are in row order: edge e joins `rows[e]` and `columns[e]`, and row r's begin at `row_start[r]`."""

    def __init__(self, shape: tuple[int, int], rows: np.ndarray, columns: np.ndarray) -> None:
        self.shape = shape
        self.rows, self.columns = rows.astype(np.uint32), columns.astype(np.uint32)
        self.row_start = np.searchsorted(rows, np.arange(shape[0] + 1)).astype(np.uint32)

    @cached_property
    def adjacency(self) -> Adjacency:
        """(row_start, columns, column_start, the edges in column order)."""
        column_start = np.zeros(self.shape[1] + 1, np.uint32)
        column_start[1:] = np.cumsum(np.bincount(self.columns, minlength=self.shape[1]))
        by_column = np.argsort(self.columns, kind="stable").astype(np.uint32)
        return self.row_start, self.columns, column_start, by_column

    def to_sparse(self) -> sparse.csr_array:
        return sparse.csr_array((np.ones(len(self.rows), np.int64), (self.rows, self.columns)), self.shape)

    def failed_checks(self, words: np.ndarray) -> np.ndarray:
        """How many each of the words [word, n] fails."""
        return _failed_checks(self.row_start, self.columns, words, self.shape[0])

    def are_codewords(self, words: np.ndarray) -> np.ndarray:
        """Whether each of the words [word, n] passes every check. It stops at a word's first failed check."""
        return _failed_checks(self.row_start, self.columns, words, 1) == 0

    def packed_rows(self) -> np.ndarray:
        """H with 64 columns to a word."""
        return gf2.pack_rows(self.row_start, self.columns, self.shape[1])

    def reduced_rows(self) -> np.ndarray:
        """The non-zero rows of H's reduced echelon form, dense."""
        words, n = self.packed_rows(), self.shape[1]
        return gf2.unpack_rows(words[: len(gf2.eliminate(words, n, True))], n)


@cached_kernel()
def _failed_checks(row_start: np.ndarray, columns: np.ndarray, words: np.ndarray, most: int) -> np.ndarray:
    failed = np.zeros(len(words), np.int64)
    for at, word in enumerate(words):
        for row in range(len(row_start) - 1):
            parity = 0
            for edge in range(row_start[row], row_start[row + 1]):
                parity ^= word[columns[edge]]
            failed[at] += parity
            if failed[at] == most:
                break
    return failed
