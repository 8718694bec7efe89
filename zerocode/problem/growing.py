"""Growing a matrix to a given degree distribution in compiled code, under the masks.

A step joins the first variable node of a block column to a check node, and so adds that edge's circulant. The built-in
masks state their rules as `Limits` for this code, and a test holds the two forms alike. Any other mask is asked in
Python between the steps, which is slower.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from zerocode.decoding.lanes import kernel
from zerocode.problem.design import Draft
from zerocode.problem.families.base import Family
from zerocode.problem.masks import Mask, allowed_actions

UNREACHED = 2**30  # the distance to a node that no path reaches


class Graph(NamedTuple):
    """A Tanner graph as it grows. Edge e joins `rows[e]` and `columns[e]`, for e below `edges[0]`.

    The degrees are those of block rows and block columns.
    """

    lift: int
    base_matrix: np.ndarray
    edges: np.ndarray
    rows: np.ndarray
    columns: np.ndarray
    row_degrees: np.ndarray
    column_degrees: np.ndarray
    to_rows: np.ndarray  # as `find_distances` left them
    to_columns: np.ndarray


class Limits(NamedTuple):
    """What the compiled masks allow. A mask's `limits` names some of these fields, or "min_degree"."""

    free: np.ndarray
    circulants: int  # per block
    column_degree: int
    row_degree: int
    edges: int
    girth: int


class Growing:
    """The rules for growing the matrices of one family and structure, under any `more_masks` besides its own.

    It is pickled and sent to Ray workers.
    """

    def __init__(self, family: Family, more_masks: Iterable[Mask] = ()) -> None:
        self.masks, self.start = [*family.masks(), *more_masks], family.start()
        self._other_masks = [mask for mask in self.masks if not mask.is_compiled]
        stated = [mask.limits() for mask in self.masks if mask.is_compiled]

        def tightest(name: str, choose: Callable[..., Any], loosest: Any) -> Any:
            return reduce(choose, (limits[name] for limits in stated if name in limits), loosest)

        m, n, lift = family.structure.m, family.structure.columns, self.start.lift
        row_degree = tightest("row_degree", min, n)
        self.limits = Limits(
            tightest("free", np.logical_and, np.ones(family.action_shape, bool)),
            tightest("circulants", min, lift),
            tightest("column_degree", min, m),
            row_degree,
            tightest("edges", min, row_degree * m),
            tightest("girth", max, 4),
        )
        self._min_degree = tightest("min_degree", max, 0)
        self.start_from(self.start)

    def start_from(self, draft: Draft) -> None:
        """Let the matrices grow from this draft, whose edges then count as fixed."""
        self.start, lift = draft, draft.lift
        # The next three hold a degree for each block column.
        self.fixed_degrees = self.start.column_degrees[::lift]
        usable = self.start.blocks | self.limits.free.reshape(self.start.blocks.shape)
        room = np.minimum(usable.sum(axis=2), self.limits.circulants).sum(axis=0)
        self.most_degrees = np.maximum(np.minimum(room, self.limits.column_degree), self.fixed_degrees).astype(np.int64)
        self.least_degrees = np.clip(max(self._min_degree, 1), self.fixed_degrees, self.most_degrees)

    def order(self, degrees: np.ndarray, stages: Iterable[int] = ()) -> np.ndarray:
        """Return the block column of each step, low degrees first.

        All reach each of the `stages` before any passes it.
        """
        columns, reached, parts = np.argsort(degrees, kind="stable"), self.fixed_degrees, []
        for stage in sorted({self._min_degree, *stages, degrees.max()}):
            before, reached = reached, np.maximum(reached, np.minimum(degrees, stage))
            parts.append(columns.repeat((reached - before)[columns]))
        return np.concatenate(parts)

    def graph(self, steps: int) -> Graph:
        """Return the graph of the fixed edges, with room for that many steps."""
        code, z = self.start.mother_code(), self.start.lift
        rows, columns = (np.pad(ends, (0, steps * z)) for ends in (code.graph.rows, code.graph.columns))
        row_degrees, edges = self.start.base_matrix.sum(axis=1, dtype=np.int64), np.array([code.edges])
        degrees, room = (row_degrees, self.fixed_degrees.copy()), (np.empty(code.m, int), np.empty(code.n, int))
        return Graph(z, self.start.base_matrix.copy(), edges, rows, columns, *degrees, *room)

    def draft(self, graph: Graph) -> Draft:
        """Return the graph as it stands."""
        return replace(self.start, base_matrix=graph.base_matrix.copy())

    def stretches(self, graph: Graph, steps: int) -> Iterator[tuple[Limits, int, int]]:
        """Yield limits, with the start and stop of the steps for which they hold. Take those before asking for more."""
        if not self._other_masks:
            yield self.limits, 0, steps
            return
        for step in range(steps):
            allowed = allowed_actions(self.draft(graph), self._other_masks)
            yield self.limits._replace(free=self.limits.free & allowed), step, step + 1


@kernel
def action_of(graph: Graph, row: int, block_column: int) -> int:
    """Return the action that joins the first variable node of the block column to the check node `row`."""
    z = graph.lift
    return row // z * graph.base_matrix.shape[1] + block_column * z + (z - row % z) % z


@kernel
def add(graph: Graph, row: int, block_column: int) -> None:
    """Add the circulant of that action."""
    _list_edges(graph, row, block_column)
    graph.edges[0] += graph.lift
    graph.base_matrix[row // graph.lift, action_of(graph, row, block_column) % graph.base_matrix.shape[1]] = 1
    graph.row_degrees[row // graph.lift] += 1
    graph.column_degrees[block_column] += 1


@kernel
def _list_edges(graph: Graph, row: int, block_column: int) -> None:
    """Write a circulant's edges past the end of the lists, with the step's own edge first."""
    z, end = graph.lift, graph.edges[0]
    for within in range(z):
        graph.rows[end + within] = row - row % z + (row + within) % z
        graph.columns[end + within] = block_column * z + within


@kernel
def circulants_in(graph: Graph, block_row: int, block_column: int) -> int:
    """Return the protograph's entry for a block."""
    count = 0
    for shift in range(graph.lift):
        count += graph.base_matrix[block_row, block_column * graph.lift + shift]
    return count


@kernel
def find_distances(graph: Graph, block_column: int, longest: int, edges: int) -> None:
    """Write the distances from the block's first variable node, up to `longest`, to `to_rows` and `to_columns`.

    Paths use the first `edges` edges of the lists, but not the one just past their end.
    """
    to_rows, to_columns = graph.to_rows, graph.to_columns
    for nodes in (to_rows, to_columns):
        for node in range(len(nodes)):
            nodes[node] = UNREACHED
    to_columns[block_column * graph.lift], own_edge = 0, graph.edges[0]
    for length in range(1, longest + 1):
        near, far = (to_columns, to_rows) if length % 2 else (to_rows, to_columns)
        tails, heads = (graph.columns, graph.rows) if length % 2 else (graph.rows, graph.columns)
        has_grown = False
        for edge in range(edges):
            if near[tails[edge]] == length - 1 and far[heads[edge]] == UNREACHED and edge != own_edge:
                far[heads[edge]], has_grown = length, True
        if not has_grown:
            break


@kernel
def distance_once_added(graph: Graph, row: int, block_column: int, longest: int) -> int:
    """Return the distance between a new edge's ends by another path. The circulant's other edges may shorten it."""
    _list_edges(graph, row, block_column)
    find_distances(graph, block_column, longest, graph.edges[0] + graph.lift)
    return graph.to_rows[row]


@kernel
def keeps_girth(graph: Graph, limits: Limits, row: int, block_column: int) -> bool:
    """Return whether an open row closes no short cycle that uses its circulant twice. It is too costly for all rows."""
    if graph.lift == 1 or limits.girth == 4:
        return True
    return distance_once_added(graph, row, block_column, limits.girth - 3) == UNREACHED


@kernel
def find_open_rows(graph: Graph, limits: Limits, block_column: int, is_open: np.ndarray) -> int:
    """Mark and count the rows that the limits allow, but for cycles that use the new circulant twice."""
    z, degree, count = graph.lift, graph.column_degrees[block_column], 0
    steps_after, empty_rows = (limits.edges - graph.edges[0]) // z - 1, _zeros_in(graph.row_degrees)
    column_has_room = degree < limits.column_degree and _zeros_in(graph.column_degrees) - (degree == 0) <= steps_after
    # Even without a girth, the rows that the column already meets are closed.
    find_distances(graph, block_column, limits.girth - 3, graph.edges[0])
    for block_row in range(len(graph.row_degrees)):
        load = graph.row_degrees[block_row]
        has_room = column_has_room and load < limits.row_degree and empty_rows - (load == 0) <= steps_after
        has_room = has_room and circulants_in(graph, block_row, block_column) < limits.circulants
        for shift in range(z):
            row = block_row * z + (z - shift if shift else 0)
            is_free = limits.free[block_row, block_column * z + shift]
            is_open[row] = has_room and is_free and graph.to_rows[row] == UNREACHED
            count += is_open[row]
    return count


@kernel
def _zeros_in(values: np.ndarray) -> int:
    count = 0
    for at in range(len(values)):
        count += values[at] == 0
    return count
