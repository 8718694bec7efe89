"""Counts of short walks in a Tanner graph. A new edge closes one cycle for each path between its ends."""

import numpy as np
from numba import njit


@njit(cache=True, fastmath=True)
def count_walks(first_rows: np.ndarray, lift: int, column_weights: np.ndarray) -> np.ndarray:
    """Walks of 3, 5 and 7 edges that never turn back, from each block row's first row to each column.

    The result is [3, m / lift, n]. A walk counts as the product of the weights of the columns it passes.
    """
    sources, n = first_rows.shape
    block_rows, starts = np.nonzero(first_rows)
    edges = len(starts) * lift
    rows, columns = np.empty(edges, np.int64), np.empty(edges, np.int64)
    # Walks whose last step is a given edge, toward its column.
    arriving = np.zeros((edges, sources), np.float32)
    for circulant in range(len(starts)):
        shift = starts[circulant] % lift
        for within in range(lift):
            rows[circulant * lift + within] = block_rows[circulant] * lift + within
            columns[circulant * lift + within] = starts[circulant] - shift + (shift + within) % lift
        arriving[circulant * lift, block_rows[circulant]] = 1
    at_column = first_rows.T.astype(np.float32).copy()
    at_row = np.empty((sources * lift, sources), np.float32)
    counts = np.empty((3, sources, n), np.float32)
    for length in range(3):
        at_row[:] = 0
        for edge in range(edges):
            walks, here, there = arriving[edge], at_column[columns[edge]], at_row[rows[edge]]
            weight = np.float32(column_weights[columns[edge]])
            for source in range(sources):
                walks[source] = (here[source] - walks[source]) * weight
                there[source] += walks[source]
        at_column[:] = 0
        for edge in range(edges):
            walks, here, there = arriving[edge], at_row[rows[edge]], at_column[columns[edge]]
            for source in range(sources):
                walks[source] = here[source] - walks[source]
                there[source] += walks[source]
        counts[length] = at_column.T
    return counts
