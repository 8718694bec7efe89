"""The quasi-cyclic structure of a parity-check matrix, recovered from its edges.

Rate matching hides the structure from `Graph.lifting_size`: shortening removes part of a block column, and dropping
parity bits removes part of a block row together with part of the last block column. This module finds the circulants
all the same. It numbers the columns as if the missing ones were there, and calls those numbers places.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from zerocode.codes.code import Code

# A decoder also works through the ones that circulants have in missing columns. With enough missing columns any matrix
# is quasi-cyclic, so a lifting counts only if those ones add at most this share to the edges.
_MOST_PADDING = 0.5
_SAMPLED_ENDS = 64  # ends of diagonals that a lifting size must explain; a wrong size rarely explains ten


@dataclass(frozen=True, eq=False)
class Layers:
    """H as block rows of circulants. A matrix without circulants has lifting size 1, and one layer per row.

    Circulant i gives row r of its layer a one at the place `blocks[i] * lift + (shifts[i] + r) % lift`.

    Attributes:
        lift: The lifting size.
        n: The number of columns of H.
        row_start: [layers + 1] The first row of each layer. At most one layer has fewer than `lift` rows.
        circulant_start: [layers + 1] The first circulant of each layer.
        blocks: [circulants] The block column of each circulant.
        shifts: [circulants] The shift of each circulant.
        shortened: The places that pad a block column before the last. The places after column n - 1 are missing too.

    >>> from zerocode import load_code
    >>> layers = Layers.of(load_code("5g-224-112"))
    >>> layers.lift, layers.rows[-1], layers.shortened
    (20, range(140, 152), range(112, 120))
    """

    lift: int
    n: int
    row_start: np.ndarray
    circulant_start: np.ndarray
    blocks: np.ndarray
    shifts: np.ndarray
    shortened: range = range(0)

    @classmethod
    def of(cls, code: Code, lift: int | None = None) -> "Layers":
        """Return the layers at the largest lifting size that fits H. A `lift` that fits skips the search."""
        for size, shortened in _candidates(code, lift):
            if layers := _fitted(code, size, shortened):
                return layers
        graph = code.graph
        blocks = graph.columns.astype(np.int64)
        return cls(1, code.n, np.arange(code.m + 1), graph.row_start.astype(np.int64), blocks, np.zeros_like(blocks))

    @cached_property
    def rows(self) -> list[range]:
        """The rows of each layer."""
        return [range(start, stop) for start, stop in pairwise(self.row_start.tolist())]

    @property
    def degrees(self) -> np.ndarray:
        """The number of circulants in each layer, [layers]."""
        return np.diff(self.circulant_start)

    @property
    def places(self) -> int:
        """The number of columns with the missing ones, which is a multiple of the lifting size."""
        return -(-(self.n + len(self.shortened)) // self.lift) * self.lift

    @property
    def padded_edges(self) -> int:
        """The number of edges, with those that the circulants have in missing columns."""
        return int(self.degrees @ np.diff(self.row_start))


def _candidates(code: Code, known: int | None) -> Iterator[tuple[int, range]]:
    """Yield lifting sizes above 1 with the shortened places that could go with each, the most promising first."""
    if known == 1 or not code.edges:
        return
    if known:
        yield from _with_paddings(code, known)
    for size in _plausible_sizes(code):
        yield from _with_paddings(code, size)


def _with_paddings(code: Code, size: int) -> Iterator[tuple[int, range]]:
    """Yield the size with no shortening, with the mother code's, and with fillers at either end of the message."""
    yield size, range(0)
    if code.mother and code.mother.lift == size and code.shortened:
        dropped = np.array(sorted(code.shortened))
        is_partial = np.bincount(dropped // size)[dropped // size] < size
        next_columns = (dropped - np.arange(len(dropped)))[is_partial]
        if len(set(next_columns)) == 1:
            yield size, range(int(next_columns[0]), int(next_columns[0]) + len(next_columns))
    if (message_bits := code.n - code.m) > 0 and (fillers := -message_bits % size):
        yield size, range(message_bits, message_bits + fillers)
        yield size, range(fillers)


def _plausible_sizes(code: Code) -> list[int]:
    """Return the lifting sizes, largest first, at which diagonals of ones end only on the borders of blocks."""
    m, n = code.m, code.n
    edges = code.graph.rows.astype(np.int64) * (n + 1) + code.graph.columns
    following = edges + n + 2
    ends = following[edges[np.minimum(np.searchsorted(edges, following), len(edges) - 1)] != following]
    rows, columns = np.divmod(ends[:: -(-len(ends) // _SAMPLED_ENDS)], n + 1)
    sizes = np.arange(min(m, n), 1, -1)[:, None]
    on_row_border = (rows % sizes == 0) | ((m - rows) % sizes == 0)
    on_column_border = (columns % sizes == 0) | ((columns - (n - m)) % sizes == 0) | (columns == n)
    plausible = set(sizes[(on_row_border | on_column_border).all(axis=1), 0].tolist())
    if code.mother and code.mother.lift > 1:
        plausible.add(code.mother.lift)
    return sorted(plausible, reverse=True)


def _fitted(code: Code, lift: int, shortened: range) -> Layers | None:
    """Return the layers if circulants of this size give exactly the edges of H, and otherwise None."""
    rows, columns = code.graph.rows.astype(np.int64), code.graph.columns.astype(np.int64)
    blocks, offsets = np.divmod(columns + len(shortened) * (columns >= shortened.start), lift)
    whole_layers, extra_rows = divmod(code.m, lift)
    end = code.n + len(shortened)
    places = -(-end // lift) * lift
    is_present = np.arange(places) < end
    is_present[shortened.start : shortened.stop] = False
    # For each block column, the number of columns present before each offset, over two turns.
    present_before = np.pad(np.cumsum(np.tile(is_present.reshape(-1, lift), 2), axis=1), ((0, 0), (1, 0)))
    for partial in range(whole_layers, -1, -1) if extra_rows else [whole_layers]:
        row_start = np.arange(whole_layers + 1 + bool(extra_rows)) * lift
        row_start[partial + 1 :] -= lift - extra_rows
        layer_of_edge = np.searchsorted(row_start, rows, side="right") - 1
        shift_of_edge = (offsets - rows + row_start[layer_of_edge]) % lift
        layer, place = np.divmod(np.unique(layer_of_edge * places + blocks * lift + shift_of_edge), places)
        (block, shift), heights = np.divmod(place, lift), np.diff(row_start)[layer]
        # Each edge lies on one of these circulants, so they give exactly H if they have no more ones than it has.
        ones = (present_before[block, shift + heights] - present_before[block, shift]).sum()
        if ones == code.edges and heights.sum() <= (1 + _MOST_PADDING) * code.edges:
            circulant_start = np.searchsorted(layer, np.arange(len(row_start)))
            return Layers(lift, code.n, row_start, circulant_start, block, shift, shortened)
    return None
