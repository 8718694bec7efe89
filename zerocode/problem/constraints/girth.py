"""The girth constraint, which rules out short cycles in the Tanner graph."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from zerocode.codes.analysis import measures
from zerocode.codes.code import Code
from zerocode.problem.constraints.base import Constraint
from zerocode.problem.design import Draft
from zerocode.problem.masks import Mask
from zerocode.problem.walks import closes_cycle_below_eight


class Girth(Constraint):
    """The length of the shortest cycle in the Tanner graph."""

    setting = "girth"

    def describe(self) -> str:
        return f"girth {self.value}"

    def masks(self) -> list[Mask]:
        if self.value == 6:
            sums_circulants = self.structure.lift > 1 and self.structure.circulants > 1
            return [NoFourCycles(), NoFourCyclesWithinBlocks()] if sums_circulants else [NoFourCycles()]
        return [NoSixCycles()] if self.value == 8 else []

    def excesses(self, code: Code) -> Iterator[str]:
        if (girth := measures.girth(code)) and girth < self.value:
            yield f"a {girth}-cycle, below girth {self.value}"


@dataclass(frozen=True)
class NoFourCycles(Mask):
    """No new edge closes a 4-cycle with three older ones."""

    def forbids(self, draft: Draft) -> np.ndarray:
        return draft.cycles_closed[0] > 0

    def limits(self) -> dict[str, Any]:
        return {"girth": 6}


@dataclass(frozen=True)
class NoFourCyclesWithinBlocks(Mask):
    """No new circulant s closes a 4-cycle with the shifts a and b of its own block, which happens when 2s = a + b."""

    def forbids(self, draft: Draft) -> np.ndarray:
        shifts = np.arange(draft.lift)
        partner = (2 * shifts[:, None] - shifts) % draft.lift  # [s, a] -> b
        blocks = draft.blocks > 0
        return np.reshape((blocks[:, :, partner] & blocks[:, :, None, :]).any(axis=3), draft.base_matrix.shape)

    def limits(self) -> dict[str, Any]:
        return {"girth": 6}


@dataclass(frozen=True)
class NoSixCycles(Mask):
    """No new circulant closes a 4-cycle or a 6-cycle."""

    def forbids(self, draft: Draft) -> np.ndarray:
        through_one_edge = draft.cycles_closed[0] + draft.cycles_closed[1] > 0
        if draft.lift == 1:
            return through_one_edge
        undecided = ~through_one_edge & (draft.base_matrix == 0)
        return through_one_edge | closes_cycle_below_eight(draft.base_matrix, draft.lift, undecided)

    def limits(self) -> dict[str, Any]:
        return {"girth": 8}
