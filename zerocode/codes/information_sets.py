"""The kernel of the search for light codewords (Lee and Brickell, 1988).

Reduce H on random pivot columns. Each other column then gives a codeword: itself, and the pivots of its rows. Try those
and their pairwise sums. A word is found when at most two of its ones miss the pivots.
"""

import numpy as np
from numba import njit

from zerocode.codes.gf2 import ones_in
from zerocode.codes.pivoting import ONE, lowest_bit, reduce_on
from zerocode.kernel_cache import cached_kernel


@cached_kernel()
def light_sums(
    checks: np.ndarray, costs: np.ndarray, orders: np.ndarray, marks: np.ndarray, lift: int, slack: int, most: int
) -> tuple[np.ndarray, np.ndarray]:
    """Words [word, column] up to `slack` above the lightest, one of each orbit under the lift; and the orbits' sizes.

    A column adds its cost, 0 or 1, to a word's weight. Each of the `orders` is a try, which takes its first columns as
    pivots. `marks` are random numbers, one a column. Past `most` words, the heaviest give way.
    """
    width, n = checks.shape
    pivots, others, members = np.empty(64 * width, np.int64), np.empty(n + 1, np.int64), np.empty(n + 1, np.int64)
    weights, found = np.empty(n + 1, np.int64), np.zeros((2 * most, n), np.uint8)
    found_weights, orbits, count = np.empty(2 * most, np.int64), np.empty(2 * most, np.int64), 0
    seen = set(marks[:0])
    lightest = limit = n
    for order in orders:
        k = reduce_on(checks, width, order, pivots, others)
        others[k] = -1
        counted, own_costs = _counted_parts(checks, others[:k], pivots, costs)
        for first in range(k):
            least = _weigh_sums(counted, own_costs, first, weights)
            if least > limit:
                continue
            lightest = min(lightest, least)
            limit = min(limit, lightest + slack)
            for second in range(first + 1, k + 1):
                if weights[second] > limit:
                    continue
                size = _list_members(checks, pivots, others[first], others[second], members)
                if _mark_of(members[:size], marks, lift, 0) in seen:
                    continue
                known = len(seen)
                for shift in range(lift):
                    seen.add(_mark_of(members[:size], marks, lift, shift))
                for column in members[:size]:
                    found[count, column] = 1
                found_weights[count], orbits[count] = weights[second], len(seen) - known
                count += 1
                if count == 2 * most:
                    count, limit = _keep_lightest(found, found_weights, orbits, count, limit, most)
    count, _ = _keep_lightest(found, found_weights, orbits, count, lightest + slack, most)
    return found[:count], orbits[:count]


@njit
def _counted_parts(
    checks: np.ndarray, columns: np.ndarray, pivots: np.ndarray, costs: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Those columns on the rows whose pivots count, and their own costs. An empty one follows, for the sums of one."""
    counted, own_costs = np.zeros((len(checks), len(columns) + 1), np.uint64), np.zeros(len(columns) + 1, np.int64)
    counted_rows = np.zeros(len(checks), np.uint64)
    for row, pivot in enumerate(pivots):
        if pivot >= 0 and costs[pivot]:
            counted_rows[row >> 6] |= ONE << np.uint64(row & 63)
    for at, column in enumerate(columns):
        own_costs[at] = costs[column]
        for word in range(len(checks)):
            counted[word, at] = checks[word, column] & counted_rows[word]
    return counted, own_costs


@njit(_nrt=False)
def _weigh_sums(counted: np.ndarray, own_costs: np.ndarray, first: int, weights: np.ndarray) -> int:
    """Of the first column with each later one. Returns the least."""
    start, stop, own_cost = np.uint64(first + 1), np.uint64(len(own_costs)), own_costs[first]
    for second in range(start, stop):
        weights[second] = own_cost + own_costs[second]
    for word in range(len(counted)):
        rows = counted[word, first]
        for second in range(start, stop):
            weights[second] += ones_in(rows ^ counted[word, second])
    least = weights[start]
    for second in range(start, stop):
        least = min(least, weights[second])
    return least


@njit(_nrt=False)
def _list_members(checks: np.ndarray, pivots: np.ndarray, first: int, second: int, members: np.ndarray) -> int:
    """Of the word of two columns, or of one if the second is -1. Returns their number."""
    members[0], members[1], size = first, second, 1 + (second >= 0)
    for word in range(len(checks)):
        rows = checks[word, first]
        if second >= 0:
            rows ^= checks[word, second]
        while rows:
            members[size], size = pivots[64 * word + ones_in(lowest_bit(rows) - ONE)], size + 1
            rows &= rows - ONE
    return size


@njit(_nrt=False)
def _mark_of(members: np.ndarray, marks: np.ndarray, lift: int, shift: int) -> int:
    """A hash of the word after a cyclic shift within the blocks."""
    mark = 0
    for column in members:
        mark ^= marks[column + shift - lift * (shift > 0 and column % lift + shift >= lift)]
    return mark


@njit(_nrt=False)
def _keep_lightest(
    found: np.ndarray, weights: np.ndarray, orbits: np.ndarray, count: int, limit: int, most: int
) -> tuple[int, int]:
    """Move up to `most` words within the limit to the front. Returns their number, and the limit for more."""
    cut, lighter = -1, 0  # the last weight kept, and the words below it
    within = 0
    while cut < limit and within < most:
        cut, lighter = cut + 1, within
        for at in range(count):
            within += weights[at] == cut
    kept, room_at_cut = 0, most - lighter
    for at in range(count):
        if weights[at] < cut or (weights[at] == cut and room_at_cut):
            room_at_cut -= weights[at] == cut
            for column in range(found.shape[1]):
                found[kept, column] = found[at, column]
            weights[kept], orbits[kept], kept = weights[at], orbits[at], kept + 1
    for at in range(kept, count):
        for column in range(found.shape[1]):
            found[at, column] = 0
    return kept, cut - (kept == most)
