"""The most that the minimum distance of a binary linear code can be."""

from functools import cache
from typing import NamedTuple


class Bound(NamedTuple):
    distance: int
    name: str


@cache
def largest_distance(n: int, k: int) -> Bound:
    """By the tighter of two bounds. Griesmer's implies those of Singleton and Plotkin.

    >>> largest_distance(7, 4).distance, largest_distance(24, 12).distance
    (3, 8)
    """
    for distance in range(2, n + 2):
        if sum(-(-distance >> row) for row in range(k)) > n:
            return Bound(distance - 1, "Griesmer")
        # An even distance is the odd one below it with a parity bit.
        if _ball(n - (distance % 2 == 0), (distance - 1) // 2) << k > 1 << (n - (distance % 2 == 0)):
            return Bound(distance - 1, "sphere-packing")
    raise AssertionError("Griesmer's bound rules out a distance above n")


def _ball(n: int, radius: int) -> int:
    """The words within that many flips of one."""
    total = term = 1
    for flips in range(radius):
        term = term * (n - flips) // (flips + 1)
        total += term
    return total
