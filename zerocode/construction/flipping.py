"""Flipping entries of a matrix within the masks."""

from collections.abc import Iterable, Sequence

import numpy as np

from zerocode.construction.constraints import Constraint, allowed_actions
from zerocode.construction.draft import Draft


def flippable(draft: Draft, constraints: Sequence[Constraint], free: np.ndarray) -> np.ndarray:
    return allowed_actions(draft, constraints) | ((draft.first_rows > 0) & free)


def flipped(draft: Draft, actions: Iterable[int], constraints: Sequence[Constraint], free: np.ndarray) -> Draft:
    """Removals come first. A flip that would break a constraint is left out."""
    chosen = [action for action in actions if free.flat[action]]
    additions = [action for action in chosen if not draft.first_rows.flat[action]]
    draft = draft.without(np.array(chosen, int))
    for action in additions:
        if allowed_actions(draft, constraints).flat[action]:
            draft = draft.with_action(action)
    return draft
