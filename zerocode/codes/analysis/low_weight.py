"""A random search for low-weight codewords by information-set decoding (Lee and Brickell, 1988).

Each trial reduces H on a random choice of pivot columns. Every other column then defines a codeword, which consists of
that column and the pivots of the rows in which it has a one. The trial tests those codewords and all sums of two, so it
finds every codeword with at most two ones outside the pivots.

The search proves nothing: it may miss a codeword of lower weight. distance.py gives lower bounds.
"""

from collections.abc import Collection

import numpy as np
from numba import njit

from zerocode.codes.analysis.measures import block_shifts, largest_lift
from zerocode.codes.code import Code
from zerocode.codes.code import lift as lifted
from zerocode.codes.gf2 import ONE, lowest_bit, ones_in, reduce_on
from zerocode.codes.graph import is_constant_in_blocks
from zerocode.kernel_cache import cached_kernel

MAX_LENGTH = 4096  # the work of one trial grows with the cube of the length
WORK = 3e9  # the default budget, in operations on 64-bit words; it takes under a second
_MIN_TRIALS, _MAX_TRIALS = 16, 20_000
# These bound the memory: for the codewords found, and for the column orders of all trials, which are drawn at once.
_MAX_CODEWORDS, _MAX_SORT_KEYS = 20_000, 2**22
_WEIGHT_MARGIN = 4  # a union bound needs codewords above the lowest weight too, so those within this margin are kept
_QUICK_MARGIN, _QUICK_MAX_ORBITS = 3, 512  # the quick search runs for every candidate design, so it keeps fewer
# Low-weight codewords lie mostly on variable nodes of low degree, so trials prefer those as pivots. A trial sorts the
# columns by a standard normal number plus its bias times ln(degree). The quick search has too few trials to spend any
# without a bias.
_DEGREE_BIASES, _QUICK_BIASES = (0.0, 0.8, 1.6, 3.2), (0.6, 1.2, 1.8, 2.4)
_PUNCTURED_PRIORITY = 1000.0  # this exceeds any sort key, so the columns that add no weight become pivots first


def low_weight_codewords(
    code: Code, work: float = WORK, seed: int = 0, unsent: Collection[int] = ()
) -> list[tuple[int, ...]]:
    """Return the support of each low-weight codeword found, as a tuple of columns, in order of rising weight.

    `work` is the budget in operations on 64-bit words. The punctured columns in `unsent` do not count towards the
    weight. The list is empty if k = 0, or if the code is longer than MAX_LENGTH.
    """
    if code.n > MAX_LENGTH or not code.k:
        return []
    code = code.all_checks
    size = largest_lift(code)
    costs = (~np.isin(np.arange(code.n), list(unsent))).astype(np.int64)
    if not is_constant_in_blocks(costs, size):
        size = 1
    biases = np.resize(_DEGREE_BIASES, _affordable_trials(code, work))
    found, _ = _search(code, costs, biases, seed, size, _WEIGHT_MARGIN, _MAX_CODEWORDS // size + 1)
    found = found[np.argsort(found @ costs, kind="stable")]
    return block_shifts([np.flatnonzero(word).tolist() for word in found], size)[:_MAX_CODEWORDS]


def quick_weight_spectrum(code: Code, lift: int, unsent: Collection[int], tries: int) -> np.ndarray:
    """Return the number of codewords found with each transmitted weight from 0 to n, from this many trials.

    It is fast enough to run on every candidate of a design. The code must have lifting size `lift`, or be shortened
    from a mother code that has. The search finds one codeword per orbit of the cyclic shifts, and then weighs every
    shift, because the punctured columns in `unsent` and the shortened ones need not fill whole blocks.
    """
    is_transmitted, shortened = np.ones(code.n, np.int64), list(code.shortened)
    is_transmitted[list(unsent)] = 0
    mother = lifted(code.mother.base_matrix, lift) if code.mother and shortened else code
    costs = np.full(mother.n, mother.n + 1)  # a codeword with a one in a shortened column then weighs more than n
    costs[np.delete(np.arange(mother.n), shortened)] = is_transmitted
    blocks = costs.reshape(-1, lift)
    # The search needs one cost per block, so it takes a majority vote.
    block_costs = (2 * np.count_nonzero(blocks, axis=1) > lift).astype(np.int64).repeat(lift)
    biases = np.resize(_QUICK_BIASES, tries)
    found, orbits = _search(mother, block_costs, biases, 0, lift, _QUICK_MARGIN, _QUICK_MAX_ORBITS)
    steps = np.arange(lift)
    shifted_costs = blocks[:, (steps[:, None] + steps) % lift].reshape(mother.n, lift)
    weights = (found.astype(np.float32) @ shifted_costs.astype(np.float32)).astype(np.int64).ravel()
    # An orbit with fewer than `lift` codewords repeats among the shifts, so each shift counts as a fraction.
    fractions = orbits.repeat(lift) / lift
    return np.bincount(np.minimum(weights, mother.n + 1), fractions, mother.n + 2)[: code.n + 1]


def _affordable_trials(code: Code, work: float) -> int:
    """Return the number of trials that fit in a budget of `work` operations on 64-bit words."""
    words_per_column = code.m // 64 + 1
    elimination, pairs, sorting = code.rank * code.n, code.k**2 / 2, 200 * code.n
    work_per_trial = (elimination + pairs) * words_per_column + sorting
    enough_for_a_tiny_code = 2 ** min(code.n + 4, 20)
    most = min(_MAX_TRIALS, _MAX_SORT_KEYS // code.n, enough_for_a_tiny_code)
    return int(np.clip(work / work_per_trial, _MIN_TRIALS, most))


def _search(
    code: Code, costs: np.ndarray, biases: np.ndarray, seed: int, lift: int, margin: int, most: int
) -> tuple[np.ndarray, np.ndarray]:
    """Draw a random column order for each of the `biases`, and return the result of `_run_trials` on those orders."""
    generator, checks = np.random.default_rng(seed), code.graph.packed_columns()
    degrees = np.log(code.column_degrees + 0.5) if code.decoded_on_its_graph else np.zeros(code.n)
    sort_keys = generator.standard_normal((len(biases), code.n)) + biases[:, None] * degrees
    sort_keys[:, costs == 0] -= _PUNCTURED_PRIORITY
    hash_keys = generator.integers(1, 2**62, code.n)
    return _run_trials(checks, costs, np.argsort(sort_keys), hash_keys, lift, margin, most)


@cached_kernel()
def _run_trials(
    checks: np.ndarray, costs: np.ndarray, orders: np.ndarray, hash_keys: np.ndarray, lift: int, margin: int, most: int
) -> tuple[np.ndarray, np.ndarray]:
    """Return the codewords [codeword, n] found within `margin` of the lowest weight, and the sizes of their orbits.

    An orbit is the set of a codeword's cyclic shifts at lifting size `lift`, and one codeword of each is returned.
    A codeword's weight is the sum of the `costs`, 0 or 1, of its columns. Each row of `orders` is one trial, which
    takes its earliest columns as pivots. `hash_keys` has a random number for each column, to recognise a repeated
    codeword. If there are more than `most` codewords, those of the highest weight are dropped.
    """
    width, n = checks.shape
    pivots, others, support = np.empty(64 * width, np.int64), np.empty(n + 1, np.int64), np.empty(n + 1, np.int64)
    weights, found = np.empty(n + 1, np.int64), np.zeros((2 * most, n), np.uint8)
    found_weights, orbits, count = np.empty(2 * most, np.int64), np.empty(2 * most, np.int64), 0
    seen = set(hash_keys[:0])
    lowest = limit = n
    for order in orders:
        k = reduce_on(checks, width, order, pivots, others)
        others[k] = -1
        counted, own_costs = _weighted_parts(checks, others[:k], pivots, costs)
        for first in range(k):
            least = _weigh_sums(counted, own_costs, first, weights)
            if least > limit:
                continue
            lowest = min(lowest, least)
            limit = min(limit, lowest + margin)
            for second in range(first + 1, k + 1):
                if weights[second] > limit:
                    continue
                size = _list_support(checks, pivots, others[first], others[second], support)
                if _hash_of_shift(support[:size], hash_keys, lift, 0) in seen:
                    continue
                known = len(seen)
                for shift in range(lift):
                    seen.add(_hash_of_shift(support[:size], hash_keys, lift, shift))
                for column in support[:size]:
                    found[count, column] = 1
                found_weights[count], orbits[count] = weights[second], len(seen) - known
                count += 1
                if count == 2 * most:
                    count, limit = _keep_lowest_weights(found, found_weights, orbits, count, limit, most)
    count, _ = _keep_lowest_weights(found, found_weights, orbits, count, lowest + margin, most)
    return found[:count], orbits[:count]


@njit
def _weighted_parts(
    checks: np.ndarray, columns: np.ndarray, pivots: np.ndarray, costs: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the non-pivot `columns` masked to the rows whose pivots add weight, and the columns' own costs.

    Both end with an extra all-zero column, so that a single column can be treated as a sum of two.
    """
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
    """Fill `weights` with the weight of the sum of codeword `first` and each later one, and return the lowest."""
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
def _list_support(checks: np.ndarray, pivots: np.ndarray, first: int, second: int, support: np.ndarray) -> int:
    """Fill `support` with the columns of the codeword that two non-pivot columns define, and return their number.

    If `second` is -1, the codeword is that of `first` alone.
    """
    support[0], support[1], size = first, second, 1 + (second >= 0)
    for word in range(len(checks)):
        rows = checks[word, first]
        if second >= 0:
            rows ^= checks[word, second]
        while rows:
            support[size], size = pivots[64 * word + ones_in(lowest_bit(rows) - ONE)], size + 1
            rows &= rows - ONE
    return size


@njit(_nrt=False)
def _hash_of_shift(support: np.ndarray, hash_keys: np.ndarray, lift: int, shift: int) -> int:
    """Return a hash of a codeword after a cyclic shift by `shift` within each block of `lift` columns."""
    value = 0
    for column in support:
        value ^= hash_keys[column + shift - lift * (shift > 0 and column % lift + shift >= lift)]
    return value


@njit(_nrt=False)
def _keep_lowest_weights(
    found: np.ndarray, weights: np.ndarray, orbits: np.ndarray, count: int, limit: int, most: int
) -> tuple[int, int]:
    """Keep the `most` codewords of the lowest weights up to `limit`, at the front of the arrays.

    Return their number, and the highest weight that a further codeword may have to be worth keeping.
    """
    cut, below_cut = -1, 0  # the highest weight kept, and the number of codewords below it
    within = 0
    while cut < limit and within < most:
        cut, below_cut = cut + 1, within
        for at in range(count):
            within += weights[at] == cut
    kept, room_at_cut = 0, most - below_cut
    for at in range(count):
        if weights[at] < cut or (weights[at] == cut and room_at_cut):
            room_at_cut -= weights[at] == cut
            for column in range(found.shape[1]):
                found[kept, column] = found[at, column]
            weights[kept], orbits[kept], kept = weights[at], orbits[at], kept + 1
    for at in range(kept, count):
        for column in range(found.shape[1]):
            found[at, column] = 0
    return kept, cut - 1 if kept == most else cut
