"""A search for light codewords, by information sets. Nothing is proven: a lighter word may hide."""

from collections.abc import Collection

import numpy as np
from numba import njit

from zerocode.codes.analysis.measures import block_shifts, largest_lift
from zerocode.codes.code import Code
from zerocode.codes.code import lift as lifted
from zerocode.codes.gf2 import ones_in
from zerocode.codes.pivoting import ONE, lowest_bit, packed_columns, reduce_on
from zerocode.kernel_cache import cached_kernel

MAX_LENGTH = 4096
WORK = 3e9  # in operations on 64-bit words: under a second
_MOST_WORDS, _MOST_TRIES, _MOST_KEYS = 20_000, 20_000, 2**22
_SLACK = 4  # words up to this much above the lightest are kept, for union estimates
_QUICK_SLACK, _QUICK_ORBITS = 3, 512
# Light words favour columns of low degree, so tries take those as pivots, by this much. Few tries need more of it.
_DEGREE_BIASES, _QUICK_BIASES = (0.0, 0.8, 1.6, 3.2), (0.6, 1.2, 1.8, 2.4)
_SURE_PIVOT = 1000.0


def low_weight_codewords(
    code: Code, work: float = WORK, seed: int = 0, unsent: Collection[int] = ()
) -> list[tuple[int, ...]]:
    """The columns of each word found, the lightest first. `unsent` columns add no weight."""
    if code.n > MAX_LENGTH or not code.k:
        return []
    code = code.all_checks
    size = largest_lift(code)
    costs = (~np.isin(np.arange(code.n), list(unsent))).astype(np.int64)
    size = size if (costs.reshape(-1, size) == costs[::size, None]).all() else 1
    a_try = (code.rank * code.n + code.k**2 / 2) * (code.m // 64 + 1) + 200 * code.n
    tries = int(np.clip(work / a_try, 16, min(_MOST_TRIES, _MOST_KEYS // code.n, 2 ** min(code.n + 4, 20))))
    found, _ = _search(code, costs, np.resize(_DEGREE_BIASES, tries), seed, size, _SLACK, _MOST_WORDS // size + 1)
    found = found[np.argsort(found @ costs, kind="stable")]
    return block_shifts([np.flatnonzero(word).tolist() for word in found], size)[:_MOST_WORDS]


def quick_weight_spectrum(code: Code, lift: int, unsent: Collection[int], tries: int) -> np.ndarray:
    """How many of the words found have each number of ones sent. It is for a search's inner loop.

    The code has that lift, or was shortened from a mother that has.
    """
    is_sent, shortened = np.ones(code.n, np.int64), list(code.shortened)
    is_sent[list(unsent)] = 0
    whole = lifted(code.mother.base_matrix, lift) if code.mother and shortened else code
    costs = np.full(whole.n, whole.n + 1)  # so that a word through a shortened column is too heavy to count
    costs[np.delete(np.arange(whole.n), shortened)] = is_sent
    blocks = costs.reshape(-1, lift)
    block_costs = (2 * np.count_nonzero(blocks, axis=1) > lift).astype(np.int64).repeat(lift)
    found, orbits = _search(whole, block_costs, np.resize(_QUICK_BIASES, tries), 0, lift, _QUICK_SLACK, _QUICK_ORBITS)
    steps = np.arange(lift)
    shifted_costs = blocks[:, (steps[:, None] + steps) % lift].reshape(whole.n, lift)
    weights = (found.astype(np.float32) @ shifted_costs.astype(np.float32)).astype(np.int64).ravel()
    return np.bincount(np.minimum(weights, whole.n + 1), orbits.repeat(lift) / lift, whole.n + 2)[: code.n + 1]


def _search(
    code: Code, costs: np.ndarray, biases: np.ndarray, seed: int, lift: int, slack: int, most: int
) -> tuple[np.ndarray, np.ndarray]:
    """A try for each bias."""
    generator, checks = np.random.default_rng(seed), packed_columns(code.graph)
    degrees = np.log(code.column_degrees + 0.5) if code.decoded_on_its_graph else np.zeros(code.n)
    keys = generator.standard_normal((len(biases), code.n)) + biases[:, None] * degrees - _SURE_PIVOT * (costs == 0)
    return light_sums(checks, costs, np.argsort(keys), generator.integers(1, 2**62, code.n), lift, slack, most)


# The kernel of the search for light codewords (Lee and Brickell, 1988).
#
# Reduce H on random pivot columns. Each other column then gives a codeword: itself, and the pivots of its rows.
# Try those and their pairwise sums. A word is found when at most two of its ones miss the pivots.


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
