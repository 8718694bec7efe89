"""Structural figures of a Tanner graph: degree distributions, short cycles, girth and quasi-cyclic symmetry."""

from collections.abc import Iterable, Sequence
from functools import singledispatch
from typing import Any

import numpy as np
from scipy import sparse

from zerocode.codes.analysis.weights import exact_minimum_weight
from zerocode.codes.code import Code
from zerocode.codes.graph import is_constant_in_blocks, shift_in_blocks
from zerocode.kernel_cache import cached_kernel

# Cycles are not counted if a sparse matrix product could take more multiplications than this, as it does for a large
# dense H.
MAX_CYCLE_WORK = 3e9


@singledispatch
def figures_of(code: Code) -> dict[str, Any]:
    """Return the figures of `inspect` that need no search. A subclass of Code may register its own version."""
    four, six = short_cycles(code)
    exact = exact_minimum_weight(code)
    return {
        "n": code.n,
        "m": code.m,
        "rank": code.rank,
        "k": code.k,
        **({"crc": code.crc} if code.crc else {}),
        "punctured": len(code.punctured),
        **({"lengths": list(code.lengths)} if code.lengths else {}),
        "rate": code.rate if code.transmitted_length else None,
        "edges": code.edges,
        "column_degrees": degree_counts(code.column_degrees),
        "row_degrees": degree_counts(code.row_degrees),
        "girth": girth(code),
        "four_cycles": four,
        "six_cycles": six,
        "minimum_distance": exact[0] if exact else None,
    }


def largest_lift(code: Code, matrix_alone: bool = False) -> int:
    """Return the largest z at which H is quasi-cyclic and each block column is either all transmitted or all punctured.

    A cyclic shift within the blocks then maps each codeword or error event to an equally likely one. With
    `matrix_alone`, puncturing is ignored. Unlike `Code.lifting_size`, this never refers to a mother code.
    """
    if matrix_alone or not code.punctured:
        return code.graph.lifting_size
    is_punctured = np.isin(np.arange(code.n), code.punctured)
    return next(size for size in code.graph.lifting_sizes() if is_constant_in_blocks(is_punctured, size))


def block_shifts(sets: Iterable[Sequence[int]], size: int) -> list[tuple[int, ...]]:
    """Return the distinct cyclic shifts of each set of columns within blocks of `size`, as sorted tuples."""
    steps = np.arange(size)[:, None]
    shifted = (np.sort(shift_in_blocks(np.array(each), steps, size)) for each in sets)
    return list(dict.fromkeys(tuple(columns) for orbit in shifted for columns in orbit.tolist()))


def degree_counts(degrees: np.ndarray) -> dict[int, int]:
    """Return the degree distribution of these node degrees, as a map from degree to number of nodes."""
    return {degree: int(count) for degree, count in enumerate(np.bincount(degrees)) if count}


def describe_degrees(counts: dict[int, int]) -> str:
    """Return a degree distribution as text. "13x1 19x3" means 13 nodes of degree 1 and 19 of degree 3."""
    return " ".join(f"{count}x{degree}" for degree, count in counts.items())


def short_cycles(code: Code) -> tuple[int | None, int | None]:
    """Return the numbers of 4-cycles and 6-cycles. A count is None if it would take too long.

    Both follow from the overlaps of the rows of H. Two rows that share a columns lie on a(a - 1)/2 4-cycles. Three rows
    with pairwise overlaps a, b and c, and with t columns common to all, lie on abc - t(a + b + c) + 2t 6-cycles.
    """
    matrix = code.graph.to_sparse()
    if (code.column_degrees**2).sum() > (code.row_degrees**2).sum():
        matrix = matrix.T.tocsr()  # the transpose has the same cycles, and here its products are cheaper
    degrees = matrix.sum(axis=0)
    if (degrees**2).sum() > MAX_CYCLE_WORK:
        return None, None
    overlap = (sparse.triu(matrix @ matrix.T, k=1)).tocsr()
    four = int((overlap.data * (overlap.data - 1)).sum() // 2)
    if float(overlap.nnz) * np.diff(overlap.indptr).max() > MAX_CYCLE_WORK:
        return four, None
    triangles = (overlap @ overlap).multiply(overlap).sum()
    overlap_within_column = (overlap @ matrix).multiply(matrix).sum(axis=0)
    common = (degrees * (degrees - 1) * (degrees - 2) // 6).sum()
    return four, int(triangles - (degrees - 2) @ overlap_within_column + 2 * common)


def girth(code: Code) -> int | None:
    """Return the length of the shortest cycle in the Tanner graph, or None if there is no cycle."""
    row_start, columns, column_start, by_column = code.graph.adjacency
    start = np.concatenate([row_start[:-1], column_start + code.edges]).astype(np.int64)
    neighbours = np.concatenate([columns + code.m, code.graph.rows[by_column]]).astype(np.int64)
    return _shortest_cycle(start, neighbours, code.m) or None


@cached_kernel()
def _shortest_cycle(start: np.ndarray, neighbours: np.ndarray, roots: int) -> int:
    """Return the length of the shortest cycle through any of the first `roots` nodes, or 0 if there is none.

    It runs a breadth-first search from each root. The neighbours of node v are `neighbours[start[v] : start[v + 1]]`.
    """
    nodes = len(start) - 1
    shortest = nodes + 1
    reached_from = np.full(nodes, -1)
    depth, parent, queue = np.empty(nodes, np.int64), np.empty(nodes, np.int64), np.empty(nodes, np.int64)
    for root in range(roots):
        queue[0], reached_from[root], depth[root], parent[root] = root, root, 0, -1
        head, tail = 0, 1
        while head < tail and 2 * depth[queue[head]] + 2 < shortest:
            node = queue[head]
            head += 1
            for other in neighbours[start[node] : start[node + 1]]:
                if reached_from[other] != root:
                    reached_from[other], depth[other], parent[other] = root, depth[node] + 1, node
                    queue[tail] = other
                    tail += 1
                elif other != parent[node]:
                    shortest = min(shortest, depth[node] + depth[other] + 1)
        if shortest == 4:
            break
    return shortest if shortest <= nodes else 0
