"""Belief propagation in float32: the loops that join the scheduler to the node updates of `updates.py`."""

import numpy as np

from zerocode.codes.code import Code
from zerocode.codes.graph import Adjacency
from zerocode.decoding import updates
from zerocode.decoding.base import Parameters
from zerocode.decoding.lanes import (
    LANES,
    absolute,
    aligned,
    clip,
    exp,
    floats,
    in_lanes,
    load,
    maximum,
    out_of_lanes,
    store,
)
from zerocode.decoding.scheduler import (
    ALL_LANES,
    ITERATIONS_RUN,
    NO_TRACE,
    REPORTED,
    Trace,
    admit,
    new_batch,
    retire,
    start_posteriors,
)
from zerocode.decoding.updates import LLR_LIMIT, RATIO_DEGREE_LIMIT, RATIO_LLR_LIMIT, MinSumRule
from zerocode.kernel_cache import cached_kernel

Memory = tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]  # channel values, posteriors, messages and scratch
Algorithm = tuple[bool, bool, MinSumRule]  # whether it is layered, whether it is min-sum, and min-sum's correction


class FloatingPoint:
    """A float32 belief-propagation kernel for one code: min-sum if `rule` is given, and otherwise sum-product.

    Attributes:
        iterations_run: The total over all frames so far. A frame that arrives as the all-zero word takes none.
        slow_iterations_run: Those of the iterations that ran sum-product on LLRs, which needs exp and log.
    """

    def __init__(self, code: Code, parameters: Parameters, rule: MinSumRule | None = None) -> None:
        self._n, self._graph, self._iterations = code.n, code.graph.adjacency, parameters.iterations
        self._algorithm = parameters.schedule == "layered", rule is not None, rule or (1.0, 0.0)
        self._is_sum_product = rule is None
        largest_degree = int(code.row_degrees.max())
        is_flooding = parameters.schedule == "flooding"
        self._uses_ratios = self._is_sum_product and is_flooding and largest_degree <= RATIO_DEGREE_LIMIT
        self._memory = aligned(code.n), aligned(code.n), aligned(code.edges), aligned(2 * largest_degree)
        self._strong_llrs = aligned(0)  # room for the frames that have a very large LLR, made when one first arrives
        self.iterations_run = 0
        self.slow_iterations_run = 0

    def nonzero_words(self, llrs: np.ndarray, frames: int, trace: Trace | None = None) -> tuple[np.ndarray, np.ndarray]:
        """Return the frames that do not decode to all zeros, and their words. See `IterativeKernel`."""
        if self._uses_ratios and _any_magnitude_above(llrs, RATIO_LLR_LIMIT):
            return self._decode_in_two_groups(llrs, frames, trace)
        return self._decode(llrs, frames, self._uses_ratios, trace)

    def channel_values(self, llrs: np.ndarray) -> np.ndarray:
        """Return the clipped LLRs."""
        return np.clip(llrs, -LLR_LIMIT, LLR_LIMIT)

    def summed_posteriors(self, values: np.ndarray, iterations: int) -> np.ndarray:
        """Return the posterior LLRs for clipped LLRs [frame, n], summed over the first iterations."""
        groups = in_lanes(values)
        _sum_posteriors(self._graph, groups, iterations, self._algorithm, self._memory)
        return out_of_lanes(groups, len(values))

    def _decode_in_two_groups(
        self, llrs: np.ndarray, frames: int, trace: Trace | None
    ) -> tuple[np.ndarray, np.ndarray]:
        """Decode the frames that have a very large LLR on LLRs, and the others on likelihood ratios.

        The choice is made per frame, so that no result depends on the other frames of a block.
        """
        if len(self._strong_llrs) < len(llrs):
            self._strong_llrs = aligned(len(llrs) // LANES)
        strong = _move_strong_frames(llrs[: frames * self._n].reshape(frames, self._n), self._strong_llrs)
        strong_llrs = self._strong_llrs[: -(-len(strong) * self._n // LANES) * LANES]
        strong_trace = trace and Trace.empty(len(strong), self._n)
        found, words = self._decode(llrs, frames, True, trace)
        strong_found, strong_words = self._decode(strong_llrs, len(strong), False, strong_trace)
        if trace and strong_trace:
            trace.iterations[strong], trace.posteriors[strong] = strong_trace.iterations, strong_trace.posteriors
        return np.concatenate([found, strong[strong_found]]), np.concatenate([words, strong_words])

    def _decode(
        self, llrs: np.ndarray, frames: int, as_ratios: bool, trace: Trace | None
    ) -> tuple[np.ndarray, np.ndarray]:
        found, words = np.empty(frames, np.int64), np.empty((frames, self._n), np.uint8)
        settings = self._iterations, self._algorithm, as_ratios
        count, iterations = decode_frames(self._graph, llrs, settings, self._memory, found, words, trace or NO_TRACE)
        self.iterations_run += iterations
        if self._is_sum_product and not as_ratios:
            self.slow_iterations_run += iterations
        if trace and as_ratios:
            np.log(trace.posteriors, out=trace.posteriors)
        return found[:count], words[:count]


@cached_kernel(error_model="numpy")
def _any_magnitude_above(llrs: np.ndarray, limit: float) -> bool:
    largest = floats(0.0)
    for row in range(len(llrs) // LANES):
        largest = maximum(largest, absolute(load(llrs, row)))
    return (limit < largest) != 0


@cached_kernel(error_model="numpy")
def _move_strong_frames(by_frame: np.ndarray, strong_llrs: np.ndarray) -> np.ndarray:
    """Move the frames with an LLR past RATIO_LLR_LIMIT to the flat `strong_llrs`, and return their numbers.

    Each leaves the all-zero word behind, which the decoder does not report.
    """
    frames, n = by_frame.shape
    strong, count = np.empty(frames, np.int64), 0
    for number in range(frames):
        frame, is_strong = by_frame[number], False
        for column in range(n):
            is_strong |= abs(frame[column]) > np.float32(RATIO_LLR_LIMIT)
        if is_strong:
            moved = strong_llrs[count * n :]
            for column in range(n):
                moved[column], frame[column] = frame[column], 1
            strong[count], count = number, count + 1
    return strong[:count]


@cached_kernel(error_model="numpy")
def decode_frames(
    graph: Adjacency,
    llrs: np.ndarray,
    settings: tuple[int, Algorithm, bool],
    memory: Memory,
    found: np.ndarray,
    words: np.ndarray,
    trace: Trace,
) -> tuple[int, int]:
    """Decode `len(found)` frames of the flat array `llrs`, which is overwritten.

    `settings` holds the iteration limit, the algorithm, and whether to compute on likelihood ratios, which only
    flooding sum-product can do, and only within RATIO_LLR_LIMIT. Returns the number of entries filled in `found` and
    `words`, and the total number of iterations.
    """
    iterations, (layered, min_sum, rule), as_ratios = settings
    channel, posteriors, messages, scratch = memory
    for row in range(len(llrs) // LANES):
        llr = load(llrs, row)
        store(llrs, row, exp(llr) if as_ratios else clip(llr, -LLR_LIMIT, LLR_LIMIT))
    zero_llr = 1.0 if as_ratios else 0.0
    skip_above = np.float32(np.inf if len(trace.iterations) else zero_llr)  # a trace needs every frame decoded
    batch, busy = new_batch(iterations, found, words), 0
    fresh = admit(batch, busy, llrs, skip_above, channel)
    while busy | fresh:
        start_posteriors(posteriors, channel, fresh)
        if as_ratios:
            updates.update_checks_on_ratios(graph, posteriors, messages, scratch, fresh)
            updates.update_variables_on_ratios(graph, channel, posteriors, messages, batch.decisions)
        else:
            updates.update_checks(graph, posteriors, messages, scratch, fresh, layered, min_sum, rule)
            updates.update_variables(graph, channel, posteriors, messages, batch.decisions)
        busy = retire(batch, busy | fresh, graph, posteriors, trace)
        fresh = admit(batch, busy, llrs, skip_above, channel)
    return batch.counts[REPORTED], batch.counts[ITERATIONS_RUN]


@cached_kernel(error_model="numpy")
def _sum_posteriors(
    graph: Adjacency, groups: np.ndarray, iterations: int, algorithm: Algorithm, memory: Memory
) -> None:
    """Replace the LLRs in `groups`, laid out by `in_lanes`, with the sums of their posteriors over the iterations."""
    layered, min_sum, rule = algorithm
    channel, posteriors, messages, scratch = memory
    n = len(channel) // LANES
    decisions = np.empty(n, np.uint32)
    for sums in groups:
        for column in range(n):
            store(channel, column, load(sums, column))
            store(posteriors, column, load(sums, column))
            store(sums, column, floats(0.0))
        for iteration in range(iterations):
            fresh = 0 if iteration else ALL_LANES
            updates.update_checks(graph, posteriors, messages, scratch, fresh, layered, min_sum, rule)
            updates.update_variables(graph, channel, posteriors, messages, decisions)
            for column in range(n):
                store(sums, column, load(sums, column) + load(posteriors, column))
