"""The Tanner graph of a parity-check matrix, stored as the flat arrays that compiled kernels read."""

from collections.abc import Iterator
from functools import cached_property
from math import gcd

import numpy as np
from scipy import sparse

from zerocode.codes import gf2
from zerocode.kernel_cache import cached_kernel

Adjacency = tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]


class Graph:
    """A Tanner graph with `shape` = (check nodes, variable nodes).

    Edge e joins check node `rows[e]` to variable node `columns[e]`. The edges are sorted by row and then by column, and
    those of row r are `row_start[r]` up to, but not including, `row_start[r + 1]`.
    """

    def __init__(self, shape: tuple[int, int], rows: np.ndarray, columns: np.ndarray) -> None:
        self.shape = shape
        self.rows, self.columns = rows.astype(np.uint32), columns.astype(np.uint32)
        self.row_start = np.searchsorted(rows, np.arange(shape[0] + 1)).astype(np.uint32)

    def packed_columns(self) -> np.ndarray:
        """Return H as a new array [word, column], with 64 rows per word."""
        _, _, column_start, by_column = self.adjacency
        return gf2.pack_rows(column_start, self.rows[by_column], self.shape[0]).T.copy()

    @cached_property
    def adjacency(self) -> Adjacency:
        """Return (row_start, columns, column_start, by_column), which give the neighbours of every node.

        The edges of variable node v are `by_column[column_start[v] : column_start[v + 1]]`.
        """
        column_start = np.zeros(self.shape[1] + 1, np.uint32)
        column_start[1:] = np.cumsum(np.bincount(self.columns, minlength=self.shape[1]))
        by_column = np.argsort(self.columns, kind="stable").astype(np.uint32)
        return self.row_start, self.columns, column_start, by_column

    def to_sparse(self) -> sparse.csr_array:
        """Return H as a SciPy sparse matrix of integers."""
        return sparse.csr_array((np.ones(len(self.rows), np.int64), (self.rows, self.columns)), self.shape)

    def failed_checks(self, words: np.ndarray) -> np.ndarray:
        """Return the number of unsatisfied checks for each row of `words` [word, n]."""
        return _count_unsatisfied(self.row_start, self.columns, words, self.shape[0])

    def are_codewords(self, words: np.ndarray) -> np.ndarray:
        """Return whether each row of `words` [word, n] satisfies every check."""
        return _count_unsatisfied(self.row_start, self.columns, words, 1) == 0

    def packed_rows(self) -> np.ndarray:
        """Return H as a new array [m, word], with 64 columns per uint64 word."""
        return gf2.pack_rows(self.row_start, self.columns, self.shape[1])

    def reduced_rows(self) -> np.ndarray:
        """Return the non-zero rows of the reduced echelon form of H, as a dense array [rank, n]."""
        packed, n = self.packed_rows(), self.shape[1]
        rank = len(gf2.eliminate(packed, n, True))
        return gf2.unpack_rows(packed[:rank], n)

    @cached_property
    def lifting_size(self) -> int:
        """Return the largest z for which H consists of z x z circulant blocks."""
        return next(self.lifting_sizes())

    def lifting_sizes(self) -> Iterator[int]:
        """Yield every z for which H consists of z x z circulant blocks, from the largest down to 1."""
        common = gcd(*self.shape, len(self.rows))
        for size in range(common, 1, -1):
            if common % size == 0 and self._is_quasi_cyclic(size):
                yield size
        yield 1

    def _is_quasi_cyclic(self, size: int) -> bool:
        """Return whether a cyclic shift by one within every block row and block column leaves H unchanged."""
        (m, n), rows, columns = self.shape, self.rows.astype(np.int64), self.columns.astype(np.int64)
        # Comparing degrees is cheaper than sorting the edges, and rules out most sizes.
        for degrees in (np.bincount(rows, minlength=m), np.bincount(columns, minlength=n)):
            if not is_constant_in_blocks(degrees, size):
                return False
        shifted = shift_in_blocks(rows, 1, size) * n + shift_in_blocks(columns, 1, size)
        return np.array_equal(np.sort(shifted), rows * n + columns)


def shift_in_blocks(indices: np.ndarray, steps: int | np.ndarray, size: int) -> np.ndarray:
    """Return row or column indices, each moved cyclically by `steps` within its block of `size` indices."""
    return indices - indices % size + (indices + steps) % size


def is_constant_in_blocks(values: np.ndarray, size: int) -> bool:
    """Return whether a vector has a single value within each consecutive block of `size` entries."""
    blocks = values.reshape(-1, size)
    return bool((blocks == blocks[:, :1]).all())


@cached_kernel()
def _count_unsatisfied(row_start: np.ndarray, columns: np.ndarray, words: np.ndarray, limit: int) -> np.ndarray:
    """Return the number of unsatisfied checks of each word, but stop counting at `limit`."""
    failed = np.zeros(len(words), np.int64)
    for at, word in enumerate(words):
        for row in range(len(row_start) - 1):
            parity = 0
            for edge in range(row_start[row], row_start[row + 1]):
                parity ^= word[columns[edge]]
            failed[at] += parity
            if failed[at] == limit:
                break
    return failed
