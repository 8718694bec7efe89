"""Plain, slow versions of what the product does fast. They share no code with it."""

from functools import reduce
from itertools import combinations, permutations, product

import numpy as np

LARGEST_T = 1 - 2.0**-52


def sum_product_rule(incoming):
    t = np.tanh(incoming / 2)
    others = [np.delete(t, at, axis=1).prod(axis=1) for at in range(t.shape[1])]
    return 2 * np.arctanh(np.clip(np.transpose(others), -LARGEST_T, LARGEST_T))


def exact_sum_product_rule(incoming):
    """By box-plus, which never saturates."""

    def box_plus(a, b):
        return np.logaddexp(0, a + b) - np.logaddexp(a, b)

    others = [np.delete(incoming, at, axis=1).T for at in range(incoming.shape[1])]
    return np.transpose([reduce(box_plus, each) for each in others])


def min_sum_rule(scale=1.0, offset=0.0, largest=1000.0):
    def rule(incoming):
        outgoing = np.empty_like(incoming)
        for at in range(incoming.shape[1]):
            others = np.delete(incoming, at, axis=1)
            size = np.maximum(np.abs(others).min(axis=1, initial=largest) * scale - offset, 0)
            outgoing[:, at] = np.sign(others).prod(axis=1) * size
        return outgoing

    return rule


def decode(matrix, llrs, iterations, rule=sum_product_rule, layered=False):
    """Textbook belief propagation in float64; a frame keeps its first word with a zero syndrome."""
    llrs = np.asarray(llrs, float)
    ties = llrs < 0
    checks = [np.flatnonzero(row) for row in matrix if row.any()]
    messages = [np.zeros((len(llrs), len(columns))) for columns in checks]
    beliefs, decided, done = llrs.copy(), np.zeros(llrs.shape, np.uint8), np.zeros(len(llrs), bool)
    for _ in range(iterations):
        before = beliefs if layered else beliefs.copy()
        for at, columns in enumerate(checks):
            new = rule(before[:, columns] - messages[at])
            beliefs[:, columns] += new - messages[at]
            messages[at] = new
        decided[~done] = np.where(beliefs == 0, ties, beliefs < 0)[~done]
        done |= ~(decided @ matrix.T.astype(int) % 2).any(axis=1)
    return decided


LLR_LIMITS = {2: 8, 3: 8, 4: 12, 5: 16, 6: 16, 7: 16, 8: 32, 9: 32, 10: 64}  # as docs/simulator.md lists them


def decode_in_integers(matrix, llrs, iterations, bits, scale=1.0, offset=0.0, layered=False, limit=None):
    """The table on fixed point in docs/simulator.md, line by line."""

    def saturated(values):
        return np.clip(values, -32768, 32767)

    largest, per_llr = 2 ** (bits - 1) - 1, 2 ** (bits - 1) / (limit or LLR_LIMITS[bits])
    unit = 2 ** (16 - bits)
    exact = np.arange(32769) * round(scale * unit) - min(round(offset * per_llr * unit), 32767)
    corrected = np.minimum(np.rint(np.maximum(exact, 0) / unit + 1) - 1, largest).astype(int)  # ties go to odd
    levels = np.clip(np.rint(llrs * per_llr), -largest, largest).astype(int)
    checks = [np.flatnonzero(row) for row in matrix]
    messages = [np.zeros((len(llrs), len(columns)), int) for columns in checks]
    beliefs, decided, done = levels.copy(), np.zeros(llrs.shape, np.uint8), np.zeros(len(llrs), bool)
    for _ in range(iterations):
        for columns, outgoing in zip(checks, messages, strict=True):
            incoming = saturated(beliefs[:, columns] - outgoing)
            for at in range(len(columns)):
                others = np.delete(incoming, at, axis=1)
                size = np.take(corrected, np.abs(others).min(axis=1, initial=32768))
                outgoing[:, at] = np.where((others < 0).sum(axis=1) % 2, -size, size)
            if layered:
                beliefs[:, columns] = saturated(incoming + outgoing)
        if not layered:
            beliefs = levels.copy()
            for columns, outgoing in zip(checks, messages, strict=True):
                beliefs[:, columns] = saturated(beliefs[:, columns] + outgoing)
        decided[~done] = np.where(beliefs == 0, llrs < 0, beliefs < 0)[~done]
        done |= ~(decided @ matrix.T.astype(int) % 2).any(axis=1)
    return decided


def awgn_llrs(n, rate, ebn0_db, frames, seed=0):
    variance = 1 / (2 * rate * 10 ** (ebn0_db / 10))
    return 2 / variance * np.random.default_rng(seed).normal(1, variance**0.5, (frames, n))


def rank(matrix):
    basis = []
    for row in matrix:
        value = int("".join(map(str, row)), 2)
        for vector in basis:
            value = min(value, value ^ vector)
        if value:
            basis.append(value)
    return len(basis)


def cycles(matrix, length):
    """Closed tours through length / 2 distinct rows and columns, each met once from every start and direction."""
    half, count = length // 2, 0
    for rows in permutations(range(len(matrix)), half):
        shared = [np.flatnonzero(matrix[a] & matrix[b]) for a, b in zip(rows, rows[1:] + rows[:1], strict=True)]
        count += sum(len(set(columns)) == half for columns in product(*shared))
    return count // length


def has_four_cycle(matrix):
    return any((a & b).sum() > 1 for a, b in combinations(matrix, 2))


def has_six_cycle(matrix):
    """In a matrix without 4-cycles: three rows that meet in pairs, but not all in one column."""
    meet = [[bool((a & b).any()) for b in matrix] for a in matrix]
    return any(
        meet[a][b] and meet[b][c] and meet[a][c] and not (matrix[a] & matrix[b] & matrix[c]).any()
        for a, b, c in combinations(range(len(matrix)), 3)
    )


def staircase(m, lift):
    return np.eye(m, dtype=int) + np.eye(m, k=-lift, dtype=int)


def codewords(matrix):
    words = np.array(list(product((0, 1), repeat=matrix.shape[1])))
    return words[~(words @ matrix.T % 2).any(axis=1)]


def with_circulant(matrix, lift, action):
    grown = matrix.copy()
    block_row, column = divmod(action, matrix.shape[1])
    for step in range(lift):
        grown[block_row * lift + step, column // lift * lift + (column + step) % lift] += 1
    return grown


def obeys(matrix, spec):
    """Whether a whole or partial matrix keeps every constraint of a spec."""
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
    return rank(matrix) == len(matrix) and matrix.any(axis=0).all()


def crc(message, polynomial, bits):
    """By long division; `polynomial` has its leading term."""
    rest = int("".join(map(str, message)), 2) << bits
    while rest.bit_length() > bits:
        rest ^= polynomial << rest.bit_length() - bits - 1
    return [int(bit) for bit in f"{rest:0{bits}b}"]
