"""A quasi-cyclic mother code, and the code that is left when some of its bits are fixed at 0 and dropped."""

from typing import NamedTuple

import numpy as np

from zerocode.codes.graph import Graph


class Mother(NamedTuple):
    """`first_rows` [m / lift, columns] begin its block rows. The `shortened` columns are dropped."""

    first_rows: np.ndarray
    lift: int
    shortened: tuple[int, ...] = ()

    @classmethod
    def behind(cls, graph: Graph, lift: int, shortened: tuple[int, ...]) -> "Mother":
        """The one with a circulant through each edge of the graph."""
        m, n = graph.shape[0], graph.shape[1] + len(shortened)
        rows, columns = graph.rows.astype(np.int64), np.delete(np.arange(n), shortened)[graph.columns]
        first_rows = np.zeros((m // lift, n), np.uint8)
        first_rows[rows // lift, columns - columns % lift + (columns - rows) % lift] = 1
        return cls(first_rows, lift, shortened)
