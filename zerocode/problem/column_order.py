"""Ordering a matrix's block columns so that the message comes first."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from zerocode.problem.design import Draft

_SWAPS_PER_BLOCK = 8  # An order that so many swaps have not found is unlikely to exist.
_ANY_SWAP_CHANCE = 0.3


def message_first(draft: Draft, k: int, pinned_columns: Collection[int]) -> Draft:
    """Return the draft with its block columns in an order in which the first k columns can hold the message.

    The blocks of highest degree come first, since their bits are the most reliable, and swaps do the rest.
    Blocks with a pinned column stay. If that leaves no way, the draft is returned as it was.
    """
    if draft.check:
        return _with_message_moved(draft, k, pinned_columns)
    z, blocks = draft.lift, draft.blocks.shape[1]
    movable, order = _movable_blocks(draft, pinned_columns), np.arange(blocks)
    order[movable] = movable[np.argsort(-draft.column_degrees[::z][movable], kind="stable")]
    mother_columns = np.delete(np.arange(blocks * z), draft.form.shortened)
    generator = np.random.default_rng(0)  # a fixed rule for the swaps could go round in a circle
    for _ in range(_SWAPS_PER_BLOCK * blocks):
        ordered = _in_order(draft, order)
        positions = ordered.code().free_positions
        if positions[-1] < k:
            return ordered
        # A block past the first k columns with message bits in it depends on those after it. It changes places with
        # one that has had to take parity bits. Now and then any two do, as the fault may lie with another.
        late, early = mother_columns[positions[positions >= k]], np.setdiff1d(np.arange(k), positions)
        if generator.random() < _ANY_SWAP_CHANCE:
            late, early = mother_columns[k:], np.arange(k)
        sides = [np.intersect1d(columns // z, movable) for columns in (late, early)]
        if all(map(len, sides)):
            pair = [generator.choice(side) for side in sides]
            order[pair] = order[pair[::-1]]
    return draft


def _with_message_moved(draft: Draft, k: int, pinned_columns: Collection[int]) -> Draft:
    """Move the blocks that hold the message to the front, if each of its bits then keeps its column of H.

    A CRC ties the message bits together, so any other choice of them would be another code, with another distance.
    """
    z, blocks = draft.lift, draft.blocks.shape[1]
    movable, order = _movable_blocks(draft, pinned_columns), np.arange(blocks)
    message = np.delete(np.arange(blocks * z), draft.form.shortened)[draft.code().free_positions]
    order[movable] = movable[np.argsort(~np.isin(movable, message // z), kind="stable")]
    moved_to = np.argsort(order)[message // z] * z + message % z
    return _in_order(draft, order) if np.array_equal(moved_to, np.arange(k)) else draft


def _movable_blocks(draft: Draft, pinned_columns: Collection[int]) -> np.ndarray:
    return np.setdiff1d(np.arange(draft.blocks.shape[1]), np.array(list(pinned_columns), int) // draft.lift)


def _in_order(draft: Draft, order: np.ndarray) -> Draft:
    return replace(draft, base_matrix=draft.blocks[:, order].reshape(len(draft.base_matrix), -1))
