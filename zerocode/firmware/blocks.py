"""The tables with which exported C tests a whole layer's checks at once.

The hard decisions of each block column are packed into one word. A circulant is then a rotation of that word.
"""

from typing import Any, NamedTuple

import numpy as np

from zerocode.codes.analysis.layers import Layers

_WORD_BITS = 32


def has_packed_blocks(lift: int, n: int) -> bool:
    """Return whether a code with a shift table has its syndrome computed on packed blocks."""
    return 1 < lift <= min(_WORD_BITS, n)


class Blocks(NamedTuple):
    """How the block columns are packed. Each is first read as `lift` consecutive columns.

    Attributes:
        starts: The first of those columns for each block.
        moves: For each block that has missing columns, the pairs of a left shift and a mask that put its bits in their
            places. A negative shift is to the right.
    """

    starts: list[int]
    moves: dict[int, list[tuple[int, int]]]

    @classmethod
    def of(cls, layers: Layers) -> "Blocks":
        """Return the packing of these layers' block columns."""
        lift, n = layers.lift, layers.n
        places = np.delete(np.arange(layers.places), layers.shortened)[:n]
        starts = np.minimum(np.searchsorted(places, np.arange(0, layers.places, lift)), n - lift).tolist()
        moves = {}
        for block, start in enumerate(starts):
            masks: dict[int, int] = {}
            for bit, offset in enumerate((places[start : start + lift] - block * lift).tolist()):
                if 0 <= offset < lift:
                    masks[offset - bit] = masks.get(offset - bit, 0) | 1 << offset
            if masks != {0: 2**lift - 1}:
                moves[block] = list(masks.items())
        return cls(starts, moves)


def block_tables(layers: Layers, blocks: Blocks) -> dict[str, Any]:
    """Return the contents of the tables by name."""
    return {
        "BLOCK_START": blocks.starts,
        "CIRCULANTS": np.transpose([layers.blocks, layers.shifts]),
        "LAYERS": np.transpose([layers.circulant_start[1:], np.diff(layers.row_start)]),
    }
