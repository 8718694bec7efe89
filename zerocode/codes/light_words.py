"""A search for light codewords, by information sets. Nothing is proven: a lighter word may hide."""

from collections.abc import Collection

import numpy as np

from zerocode.codes.code import Code
from zerocode.codes.code import lift as lifted
from zerocode.codes.information_sets import light_sums
from zerocode.codes.measures import block_shifts, largest_lift
from zerocode.codes.pivoting import packed_columns

MAX_LENGTH = 4096
WORK = 3e9  # in operations on 64-bit words: under a second
_MOST_WORDS, _MOST_TRIES, _MOST_KEYS = 20_000, 20_000, 2**22
_SLACK = 4  # words up to this much above the lightest are kept, for union estimates
_QUICK_SLACK, _QUICK_ORBITS = 3, 512
# Light words favour columns of low degree, so tries take those as pivots, by this much. Few tries need more of it.
_DEGREE_BIASES, _QUICK_BIASES = (0.0, 0.8, 1.6, 3.2), (0.6, 1.2, 1.8, 2.4)
_SURE_PIVOT = 1000.0


def light_words(code: Code, work: float = WORK, seed: int = 0, unsent: Collection[int] = ()) -> list[tuple[int, ...]]:
    """The columns of each word found, the lightest first. `unsent` columns add no weight."""
    if code.n > MAX_LENGTH or not code.k:
        return []
    code = code.all_checks
    size = largest_lift(code)
    costs = (~np.isin(np.arange(code.n), list(unsent))).astype(np.int64)
    size = size if (costs.reshape(-1, size) == costs[::size, None]).all() else 1
    a_try = (code.rank * code.n + code.k**2 / 2) * (code.m // 64 + 1) + 200 * code.n
    tries = int(np.clip(work / a_try, 16, min(_MOST_TRIES, _MOST_KEYS // code.n, 2 ** min(code.n + 4, 20))))
    found, _ = _search(code, costs, np.resize(_DEGREE_BIASES, tries), seed, size, _SLACK, _MOST_WORDS // size + 1)
    found = found[np.argsort(found @ costs, kind="stable")]
    return block_shifts([np.flatnonzero(word).tolist() for word in found], size)[:_MOST_WORDS]


def quick_weights(code: Code, lift: int, unsent: Collection[int], tries: int) -> np.ndarray:
    """How many of the words found have each number of ones sent. It is for a search's inner loop.

    The code has that lift, or was shortened from a mother that has.
    """
    is_sent, shortened = np.ones(code.n, np.int64), list(code.shortened)
    is_sent[list(unsent)] = 0
    whole = lifted(code.mother.first_rows, lift) if code.mother and shortened else code
    costs = np.full(whole.n, whole.n + 1)  # so that a word through a shortened column is too heavy to count
    costs[np.delete(np.arange(whole.n), shortened)] = is_sent
    blocks = costs.reshape(-1, lift)
    block_costs = (2 * np.count_nonzero(blocks, axis=1) > lift).astype(np.int64).repeat(lift)
    found, orbits = _search(whole, block_costs, np.resize(_QUICK_BIASES, tries), 0, lift, _QUICK_SLACK, _QUICK_ORBITS)
    steps = np.arange(lift)
    shifted_costs = blocks[:, (steps[:, None] + steps) % lift].reshape(whole.n, lift)
    weights = (found.astype(np.float32) @ shifted_costs.astype(np.float32)).astype(np.int64).ravel()
    return np.bincount(np.minimum(weights, whole.n + 1), orbits.repeat(lift) / lift, whole.n + 2)[: code.n + 1]


def _search(
    code: Code, costs: np.ndarray, biases: np.ndarray, seed: int, lift: int, slack: int, most: int
) -> tuple[np.ndarray, np.ndarray]:
    """A try for each bias."""
    generator, checks = np.random.default_rng(seed), packed_columns(code.graph)
    degrees = np.log(code.column_degrees + 0.5) if code.decoded_on_its_graph else np.zeros(code.n)
    keys = generator.standard_normal((len(biases), code.n)) + biases[:, None] * degrees - _SURE_PIVOT * (costs == 0)
    return light_sums(checks, costs, np.argsort(keys), generator.integers(1, 2**62, code.n), lift, slack, most)
