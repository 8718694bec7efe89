"""Action masks. A constraint says which next edges it forbids; the mask is what none of them forbids."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from zerocode.construction.custom import Script
from zerocode.construction.draft import Draft
from zerocode.construction.polar import lacks_a_better_position
from zerocode.construction.spec import Spec
from zerocode.construction.walks import closes_cycle_below_eight


class Constraint(ABC):
    @abstractmethod
    def forbids(self, draft: Draft) -> np.ndarray:
        """Booleans that broadcast to `draft.first_rows`."""

    def accepts(self, draft: Draft) -> bool:
        """Whether a draft that kept to the mask may end here, also after edges were taken out."""
        return True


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
class MinColumnDegree(Constraint):
    """Short columns come first. Every matrix that has none can be built in that order."""

    least: int

    def forbids(self, draft: Draft) -> np.ndarray:
        return (draft.column_degrees >= self.least) & (not self.accepts(draft))

    def accepts(self, draft: Draft) -> bool:
        return bool(draft.column_degrees.min() >= self.least)


@dataclass(frozen=True)
class MaxCheckDegree(Constraint):
    limit: int

    def forbids(self, draft: Draft) -> np.ndarray:
        return draft.first_rows.sum(axis=1, keepdims=True) >= self.limit


@dataclass(frozen=True, eq=False)
class FreePositionsOnly(Constraint):
    free: np.ndarray

    def forbids(self, draft: Draft) -> np.ndarray:
        return ~self.free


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


@dataclass(frozen=True)
class NoSixCycles(Constraint):
    """And no 4-cycles."""

    def forbids(self, draft: Draft) -> np.ndarray:
        through_one_edge = draft.cycles_closed[0] + draft.cycles_closed[1] > 0
        if draft.lift == 1:
            return through_one_edge
        undecided = ~through_one_edge & (draft.first_rows == 0)
        return through_one_edge | closes_cycle_below_eight(draft.first_rows, draft.lift, undecided)


@dataclass(frozen=True)
class UsersOwn(Constraint):
    """The script sees all of H. A circulant is forbidden if any of its edges is."""

    script: Script

    def forbids(self, draft: Draft) -> np.ndarray:
        return Draft.by_circulant(self.script.forbids(draft.code().matrix), draft.lift).max(axis=0)

    def accepts(self, draft: Draft) -> bool:
        return self.script.holds(draft.code().matrix)


@dataclass(frozen=True)
class PartialOrder(Constraint):
    """A polar position is unfrozen only after all that are more reliable on every channel."""

    def forbids(self, draft: Draft) -> np.ndarray:
        return lacks_a_better_position(draft.first_rows[0])

    def accepts(self, draft: Draft) -> bool:
        return not (draft.first_rows & self.forbids(draft)).any()


def constraints_of(spec: Spec) -> list[Constraint]:
    constraints: list[Constraint] = [ExistingEdges()]
    if spec.family == "polar":
        constraints.append(EdgeBudget(spec.k + spec.crc))
    if spec.partial_order:
        constraints.append(PartialOrder())
    if spec.structure or spec.template:
        constraints.append(FreePositionsOnly(spec.positions.free))
    if spec.lift > 1:
        constraints.append(CirculantsPerBlock(spec.circulants))
    if spec.girth == 6:
        constraints.append(NoFourCycles())
        if spec.lift > 1 and spec.circulants > 1:
            constraints.append(NoFourCyclesWithinBlocks())
    if spec.girth == 8:
        constraints.append(NoSixCycles())
    if (spec.min_degree or 1) > 1:
        constraints.append(MinColumnDegree(spec.min_degree or 1))
    if spec.max_degree is not None:
        constraints.append(MaxColumnDegree(spec.max_degree))
    if spec.max_edges is not None:
        constraints += [EdgeBudget(spec.max_edges), RoomForEmptyLines(spec.max_edges)]
    if spec.max_check_degree is not None:
        constraints += [MaxCheckDegree(spec.max_check_degree), RoomForEmptyLines(spec.max_check_degree * spec.m)]
    if spec.constraint:
        constraints.append(UsersOwn(Script.load(spec.constraint)))
    return constraints


def allowed_actions(draft: Draft, constraints: Iterable[Constraint]) -> np.ndarray:
    forbidden = np.zeros(draft.first_rows.shape, bool)
    for constraint in constraints:
        forbidden |= constraint.forbids(draft)
    return ~forbidden


def is_finished(draft: Draft, constraints: Iterable[Constraint]) -> bool:
    """Whether a draft that kept to the masks may enter a library."""
    return draft.is_valid() and all(constraint.accepts(draft) for constraint in constraints)
