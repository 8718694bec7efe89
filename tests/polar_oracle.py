"""Plain, slow polar encoding and list decoding. They share no code with the product."""

from functools import reduce

import numpy as np


def generator(n):
    return reduce(np.kron, [np.array([[1, 0], [1, 1]])] * (n.bit_length() - 1), np.eye(1, dtype=int))


def crc(bits, polynomial):
    """By long division; `polynomial` lists its coefficients from the highest."""
    rest = [*bits, *[0] * (len(polynomial) - 1)]
    for at in range(len(bits)):
        if rest[at]:
            rest[at : at + len(polynomial)] = np.bitwise_xor(rest[at : at + len(polynomial)], polynomial)
    return rest[len(bits) :]


def next_llr(llrs, decided):
    """The min-sum LLR of the bit of u that follows those decided."""
    half = len(llrs) // 2
    if not half:
        return llrs[0]
    a, b = llrs[:half], llrs[half:]
    if len(decided) < half:
        return next_llr(np.sign(a * b) * np.minimum(abs(a), abs(b)), decided)
    left = np.array(decided[:half]) @ generator(half) % 2
    return next_llr(b + (1 - 2 * left) * a, decided[half:])


def decode(llrs, information, list_size, polynomial=None):
    paths = [(0.0, [])]
    for position in range(len(llrs)):
        longer = []
        for metric, decided in paths:
            llr = next_llr(llrs, decided)
            for bit in (0, 1) if position in information else (0,):
                longer.append((metric + abs(llr) * (bit != (llr < 0)), [*decided, bit]))
        paths = sorted(longer)[:list_size]
    if polynomial:
        paths = [path for path in paths if not any(crc([path[1][at] for at in information], polynomial))] or paths
    return np.array(paths[0][1]) @ generator(len(llrs)) % 2
