"""A search for light codewords, by information sets (Lee and Brickell, 1988).

Make the generator systematic on random columns, and try the sums of up to two rows. A word is found when at most two
of its ones fall on those columns. Nothing is proven: a lighter word may hide.
"""

import math

import numpy as np

from zerocode.codes import gf2
from zerocode.codes.code import Code
from zerocode.codes.measures import block_shifts, largest_lift
from zerocode.codes.weights import packed_generator
from zerocode.kernel_cache import cached_kernel

MAX_LENGTH = 4096
WORK = 3e9  # in operations on 64-bit words: a second or two
_MOST_WORDS, _WORDS_A_TRY = 20_000, 256
_SLACK = 4  # words up to this much above the lightest are kept, for union estimates
_BATCHES, _MOST_TRIES = 16, 20_000
# Light words favour columns of low degree, so some tries keep those out of the information set, by this much.
_DEGREE_BIASES = (0.0, 1.0, 2.0, 4.0)


def light_words(code: Code, work: float = WORK, seed: int = 0) -> list[tuple[int, ...]]:
    """The columns of each word found, the lightest first."""
    if code.n > MAX_LENGTH or not code.k:
        return []
    rows, generator = packed_generator(code), np.random.default_rng(seed)
    degrees = np.log(code.column_degrees + 0.5) if code.decoded_on_its_graph else np.zeros(code.n)
    tries = min(work / (1.5 * code.k * rows.size + 50 * code.n), _MOST_TRIES, 2.0 ** min(code.n, 20))
    found, limit = np.zeros((0, rows.shape[1]), np.uint64), code.n
    for batch in range(_BATCHES):
        keys = (
            generator.gumbel(size=(math.ceil(tries / _BATCHES), code.n))
            + _DEGREE_BIASES[batch % len(_DEGREE_BIASES)] * degrees
        )
        found = np.unique(np.vstack([found, _light_sums(rows, np.argsort(-keys), limit)]), axis=0)
        weights = np.bitwise_count(found).sum(axis=1, dtype=np.int64)
        order = np.argsort(weights, kind="stable")[:_MOST_WORDS]
        limit = min(weights.min() + _SLACK, weights[order[-1]] if len(order) == _MOST_WORDS else code.n)
        found = found[order[weights[order] <= limit]]
    size = largest_lift(code)
    words: dict[tuple[int, ...], None] = {}
    for word in found:
        columns = tuple(np.flatnonzero(gf2.unpack_rows(word[None], code.n)).tolist())
        if columns not in words and len(words) < _MOST_WORDS:
            words |= dict.fromkeys(block_shifts([columns], size))
    return list(words)


@cached_kernel()
def _light_sums(rows: np.ndarray, orders: np.ndarray, limit: int) -> np.ndarray:
    """Words of up to `limit` ones. Once a try has brought its share, only the lightest of all still gets in."""
    (k, width), lightest = rows.shape, limit
    found, count = np.empty((_WORDS_A_TRY * len(orders), width), np.uint64), 0
    for order in orders:
        gf2.make_systematic(rows, order)
        by_word = np.zeros((width, k + 1), np.uint64)  # the last row is 0, for the sums of one
        by_word[:, :k] = rows.T
        weights, room = np.empty(k + 1, np.int64), count + _WORDS_A_TRY
        for first in range(k):
            weights[:] = 0
            for at in range(width):
                for second in range(first + 1, k + 1):
                    weights[second] += gf2.ones_in(rows[first, at] ^ by_word[at, second])
            for second in range(first + 1, k + 1):
                if weights[second] <= limit:
                    lightest = min(lightest, weights[second])
                    limit = min(limit, lightest + _SLACK)
                    if count < room or weights[second] == lightest:
                        count = min(count, room - 1)
                        found[count] = rows[first] ^ by_word[:, second]
                        count += 1
    return found[:count]
