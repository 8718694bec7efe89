"""The exact minimum distance of a small code, by enumerating the code or its dual, whichever is smaller.

The weight distribution of the dual gives that of the code through the MacWilliams identity.
"""

from math import comb

import numpy as np

from zerocode.codes import gf2
from zerocode.codes.code import Code
from zerocode.kernel_cache import cached_kernel

MAX_ENUMERATED_DIMENSION = 28  # the time doubles with each dimension; this allows 2.7e8 codewords
MAX_ENUMERATED_LENGTH = 256  # a codeword then takes at most four 64-bit words


def packed_generator(code: Code) -> np.ndarray:
    """Return a generator matrix [k, word] with 64 columns per uint64 word.

    If a CRC makes the code a coset of a linear code, this generates that linear code.
    """
    return gf2.pack(code.encode(np.eye(code.k, dtype=np.uint8)) ^ code.coset_word)


def exact_minimum_weight(code: Code) -> tuple[int, int] | None:
    """Return the minimum distance and the number of codewords with that weight.

    Return None if the code is too large to enumerate, or if it has no non-zero codeword.
    """
    n, code = code.n, code.all_checks
    if n > MAX_ENUMERATED_LENGTH or code.k == 0 or min(code.k, code.rank) > MAX_ENUMERATED_DIMENSION:
        return None
    if code.k <= code.rank:
        counts = _weight_distribution(packed_generator(code), n).tolist()
        return next((weight, count) for weight, count in enumerate(counts) if weight and count)
    dual = _weight_distribution(gf2.pack(code.graph.reduced_rows()), n).tolist()

    def krawtchouk(order: int, x: int) -> int:
        return sum((-1) ** j * comb(x, j) * comb(n - x, order - j) for j in range(order + 1))

    def codewords_of_weight(weight: int) -> int:
        """Return the number of codewords with this weight, by the MacWilliams identity."""
        return sum(count * krawtchouk(weight, x) for x, count in enumerate(dual)) >> code.rank

    return next((weight, count) for weight in range(1, n + 1) if (count := codewords_of_weight(weight)))


@cached_kernel()
def _weight_distribution(rows: np.ndarray, n: int) -> np.ndarray:
    """Return how many vectors of each weight from 0 to n the independent packed `rows` span.

    The vectors are visited in Gray-code order, so that each is the one before plus a single row.
    """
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
