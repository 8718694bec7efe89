"""Ordered-statistics decoding (Fossorier and Lin, 1995), for the frames on which belief propagation finds no codeword.

The surest bits that determine a codeword are its basis. Candidates flip up to `order` of them, and the one nearest to
the channel's values wins; with a CRC, of those that pass it. How sure a bit is comes from the sum of its first beliefs
(Jiang et al., 2007), which errs less than the channel alone. docs/simulator.md has the rules for ties.
"""

from math import comb
from typing import NamedTuple, Protocol

import numpy as np
from numba import njit

from zerocode.codes import gf2
from zerocode.codes.code import Code
from zerocode.codes.gf2 import ones_in
from zerocode.codes.pivoting import NONE, ONE, lowest_bit, packed_columns, reduce_on
from zerocode.decoding.base import Kernel
from zerocode.errors import InputError
from zerocode.kernel_cache import cached_kernel

SUMMED_ITERATIONS = 4  # later beliefs of a failing frame are often sure and wrong
MAX_LENGTH, MAX_CANDIDATES = 4096, 2 * 10**8


class Iterative(Kernel, Protocol):
    iterations_run: int

    def soft_values(self, llrs: np.ndarray, iterations: int) -> tuple[np.ndarray, np.ndarray]:
        """For frames [frame, n]: their values as the decoder takes them, and the sums of so many first beliefs."""


def _candidates(k: int, order: int) -> int:
    return sum(comb(max(k, 0), flips) for flips in range(order + 1))


def osd_cost(code: Code, order: int) -> float:
    """Of a frame, roughly, in edge updates. Pruning spares most candidates of a high order."""
    return 60 * code.n + code.m * code.n * (code.m // 64 + 2) / 2 + 8 * _candidates(code.n - code.m, order) ** 0.8


def check_affordable(name: str, n: int, k: int, order: int) -> None:
    if n > MAX_LENGTH:
        raise InputError(f"OSD is for codes of up to {MAX_LENGTH} columns, and {name} has {n}; leave it out")
    if (count := _candidates(k, order)) > MAX_CANDIDATES:
        raise InputError(f"OSD of order {order} has {count:.0e} candidates for {name}, too many; lower the order")


class WithOsd:
    def __init__(self, code: Code, first: Iterative, order: int, iterations: int) -> None:
        self._code, self._first, self._order = code, first, order
        self._summed = min(iterations, SUMMED_ITERATIONS)
        self._checks = checks_of(code)

    @property
    def iterations_run(self) -> int:
        return self._first.iterations_run

    def nonzero_words(self, llrs: np.ndarray, frames: int) -> tuple[np.ndarray, np.ndarray]:
        received = llrs[: frames * self._code.n].reshape(frames, self._code.n).copy()
        found, words = self._first.nonzero_words(llrs, frames)
        failed = np.flatnonzero(~self._code.all_checks.graph.are_codewords(words))
        if not len(failed):
            return found, words
        received, decided = received[found[failed]], words[failed]
        values, sums = self._first.soft_values(received, self._summed)
        decode_frames(
            self._checks, received < 0, np.abs(values).astype(float), sums.astype(float), self._order, decided
        )
        words[failed] = decided
        is_nonzero = words.any(axis=1)
        return found[is_nonzero], words[is_nonzero]


def checks_of(code: Code) -> np.ndarray:
    """H's packed columns. One more word has the CRC's checks, and one more column is for a syndrome."""
    checks = np.pad(packed_columns(code.graph), ((0, 1), (0, 1)))
    if code.check:
        crc_rows = np.vstack([code.check.of_unit_messages(code.k), np.eye(code.crc, dtype=int)])
        checks[-1, code.free_positions] = gf2.pack(crc_rows.astype(np.uint8))[:, 0]
    return checks


class _Basis(NamedTuple):
    """A frame in terms of its basis. A pattern has a bit for each row whose pivot goes against the channel.

    Its last word has one for each check of the CRC that fails.
    """

    flips: np.ndarray  # [word, basis bit]: what flipping it changes in the pattern
    flip_costs: np.ndarray  # negative for a bit that was decided against the channel
    cheapest_from: np.ndarray  # the least flip cost from each basis bit on
    row_costs: np.ndarray
    least_costs: np.ndarray  # of any pattern with so many ones


@cached_kernel()
def decode_frames(
    checks: np.ndarray, is_negative: np.ndarray, costs: np.ndarray, sums: np.ndarray, order: int, words: np.ndarray
) -> None:
    """`costs` [frame, n] are for going against the channel's sign. A word stays if no candidate passes the CRC."""
    width, n = len(checks) - 1, words.shape[1]
    pivots, columns, reduced = np.empty(64 * width, np.int64), np.empty(n, np.int64), np.empty_like(checks)
    for frame in range(len(words)):
        says_one, cost_of = is_negative[frame], costs[frame]
        _with_syndrome(checks, says_one, reduced)
        k = reduce_on(reduced, width, np.argsort(np.abs(sums[frame]), kind="mergesort"), pivots, columns)
        basis = _basis_of(reduced, columns[:k], pivots, cost_of)
        pattern, cost, against = reduced[:, n].copy(), 0.0, np.zeros(k, np.bool_)
        for at in range(k):
            belief = sums[frame, columns[at]]
            against[at] = belief > 0 if says_one[columns[at]] else belief < 0
            if against[at]:
                cost += basis.flip_costs[at]
                basis.flip_costs[at] *= -1
                for word in range(width + 1):
                    pattern[word] ^= basis.flips[word, at]
        for at in range(k - 1, -1, -1):
            basis.cheapest_from[at] = min(basis.cheapest_from[at + 1], basis.flip_costs[at])
        if _find_best(basis, pattern, cost, order, against):
            for at in range(k):
                words[frame, columns[at]] = says_one[columns[at]] ^ against[at]
            for row, pivot in enumerate(pivots):
                if pivot >= 0:
                    words[frame, pivot] = says_one[pivot] ^ (pattern[row >> 6] >> np.uint64(row & 63) & ONE != 0)


@njit(_nrt=False)
def _with_syndrome(checks: np.ndarray, says_one: np.ndarray, copy: np.ndarray) -> None:
    for word in range(len(checks)):
        syndrome = NONE
        for column in range(len(says_one)):
            copy[word, column] = checks[word, column]
            syndrome ^= checks[word, column] if says_one[column] else NONE
        copy[word, len(says_one)] = syndrome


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
    for ones, row in enumerate(np.argsort(row_costs, kind="mergesort")):
        least_costs[ones + 1] = least_costs[ones] + row_costs[row]
    return _Basis(flips, flip_costs, np.full(len(columns) + 1, np.inf), row_costs, least_costs)


@njit
def _find_best(basis: _Basis, pattern: np.ndarray, cost: float, order: int, against: np.ndarray) -> bool:
    """Fewer flips first, each number in lexical order; of equal candidates the first stays. False if none passes.

    `pattern` and `against` become the best candidate's.
    """
    k, width = len(against), len(pattern)
    best, best_flips, best_count = (
        np.inf if pattern[-1] else cost + _cost_of(basis, pattern),
        np.zeros(order, np.int64),
        0,
    )
    chosen, partial, partial_costs = (
        np.empty(order, np.int64),
        np.empty((order + 1, width), np.uint64),
        np.empty(order + 1),
    )
    ones = np.empty(k, np.int64)
    for word in range(width):
        partial[0, word] = pattern[word]
    partial_costs[0] = cost
    for count in range(1, order + 1):
        depth, start = 0, 0  # `depth` flips are chosen, and the next is from `start` on
        while depth >= 0:
            could_win = start < k and partial_costs[depth] + (count - depth) * basis.cheapest_from[start] < best
            if could_win and depth < count - 1:
                chosen[depth] = start
                partial_costs[depth + 1] = partial_costs[depth] + basis.flip_costs[start]
                for word in range(width):
                    partial[depth + 1, word] = partial[depth, word] ^ basis.flips[word, start]
                depth, start = depth + 1, start + 1
                continue
            if could_win:
                best, last = _best_last_flip(basis, partial, depth, partial_costs[depth], start, best, ones)
                if last >= 0:
                    chosen[depth], best_count = last, count
                    for at in range(count):
                        best_flips[at] = chosen[at]
            depth -= 1
            start = chosen[max(depth, 0)] + 1
    for at in best_flips[:best_count]:
        against[at] ^= True
        for word in range(width):
            pattern[word] ^= basis.flips[word, at]
    return best < np.inf


@njit(_nrt=False)
def _best_last_flip(
    basis: _Basis, partial: np.ndarray, depth: int, cost: float, start: int, best: float, ones: np.ndarray
) -> tuple[float, int]:
    """The new best cost and its flip, or -1. A pattern's count of ones rules out most, and is counted in SIMD."""
    first, stop, crc_word, last = np.uint64(start), np.uint64(len(ones)), len(basis.flips) - 1, -1
    for at in range(first, stop):
        ones[at] = 0
    for word in range(crc_word):
        rows = partial[depth, word]
        for at in range(first, stop):
            ones[at] += ones_in(rows ^ basis.flips[word, at])
    for at in range(first, stop):
        flipped = cost + basis.flip_costs[at]
        if (
            flipped + basis.least_costs[np.uint64(ones[at])] < best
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
    cost = 0.0
    for word in range(len(pattern) - 1):
        rows = pattern[word]
        while rows:
            cost += basis.row_costs[64 * word + ones_in(lowest_bit(rows) - ONE)]
            rows &= rows - ONE
    return cost
