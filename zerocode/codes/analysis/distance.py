"""Lower and upper bounds on the minimum distance.

For a given code, `distance` takes the upper bound from the low-weight codewords found. It proves the lower bound with
two exhaustive searches: a tree search along unsatisfied checks, which suits a sparse H, and the algorithm of Brouwer
and Zimmermann, which suits any short code. Each has a fixed budget of work, so the bounds of a long code may not meet.

For a given size, `largest_distance` bounds the minimum distance of every binary linear code.
"""

from functools import cache
from math import comb
from typing import NamedTuple

import numpy as np

from zerocode.codes import gf2
from zerocode.codes.analysis.low_weight import MAX_LENGTH, low_weight_codewords
from zerocode.codes.analysis.measures import largest_lift
from zerocode.codes.analysis.weights import exact_minimum_weight, packed_generator
from zerocode.codes.code import Code
from zerocode.codes.graph import Adjacency
from zerocode.kernel_cache import cached_kernel

# The budgets of the two proofs, each about a second of work.
_MAX_EDGE_VISITS = 1e8  # for the tree search
_MAX_WORD_OPERATIONS = 1.2e9  # for Brouwer and Zimmermann's algorithm, in operations on 64-bit words
_DEFAULT_TARGET = 64  # the weight at which the proofs stop if no codeword is known


class Distance(NamedTuple):
    """Bounds on the minimum distance of one code.

    `lower` is proven, and `upper` is the lowest weight of a codeword found. `words` is the number of codewords found
    with that weight, which for a small code is all of them. `upper` is None if no codeword was found, and both bounds
    are None if k = 0.
    """

    lower: int | None
    upper: int | None
    words: int

    def describe(self) -> str:
        """Return the bounds as a phrase for the terminal."""
        if self.lower is None:
            return "none: there is one codeword"
        if self.upper is None:
            return f"at least {self.lower} (proven); codewords are not searched for above length {MAX_LENGTH}"
        noun = "codewords" if self.words > 1 else "codeword"
        found = f"{self.words} {noun} of weight {self.upper} found"
        if self.lower == self.upper:
            return f"{self.upper} (proven); {found}"
        return f"at least {self.lower} (proven) and at most {self.upper}; {found}"


class Bound(NamedTuple):
    """An upper bound on the minimum distance of all codes of one size, and the name of the theorem that gives it."""

    distance: int
    name: str


def distance(code: Code, words: list[tuple[int, ...]] | None = None) -> Distance:
    """Return bounds on the code's minimum distance. Punctured bits count towards a codeword's weight.

    A caller that already has the result of `low_weight_codewords` can pass it as `words`, which saves a second search.
    """
    if not code.k:
        return Distance(None, None, 0)
    code = code.all_checks
    if exact := exact_minimum_weight(code):
        return Distance(exact[0], *exact)
    words = low_weight_codewords(code) if words is None else words
    upper = len(words[0]) if words else None
    count = sum(len(word) == upper for word in words)
    lower = code.known_distance
    for prove in (_bound_by_tree_search, _bound_by_information_sets):
        if lower != upper:
            bound, is_attained = prove(code, upper or _DEFAULT_TARGET)
            lower = max(lower, bound)
            if is_attained and bound != upper:  # the proof found a codeword that the random search had missed
                upper, count = bound, 1
    if upper is not None and lower % 2 and _has_only_even_weights(code):
        lower += 1
    return Distance(lower, upper, count)


def _has_only_even_weights(code: Code) -> bool:
    row_weights = np.bitwise_count(packed_generator(code)).sum(axis=1)
    return not (row_weights % 2).any()


def _bound_by_tree_search(code: Code, target: int) -> tuple[int, bool]:
    """Return a lower bound of at most `target`, and whether a codeword of that weight was found.

    It rules out one weight after another until it finds a codeword or has spent its budget.
    """
    size, steps_left = largest_lift(code), _MAX_EDGE_VISITS
    for weight in range(1, target):
        is_found, steps = _has_codeword(code.graph.adjacency, code.graph.rows, size, weight, steps_left)
        steps_left -= steps
        if is_found or steps_left <= 0:
            return weight, is_found
    return target, False


@cached_kernel()
def _has_codeword(graph: Adjacency, rows: np.ndarray, size: int, weight: int, max_steps: float) -> tuple[bool, int]:
    """Return whether a non-zero codeword of at most this weight was found, and the number of edges visited.

    This is a depth-first search over sets of columns. A codeword that contains a set must contain one more column of
    each check that the set leaves unsatisfied, so the search branches on the columns of one such check. A column that
    has been tried is barred from the later branches at the same depth.

    With lifting size `size`, a codeword that touches a block has a cyclic shift through the block's first column, so
    only those columns are roots.
    """
    row_start, columns, column_start, by_column = graph
    n, m = len(column_start) - 1, len(row_start) - 1
    max_degree = np.diff(column_start).max()
    barred_at = np.zeros(n, np.int64)  # the depth at which a column was taken or barred, or 0 if it is free
    # The unsatisfied checks are `unsatisfied[:count]`, and `place` has each check's index in that list, or -1.
    place, unsatisfied, count = np.full(m, -1), np.empty(m, np.int64), 0
    # For each depth: the column taken, the check that the search branches on, and the next edge of that check.
    taken, check, edge = np.empty(weight + 2, np.int64), np.empty(weight + 2, np.int64), np.empty(weight + 2, np.int64)
    steps = 0
    for first in range(0, n, size):
        depth, taken[1], barred_at[first], adding = 1, first, 1, True
        while depth and steps < max_steps:
            # Adding a column and removing it both toggle its checks.
            for at in range(column_start[taken[depth]], column_start[taken[depth] + 1]):
                row = rows[by_column[at]]
                if place[row] < 0:
                    place[row], unsatisfied[count] = count, row
                    count += 1
                else:
                    count -= 1
                    unsatisfied[place[row]], place[unsatisfied[count]] = unsatisfied[count], place[row]
                    place[row] = -1
                steps += 1
            if adding and not count:
                return True, steps
            if adding and count > (weight - depth) * max_degree:  # too few columns are left to satisfy them all
                adding = False
                continue
            if adding:  # branch on the unsatisfied check of the lowest degree
                check[depth] = unsatisfied[0]
                for row in unsatisfied[1:count]:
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
                    if barred_at[column] == depth + 1:
                        barred_at[column] = 0
                steps += last - row_start[check[depth]]
        barred_at[first : first + size] = 1
    return False, steps


def _bound_by_information_sets(code: Code, target: int) -> tuple[int, bool]:
    """Return a lower bound by Brouwer and Zimmermann's algorithm, and whether a codeword of that weight was found.

    A codeword that is not a sum of up to w rows of a systematic generator matrix has more than w ones in that matrix's
    information set. These counts add up over disjoint information sets. A set that shares d columns with earlier sets
    contributes d fewer.
    """
    if code.n > MAX_LENGTH:
        return 1, False
    generators, unused, rows = [], np.arange(code.n), packed_generator(code)
    while len(unused):
        pivots = gf2.make_systematic(rows, np.concatenate([unused, np.delete(np.arange(code.n), unused)]))
        if not (new_columns := np.isin(pivots, unused).sum()):
            break
        generators.append((rows.copy(), code.k - int(new_columns)))
        unused = np.setdiff1d(unused, pivots)
    summed = [0] * len(generators)  # for each generator matrix, all sums of up to this many rows have been tried
    lowest, work = code.n + 1, 0.0

    def bound() -> int:
        return sum(max(most + 1 - shared, 0) for most, (_, shared) in zip(summed, generators, strict=True))

    for terms in range(1, code.k + 1):
        for at, (rows, shared) in enumerate(generators):
            while terms >= shared and summed[at] < terms:
                work += comb(code.k, summed[at] + 1) * rows.shape[1]
                if work > _MAX_WORD_OPERATIONS or bound() >= min(lowest, target):
                    return min(bound(), lowest, target), lowest <= min(bound(), target)
                summed[at] += 1
                lowest = min(lowest, _lowest_weight_of_sums(rows, summed[at]))
    return lowest, True


@cached_kernel()
def _lowest_weight_of_sums(rows: np.ndarray, terms: int) -> int:
    """Return the lowest weight among all sums of exactly `terms` of the packed rows.

    The innermost loop runs over the last term, on a transposed copy of the rows, so that the compiler vectorises it.
    """
    (k, width), by_word = rows.shape, rows.T.copy()
    partial, chosen = np.zeros((terms, width), np.uint64), np.full(terms, -1)
    weights, lowest, depth = np.empty(k, np.int64), 64 * width, 0
    while depth >= 0:
        if depth == terms - 1:
            first = chosen[depth] + 1
            weights[first:] = 0
            for at in range(width):
                for row in range(first, k):
                    weights[np.uint64(row)] += gf2.ones_in(partial[depth, at] ^ by_word[at, np.uint64(row)])
            for row in range(first, k):
                lowest = min(lowest, weights[np.uint64(row)])
            depth -= 1
        elif chosen[depth] < k - terms + depth:
            chosen[depth] += 1
            for at in range(width):
                partial[depth + 1, at] = partial[depth, at] ^ rows[chosen[depth], at]
            chosen[depth + 1] = chosen[depth]
            depth += 1
        else:
            depth -= 1
    return lowest


@cache
def largest_distance(n: int, k: int) -> Bound:
    """Return an upper bound on the minimum distance of any binary linear (n, k) code.

    It is the tighter of the Griesmer and sphere-packing bounds. The former implies those of Singleton and Plotkin.

    >>> largest_distance(7, 4).distance, largest_distance(24, 12).distance
    (3, 8)
    """
    for distance in range(2, n + 2):
        griesmer_length = sum(-(-distance >> row) for row in range(k))  # the sum of ⌈distance / 2^row⌉
        if griesmer_length > n:
            return Bound(distance - 1, "Griesmer")
        # A code of even distance d exists only if one of distance d - 1 exists that is one bit shorter.
        length = n if distance % 2 else n - 1
        if 2**k * _ball_volume(length, (distance - 1) // 2) > 2**length:
            return Bound(distance - 1, "sphere-packing")
    raise AssertionError("Griesmer's bound rules out a distance above n")


def _ball_volume(n: int, radius: int) -> int:
    """Return the number of binary vectors of length n within Hamming distance `radius` of a given one."""
    total = term = 1
    for flips in range(radius):
        term = term * (n - flips) // (flips + 1)
        total += term
    return total
