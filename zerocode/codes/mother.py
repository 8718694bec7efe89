"""A quasi-cyclic mother code, and what makes another code of it."""

from typing import NamedTuple

import numpy as np

from zerocode.codes.graph import Graph


class Form(NamedTuple):
    """How a code differs from its mother.

    Its `shortened` columns are fixed at 0 and dropped. For a staircase, the mother's parity bits form one ring, as in
    DVB-S2; the ring is cut open, and the rows and parity bits are put in its order.
    """

    shortened: tuple[int, ...] = ()
    is_staircase: bool = False

    def applied_to(self, whole: Graph, lift: int) -> tuple[tuple[int, int], np.ndarray, np.ndarray]:
        """The shape, and the row and column of each edge."""
        (m, n), rows, columns = whole.shape, whole.rows.astype(np.int64), whole.columns.astype(np.int64)
        is_kept = ~np.isin(np.arange(n), self.shortened)
        kept_edges = is_kept[columns]
        if self.is_staircase:
            kept_edges &= (rows > 0) | (columns < n - 1)
            along_the_ring = np.arange(m) % lift * (m // lift) + np.arange(m) // lift
            rows, columns = along_the_ring[rows], np.concatenate([np.arange(n - m), n - m + along_the_ring])[columns]
        return (m, int(is_kept.sum())), rows[kept_edges], (np.cumsum(is_kept) - 1)[columns[kept_edges]]


WHOLE = Form()


class Mother(NamedTuple):
    """`base_matrix` [m / lift, columns] begin its block rows."""

    base_matrix: np.ndarray
    lift: int
    form: Form = WHOLE

    @classmethod
    def behind(cls, graph: Graph, lift: int, shortened: tuple[int, ...]) -> "Mother":
        """The one with a circulant through each edge of a shortened code's graph."""
        m, n = graph.shape[0], graph.shape[1] + len(shortened)
        rows, columns = graph.rows.astype(np.int64), np.delete(np.arange(n), shortened)[graph.columns]
        base_matrix = np.zeros((m // lift, n), np.uint8)
        base_matrix[rows // lift, columns - columns % lift + (columns - rows) % lift] = 1
        return cls(base_matrix, lift, Form(shortened))
