"""Action masks. A constraint says which next edges it forbids; the mask is what none of them forbids."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from zerocode.construction.draft import Draft
from zerocode.construction.spec import Spec


class Constraint(ABC):
    @abstractmethod
    def forbids(self, draft: Draft) -> np.ndarray:
        """Booleans that broadcast to `draft.first_rows`."""


@dataclass(frozen=True)
class ExistingEdges(Constraint):
    def forbids(self, draft: Draft) -> np.ndarray:
        return draft.first_rows > 0


@dataclass(frozen=True)
class CirculantsPerBlock(Constraint):
    limit: int

    def forbids(self, draft: Draft) -> np.ndarray:
        return (draft.blocks.sum(axis=2) >= self.limit).repeat(draft.lift, axis=1)


@dataclass(frozen=True)
class MaxColumnDegree(Constraint):
    limit: int

    def forbids(self, draft: Draft) -> np.ndarray:
        return draft.column_degrees >= self.limit


@dataclass(frozen=True)
class EdgeBudget(Constraint):
    limit: int

    def forbids(self, draft: Draft) -> np.ndarray:
        return np.array(draft.edges + draft.lift > self.limit)


@dataclass(frozen=True)
class RoomForEmptyLines(Constraint):
    """Keeps enough of a tight edge budget to reach every empty row and column."""

    limit: int

    def forbids(self, draft: Draft) -> np.ndarray:
        steps_after = (self.limit - draft.edges) // draft.lift - 1
        empty_rows, empty_columns = draft.first_rows.sum(axis=1) == 0, draft.column_degrees == 0
        rows_left = empty_rows.sum() - empty_rows[:, None]
        columns_left = empty_columns.sum() // draft.lift - empty_columns
        return np.maximum(rows_left, columns_left) > steps_after


@dataclass(frozen=True)
class NoFourCycles(Constraint):
    def forbids(self, draft: Draft) -> np.ndarray:
        return draft.cycles_closed[0] > 0


@dataclass(frozen=True)
class NoFourCyclesWithinBlocks(Constraint):
    """Two edges of a new circulant s close a 4-cycle with its block's shifts a and b when 2s = a + b."""

    def forbids(self, draft: Draft) -> np.ndarray:
        shifts = np.arange(draft.lift)
        partner = (2 * shifts[:, None] - shifts) % draft.lift  # [s, a] -> b
        blocks = draft.blocks > 0
        return np.reshape((blocks[:, :, partner] & blocks[:, :, None, :]).any(axis=3), draft.first_rows.shape)


def constraints_of(spec: Spec) -> list[Constraint]:
    constraints: list[Constraint] = [ExistingEdges()]
    if spec.lift > 1:
        constraints.append(CirculantsPerBlock(spec.circulants))
    if spec.girth == 6:
        constraints.append(NoFourCycles())
        if spec.lift > 1 and spec.circulants > 1:
            constraints.append(NoFourCyclesWithinBlocks())
    if spec.max_degree is not None:
        constraints.append(MaxColumnDegree(spec.max_degree))
    if spec.max_edges is not None:
        constraints += [EdgeBudget(spec.max_edges), RoomForEmptyLines(spec.max_edges)]
    return constraints


def allowed_actions(draft: Draft, constraints: Iterable[Constraint]) -> np.ndarray:
    forbidden = np.zeros(draft.first_rows.shape, bool)
    for constraint in constraints:
        forbidden |= constraint.forbids(draft)
    return ~forbidden
