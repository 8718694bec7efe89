"""Figures of a Tanner graph and its code: short cycles, girth, degrees, lift."""

from collections.abc import Iterable, Sequence
from functools import singledispatch
from math import gcd
from typing import Any

import numpy as np
from scipy import sparse

from zerocode.codes.analysis.weights import enumerated_lightest
from zerocode.codes.code import Code
from zerocode.kernel_cache import cached_kernel

MAX_CYCLE_WORK = 3e9


@singledispatch
def figures_of(code: Code) -> dict[str, Any]:
    """A class of codes that has other figures registers them here."""
    four, six = short_cycles(code)
    sent = code.n - len(code.punctured)
    return {
        "n": code.n,
        "m": code.m,
        "rank": code.rank,
        "k": code.k,
        **({"crc": code.crc} if code.crc else {}),
        "punctured": len(code.punctured),
        "rate": code.k / sent if sent else None,
        "edges": code.edges,
        "column_degrees": degree_counts(code.column_degrees),
        "row_degrees": degree_counts(code.row_degrees),
        "girth": girth(code),
        "four_cycles": four,
        "six_cycles": six,
        "minimum_distance": lightest[0] if (lightest := enumerated_lightest(code)) else None,
    }


def largest_lift(code: Code, matrix_alone: bool = False) -> int:
    """The largest block size at which every block is circulant, and is sent or punctured as a whole.

    With `matrix_alone`, it does not matter what is punctured.
    """
    rows, columns = code.graph.rows.astype(np.int64), code.graph.columns.astype(np.int64)
    common, punctured = (
        gcd(code.m, code.n, code.edges),
        np.isin(np.arange(code.n), () if matrix_alone else code.punctured),
    )
    for size in (size for size in range(common, 1, -1) if common % size == 0):
        alike = (each.reshape(-1, size) for each in (code.row_degrees, code.column_degrees, punctured))
        if all((each == each[:, :1]).all() for each in alike):
            next_rows, next_columns = (each - each % size + (each + 1) % size for each in (rows, columns))
            if (np.sort(next_rows * code.n + next_columns) == rows * code.n + columns).all():
                return size
    return 1


def block_shifts(sets: Iterable[Sequence[int]], size: int) -> list[tuple[int, ...]]:
    """The sets of columns under each cyclic shift within the blocks, once each, in order."""
    steps = np.arange(size)[:, None]
    shifted = (np.sort(each - each % size + (each + steps) % size) for each in map(np.array, sets))
    return list(dict.fromkeys(tuple(columns) for orbit in shifted for columns in orbit.tolist()))


def degree_counts(degrees: np.ndarray) -> dict[int, int]:
    return {degree: int(count) for degree, count in enumerate(np.bincount(degrees)) if count}


def describe_degrees(counts: dict[int, int]) -> str:
    """As in "13x1 19x3": thirteen nodes of degree 1 and nineteen of degree 3."""
    return " ".join(f"{count}x{degree}" for degree, count in counts.items())


def short_cycles(code: Code) -> tuple[int | None, int | None]:
    """The numbers of 4-cycles and 6-cycles, from the overlaps of the rows.

    Three rows with pairwise overlaps a, b, c and t columns common to all
    lie on abc - t(a + b + c) + 2t six-cycles.
    """
    matrix = code.graph.to_sparse()
    if (code.column_degrees**2).sum() > (code.row_degrees**2).sum():
        matrix = matrix.T.tocsr()  # the same cycles, for less work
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
    row_start, columns, column_start, by_column = code.graph.adjacency
    start = np.concatenate([row_start[:-1], column_start + code.edges]).astype(np.int64)
    neighbours = np.concatenate([columns + code.m, code.graph.rows[by_column]]).astype(np.int64)
    return _shortest_cycle(start, neighbours, code.m) or None


@cached_kernel()
def _shortest_cycle(start: np.ndarray, neighbours: np.ndarray, roots: int) -> int:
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
