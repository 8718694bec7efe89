"""A parity-check matrix under construction. A family may hold something else in the same grid of actions."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from zerocode.codes.code import Code, from_mother
from zerocode.codes.crc import Crc
from zerocode.codes.mother import WHOLE, Form, Mother
from zerocode.problem.walks import count_walks


@dataclass(frozen=True, eq=False)
class Draft:
    """A matrix of z x z blocks, held as the first row of each block row; with z = 1, all of H."""

    base_matrix: np.ndarray
    lift: int
    form: Form = field(default=WHOLE, kw_only=True)  # how its code differs from that matrix
    check: Crc | None = field(default=None, kw_only=True)

    @classmethod
    def of(cls, code: Code, lift: int) -> "Draft":
        if code.mother:
            return cls(code.mother.base_matrix, lift, form=code.mother.form, check=code.check)
        return cls(code.matrix[::lift].copy(), lift, check=code.check)

    @staticmethod
    def by_circulant(values: np.ndarray, lift: int) -> np.ndarray:
        """From one value an entry of H to [lift, *base_matrix.shape]: the values on each action's circulant."""
        (m, n), within = values.shape, np.arange(lift)
        blocks = values.reshape(m // lift, lift, n // lift, lift)
        by_shift = blocks[:, within[:, None], :, (within[:, None] + within) % lift]
        return by_shift.transpose(0, 2, 3, 1).reshape(lift, m // lift, n)

    def packed(self) -> bytes:
        return np.packbits(self.base_matrix).tobytes()

    def with_action(self, action: int) -> "Draft":
        base_matrix = self.base_matrix.copy()
        base_matrix.flat[action] = 1
        return replace(self, base_matrix=base_matrix)

    def without(self, actions: int | np.ndarray) -> "Draft":
        base_matrix = self.base_matrix.copy()
        base_matrix.flat[actions] = 0
        return replace(self, base_matrix=base_matrix)

    @property
    def actions(self) -> list[int]:
        return np.flatnonzero(self.base_matrix).tolist()

    @property
    def edges(self) -> int:
        return int(np.count_nonzero(self.base_matrix)) * self.lift

    @property
    def blocks(self) -> np.ndarray:
        """[block row, block column, shift]."""
        return self.base_matrix.reshape(len(self.base_matrix), -1, self.lift)

    @cached_property
    def column_degrees(self) -> np.ndarray:
        return self.blocks.sum(axis=(0, 2), dtype=np.int64).repeat(self.lift)

    @cached_property
    def cycles_closed(self) -> np.ndarray:
        """[3, block row, column]: the 4-, 6- and 8-cycles that one more edge would close.

        The first two are exact at free positions of a graph without 4-cycles, and the first always is.
        """
        return count_walks(self.base_matrix, self.lift, np.ones(self.base_matrix.shape[1]))

    def code(self) -> Code:
        code = from_mother(Mother(self.base_matrix, self.lift, self.form))
        code.check = self.check
        return code

    def whole_code(self) -> Code:
        """The quasi-cyclic one."""
        return replace(self, form=WHOLE).code()

    def is_valid(self) -> bool:
        """No empty column, and full rank, which rules out an empty row."""
        return bool(self.column_degrees.all()) and self.code().rank == len(self.base_matrix) * self.lift


def by_edge_count(drafts: Iterable[Draft]) -> list[list[Draft]]:
    """One group for each edge count, keeping the order."""
    groups: dict[int, list[Draft]] = {}
    for draft in drafts:
        groups.setdefault(draft.edges, []).append(draft)
    return list(groups.values())
