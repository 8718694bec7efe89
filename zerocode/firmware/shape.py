"""The sizes of a code that decide the form and the cost of its exported decoder."""

from typing import NamedTuple

import numpy as np

from zerocode.codes.analysis.layers import Layers
from zerocode.codes.code import Code
from zerocode.codes.crc import MAX_BITS
from zerocode.firmware.blocks import has_packed_blocks
from zerocode.firmware.runs import first_rows_of_runs

# The loops over a row's edges are written out up to this degree, which covers all rows of 5G and Wi-Fi. Each further
# edge would take about 80 bytes of flash.
MOST_UNROLLED = 24
_MOST_UNROLLED_WORDS = 4  # With more, OSD's sum of costs runs out of registers, and a loop is faster.
_USUAL_COLUMN_DEGREE = 31  # Up to this degree, no word width can saturate a posterior. 5G's largest is 30.


class Shape(NamedTuple):
    """The sizes of a code.

    Attributes:
        m, n, edges, rank: Those of H.
        sent, crc: The numbers of transmitted bits and of CRC bits.
        lift: The lifting size, or 1 if H is stored as column lists.
        runs, circulants, blocks: The numbers of runs of rows, of circulants and of block columns. They are 0 without a
            lifting, and the last two also if a block does not fit a word.
        shortest_row, longest_row, longest_column: The least and the largest degrees.
        looped_edges: The edges of all rows beyond the first MOST_UNROLLED of each.
        is_rate_compatible: Whether the decoder takes the number of bits that have arrived.
    """

    m: int
    n: int
    edges: int
    rank: int
    sent: int
    crc: int
    lift: int
    runs: int
    circulants: int
    blocks: int
    shortest_row: int
    longest_row: int
    longest_column: int
    looped_edges: int
    is_rate_compatible: bool = False

    @classmethod
    def of(cls, code: Code, layers: Layers) -> "Shape":
        """Return the shape of a code with these layers."""
        degrees, runs = code.row_degrees, len(first_rows_of_runs(code, layers))
        extremes = int(degrees.min()), int(degrees.max()), int(code.column_degrees.max())
        looped_edges = int(np.maximum(degrees - MOST_UNROLLED, 0).sum())
        sizes = code.m, code.n, code.edges, code.rank, code.transmitted_length, code.crc
        lift = layers.lift if runs else 1
        packed = (len(layers.blocks), layers.places // lift) if has_packed_blocks(lift, code.n) else (0, 0)
        return cls(*sizes, lift, runs, *packed, *extremes, looped_edges, bool(code.lengths))

    @classmethod
    def costliest(cls, m: int, n: int, edges: int, lift: int) -> "Shape":
        """Return the shape with the highest cost among the usual codes of these sizes.

        Those have full rank, no column of more than 31 edges, and no row of more than twice the mean degree or 24.
        """
        longest_row = min(max(MOST_UNROLLED, -(-2 * edges // m)), n)
        looped_edges = edges * max(longest_row - MOST_UNROLLED, 0) // longest_row
        extremes = 1, longest_row, min(m, _USUAL_COLUMN_DEGREE)
        lift = lift if m <= n else 1
        layers = -(-m // lift)
        # Rate matching cuts short the circulants of one layer, and of two block columns.
        circulants = edges // lift + longest_row + 2 * layers
        runs = min(m, circulants + 2 * layers) if lift > 1 else 0
        packed = (circulants, n // lift + 2) if has_packed_blocks(lift, n) else (0, 0)
        return cls(m, n, edges, min(m, n), n, MAX_BITS, lift, runs, *packed, *extremes, looped_edges)

    @property
    def unrolled(self) -> int:
        """The number of edges for which the loops over a row are written out."""
        return min(self.longest_row, MOST_UNROLLED)

    @property
    def dimension(self) -> int:
        """The number of message bits and CRC bits."""
        return self.n - self.rank

    @property
    def row_words(self) -> int:
        """The number of 32-bit words that hold one column of H."""
        return -(-self.m // 32)

    @property
    def looped_words(self) -> int:
        """The number of those words over which OSD loops for each candidate. The others are written out."""
        return self.row_words - 1 if self.row_words > _MOST_UNROLLED_WORDS else 0

    @property
    def osd_words(self) -> int:
        """The number of those words with one more for a CRC."""
        return self.row_words + bool(self.crc)

    @property
    def row_groups(self) -> int:
        """The number of groups of four rows, for each of which OSD has a table of costs."""
        return -(-self.m // 4)
