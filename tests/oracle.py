"""Plain, slow reference versions of what the product does fast. They share no code with it."""

from functools import reduce
from itertools import combinations, permutations, product
from typing import NamedTuple

import numpy as np

LARGEST_T = 1 - 2.0**-52  # keeps atanh finite


class Decoded(NamedTuple):
    """Each frame's state at its first zero syndrome, or else at the iteration limit."""

    words: np.ndarray
    success: np.ndarray
    iterations: np.ndarray
    posteriors: np.ndarray

    @classmethod
    def start(cls, shape):
        """Return the state before the first iteration, for LLRs of that shape."""
        return cls(np.zeros(shape, np.uint8), np.zeros(shape[0], bool), np.zeros(shape[0], int), np.zeros(shape))

    def record(self, matrix, llrs, posteriors):
        """Record one more iteration of the unfinished frames. A posterior of 0 keeps the received sign."""
        running = ~self.success
        self.words[running] = np.where(posteriors == 0, llrs < 0, posteriors < 0)[running]
        self.posteriors[running] = posteriors[running]
        self.iterations[running] += 1
        self.success[:] = ~(self.words @ matrix.T.astype(int) % 2).any(axis=1)


def sum_product_rule(incoming):
    """Return a check node's messages [frame, edge] for its input LLRs, by the tanh rule."""
    t = np.tanh(incoming / 2)
    others = [np.delete(t, at, axis=1).prod(axis=1) for at in range(t.shape[1])]
    return 2 * np.arctanh(np.clip(np.transpose(others), -LARGEST_T, LARGEST_T))


def exact_sum_product_rule(incoming):
    """Return a check node's messages by the box-plus operation, which never saturates."""

    def box_plus(a, b):
        return np.logaddexp(0, a + b) - np.logaddexp(a, b)

    others = [np.delete(incoming, at, axis=1).T for at in range(incoming.shape[1])]
    return np.transpose([reduce(box_plus, each) for each in others])


def min_sum_rule(scale=1.0, offset=0.0, largest=1000.0):
    """Return the min-sum check-node rule with that scale and offset."""

    def rule(incoming):
        outgoing = np.empty_like(incoming)
        for at in range(incoming.shape[1]):
            others = np.delete(incoming, at, axis=1)
            magnitude = np.maximum(np.abs(others).min(axis=1, initial=largest) * scale - offset, 0)
            outgoing[:, at] = np.sign(others).prod(axis=1) * magnitude
        return outgoing

    return rule


def decode(*arguments, **settings):
    """Return only the words of `decode_in_full`."""
    return decode_in_full(*arguments, **settings).words


def decode_in_full(matrix, llrs, iterations, rule=sum_product_rule, layered=False):
    """Run textbook belief propagation in float64 on LLRs [frame, n], and return a `Decoded`."""
    llrs = np.asarray(llrs, float)
    checks = [np.flatnonzero(row) for row in matrix if row.any()]
    messages = [np.zeros((len(llrs), len(columns))) for columns in checks]
    posteriors, decoded = llrs.copy(), Decoded.start(llrs.shape)
    for _ in range(iterations):
        before = posteriors if layered else posteriors.copy()
        for at, columns in enumerate(checks):
            new = rule(before[:, columns] - messages[at])
            posteriors[:, columns] += new - messages[at]
            messages[at] = new
        decoded.record(matrix, llrs, posteriors)
    return decoded


LLR_LIMITS = {2: 8, 3: 8, 4: 12, 5: 16, 6: 16, 7: 16, 8: 32, 9: 32, 10: 64}  # as docs/simulator.md lists them


def decode_in_integers(*arguments, **settings):
    """Return only the words of `decode_in_full_in_integers`."""
    return decode_in_full_in_integers(*arguments, **settings).words


def decode_in_full_in_integers(matrix, llrs, iterations, bits, scale=1.0, offset=0.0, layered=False, limit=None):
    """Follow the fixed-point table of docs/simulator.md line by line, and return a `Decoded`."""

    def saturated(values):
        return np.clip(values, -32768, 32767)

    largest, per_llr = 2 ** (bits - 1) - 1, 2 ** (bits - 1) / (limit or LLR_LIMITS[bits])
    unit = 2 ** (16 - bits)
    exact = np.arange(32769) * round(scale * unit) - min(round(offset * per_llr * unit), 32767)
    corrected = np.minimum(np.rint(np.maximum(exact, 0) / unit + 1) - 1, largest).astype(int)  # ties go to odd
    levels = np.clip(np.rint(llrs * per_llr), -largest, largest).astype(int)
    checks = [np.flatnonzero(row) for row in matrix]
    messages = [np.zeros((len(llrs), len(columns)), int) for columns in checks]
    posteriors, decoded = levels.copy(), Decoded.start(llrs.shape)
    for _ in range(iterations):
        for columns, outgoing in zip(checks, messages, strict=True):
            incoming = saturated(posteriors[:, columns] - outgoing)
            for at in range(len(columns)):
                others = np.delete(incoming, at, axis=1)
                magnitude = np.take(corrected, np.abs(others).min(axis=1, initial=32768))
                outgoing[:, at] = np.where((others < 0).sum(axis=1) % 2, -magnitude, magnitude)
            if layered:
                posteriors[:, columns] = saturated(incoming + outgoing)
        if not layered:
            posteriors = levels.copy()
            for columns, outgoing in zip(checks, messages, strict=True):
                posteriors[:, columns] = saturated(posteriors[:, columns] + outgoing)
        decoded.record(matrix, llrs, posteriors / per_llr)
    return decoded


def awgn_llrs(n, rate, ebn0_db, frames, seed=0):
    """Return the LLRs [frames, n] of the all-zero word, sent by BPSK on AWGN."""
    variance = 1 / (2 * rate * 10 ** (ebn0_db / 10))
    return 2 / variance * np.random.default_rng(seed).normal(1, variance**0.5, (frames, n))


def rank(matrix):
    """Return the rank over GF(2)."""
    basis = []
    for row in matrix:
        value = int("".join(map(str, row)), 2)
        for vector in basis:
            value = min(value, value ^ vector)
        if value:
            basis.append(value)
    return len(basis)


def cycles(matrix, length):
    """Count the cycles of that length. The search meets each one from every start and in both directions."""
    half, count = length // 2, 0
    for rows in permutations(range(len(matrix)), half):
        shared = [np.flatnonzero(matrix[a] & matrix[b]) for a, b in zip(rows, rows[1:] + rows[:1], strict=True)]
        count += sum(len(set(columns)) == half for columns in product(*shared))
    return count // length


def has_four_cycle(matrix):
    """Return whether two rows share more than one column."""
    return any((a & b).sum() > 1 for a, b in combinations(matrix, 2))


def has_six_cycle(matrix):
    """Return whether three rows meet in pairs but not all in one column. The matrix must have no 4-cycle."""
    meet = [[bool((a & b).any()) for b in matrix] for a in matrix]
    return any(
        meet[a][b] and meet[b][c] and meet[a][c] and not (matrix[a] & matrix[b] & matrix[c]).any()
        for a, b, c in combinations(range(len(matrix)), 3)
    )


def staircase(m, lift):
    """Return the m × m block staircase: identity blocks on the diagonal and just below it."""
    return np.eye(m, dtype=int) + np.eye(m, k=-lift, dtype=int)


def codewords(matrix):
    """Return all codewords [word, n], by testing every binary vector."""
    words = np.array(list(product((0, 1), repeat=matrix.shape[1])))
    return words[~(words @ matrix.T % 2).any(axis=1)]


def with_circulant(matrix, lift, action):
    """Return the matrix plus one circulant. `action` is block row × n + the column of its first 1."""
    grown = matrix.copy()
    block_row, column = divmod(action, matrix.shape[1])
    for step in range(lift):
        grown[block_row * lift + step, column // lift * lift + (column + step) % lift] += 1
    return grown


def obeys(matrix, spec):
    """Return whether a whole or partial matrix meets every constraint of a spec."""
    z = spec.structure.lift
    blocks = matrix.reshape(spec.structure.m // z, z, spec.n // z, z)
    return bool(
        matrix.max() <= 1
        and (np.roll(blocks, (1, 1), axis=(1, 3)) == blocks).all()
        and blocks[:, 0].sum(axis=2).max() <= spec.structure.circulants
        and not (spec.structure.girth in (6, 8) and has_four_cycle(matrix))
        and not (spec.structure.girth == 8 and has_six_cycle(matrix))
        and matrix.sum(axis=1).max() <= (spec.structure.max_check_degree or spec.n)
        and not (
            spec.structure.structure == "dual-diagonal"
            and (matrix[:, spec.k :] != staircase(spec.structure.m, z)).any()
        )
        and matrix.sum(axis=0).max() <= (spec.structure.max_degree or spec.structure.m)
        and matrix.sum() <= (spec.structure.max_edges or matrix.size)
    )


def is_valid(matrix):
    """Return whether the matrix has full rank and no empty column."""
    return rank(matrix) == len(matrix) and matrix.any(axis=0).all()


def crc(message, polynomial, bits):
    """Return a message's CRC bits, by long division. `polynomial` includes its leading term."""
    rest = int("".join(map(str, message)), 2) << bits
    while rest.bit_length() > bits:
        rest ^= polynomial << rest.bit_length() - bits - 1
    return [int(bit) for bit in f"{rest:0{bits}b}"]
