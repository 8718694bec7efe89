"""The universal partial order of a polar code's positions."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import cast

import numpy as np
from pydantic import Field

from zerocode.codes.code import Code
from zerocode.codes.polar import PolarCode, breaks_partial_order, order_steps
from zerocode.problem.constraints.base import Constraint
from zerocode.problem.design import Draft
from zerocode.problem.masks import Mask


class PartialOrder(Constraint):
    """A polar code unfreezes no position without all those that are more reliable on every channel."""

    setting = "partial_order"
    field = (bool, Field(default=False, description="Keep a polar code to the universal partial order."))
    families = ("polar",)

    def describe(self) -> str:
        return "partial order"

    def masks(self) -> list[Mask]:
        return [BetterPositionsFirst()]

    def shortfalls(self, code: Code) -> Iterator[str]:
        if pair := breaks_partial_order(cast(PolarCode, code)):
            yield f"position {pair[0]} without {pair[1]}, against the partial order"


@dataclass(frozen=True)
class BetterPositionsFirst(Mask):
    """A polar position is unfrozen only after all that are more reliable on every channel."""

    def forbids(self, draft: Draft) -> np.ndarray:
        return _lacks_a_better_position(draft.base_matrix[0])

    def accepts(self, draft: Draft) -> bool:
        return not (draft.base_matrix & self.forbids(draft)).any()


def _lacks_a_better_position(selected: np.ndarray) -> np.ndarray:
    """Return for each position whether one that is a step above it in the partial order is still frozen."""
    worse, better = order_steps(len(selected))
    return np.bincount(worse[selected[better] == 0], minlength=len(selected)) > 0
