"""Limits on the ones in a column, in a row and in the whole matrix."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from zerocode.codes.code import Code
from zerocode.problem.constraints.base import Constraint
from zerocode.problem.draft import Draft
from zerocode.problem.masks import CompiledMask, EdgeBudget, Mask


class MinDegree(Constraint):
    setting = "min_degree"

    def describe(self) -> str:
        return f"degree ≥ {self.value}"

    def masks(self) -> list[Mask]:
        return [ShortColumnsFirst(self.value)] if self.value > 1 else []

    def shortfalls(self, code: Code) -> Iterator[str]:
        if 0 < (least := code.column_degrees.min()) < self.value:  # an empty column breaks the family's own rule
            yield f"a column of degree {least}, below min_degree {self.value}"


class MaxDegree(Constraint):
    setting = "max_degree"

    def describe(self) -> str:
        return f"degree ≤ {self.value}"

    def masks(self) -> list[Mask]:
        return [FullColumns(self.value)]

    def excesses(self, code: Code) -> Iterator[str]:
        if (most := code.column_degrees.max()) > self.value:
            yield f"a column of degree {most}, above max_degree {self.value}"


class MaxCheckDegree(Constraint):
    setting = "max_check_degree"

    def describe(self) -> str:
        return f"check degree ≤ {self.value}"

    def masks(self) -> list[Mask]:
        return [FullRows(self.value), RoomForEmptyLines(self.value * self.spec.m)]

    def excesses(self, code: Code) -> Iterator[str]:
        if (most := code.row_degrees.max()) > self.value:
            yield f"a row of degree {most}, above max_check_degree {self.value}"


class MaxEdges(Constraint):
    setting = "max_edges"

    def describe(self) -> str:
        return f"edges ≤ {self.value}"

    def masks(self) -> list[Mask]:
        budget = self.spec.edge_budget or self.value
        return [EdgeBudget(budget), RoomForEmptyLines(budget)]

    def excesses(self, code: Code) -> Iterator[str]:
        if code.edges > (self.spec.edge_budget or self.value):
            yield f"{code.edges} edges, above max_edges {self.value}"


@dataclass(frozen=True)
class ShortColumnsFirst(CompiledMask):
    """Every matrix without a short column can be built in this order."""

    least: int

    def forbids(self, draft: Draft) -> np.ndarray:
        return (draft.column_degrees >= self.least) & (not self.accepts(draft))

    def accepts(self, draft: Draft) -> bool:
        return bool(draft.column_degrees.min() >= self.least)


@dataclass(frozen=True)
class FullColumns(CompiledMask):
    limit: int

    def forbids(self, draft: Draft) -> np.ndarray:
        return draft.column_degrees >= self.limit


@dataclass(frozen=True)
class FullRows(CompiledMask):
    limit: int

    def forbids(self, draft: Draft) -> np.ndarray:
        return draft.base_matrix.sum(axis=1, keepdims=True) >= self.limit


@dataclass(frozen=True)
class RoomForEmptyLines(CompiledMask):
    """Keeps enough of a tight edge budget to reach every empty row and column."""

    limit: int

    def forbids(self, draft: Draft) -> np.ndarray:
        steps_after = (self.limit - draft.edges) // draft.lift - 1
        empty_rows, empty_columns = draft.base_matrix.sum(axis=1) == 0, draft.column_degrees == 0
        rows_left = empty_rows.sum() - empty_rows[:, None]
        columns_left = empty_columns.sum() // draft.lift - empty_columns
        return np.maximum(rows_left, columns_left) > steps_after
