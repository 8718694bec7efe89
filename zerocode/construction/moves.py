"""Small random changes to a draft that keep to the masks."""

from collections.abc import Sequence

import numpy as np

from zerocode.construction.constraints import Constraint, allowed_actions, is_finished
from zerocode.construction.draft import Draft, Selection
from zerocode.construction.polar import prior_scores
from zerocode.construction.walks import count_walks

# A new edge is drawn by a softmax that shuns 4-, 6- and 8-cycles through low-degree columns, and heavy rows.
_CYCLE_COSTS, _ROW_COST, _WEAKNESS = np.array([12.0, 6.0, 4.0]), 1.0, 0.5


class Moves:
    def __init__(self, constraints: Sequence[Constraint], free: np.ndarray, generator: np.random.Generator) -> None:
        self._constraints, self._free, self._generator = constraints, free, generator
        self._kinds = (self._add, self._drop, self._change_row, self._change_column, self._move, self._regrow)

    def neighbour(self, draft: Draft) -> Draft | None:
        """A finished draft near `draft`, or None if this try led nowhere."""
        if isinstance(draft, Selection):
            return self._swap(draft)
        movable = np.flatnonzero(draft.first_rows & self._free)
        kind = self._kinds[self._generator.integers(len(self._kinds)) if len(movable) else 0]
        changed = kind(draft, int(self._generator.choice(movable)) if len(movable) else 0)
        return changed if changed is not None and is_finished(changed, self._constraints) else None

    def extend(self, draft: Draft, block_column: int, final_degrees: np.ndarray) -> Draft | None:
        """One more circulant in a block column, with cycles weighed by the degrees that the columns will have."""
        return self._grow(draft, self._column_of(draft, block_column * draft.lift), final_degrees.repeat(draft.lift))

    def _swap(self, selection: Draft) -> Draft | None:
        """One or two of the less reliable positions give way to some of the more reliable frozen ones."""
        n, count = selection.first_rows.shape[1], 1 + (self._generator.random() < 0.2)
        scores, inside = prior_scores(n), np.array(selection.actions)
        leaving = inside[np.argsort(scores[inside] - self._generator.gumbel(size=len(inside)))[:count]]
        changed, scores = selection.without(leaving), scores + self._generator.gumbel(size=n)
        scores[leaving] = -np.inf
        for _ in leaving:
            allowed = allowed_actions(changed, self._constraints)[0]
            changed = changed.with_action(int(np.where(allowed, scores, -np.inf).argmax()))
        return changed if is_finished(changed, self._constraints) else None

    def _add(self, draft: Draft, _: int) -> Draft | None:
        return self._grow(draft, self._any_column(draft))

    def _drop(self, draft: Draft, action: int) -> Draft | None:
        return draft.without(action)

    def _change_row(self, draft: Draft, action: int) -> Draft | None:
        """Under a lift this may also change only the shift."""
        region = self._column_of(draft, action)
        region.flat[action] = False
        return self._grow(draft.without(action), region)

    def _change_column(self, draft: Draft, action: int) -> Draft | None:
        """Two edges exchange their columns, so that the degrees can stay as they are."""
        other = int(self._generator.choice(np.flatnonzero(draft.first_rows & self._free)))
        half = self._grow(draft.without(np.array([action, other])), self._column_of(draft, action))
        return half and self._grow(half, self._column_of(draft, other))

    def _move(self, draft: Draft, action: int) -> Draft | None:
        return self._grow(draft.without(action), self._any_column(draft))

    def _regrow(self, draft: Draft, action: int) -> Draft | None:
        region = self._column_of(draft, action)
        actions = np.flatnonzero(draft.first_rows & self._free & region)
        grown: Draft | None = draft.without(actions)
        for _ in actions:
            grown = grown and self._grow(grown, region)
        return grown

    def _any_column(self, draft: Draft) -> np.ndarray:
        return self._column_of(draft, int(self._generator.choice(np.flatnonzero(self._free.any(axis=0)))))

    def _column_of(self, draft: Draft, action: int) -> np.ndarray:
        region, first = np.zeros(self._free.shape, bool), action % self._free.shape[1] // draft.lift * draft.lift
        region[:, first : first + draft.lift] = True
        return region

    def _grow(self, draft: Draft, region: np.ndarray, degrees: np.ndarray | None = None) -> Draft | None:
        rows, columns = np.nonzero(region & allowed_actions(draft, self._constraints))
        if not len(rows):
            return None
        degrees = draft.column_degrees if degrees is None else degrees
        walks = count_walks(draft.first_rows, draft.lift, _WEAKNESS ** np.maximum(degrees - 2.0, 0))
        costs = _CYCLE_COSTS @ np.log1p(np.maximum(walks[:, rows, columns], 0))
        costs += _ROW_COST * draft.first_rows.sum(axis=1)[rows]
        chosen = (self._generator.gumbel(size=len(rows)) - costs).argmax()
        return draft.with_action(rows[chosen] * region.shape[1] + columns[chosen])
