"""Ordering a matrix's block columns so that the message comes first."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from zerocode.problem.draft import Draft

_SWAPS_A_BLOCK = 4


def message_first(draft: Draft, k: int, pinned_columns: Collection[int]) -> Draft:
    """The heaviest blocks first, as their bits are the safest; then swaps until the first k columns can hold a message.

    Blocks with a pinned column stay. If that leaves no way, the draft is returned as it was.
    """
    z, blocks = draft.lift, draft.blocks.shape[1]
    movable = np.setdiff1d(np.arange(blocks), np.array(list(pinned_columns), int) // z)
    order = np.arange(blocks)
    order[movable] = movable[np.argsort(-draft.column_degrees[::z][movable], kind="stable")]
    mother_columns = np.delete(np.arange(blocks * z), draft.form.shortened)
    generator = np.random.default_rng(0)  # a fixed rule for the swaps could go round in a circle
    for _ in range(_SWAPS_A_BLOCK * blocks):
        ordered = replace(draft, first_rows=draft.blocks[:, order].reshape(len(draft.first_rows), -1))
        positions = ordered.code().free_positions
        # A block past the first k columns with message bits in it depends on those after it. It changes places
        # with one before that has had to take parity bits.
        late = np.intersect1d(mother_columns[positions[positions >= k]] // z, movable)
        early = np.intersect1d(np.setdiff1d(np.arange(k), positions) // z, movable)
        if positions[-1] < k:
            return ordered
        if not (len(late) and len(early)):
            break
        pair = [generator.choice(late), generator.choice(early)]
        order[pair] = order[pair[::-1]]
    return draft
