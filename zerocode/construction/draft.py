"""A parity-check matrix, or a polar information set, under construction."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from zerocode.codes.code import Code, lift
from zerocode.codes.polar import PolarCode
from zerocode.construction.spec import Spec
from zerocode.construction.walks import count_walks


@dataclass(frozen=True, eq=False)
class Draft:
    """A matrix of z x z blocks, held as the first row of each block row; with z = 1, all of H."""

    first_rows: np.ndarray
    lift: int

    @staticmethod
    def for_spec(first_rows: np.ndarray, spec: Spec) -> "Draft":
        if spec.family == "polar":
            return Selection(first_rows, 1, spec.k + spec.crc, spec.crc)
        return Draft(first_rows, spec.lift)

    @classmethod
    def start(cls, spec: Spec) -> "Draft":
        """The spec's fixed edges; as a rule, none."""
        return cls.for_spec(spec.positions.fixed.astype(np.uint8), spec)

    @classmethod
    def of(cls, code: Code, lift: int) -> "Draft":
        if isinstance(code, PolarCode):
            return Selection(np.uint8(1) - code.frozen[None], 1, len(code.information), code.crc)
        return cls(code.matrix[::lift].copy(), lift)

    @classmethod
    def from_actions(cls, actions: Sequence[int], spec: Spec) -> "Draft":
        first_rows = np.zeros(spec.action_shape, np.uint8)
        first_rows.flat[list(actions)] = 1
        return cls.for_spec(first_rows, spec)

    @classmethod
    def unpack(cls, packed: bytes, spec: Spec) -> "Draft":
        rows, n = spec.action_shape
        return cls.for_spec(np.unpackbits(np.frombuffer(packed, np.uint8), count=rows * n).reshape(rows, n), spec)

    @staticmethod
    def by_circulant(values: np.ndarray, lift: int) -> np.ndarray:
        """From one value an entry of H to [lift, *first_rows.shape]: the values on each action's circulant."""
        (m, n), within = values.shape, np.arange(lift)
        blocks = values.reshape(m // lift, lift, n // lift, lift)
        by_shift = blocks[:, within[:, None], :, (within[:, None] + within) % lift]
        return by_shift.transpose(0, 2, 3, 1).reshape(lift, m // lift, n)

    def packed(self) -> bytes:
        return np.packbits(self.first_rows).tobytes()

    def with_action(self, action: int) -> "Draft":
        first_rows = self.first_rows.copy()
        first_rows.flat[action] = 1
        return replace(self, first_rows=first_rows)

    def without(self, actions: int | np.ndarray) -> "Draft":
        first_rows = self.first_rows.copy()
        first_rows.flat[actions] = 0
        return replace(self, first_rows=first_rows)

    @property
    def actions(self) -> list[int]:
        return np.flatnonzero(self.first_rows).tolist()

    @property
    def edges(self) -> int:
        return int(np.count_nonzero(self.first_rows)) * self.lift

    @property
    def blocks(self) -> np.ndarray:
        """[block row, block column, shift]."""
        return self.first_rows.reshape(len(self.first_rows), -1, self.lift)

    @cached_property
    def column_degrees(self) -> np.ndarray:
        return self.blocks.sum(axis=(0, 2), dtype=np.int64).repeat(self.lift)

    @cached_property
    def cycles_closed(self) -> np.ndarray:
        """[3, block row, column]: the 4-, 6- and 8-cycles that one more edge would close.

        The first two are exact at free positions of a graph without 4-cycles, and the first always is.
        """
        return count_walks(self.first_rows, self.lift, np.ones(self.first_rows.shape[1]))

    def code(self) -> Code:
        return lift(self.first_rows, self.lift)

    def is_valid(self) -> bool:
        """No empty column, and full rank, which rules out an empty row."""
        return bool(self.column_degrees.all()) and self.code().rank == len(self.first_rows) * self.lift


@dataclass(frozen=True, eq=False)
class Selection(Draft):
    """A polar code's information set: one row, with a 1 for each unfrozen position. Those are its `edges`."""

    size: int
    crc: int

    def code(self) -> PolarCode:
        return PolarCode(self.first_rows.shape[1], self.actions, self.crc if self.edges > self.crc else 0)

    def is_valid(self) -> bool:
        return self.edges == self.size


def by_edge_count(drafts: Iterable[Draft]) -> list[list[Draft]]:
    """One group for each edge count, keeping the order."""
    groups: dict[int, list[Draft]] = {}
    for draft in drafts:
        groups.setdefault(draft.edges, []).append(draft)
    return list(groups.values())


def actions_of(code: Code, lift: int) -> list[int]:
    """The actions that build a code, in no particular order of growth."""
    return Draft.of(code, lift).actions
