"""Ordered-statistics decoding (OSD; Fossorier and Lin, 1995) of the frames that belief propagation cannot decode.

The basis is the most reliable set of bits that determines a codeword. Each candidate flips up to `order` basis bits and
re-encodes. The candidate nearest to the channel values wins, among those that pass the CRC if there is one. A bit's
reliability is the magnitude of its posterior LLRs summed over the first iterations (Jiang et al., 2007), which is a
better guide than the channel LLR alone. docs/simulator.md gives the rules for ties.

The code works on the syndrome: Gauss-Jordan elimination makes each bit outside the basis the pivot of one row of H.
"""

from math import comb
from typing import NamedTuple

import numpy as np
from numba import njit

from zerocode.codes import gf2
from zerocode.codes.code import Code
from zerocode.codes.gf2 import NONE, ONE, lowest_bit, ones_in, reduce_on
from zerocode.errors import InputError
from zerocode.kernel_cache import cached_kernel

SUMMED_ITERATIONS = 4  # later posteriors of a failing frame are often large and wrong
MAX_LENGTH, MAX_CANDIDATES = 4096, 2 * 10**8  # they bound the elimination and the search for one frame
# A row that costs less than this share of the mean, as a punctured bit does, would only weaken the bound on a pattern.
_COSTLY_SHARE = 0.5


def candidate_count(k: int, order: int) -> int:
    """Return the number of candidates of OSD with a basis of k bits."""
    return sum(comb(max(k, 0), flips) for flips in range(order + 1))


def osd_cost(code: Code, order: int) -> float:
    """Return the rough cost of OSD on one frame, in edge updates. Pruning skips most candidates of a high order."""
    return 60 * code.n + code.m * code.n * (code.m // 64 + 2) / 2 + 8 * candidate_count(code.n - code.m, order) ** 0.8


def is_affordable(n: int, k: int, order: int) -> bool:
    """Return whether OSD of this order is within the limits for an (n, k) code."""
    return n <= MAX_LENGTH and candidate_count(k, order) <= MAX_CANDIDATES


def check_affordable(name: str, n: int, k: int, order: int) -> None:
    """Raise InputError if OSD of this order is too expensive for the (n, k) code called `name`."""
    if n > MAX_LENGTH:
        raise InputError(f"OSD is for codes of up to {MAX_LENGTH} columns, and {name} has {n}; leave out --osd")
    if not is_affordable(n, k, order):
        count = candidate_count(k, order)
        raise InputError(f"OSD of order {order} would test {count:.0e} candidates per frame of {name}; lower the order")


def checks_of(code: Code) -> np.ndarray:
    """Return the columns of H as an array [word, n + 1], packed 64 rows to a word.

    An extra last word holds the CRC's checks, and an extra last column has room for a syndrome.
    """
    checks = np.pad(code.graph.packed_columns(), ((0, 1), (0, 1)))
    if code.check:
        crc_rows = np.vstack([code.check.of_unit_messages(code.k), np.eye(code.crc, dtype=int)])
        checks[-1, code.free_positions] = gf2.pack(crc_rows.astype(np.uint8))[:, 0]
    return checks


class _Basis(NamedTuple):
    """One frame's search problem, after elimination.

    A candidate's pattern is a packed bit vector. It has a 1 for each row whose pivot disagrees with the channel's hard
    decision, and in its last word a 1 for each CRC check that fails.
    """

    flips: np.ndarray  # [word, basis bit]: the change in the pattern when that bit is flipped
    flip_costs: np.ndarray  # [basis bit]: negative if the bit starts out disagreeing with the channel
    least_flip_cost_from: np.ndarray  # [basis bit]: the least flip cost of that bit and all later ones
    row_costs: np.ndarray  # [row]: the cost of a 1 in the pattern, which is its pivot's channel magnitude
    costly_rows: np.ndarray  # [word]: a pattern with a 1 for each row that is not among the cheapest
    least_costs: np.ndarray  # [weight]: a lower bound on the cost of any pattern with so many ones in those rows


@cached_kernel()
def decode_frames(
    checks: np.ndarray, is_negative: np.ndarray, costs: np.ndarray, sums: np.ndarray, order: int, words: np.ndarray
) -> np.ndarray:
    """Write each frame's best candidate into `words`, and return whether it has one: none may pass the CRC.

    `checks` comes from `checks_of`. The other arrays are [frame, n]: `is_negative` holds the channel's hard decisions,
    `costs` the cost of disagreeing with each, and `sums` the summed posteriors, which order the bits by reliability.
    """
    width, n = len(checks) - 1, words.shape[1]
    pivots, columns, reduced = np.empty(64 * width, np.int64), np.empty(n, np.int64), np.empty_like(checks)
    has_candidate = np.zeros(len(words), np.bool_)
    for frame in range(len(words)):
        received_bits, cost_of = is_negative[frame], costs[frame]
        _copy_with_syndrome(checks, received_bits, reduced)
        least_reliable_first = np.argsort(np.abs(sums[frame]), kind="mergesort")
        k = reduce_on(reduced, width, least_reliable_first, pivots, columns)
        basis = _basis_of(reduced, columns[:k], pivots, cost_of)
        # The first candidate gives each basis bit the sign of its summed posterior.
        pattern, cost, disagrees = reduced[:, n].copy(), 0.0, np.zeros(k, np.bool_)
        for at in range(k):
            summed = sums[frame, columns[at]]
            disagrees[at] = summed > 0 if received_bits[columns[at]] else summed < 0
            if disagrees[at]:
                cost += basis.flip_costs[at]
                basis.flip_costs[at] *= -1
                for word in range(width + 1):
                    pattern[word] ^= basis.flips[word, at]
        for at in range(k - 1, -1, -1):
            basis.least_flip_cost_from[at] = min(basis.least_flip_cost_from[at + 1], basis.flip_costs[at])
        if _find_best(basis, pattern, cost, order, disagrees):
            has_candidate[frame] = True
            for at in range(k):
                words[frame, columns[at]] = received_bits[columns[at]] ^ disagrees[at]
            for row, pivot in enumerate(pivots):
                if pivot >= 0:
                    words[frame, pivot] = received_bits[pivot] ^ (pattern[row >> 6] >> np.uint64(row & 63) & ONE != 0)
    return has_candidate


@njit(_nrt=False)
def _copy_with_syndrome(checks: np.ndarray, received_bits: np.ndarray, copy: np.ndarray) -> None:
    """Copy `checks`, and put the syndrome of the received bits in the last column of the copy."""
    for word in range(len(checks)):
        syndrome = NONE
        for column in range(len(received_bits)):
            copy[word, column] = checks[word, column]
            syndrome ^= checks[word, column] if received_bits[column] else NONE
        copy[word, len(received_bits)] = syndrome


@njit
def _basis_of(reduced: np.ndarray, columns: np.ndarray, pivots: np.ndarray, cost_of: np.ndarray) -> _Basis:
    flips, flip_costs = np.empty((len(reduced), len(columns)), np.uint64), np.empty(len(columns))
    for at, column in enumerate(columns):
        flip_costs[at] = cost_of[column]
        for word in range(len(reduced)):
            flips[word, at] = reduced[word, column]
    row_costs, least_costs = np.empty(len(pivots)), np.zeros(len(pivots) + 1)
    for row, pivot in enumerate(pivots):
        row_costs[row] = cost_of[pivot] if pivot >= 0 else np.inf
    costly_rows, weight = np.zeros(len(reduced), np.uint64), 0
    least_costly = _COSTLY_SHARE * row_costs[pivots >= 0].sum() / max((pivots >= 0).sum(), 1)
    for row in np.argsort(row_costs, kind="mergesort"):
        if row_costs[row] >= least_costly:
            costly_rows[row >> 6] |= ONE << np.uint64(row & 63)
            least_costs[weight + 1], weight = least_costs[weight] + row_costs[row], weight + 1
    return _Basis(flips, flip_costs, np.full(len(columns) + 1, np.inf), row_costs, costly_rows, least_costs)


@njit
def _find_best(basis: _Basis, pattern: np.ndarray, cost: float, order: int, disagrees: np.ndarray) -> bool:
    """Search by branch and bound for the cheapest candidate, and return whether any passes the CRC.

    `pattern`, `cost` and `disagrees` describe the candidate with no flips, and the two arrays end as the winner's.
    Candidates come in order of their number of flips and then in lexical order, and the first of equal ones wins.
    """
    k, width = len(disagrees), len(pattern)
    best = np.inf if pattern[-1] else cost + _cost_of(basis, pattern)
    best_flips, best_count = np.zeros(order, np.int64), 0
    # The stack of the depth-first search: the flips chosen, and the pattern and flip cost before each of them.
    chosen = np.empty(order, np.int64)
    partial, partial_costs = np.empty((order + 1, width), np.uint64), np.empty(order + 1)
    weights = np.empty(k, np.int64)
    for word in range(width):
        partial[0, word] = pattern[word]
    partial_costs[0] = cost
    for count in range(1, order + 1):
        depth, start = 0, 0  # `depth` flips are chosen, and the next one is basis bit `start` or later
        while depth >= 0:
            lower_bound = partial_costs[depth] + (count - depth) * basis.least_flip_cost_from[start]
            could_win = start < k and lower_bound < best
            if could_win and depth < count - 1:
                chosen[depth] = start
                partial_costs[depth + 1] = partial_costs[depth] + basis.flip_costs[start]
                for word in range(width):
                    partial[depth + 1, word] = partial[depth, word] ^ basis.flips[word, start]
                depth, start = depth + 1, start + 1
                continue
            if could_win:
                best, last = _best_last_flip(basis, partial, depth, partial_costs[depth], start, best, weights)
                if last >= 0:
                    chosen[depth], best_count = last, count
                    for at in range(count):
                        best_flips[at] = chosen[at]
            depth -= 1
            start = chosen[max(depth, 0)] + 1
    for at in best_flips[:best_count]:
        disagrees[at] ^= True
        for word in range(width):
            pattern[word] ^= basis.flips[word, at]
    return best < np.inf


@njit(_nrt=False)
def _best_last_flip(
    basis: _Basis, partial: np.ndarray, depth: int, cost: float, start: int, best: float, weights: np.ndarray
) -> tuple[float, int]:
    """Try each basis bit from `start` on as the last flip. Return the best cost and its flip, or -1 if none is better.

    The weight of a pattern is cheap to count in SIMD, and the bound that it gives rules out most candidates.
    """
    first, stop, crc_word, last = np.uint64(start), np.uint64(len(weights)), len(basis.flips) - 1, -1
    for at in range(first, stop):
        weights[at] = 0
    for word in range(crc_word):
        rows, costly = partial[depth, word], basis.costly_rows[word]
        for at in range(first, stop):
            weights[at] += ones_in((rows ^ basis.flips[word, at]) & costly)
    for at in range(first, stop):
        flipped = cost + basis.flip_costs[at]
        if (
            flipped + basis.least_costs[np.uint64(weights[at])] < best
            and partial[depth, crc_word] == basis.flips[crc_word, at]
        ):
            for word in range(crc_word + 1):
                partial[depth + 1, word] = partial[depth, word] ^ basis.flips[word, at]
            total = flipped + _cost_of(basis, partial[depth + 1])
            if total < best:
                best, last = total, int(np.int64(at))
    return best, last


@njit(_nrt=False)
def _cost_of(basis: _Basis, pattern: np.ndarray) -> float:
    """Return the sum of the row costs over the ones of a pattern."""
    cost = 0.0
    for word in range(len(pattern) - 1):
        rows = pattern[word]
        while rows:
            cost += basis.row_costs[64 * word + ones_in(lowest_bit(rows) - ONE)]
            rows &= rows - ONE
    return cost
