"""Quasi-cyclic structure. Drafts are circulant by their form, so only the circulants in a block need a mask."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from zerocode.codes.code import Code
from zerocode.problem.constraints.base import Constraint
from zerocode.problem.draft import Draft
from zerocode.problem.masks import CompiledMask, Mask


class Lift(Constraint):
    setting = "lift"

    def describe(self) -> str:
        circulants = self.spec.circulants
        return f"lift {self.value}" + (f", {circulants} circulants a block" if circulants > 1 else "")

    def masks(self) -> list[Mask]:
        return [CirculantsPerBlock(self.spec.circulants)]

    def excesses(self, code: Code) -> Iterator[str]:
        blocks = code.matrix.reshape(code.m // self.value, self.value, -1, self.value)
        if (np.roll(blocks, (1, 1), axis=(1, 3)) != blocks).any():
            yield f"a block that is not circulant at lift {self.value}"
        if (most := blocks[:, 0].sum(axis=2).max()) > self.spec.circulants:
            yield f"a block of {most} circulants, above circulants {self.spec.circulants}"


@dataclass(frozen=True)
class CirculantsPerBlock(CompiledMask):
    limit: int

    def forbids(self, draft: Draft) -> np.ndarray:
        return (draft.blocks.sum(axis=2) >= self.limit).repeat(draft.lift, axis=1)
