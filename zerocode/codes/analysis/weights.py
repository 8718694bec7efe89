"""The lightest words of a small code, exactly, by going through all of it or all of its dual."""

from math import comb

import numpy as np

from zerocode.codes import gf2
from zerocode.codes.code import Code
from zerocode.kernel_cache import cached_kernel

MAX_ENUMERATED_DIMENSION = 28
MAX_ENUMERATED_LENGTH = 256


def packed_generator(code: Code) -> np.ndarray:
    """k codewords that span the code, with 64 columns to a word."""
    return gf2.pack(code.encode(np.eye(code.k, dtype=np.uint8)) ^ code.coset_word)


def enumerated_lightest(code: Code) -> tuple[int, int] | None:
    """The minimum distance and the number of words at it. None for a code that is too large, or has one word."""
    n, code = code.n, code.all_checks
    if n > MAX_ENUMERATED_LENGTH or code.k == 0 or min(code.k, code.rank) > MAX_ENUMERATED_DIMENSION:
        return None
    if code.k <= code.rank:
        counts = _gray_walk(packed_generator(code), n).tolist()
        return next((weight, count) for weight, count in enumerate(counts) if weight and count)
    dual = _gray_walk(gf2.pack(code.graph.reduced_rows()), n).tolist()

    def krawtchouk(order: int, x: int) -> int:
        return sum((-1) ** j * comb(x, j) * comb(n - x, order - j) for j in range(order + 1))

    def words_of(weight: int) -> int:
        """The MacWilliams identity."""
        return sum(count * krawtchouk(weight, x) for x, count in enumerate(dual)) >> code.rank

    return next((weight, count) for weight in range(1, n + 1) if (count := words_of(weight)))


@cached_kernel()
def _gray_walk(rows: np.ndarray, n: int) -> np.ndarray:
    """How many words of each weight the rows span."""
    counts = np.zeros(n + 1, np.int64)
    counts[0] = 1
    word = np.zeros(rows.shape[1], np.uint64)
    for step in range(1, 1 << len(rows)):
        row = 0
        while not (step >> row) & 1:
            row += 1
        weight = 0
        for at in range(len(word)):
            word[at] ^= rows[row, at]
            weight += gf2.ones_in(word[at])
        counts[weight] += 1
    return counts
