"""Quasi-cyclic structure. Drafts are circulant by their form, so only the circulants in a block need a mask."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from zerocode.codes.code import Code
from zerocode.problem.constraints.base import Constraint
from zerocode.problem.design import Draft
from zerocode.problem.masks import Mask


class Lift(Constraint):
    """The lifting size, with the most circulants per block."""

    setting = "lift"

    def describe(self) -> str:
        circulants = self.structure.circulants
        return f"lift {self.value}" + (f", {circulants} circulants per block" if circulants > 1 else "")

    def masks(self) -> list[Mask]:
        return [CirculantsPerBlock(self.structure.circulants)]

    def excesses(self, code: Code) -> Iterator[str]:
        blocks = code.matrix.reshape(code.m // self.value, self.value, -1, self.value)
        if (np.roll(blocks, (1, 1), axis=(1, 3)) != blocks).any():
            yield f"a block that is not circulant at lift {self.value}"
        if (most := blocks[:, 0].sum(axis=2).max()) > self.structure.circulants:
            yield f"a block of {most} circulants, above circulants {self.structure.circulants}"


@dataclass(frozen=True)
class CirculantsPerBlock(Mask):
    """No block is a sum of more than `limit` circulants."""

    limit: int

    def forbids(self, draft: Draft) -> np.ndarray:
        return (draft.blocks.sum(axis=2) >= self.limit).repeat(draft.lift, axis=1)

    def limits(self) -> dict[str, Any]:
        return {"circulants": self.limit}
