"""Counts of short walks in a Tanner graph. A new edge closes one cycle for each path between its ends."""

import numpy as np

from zerocode.kernel_cache import cached_kernel


@cached_kernel(fastmath=True)
def count_walks(base_matrix: np.ndarray, lift: int, column_weights: np.ndarray) -> np.ndarray:
    """Count the non-backtracking walks of 3, 5 and 7 edges from each block row's first row to each column.

    The result is [3, m / lift, n]. A walk counts as the product of the weights of the columns it passes.
    """
    sources, n = base_matrix.shape
    block_rows, starts = np.nonzero(base_matrix)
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
    at_column = base_matrix.T.astype(np.float32).copy()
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


@cached_kernel()
def closes_cycle_below_eight(base_matrix: np.ndarray, lift: int, candidates: np.ndarray) -> np.ndarray:
    """Return for each candidate circulant whether adding it to a graph of girth 8 closes a shorter cycle.

    Such a cycle may use several edges of the new circulant. By symmetry one passes through the first row
    of its block row, so it shows as two paths of at most three edges from that row to one node.
    """
    block_rows, n = base_matrix.shape
    # Numba cannot compile nested comprehensions under Python 3.12.
    in_row = [list(np.flatnonzero(base_matrix[row])) for row in range(block_rows)]
    in_column = [[(0, 0)][:0] for _ in range(n // lift)]  # empty lists of (block row, shift)
    for row in range(block_rows):
        for column in in_row[row]:
            in_column[column // lift].append((row, int(column) % lift))
    closes = np.zeros(base_matrix.shape, np.bool_)
    row_seen, column_seen = np.full(block_rows * lift, -1), np.full(n, -1)
    for action in np.flatnonzero(candidates):
        root, new = divmod(action, n)
        in_row[root].append(new)
        in_column[new // lift].append((root, new % lift))
        meets = False
        for near in in_row[root]:
            column_seen[near] = action
        for near in in_row[root]:
            for row, shift in in_column[near // lift]:
                within = (near - shift) % lift
                if meets or (row == root and within == 0):
                    continue
                meets = row_seen[row * lift + within] == action
                row_seen[row * lift + within] = action
                for start in in_row[row]:
                    far = start - start % lift + (start + within) % lift
                    if far != near:
                        meets |= column_seen[far] == action
                        column_seen[far] = action
        closes[root, new] = meets
        in_row[root].pop()
        in_column[new // lift].pop()
    return closes
