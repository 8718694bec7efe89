"""The kernel of the search for light codewords (Lee and Brickell, 1988).

Reduce H on random pivot columns. Each other column then gives a codeword: itself, and the pivots of its rows. Try those
and their pairwise sums. A word is found when at most two of its ones miss the pivots.

`checks` [word, column] holds each column of H packed 64 rows to a word, so that loops along the columns are SIMD.
"""

import numpy as np
from numba import njit

from zerocode.codes.gf2 import ones_in
from zerocode.kernel_cache import cached_kernel

_NONE, _ONE, _ALL = np.uint64(0), np.uint64(1), ~np.uint64(0)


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
        k, counted_rows = _reduce(checks, order, costs, pivots, others)
        others[k] = -1
        counted, own_costs = _counted_parts(checks, others[:k], counted_rows, costs)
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
def _reduce(
    checks: np.ndarray, order: np.ndarray, costs: np.ndarray, pivots: np.ndarray, others: np.ndarray
) -> tuple[int, np.ndarray]:
    """In place. Fills each row's pivot and the other columns; returns their number, and the rows whose pivot counts."""
    (width, n), k = checks.shape, 0
    taken, counted, has_row = np.zeros(width, np.uint64), np.zeros(width, np.uint64), np.empty(n, np.uint64)
    for column in order:
        word = 0
        while word < width and not checks[word, column] & ~taken[word]:
            word += 1
        if word == width:
            others[k], k = column, k + 1
            continue
        bit = _lowest_bit(checks[word, column] & ~taken[word])
        taken[word] |= bit
        counted[word] |= bit if costs[column] else _NONE
        pivots[64 * word + ones_in(bit - _ONE)] = column
        for at in range(n):
            has_row[at] = _ALL if checks[word, at] & bit else _NONE
        for other_word in range(width):
            rows = checks[other_word, column] ^ (bit if other_word == word else _NONE)
            if rows:
                for at in range(n):
                    checks[other_word, at] ^= rows & has_row[at]
    return k, counted


@njit
def _counted_parts(
    checks: np.ndarray, columns: np.ndarray, counted_rows: np.ndarray, costs: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Those columns on the rows that count, and their own costs. An empty one follows, for the sums of one."""
    counted, own_costs = np.zeros((len(checks), len(columns) + 1), np.uint64), np.zeros(len(columns) + 1, np.int64)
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
            members[size], size = pivots[64 * word + ones_in(_lowest_bit(rows) - _ONE)], size + 1
            rows &= rows - _ONE
    return size


@njit
def _lowest_bit(bits: np.uint64) -> np.uint64:
    return bits & (~bits + _ONE)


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
