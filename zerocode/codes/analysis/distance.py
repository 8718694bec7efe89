"""What is known of a code's minimum distance: a proven lower bound, and the lightest words found.

Two searches give proofs. Each goes through every word below some weight, as far as a fixed amount of work allows.
"""

from functools import cache
from math import comb
from typing import NamedTuple

import numpy as np

from zerocode.codes import gf2
from zerocode.codes.analysis.low_weight import MAX_LENGTH, low_weight_codewords
from zerocode.codes.analysis.measures import largest_lift
from zerocode.codes.analysis.weights import enumerated_lightest, packed_generator
from zerocode.codes.code import Code
from zerocode.codes.graph import Adjacency
from zerocode.kernel_cache import cached_kernel

_MOST_SUMS = 1.2e9  # in 64-bit words; about a second
_MOST_STEPS = 1e8  # edges visited along the checks; about a second
_LARGEST_PROVEN = 64


class Distance(NamedTuple):
    """`words` counts the words of weight `upper` that were met; in a small code, all of them."""

    lower: int | None
    upper: int | None
    words: int

    def describe(self) -> str:
        if self.lower is None:
            return "none: there is one codeword"
        if self.upper is None:
            return f"at least {self.lower} (proven); no word is searched for above length {MAX_LENGTH}"
        met = f"{self.words} word{'s' * (self.words > 1)} of weight {self.upper} met"
        if self.lower == self.upper:
            return f"{self.upper} (proven); {met}"
        return f"at least {self.lower} (proven) and at most {self.upper}; {met}"


def distance(code: Code, words: list[tuple[int, ...]] | None = None) -> Distance:
    """Punctured bits count. `words` are those of `light_words`, if the caller has them."""
    if not code.k:
        return Distance(None, None, 0)
    code = code.all_checks
    if exact := enumerated_lightest(code):
        return Distance(exact[0], *exact)
    words = low_weight_codewords(code) if words is None else words
    upper = len(words[0]) if words else None
    count, lower = sum(len(word) == upper for word in words), code.known_distance
    for prove in (_bound_along_checks, _bound_by_information_sets):
        if lower != upper:
            bound, is_met = prove(code, upper or _LARGEST_PROVEN)
            lower = max(lower, bound)
            if is_met and bound != upper:  # a word that the search had missed
                upper, count = bound, 1
    if upper is not None and lower % 2 and not (np.bitwise_count(packed_generator(code)).sum(axis=1) % 2).any():
        lower += 1  # every word has an even weight
    return Distance(lower, upper, count)


def _bound_along_checks(code: Code, enough: int) -> tuple[int, bool]:
    """A lower bound, and whether a word of that weight was met. It suits a sparse H.

    Every block column's words are shifts of those through its first column.
    """
    size, steps_left = largest_lift(code), _MOST_STEPS
    for weight in range(1, enough):
        met, steps = _has_word(code.graph.adjacency, code.graph.rows, size, weight, steps_left)
        if met or (steps_left := steps_left - steps) <= 0:
            return weight, met
    return enough, False


@cached_kernel()
def _has_word(graph: Adjacency, rows: np.ndarray, size: int, weight: int, most_steps: float) -> tuple[bool, int]:
    """Whether a word has at most `weight` ones, and the steps taken.

    A word that holds some columns holds one more of each check that they fail. Once a column has been tried at some
    depth, it is barred from the later branches there.
    """
    row_start, columns, column_start, by_column = graph
    n, m = len(column_start) - 1, len(row_start) - 1
    heaviest = np.diff(column_start).max()
    barred_at = np.zeros(n, np.int64)  # the depth that barred or took it
    place, failed, count = np.full(m, -1), np.empty(m, np.int64), 0  # the failed checks, and where each stands
    taken, check, edge = np.empty(weight + 2, np.int64), np.empty(weight + 2, np.int64), np.empty(weight + 2, np.int64)
    steps = 0
    for first in range(0, n, size):
        depth, taken[1], barred_at[first], adding = 1, first, 1, True
        while depth and steps < most_steps:
            for at in range(column_start[taken[depth]], column_start[taken[depth] + 1]):  # toggle its checks
                row = rows[by_column[at]]
                if place[row] < 0:
                    place[row], failed[count] = count, row
                    count += 1
                else:
                    count -= 1
                    failed[place[row]], place[failed[count]] = failed[count], place[row]
                    place[row] = -1
                steps += 1
            if adding and not count:
                return True, steps
            if adding and count > (weight - depth) * heaviest:
                adding = False
                continue
            if adding:  # branch on the shortest failed check
                check[depth] = failed[0]
                for row in failed[1:count]:
                    if row_start[row + 1] - row_start[row] < row_start[check[depth] + 1] - row_start[check[depth]]:
                        check[depth] = row
                edge[depth] = row_start[check[depth]]
            else:
                depth -= 1
                if not depth:
                    break
            last = row_start[check[depth] + 1]
            while edge[depth] < last and barred_at[columns[edge[depth]]]:
                edge[depth] += 1
            adding = edge[depth] < last
            if adding:
                taken[depth + 1] = columns[edge[depth]]
                depth += 1
                barred_at[taken[depth]] = depth
            else:
                for column in columns[row_start[check[depth]] : last]:
                    barred_at[column] *= barred_at[column] != depth + 1
                steps += last - row_start[check[depth]]
        barred_at[first : first + size] = 1
    return False, steps


def _bound_by_information_sets(code: Code, enough: int) -> tuple[int, bool]:
    """Brouwer and Zimmermann's, which suits any short code.

    A word that is no sum of up to w rows of a systematic generator has more than w ones on that generator's
    information set. Disjoint sets add up; one that lacks d columns of its own gives d fewer.
    """
    if code.n > MAX_LENGTH:
        return 1, False
    generators, unused, rows = [], np.arange(code.n), packed_generator(code)
    while len(unused):
        pivots = gf2.make_systematic(rows, np.concatenate([unused, np.delete(np.arange(code.n), unused)]))
        if not (own := np.isin(pivots, unused).sum()):
            break
        generators.append((rows.copy(), code.k - int(own)))
        unused = np.setdiff1d(unused, pivots)
    summed, lightest, work = [0] * len(generators), code.n + 1, 0.0

    def bound() -> int:
        return sum(max(most + 1 - lacking, 0) for most, (_, lacking) in zip(summed, generators, strict=True))

    for terms in range(1, code.k + 1):
        for at, (rows, lacking) in enumerate(generators):
            while terms >= lacking and summed[at] < terms:
                work += comb(code.k, summed[at] + 1) * rows.shape[1]
                if work > _MOST_SUMS or bound() >= min(lightest, enough):
                    return min(bound(), lightest, enough), lightest <= min(bound(), enough)
                summed[at] += 1
                lightest = min(lightest, _lightest_sum(rows, summed[at]))
    return lightest, True


@cached_kernel()
def _lightest_sum(rows: np.ndarray, terms: int) -> int:
    """Of all sums of exactly so many rows. The last term is the inner loop."""
    (k, width), by_word = rows.shape, rows.T.copy()
    partial, chosen = np.zeros((terms, width), np.uint64), np.full(terms, -1)
    weights, lightest, depth = np.empty(k, np.int64), 64 * width, 0
    while depth >= 0:
        if depth == terms - 1:
            first = chosen[depth] + 1
            weights[first:] = 0
            for at in range(width):
                for row in range(first, k):
                    weights[np.uint64(row)] += gf2.ones_in(partial[depth, at] ^ by_word[at, np.uint64(row)])
            for row in range(first, k):
                lightest = min(lightest, weights[np.uint64(row)])
            depth -= 1
        elif chosen[depth] < k - terms + depth:
            chosen[depth] += 1
            for at in range(width):
                partial[depth + 1, at] = partial[depth, at] ^ rows[chosen[depth], at]
            chosen[depth + 1] = chosen[depth]
            depth += 1
        else:
            depth -= 1
    return lightest


# The most that the minimum distance of a binary linear code can be.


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
