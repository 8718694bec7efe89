"""A quasi-cyclic mother code, and the shortening and reordering that derive another code from it."""

from typing import NamedTuple

import numpy as np

from zerocode.codes.graph import Graph


class Form(NamedTuple):
    """The changes that derive a code from its mother code.

    The `shortened` columns are fixed at 0 and dropped. With `is_staircase`, the parity bits of the mother code form one
    ring of degree-2 variable nodes, as in DVB-S2. One edge of the ring is removed, and the checks and parity bits are
    sorted along it, which turns the parity part of H into a staircase.
    """

    shortened: tuple[int, ...] = ()
    is_staircase: bool = False

    def applied_to(self, mother: Graph, lift: int) -> tuple[tuple[int, int], np.ndarray, np.ndarray]:
        """Return the shape of the derived matrix, and the row and the column of each of its edges."""
        (m, n), rows, columns = mother.shape, mother.rows.astype(np.int64), mother.columns.astype(np.int64)
        is_kept = ~np.isin(np.arange(n), self.shortened)
        kept_edges = is_kept[columns]
        if self.is_staircase:
            kept_edges &= (rows > 0) | (columns < n - 1)  # the edge in the top right corner closes the ring
            along_the_ring = _places_along_the_ring(m, lift)
            reordered_columns = np.concatenate([np.arange(n - m), n - m + along_the_ring])
            rows, columns = along_the_ring[rows], reordered_columns[columns]
        index_after_shortening = np.cumsum(is_kept) - 1
        return (m, int(is_kept.sum())), rows[kept_edges], index_after_shortening[columns[kept_edges]]

    def mother_columns(self, m: int, n: int, lift: int) -> np.ndarray:
        """Return the column of the m x n mother code that each column of the derived code comes from."""
        columns = np.arange(n)
        if self.is_staircase:
            columns[n - m :] = n - m + np.argsort(_places_along_the_ring(m, lift))
        return np.delete(columns, self.shortened)


def _places_along_the_ring(m: int, lift: int) -> np.ndarray:
    return np.arange(m) % lift * (m // lift) + np.arange(m) // lift


WHOLE = Form()  # the mother code itself, unchanged


class Mother(NamedTuple):
    """A quasi-cyclic mother code with lifting size `lift`, and the `form` in which another code is derived from it.

    `base_matrix` [m / lift, n] holds the first row of each block row of the mother code's H.
    """

    base_matrix: np.ndarray
    lift: int
    form: Form = WHOLE

    @classmethod
    def from_shortened(cls, graph: Graph, lift: int, shortened: tuple[int, ...]) -> "Mother":
        """Return the mother code of a shortened code, by completing the circulant through each edge of `graph`.

        `shortened` lists the dropped columns, numbered as in the mother code.
        """
        m, n = graph.shape[0], graph.shape[1] + len(shortened)
        rows, columns = graph.rows.astype(np.int64), np.delete(np.arange(n), shortened)[graph.columns]
        base_matrix = np.zeros((m // lift, n), np.uint8)
        base_matrix[rows // lift, columns - columns % lift + (columns - rows) % lift] = 1
        return cls(base_matrix, lift, Form(shortened))
