"""What the search handles: a matrix under construction, and the candidate design that it becomes."""

from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any

import numpy as np

from zerocode.codes.code import Code, from_mother
from zerocode.codes.crc import Crc
from zerocode.codes.mother import WHOLE, Form, Mother
from zerocode.codes.rate_matching.prefixes import first_bits
from zerocode.decoding.settings import DecoderSettings
from zerocode.problem.structure import Structure
from zerocode.problem.walks import count_walks


@dataclass(frozen=True, eq=False)
class Draft:
    """A quasi-cyclic parity-check matrix that may be unfinished. It never changes, and is equal to any with its bits.

    `base_matrix` [m / lift, n] holds the first row of each block row, so a 1 stands for a whole circulant. With a
    lifting size of 1 it is all of H. An action is a flat index into it. Another family may keep something else there.
    """

    base_matrix: np.ndarray
    lift: int
    form: Form = field(default=WHOLE, kw_only=True)  # how the code differs from this mother code
    check: Crc | None = field(default=None, kw_only=True)
    message_positions: tuple[int, ...] = field(default=(), kw_only=True)  # if they are not the earliest columns

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Draft) and self._identity == other._identity

    def __hash__(self) -> int:
        return hash(self._identity)

    def __getstate__(self) -> dict[str, Any]:
        """Thousands of drafts are sent to workers, so they go without their caches and with one bit per entry."""
        own = {each.name: getattr(self, each.name) for each in fields(self)}
        return own | {"base_matrix": (self.packed(), self.base_matrix.shape)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, base_matrix=unpack_bits(*state["base_matrix"]))

    @classmethod
    def of(cls, code: Code, lift: int) -> "Draft":
        """Return the draft of a code that is quasi-cyclic with this lifting size, or whose mother code is."""
        if code.mother:
            return cls(code.mother.base_matrix, lift, form=code.mother.form, check=code.check)
        return cls(code.matrix[::lift].copy(), lift, check=code.check)

    @staticmethod
    def by_circulant(values: np.ndarray, lift: int) -> np.ndarray:
        """Return the values [m, n] that lie on each action's circulant, as [lift, *base_matrix.shape]."""
        (m, n), within = values.shape, np.arange(lift)
        blocks = values.reshape(m // lift, lift, n // lift, lift)
        by_shift = blocks[:, within[:, None], :, (within[:, None] + within) % lift]
        return by_shift.transpose(0, 2, 3, 1).reshape(lift, m // lift, n)

    def packed(self) -> bytes:
        """Return the base matrix with one bit per entry, as checkpoints store it."""
        return np.packbits(self.base_matrix).tobytes()

    def with_action(self, action: int) -> "Draft":
        """Return the draft with one more circulant."""
        base_matrix = self.base_matrix.copy()
        base_matrix.flat[action] = 1
        return replace(self, base_matrix=base_matrix)

    def without(self, actions: int | np.ndarray) -> "Draft":
        """Return the draft without some of its circulants."""
        base_matrix = self.base_matrix.copy()
        base_matrix.flat[actions] = 0
        return replace(self, base_matrix=base_matrix)

    def without_last_rows(self, block_rows: int) -> "Draft":
        """Return the draft without its last block rows, and without as many block columns."""
        rows, columns = self.base_matrix.shape
        return replace(self, base_matrix=self.base_matrix[: rows - block_rows, : columns - block_rows * self.lift])

    @property
    def actions(self) -> list[int]:
        """The actions that build it from the all-zero matrix."""
        return np.flatnonzero(self.base_matrix).tolist()

    @property
    def edges(self) -> int:
        """The ones in the mother code's H."""
        return int(np.count_nonzero(self.base_matrix)) * self.lift

    @property
    def blocks(self) -> np.ndarray:
        """The base matrix as [block row, block column, shift]. Its sum over the shifts is the protograph."""
        return self.base_matrix.reshape(len(self.base_matrix), -1, self.lift)

    @cached_property
    def column_degrees(self) -> np.ndarray:
        """The degree of each variable node [n]."""
        return self.blocks.sum(axis=(0, 2), dtype=np.int64).repeat(self.lift)

    @cached_property
    def cycles_closed(self) -> np.ndarray:
        """The 4-, 6- and 8-cycles that one more edge would close, as [3, block row, column].

        The first count is always exact. The second is exact at the free positions of a graph without 4-cycles.
        """
        return count_walks(self.base_matrix, self.lift, np.ones(self.base_matrix.shape[1]))

    def code(self) -> Code:
        """Return the code, with every bit transmitted."""
        code = from_mother(Mother(self.base_matrix, self.lift, self.form))
        code.check, code.message_positions = self.check, self.message_positions
        return code

    def mother_code(self) -> Code:
        """Return the quasi-cyclic code, before any shortening."""
        return replace(self, form=WHOLE).code()

    def is_valid(self) -> bool:
        """Return whether it has no empty column and full rank, which also rules out an empty row."""
        return bool(self.column_degrees.all()) and self.code().rank == len(self.base_matrix) * self.lift

    @cached_property
    def _identity(self) -> tuple[Any, ...]:
        return self.base_matrix.shape, self.lift, self.packed()


@dataclass(frozen=True)
class Design:
    """A candidate of the search: a matrix, the order in which its bits are transmitted, and its decoder's parameters.

    The columns that `transmission_order` leaves out are punctured. `structure` is the one that the matrix was grown
    under, so designs with different lifting sizes and puncturing can be compared.
    """

    structure: Structure
    matrix: Draft
    transmission_order: tuple[int, ...]
    decoder: DecoderSettings

    def __hash__(self) -> int:
        return hash(self.matrix)

    @property
    def edges(self) -> int:
        """The ones in H, without those of shortened columns."""
        return self.matrix.edges if self.matrix.form == WHOLE else self.matrix.code().edges

    def code(self, transmitted: int | None = None) -> Code:
        """Return the code of which the first `transmitted` bits in the order are sent, or by default all of them."""
        structure, order = self.structure, self.transmission_order[:transmitted]
        # The checks of an extension that are not transmitted are left out: first whole block rows, and then the rest.
        unsent = structure.transmitted - len(order) if structure.is_rate_compatible else 0
        code = self.matrix.without_last_rows(unsent // structure.lift).code() if unsent else self.matrix.code()
        order = self.transmission_order[: len(order) + unsent % structure.lift]
        is_punctured = np.ones(code.n, bool)
        is_punctured[list(order)] = False
        code.punctured = tuple(np.flatnonzero(is_punctured).tolist())
        code.transmission_order = () if order == tuple(sorted(order)) else order
        if structure.is_rate_compatible and transmitted is None:
            code.lengths = structure.lengths
        return first_bits(code, len(order) - unsent % structure.lift)

    def with_matrix(self, matrix: Draft) -> "Design":
        """Return the design with another matrix of the same structure."""
        return replace(self, matrix=matrix)


def unpack_bits(packed: bytes, shape: tuple[int, int]) -> np.ndarray:
    """Return the base matrix that `Draft.packed` stored."""
    return np.unpackbits(np.frombuffer(packed, np.uint8), count=shape[0] * shape[1]).reshape(shape)
