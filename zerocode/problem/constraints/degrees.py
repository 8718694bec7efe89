"""Limits on the degrees of the variable nodes and the check nodes, and on the number of edges."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from zerocode.codes.code import Code
from zerocode.problem.constraints.base import Constraint
from zerocode.problem.design import Draft
from zerocode.problem.masks import EdgeBudget, Mask
from zerocode.problem.rate_compatible.masks import EdgesPerLength


class MinDegree(Constraint):
    """The least degree of a variable node. A rate-compatible code has rules of its own, which hold its core to it."""

    setting = "min_degree"

    def describe(self) -> str:
        return f"degree ≥ {self.value}"

    def masks(self) -> list[Mask]:
        return [ShortColumnsFirst(self.value)] if self.value > 1 and not self.structure.is_rate_compatible else []

    def shortfalls(self, code: Code) -> Iterator[str]:
        if self.structure.is_rate_compatible:
            return
        if 0 < (least := code.column_degrees.min()) < self.value:  # An empty column breaks the family's own rule.
            yield f"a column of degree {least}, below min_degree {self.value}"


class MaxDegree(Constraint):
    """The largest degree of a variable node."""

    setting = "max_degree"

    def describe(self) -> str:
        return f"degree ≤ {self.value}"

    def masks(self) -> list[Mask]:
        return [FullColumns(self.value)]

    def excesses(self, code: Code) -> Iterator[str]:
        if (most := code.column_degrees.max()) > self.value:
            yield f"a column of degree {most}, above max_degree {self.value}"


class MaxCheckDegree(Constraint):
    """The largest degree of a check node."""

    setting = "max_check_degree"

    def describe(self) -> str:
        return f"check degree ≤ {self.value}"

    def masks(self) -> list[Mask]:
        return [FullRows(self.value), RoomForEmptyLines(self.value * self.structure.m)]

    def excesses(self, code: Code) -> Iterator[str]:
        if (most := code.row_degrees.max()) > self.value:
            yield f"a row of degree {most}, above max_check_degree {self.value}"


class MaxEdges(Constraint):
    """The most edges, which bounds the cost of an iteration."""

    setting = "max_edges"

    def describe(self) -> str:
        return f"edges ≤ {'/'.join(map(str, [*self.structure.shorter_max_edges, self.value]))}"

    def masks(self) -> list[Mask]:
        if self.structure.shorter_max_edges:
            return [EdgesPerLength(self.structure)]
        budget = self.structure.edge_budget or self.value
        return [EdgeBudget(budget), RoomForEmptyLines(budget)]

    def excesses(self, code: Code) -> Iterator[str]:
        if code.edges > (self.structure.edge_budget or self.value):
            yield f"{code.edges} edges, above max_edges {self.value}"


@dataclass(frozen=True)
class ShortColumnsFirst(Mask):
    """Variable nodes below the degree `least` get their edges first. Any matrix without such a node can be built so."""

    least: int

    def forbids(self, draft: Draft) -> np.ndarray:
        return (draft.column_degrees >= self.least) & (not self.accepts(draft))

    def accepts(self, draft: Draft) -> bool:
        return bool(draft.column_degrees.min() >= self.least)

    def limits(self) -> dict[str, Any]:
        return {"min_degree": self.least}


@dataclass(frozen=True)
class FullColumns(Mask):
    """No variable node has a degree above `limit`."""

    limit: int

    def forbids(self, draft: Draft) -> np.ndarray:
        return draft.column_degrees >= self.limit

    def limits(self) -> dict[str, Any]:
        return {"column_degree": self.limit}


@dataclass(frozen=True)
class FullRows(Mask):
    """No check node has a degree above `limit`."""

    limit: int

    def forbids(self, draft: Draft) -> np.ndarray:
        return draft.base_matrix.sum(axis=1, keepdims=True) >= self.limit

    def limits(self) -> dict[str, Any]:
        return {"row_degree": self.limit}


@dataclass(frozen=True)
class RoomForEmptyLines(Mask):
    """Enough of a budget of `limit` edges is kept to reach every empty row and column."""

    limit: int

    def forbids(self, draft: Draft) -> np.ndarray:
        steps_after = (self.limit - draft.edges) // draft.lift - 1
        empty_rows, empty_columns = draft.base_matrix.sum(axis=1) == 0, draft.column_degrees == 0
        rows_left = empty_rows.sum() - empty_rows[:, None]
        columns_left = empty_columns.sum() // draft.lift - empty_columns
        return np.maximum(rows_left, columns_left) > steps_after

    def limits(self) -> dict[str, Any]:
        return {"edges": self.limit}
