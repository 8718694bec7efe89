"""The masks of a rate-compatible code, whose base matrix is [core 0; extension]."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from zerocode.problem.design import Draft
from zerocode.problem.masks import Mask, allowed_actions
from zerocode.problem.structure import Structure


def with_core(whole: Draft, core: Draft) -> Draft:
    """Return the draft with another core."""
    base_matrix, (rows, columns) = whole.base_matrix.copy(), core.base_matrix.shape
    base_matrix[:rows, :columns] = core.base_matrix
    return replace(whole, base_matrix=base_matrix)


@dataclass(frozen=True)
class CoreFirst(Mask):
    """Every variable node of the core gets `least` edges there before any other edge is added.

    The core is the first transmission, so its bits cannot rely on the extension.
    """

    shape: tuple[int, int]  # of the core's base matrix
    least: int
    holds_in_any_row_order = True

    def forbids(self, draft: Draft) -> np.ndarray:
        (rows, columns), is_short = self.shape, self._is_short(draft)
        forbidden = np.full(draft.base_matrix.shape, is_short.any())
        forbidden[:rows, :columns] &= ~is_short.repeat(draft.lift)
        return forbidden

    def accepts(self, draft: Draft) -> bool:
        return not self._is_short(draft).any()

    def _is_short(self, draft: Draft) -> np.ndarray:
        rows, columns = self.shape
        return draft.blocks[:rows, : columns // draft.lift].sum(axis=(0, 2)) < self.least


class EdgesPerLength(Mask):
    """The code has at most so many edges at each length. The edges of shortened columns do not count."""

    holds_in_any_row_order = True

    def __init__(self, structure: Structure) -> None:
        lift, self._limits = structure.lift, np.array([*structure.shorter_max_edges, structure.max_edges])
        rows = np.arange(structure.m).reshape(-1, lift)
        is_kept = ~np.isin(np.arange(structure.columns), structure.shortened).reshape(-1, lift)
        within = np.arange(lift)
        # [length, block row, row within the block] and [action's column, row within the block]
        has_arrived = np.array([rows < structure.m - structure.n + length for length in structure.lengths])
        meets_kept_column = is_kept[:, (within[:, None] + within) % lift].reshape(-1, lift)
        self._edges_of_action = has_arrived.astype(np.int32) @ meets_kept_column.T.astype(np.int32)

    def spare_edges(self, draft: Draft) -> np.ndarray:
        """Return how many more edges each length may have."""
        return self._limits - self._edges_of_action[:, draft.base_matrix > 0].sum(axis=1)

    def forbids(self, draft: Draft) -> np.ndarray:
        return np.any(self._edges_of_action > self.spare_edges(draft)[:, None, None], axis=0)

    def accepts(self, draft: Draft) -> bool:
        return bool((self.spare_edges(draft) >= 0).all())


@dataclass(frozen=True)
class WithinWhole(Mask):
    """The masks of a whole code, as one mask for its core. `whole` gives the extension."""

    masks: Sequence[Mask]
    whole: Draft

    def forbids(self, draft: Draft) -> np.ndarray:
        rows, columns = draft.base_matrix.shape
        return ~allowed_actions(with_core(self.whole, draft), self.masks)[:rows, :columns]

    def accepts(self, draft: Draft) -> bool:
        whole = with_core(self.whole, draft)
        return all(mask.accepts(whole) for mask in self.masks)
