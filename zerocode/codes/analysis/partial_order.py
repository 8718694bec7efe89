"""How well a set or a sequence of positions obeys the partial order of polar codes.

A good information set nearly obeys it: with any position, it also holds those that are more reliable on every channel.
That tells it from a frozen set, from a bit-reversed set, and from any other list of numbers.
"""

import numpy as np

from zerocode.codes import polar
from zerocode.codes.code import Code
from zerocode.codes.polar import PolarCode

# Thresholds for `disorder`. A random set scores 0.5, and sets designed for a list decoder stay well below 0.25.
NEARLY_OBEYS, CLEARLY_OBEYS = 0.25, 0.05


def disorder(positions: list[int] | np.ndarray, n: int | None = None) -> float:
    """Return how strongly a set violates the partial order, from 0 for a perfect information set to 1 for a frozen set.

    Among the steps of the order with exactly one end in the set, it is the share whose less reliable end is the one
    inside. Without n, steps to positions above the set's highest are ignored, because shortening may have frozen those.
    """
    selected = np.zeros(n or 1 << int(max(positions)).bit_length(), bool)
    selected[positions] = True
    worse, better = polar.order_steps(len(selected))
    downwards = (selected[better] & ~selected[worse]).sum()
    upwards = (selected[worse] & ~selected[better] & (better <= (n or max(positions)))).sum()
    return float(upwards / (upwards + downwards)) if downwards else 1.0


def rising_share(listed: list[int]) -> float:
    """Return the share of the partial order's steps whose more reliable position comes later in the list."""
    places = np.argsort(listed)
    worse, better = polar.order_steps(len(listed))
    return float((places[better] > places[worse]).mean())


def bit_reversal_warnings(code: PolarCode) -> tuple[str, ...]:
    """Return a warning if the information set fits the partial order only with the bits of each index reversed."""
    mirrored = [int(f"{position:0{code.n.bit_length() - 1}b}"[::-1], 2) for position in code.information]
    if disorder(mirrored, code.n) <= CLEARLY_OBEYS < disorder(list(code.information), code.n):
        return ("the bit-reversed set fits the partial order, and this one does not; reverse the bits of each index",)
    return ()


def are_masks(matrix: Code) -> bool:
    """Return whether every row of a matrix could be the mask of a polar code of the same k, and not by chance."""
    has_length = matrix.n.bit_count() == 1 and 16 <= matrix.n <= polar.MAX_LENGTH
    if not has_length or len(set(matrix.row_degrees)) > 1 or not 0 < matrix.row_degrees[0] < matrix.n:
        return False
    rows = np.split(matrix.graph.columns, matrix.m)
    return all(not NEARLY_OBEYS < disorder(row, matrix.n) < 1 - NEARLY_OBEYS for row in rows)
