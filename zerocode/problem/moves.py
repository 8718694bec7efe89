"""Changes to a matrix that keep to the masks: the random moves of local search, and flips of given entries."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace

import numpy as np

from zerocode.problem.design import Draft
from zerocode.problem.masks import Mask, allow_any_order, allowed_actions, is_finished
from zerocode.problem.walks import count_walks

# A new edge is drawn by a softmax that avoids check nodes of high degree, and 4-, 6- and 8-cycles through variable
# nodes of low degree. Each degree above 2 halves the weight of a cycle through that node.
_CYCLE_COSTS, _ROW_COST, _WEAKNESS = np.array([12.0, 6.0, 4.0]), 1.0, 0.5
_REORDERING_CHANCE = 0.05  # The gains are small, and few orders differ.


class MatrixMoves:
    """The moves of local search on an LDPC matrix. `free` marks the entries of the base matrix that may change."""

    def __init__(
        self, masks: Sequence[Mask], free: np.ndarray, generator: np.random.Generator, is_layered: bool = False
    ) -> None:
        self._masks, self._free, self._generator = masks, free, generator
        self._kinds = (self._add, self._drop, self._change_row, self._change_column, self._move, self._regrow)
        # Only a layered schedule knows the order of the rows. No mask is asked, so none may depend on that order.
        self._reorders = is_layered and allow_any_order(masks)

    def neighbour(self, draft: Draft) -> Draft | None:
        """Return a finished draft near `draft`, or None if this try led nowhere."""
        if self._reorders and self._generator.random() < _REORDERING_CHANCE:
            return self._reordered(draft)
        movable = np.flatnonzero(draft.base_matrix & self._free)
        kind = self._kinds[self._generator.integers(len(self._kinds)) if len(movable) else 0]
        changed = kind(draft, int(self._generator.choice(movable)) if len(movable) else 0)
        return changed if changed is not None and is_finished(changed, self._masks) else None

    def extend(self, draft: Draft, block_column: int, final_degrees: np.ndarray) -> Draft | None:
        """Return the draft with one more circulant in a block column. Cycles are weighed by the `final_degrees`."""
        region = self._column_of(draft, block_column * draft.lift)
        return self.add_within(draft, region, final_degrees.repeat(draft.lift))

    def _reordered(self, draft: Draft) -> Draft:
        """Move a block row to another place."""
        order = list(range(len(draft.base_matrix)))
        taken, place = self._generator.integers(len(order), size=2)
        order.insert(place, order.pop(taken))
        return replace(draft, base_matrix=draft.base_matrix[order])

    def _add(self, draft: Draft, _: int) -> Draft | None:
        return self.add_within(draft, self._any_column(draft))

    def _drop(self, draft: Draft, action: int) -> Draft | None:
        return draft.without(action)

    def _change_row(self, draft: Draft, action: int) -> Draft | None:
        """Move an edge to another check node. In a quasi-cyclic code this may change only the shift."""
        region = self._column_of(draft, action)
        region.flat[action] = False
        return self.add_within(draft.without(action), region)

    def _change_column(self, draft: Draft, action: int) -> Draft | None:
        """Exchange the variable nodes of two edges, which keeps the degree distribution."""
        other = int(self._generator.choice(np.flatnonzero(draft.base_matrix & self._free)))
        half = self.add_within(draft.without(np.array([action, other])), self._column_of(draft, action))
        return half and self.add_within(half, self._column_of(draft, other))

    def _move(self, draft: Draft, action: int) -> Draft | None:
        return self.add_within(draft.without(action), self._any_column(draft))

    def _regrow(self, draft: Draft, action: int) -> Draft | None:
        region = self._column_of(draft, action)
        actions = np.flatnonzero(draft.base_matrix & self._free & region)
        grown: Draft | None = draft.without(actions)
        for _ in actions:
            grown = grown and self.add_within(grown, region)
        return grown

    def _any_column(self, draft: Draft) -> np.ndarray:
        return self._column_of(draft, int(self._generator.choice(np.flatnonzero(self._free.any(axis=0)))))

    def _column_of(self, draft: Draft, action: int) -> np.ndarray:
        region, first = np.zeros(self._free.shape, bool), action % self._free.shape[1] // draft.lift * draft.lift
        region[:, first : first + draft.lift] = True
        return region

    def add_within(self, draft: Draft, region: np.ndarray, degrees: np.ndarray | None = None) -> Draft | None:
        """Return the draft with one more circulant among the marked actions, likely one that closes few cycles."""
        rows, columns = np.nonzero(region & allowed_actions(draft, self._masks))
        if not len(rows):
            return None
        degrees = draft.column_degrees if degrees is None else degrees
        walks = count_walks(draft.base_matrix, draft.lift, _WEAKNESS ** np.maximum(degrees - 2.0, 0))
        costs = _CYCLE_COSTS @ np.log1p(np.maximum(walks[:, rows, columns], 0))
        costs += _ROW_COST * draft.base_matrix.sum(axis=1)[rows]
        chosen = (self._generator.gumbel(size=len(rows)) - costs).argmax()
        return draft.with_action(rows[chosen] * region.shape[1] + columns[chosen])


def fill_columns(draft: Draft, degrees: np.ndarray, least: int, extend: Callable[[Draft, int], Draft | None]) -> Draft:
    """Bring each block column to its degree, low degrees first. One stays short where `extend` finds no room.

    All get `least` edges before any gets more, as the mask for a least degree insists.
    """
    for targets in (np.minimum(degrees, least), degrees):
        for column in np.argsort(degrees, kind="stable").tolist():
            for _ in range(targets[column] - draft.column_degrees[column * draft.lift]):
                draft = extend(draft, column) or draft
    return draft


def flippable(draft: Draft, masks: Sequence[Mask], free: np.ndarray) -> np.ndarray:
    """Return which entries of the base matrix may be flipped."""
    return allowed_actions(draft, masks) | ((draft.base_matrix > 0) & free)


def flipped(draft: Draft, actions: Iterable[int], masks: Sequence[Mask], free: np.ndarray) -> Draft:
    """Return the draft with some entries flipped. Removals come first, and a flip that a mask forbids is left out."""
    chosen = [action for action in actions if free.flat[action]]
    additions = [action for action in chosen if not draft.base_matrix.flat[action]]
    draft = draft.without(np.array(chosen, int))
    for action in additions:
        if allowed_actions(draft, masks).flat[action]:
            draft = draft.with_action(action)
    return draft
