"""Belief propagation in float32."""

from typing import Any

import numpy as np

from zerocode.codes.code import Code
from zerocode.codes.graph import Adjacency
from zerocode.decoding import updates
from zerocode.decoding.base import Parameters
from zerocode.decoding.lanes import LANES, absolute, aligned, floats, in_lanes, load, maximum, out_of_lanes, store
from zerocode.decoding.scheduler import ALL_LANES, ITERATIONS_RUN, REPORTED, admit, new_batch, retire, start_beliefs
from zerocode.decoding.updates import LLR_LIMIT, RATIO_LLR_LIMIT, MinSumRule
from zerocode.decoding.vector_math import clip, exp
from zerocode.kernel_cache import cached_kernel


class FloatingPoint:
    """Min-sum by `rule`, or without one sum-product."""

    def __init__(self, code: Code, parameters: Parameters, rule: MinSumRule | None = None) -> None:
        self._n, self._graph = code.n, code.graph.adjacency
        self._settings = parameters.iterations, parameters.schedule == "layered", rule is not None, rule or (1.0, 0.0)
        self._is_sum_product = rule is None
        self._takes_ratios = self._is_sum_product and parameters.schedule == "flooding"
        rows = code.n, code.n, code.edges, 2 * int(code.row_degrees.max())
        self._memory: Any = tuple(aligned(count) for count in rows)
        self.iterations_run = 0  # in all frames so far; one that arrives as the all-zero word takes none
        self.slow_iterations_run = 0  # those of sum-product on LLRs

    def nonzero_words(self, llrs: np.ndarray, frames: int) -> tuple[np.ndarray, np.ndarray]:
        if not (self._takes_ratios and _any_above(llrs, RATIO_LLR_LIMIT)):
            return self._decode(llrs, frames, self._takes_ratios)
        # Frame by frame, so that no result depends on the other frames of a block.
        by_frame = llrs[: frames * self._n].reshape(frames, self._n)
        strong = np.flatnonzero(np.abs(by_frame).max(axis=1) > RATIO_LLR_LIMIT)
        apart = aligned(-(-len(strong) * self._n // LANES))
        apart[: len(strong) * self._n] = by_frame[strong].ravel()
        by_frame[strong] = 1  # the all-zero word, which is passed over
        (found, words), (more, more_words) = self._decode(llrs, frames, True), self._decode(apart, len(strong), False)
        return np.concatenate([found, strong[more]]), np.concatenate([words, more_words])

    def soft_values(self, llrs: np.ndarray, iterations: int) -> tuple[np.ndarray, np.ndarray]:
        values = np.clip(llrs, -LLR_LIMIT, LLR_LIMIT)
        groups = in_lanes(values)
        _sum_beliefs(self._graph, groups, (iterations, *self._settings[1:]), self._memory)
        return values, out_of_lanes(groups, len(llrs))

    def _decode(self, llrs: np.ndarray, frames: int, ratios: bool) -> tuple[np.ndarray, np.ndarray]:
        found, words = np.empty(frames, np.int64), np.empty((frames, self._n), np.uint8)
        count, iterations = decode_frames(self._graph, llrs, self._settings, ratios, self._memory, found, words)
        self.iterations_run += iterations
        self.slow_iterations_run += iterations * (not ratios and self._is_sum_product)
        return found[:count], words[:count]


@cached_kernel(error_model="numpy")
def _any_above(llrs: np.ndarray, limit: float) -> bool:
    """In size."""
    largest = floats(0.0)
    for row in range(len(llrs) // LANES):
        largest = maximum(largest, absolute(load(llrs, row)))
    return (limit < largest) != 0


@cached_kernel(error_model="numpy")
def decode_frames(
    graph: Adjacency,
    llrs: np.ndarray,
    settings: tuple[int, bool, bool, MinSumRule],
    ratios: bool,
    memory: tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray],
    found: np.ndarray,
    words: np.ndarray,
) -> tuple[int, int]:
    """Decode `len(found)` frames of the flat `llrs`, which is overwritten. `ratios` is for flooding sum-product only.

    Returns how many entries of `found` and `words` were filled, and the iterations of all frames.
    """
    iterations, layered, min_sum, rule = settings
    channel, beliefs, messages, scratch = memory
    for row in range(len(llrs) // LANES):
        llr = clip(load(llrs, row), -LLR_LIMIT, LLR_LIMIT)
        store(llrs, row, exp(llr) if ratios else llr)
    batch, busy, neutral = new_batch(len(found), iterations, found, words), 0, np.float32(1.0 if ratios else 0.0)
    fresh = admit(batch, busy, llrs, neutral, channel)
    while busy | fresh:
        start_beliefs(beliefs, channel, fresh)
        if ratios:
            updates.ratio_checks(graph, beliefs, messages, scratch, fresh)
            updates.ratio_beliefs(graph, channel, beliefs, messages, batch.ones)
        else:
            updates.llr_checks(graph, beliefs, messages, scratch, fresh, layered, min_sum, rule)
            updates.llr_beliefs(graph, channel, beliefs, messages, batch.ones)
        busy = retire(batch, busy | fresh, graph)
        fresh = admit(batch, busy, llrs, neutral, channel)
    return batch.counts[REPORTED], batch.counts[ITERATIONS_RUN]


@cached_kernel(error_model="numpy")
def _sum_beliefs(
    graph: Adjacency,
    groups: np.ndarray,
    settings: tuple[int, bool, bool, MinSumRule],
    memory: tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray],
) -> None:
    """Replace LLRs in lanes by the sums of their beliefs after each iteration."""
    (iterations, layered, min_sum, rule), (channel, beliefs, messages, scratch) = settings, memory
    ones = np.empty(len(channel) // LANES, np.uint32)
    for sums in groups:
        for column in range(len(ones)):
            store(channel, column, load(sums, column))
            store(beliefs, column, load(sums, column))
            store(sums, column, floats(0.0))
        for done in range(iterations):
            updates.llr_checks(graph, beliefs, messages, scratch, 0 if done else ALL_LANES, layered, min_sum, rule)
            updates.llr_beliefs(graph, channel, beliefs, messages, ones)
            for column in range(len(ones)):
                store(sums, column, load(sums, column) + load(beliefs, column))
