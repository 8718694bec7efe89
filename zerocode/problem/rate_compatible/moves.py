"""The moves of local search on a rate-compatible code.

The core is changed as any matrix is, column by column. The extension is changed row by row, since each of its rows
serves other lengths.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from zerocode.problem.design import Draft
from zerocode.problem.masks import Mask, is_finished
from zerocode.problem.moves import MatrixMoves
from zerocode.problem.rate_compatible.masks import WithinWhole, with_core

_CORE_CHANCE = 0.4  # A change of the core matters at every length, but is also tested at every length.
_REORDERING_CHANCE = 0.05  # Few orders of the rows differ.
_PUNCTURED_ODDS = 3  # In good codes, most rows of the extension meet a punctured column.


class ExtensionMoves:
    """The moves on a matrix whose core is the first `core_shape` of its base matrix.

    `is_punctured` marks block columns. `may_reorder` says whether no constraint depends on the order of the rows.
    """

    def __init__(
        self,
        masks: Sequence[Mask],
        free: np.ndarray,
        core_shape: tuple[int, int],
        is_punctured: np.ndarray,
        generator: np.random.Generator,
        may_reorder: bool,
    ) -> None:
        self._masks, self._free, self._generator, self._may_reorder = masks, free, generator, may_reorder
        self._core_rows, self._core_columns = core_shape
        self._core_free, self._is_punctured = free[: self._core_rows, : self._core_columns], is_punctured
        self._plain = MatrixMoves(masks, free, generator)
        self._kinds = (
            *(self._add, self._drop, self._change_shift, self._regrow),
            *(self._change_column, self._change_column, self._change_row, self._move, self._exchange_columns),
        )

    def neighbour(self, draft: Draft) -> Draft | None:
        """Return a finished draft near `draft`, or None if this try led nowhere."""
        if self._may_reorder and self._generator.random() < _REORDERING_CHANCE:
            changed = self._reordered(draft)
        elif self._core_free.any() and self._generator.random() < _CORE_CHANCE:
            changed = self._with_changed_core(draft)
        else:
            movable = self._movable(draft)
            kind = self._kinds[self._generator.integers(len(self._kinds)) if len(movable) else 0]
            changed = kind(draft, int(self._generator.choice(movable)) if len(movable) else 0)
        return changed if changed is not None and is_finished(changed, self._masks) else None

    def extend(self, draft: Draft, block_row: int) -> Draft | None:
        """Return the draft with one more circulant in a block row. Columns of high degree are the likelier."""
        blocks = draft.blocks
        is_open = self._free[block_row].reshape(blocks.shape[1:]).any(axis=1)
        odds = np.sqrt(blocks[:block_row].sum(axis=(0, 2), dtype=float) + 0.1) * is_open
        odds *= np.where(self._is_punctured, _PUNCTURED_ODDS, 1) / (1 + 4 * blocks[block_row].sum(axis=1))
        odds[self._core_columns // draft.lift :] /= _PUNCTURED_ODDS
        if not odds.any():
            return None
        return self._add_in_block(draft, block_row, int(self._generator.choice(len(odds), p=odds / odds.sum())))

    def _with_changed_core(self, draft: Draft) -> Draft | None:
        core = replace(draft, base_matrix=draft.base_matrix[: self._core_rows, : self._core_columns])
        changed = MatrixMoves([WithinWhole(self._masks, draft)], self._core_free, self._generator).neighbour(core)
        return changed and with_core(draft, changed)

    def _reordered(self, draft: Draft) -> Draft | None:
        """Exchange two block rows of the core, or two of the extension together with their parity bits."""
        first = int(self._generator.integers(len(draft.base_matrix)))
        is_in_core = first < self._core_rows
        second = int(self._generator.integers(self._core_rows)) if is_in_core else self._any_row()
        blocks, pair = draft.blocks.copy(), np.array([first, second])
        blocks[pair] = blocks[pair[::-1]]
        if not is_in_core:
            parity = pair + blocks.shape[1] - len(blocks)
            blocks[:, parity] = blocks[:, parity[::-1]]
        base_matrix = blocks.reshape(draft.base_matrix.shape)
        keeps_fixed_entries = np.array_equal(base_matrix[~self._free], draft.base_matrix[~self._free])
        return replace(draft, base_matrix=base_matrix) if keeps_fixed_entries else None

    def _add(self, draft: Draft, _: int) -> Draft | None:
        return self.extend(draft, self._any_row())

    def _drop(self, draft: Draft, action: int) -> Draft | None:
        return draft.without(action)

    def _change_shift(self, draft: Draft, action: int) -> Draft | None:
        return self._add_in_block(draft.without(action), *self._block_of(draft, action), but_not=action)

    def _change_column(self, draft: Draft, action: int) -> Draft | None:
        return self.extend(draft.without(action), self._block_of(draft, action)[0])

    def _change_row(self, draft: Draft, action: int) -> Draft | None:
        return self._add_in_block(draft.without(action), self._any_row(), self._block_of(draft, action)[1])

    def _move(self, draft: Draft, action: int) -> Draft | None:
        return self.extend(draft.without(action), self._any_row())

    def _exchange_columns(self, draft: Draft, action: int) -> Draft | None:
        other = int(self._generator.choice(self._movable(draft)))
        (row, column), (other_row, other_column) = self._block_of(draft, action), self._block_of(draft, other)
        half = self._add_in_block(draft.without(np.array([action, other])), row, other_column)
        return half and self._add_in_block(half, other_row, column)

    def _regrow(self, draft: Draft, action: int) -> Draft | None:
        row, movable = self._block_of(draft, action)[0], self._movable(draft)
        actions = movable[movable // self._free.shape[1] == row]
        grown: Draft | None = draft.without(actions)
        for _ in actions:
            grown = grown and self.extend(grown, row)
        return grown

    def _movable(self, draft: Draft) -> np.ndarray:
        """Return the actions of the extension that may be taken back."""
        actions = np.flatnonzero(draft.base_matrix & self._free)
        return actions[actions >= self._core_rows * self._free.shape[1]]

    def _any_row(self) -> int:
        return int(self._generator.integers(self._core_rows, len(self._free)))

    def _block_of(self, draft: Draft, action: int) -> tuple[int, int]:
        row, column = divmod(action, self._free.shape[1])
        return row, column // draft.lift

    def _add_in_block(self, draft: Draft, row: int, column: int, but_not: int | None = None) -> Draft | None:
        region = np.zeros(self._free.shape, bool)
        region[row, column * draft.lift : (column + 1) * draft.lift] = True
        if but_not is not None:
            region.flat[but_not] = False
        return self._plain.add_within(draft, region)
