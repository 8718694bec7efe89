"""Flipping entries of a matrix within the masks."""

from collections.abc import Iterable, Sequence

import numpy as np

from zerocode.problem.draft import Draft
from zerocode.problem.masks import Mask, allowed_actions


def flippable(draft: Draft, masks: Sequence[Mask], free: np.ndarray) -> np.ndarray:
    return allowed_actions(draft, masks) | ((draft.base_matrix > 0) & free)


def flipped(draft: Draft, actions: Iterable[int], masks: Sequence[Mask], free: np.ndarray) -> Draft:
    """Removals come first. A flip that would break a constraint is left out."""
    chosen = [action for action in actions if free.flat[action]]
    additions = [action for action in chosen if not draft.base_matrix.flat[action]]
    draft = draft.without(np.array(chosen, int))
    for action in additions:
        if allowed_actions(draft, masks).flat[action]:
            draft = draft.with_action(action)
    return draft
