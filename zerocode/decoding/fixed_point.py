"""Plain, normalised and offset min-sum in 16-bit integer lanes, bit for bit as in the exported C.

docs/simulator.md defines the arithmetic. A level is a quantised LLR. The `channel` array holds twice each level, plus 1
if the LLR was not negative. An LLR that rounds to level 0 thus keeps its sign, which breaks ties.
"""

from typing import Any, NamedTuple

import numpy as np

from zerocode.codes.code import Code
from zerocode.codes.graph import Adjacency
from zerocode.decoding.base import Parameters
from zerocode.decoding.lanes import (
    LANES,
    Vector,
    aligned,
    clip,
    float_to_shorts,
    in_lanes,
    inlined,
    kernel,
    load,
    magnitude_of,
    magnitudes,
    magnitudes_to_shorts,
    maximum,
    minimum,
    out_of_lanes,
    rounded,
    saturated_difference,
    saturated_sum,
    shorts,
    store,
    where,
)
from zerocode.decoding.scheduler import ALL_LANES, ITERATIONS_RUN, NO_TRACE, REPORTED, Trace, admit, new_batch, retire
from zerocode.decoding.updates import MinSumRule
from zerocode.kernel_cache import cached_kernel

HASH_MULTIPLIER = 2654435761  # Knuth's multiplicative hash: a prime near 2^32 divided by the golden ratio
_SIGN_ONLY_LLR = 1e-4  # far below half a level, so it rounds to level 0 and carries only its sign
_INT16_MAX = 2**15 - 1


class Arithmetic(NamedTuple):
    """The constants of a fixed-point min-sum decoder.

    Attributes:
        levels_per_llr: The factor from an LLR to a level.
        largest: Channel values and messages run from -`largest` to `largest` levels.
        scale: Min-sum's scale, times 2^`shift`.
        offset: Min-sum's offset in levels, times 2^`shift`.
        shift: The number of fractional bits, which is as large as a 16-bit product allows.
        ceiling: The largest input magnitude that the scale and offset turn into a message of at most `largest`.
    """

    levels_per_llr: float
    largest: int
    scale: int
    offset: int
    shift: int
    ceiling: int

    @classmethod
    def of(cls, rule: MinSumRule, parameters: Parameters) -> "Arithmetic":
        """Return the constants for a scale and offset, at the parameters' word width and LLR limit."""
        bits, llr_limit = parameters.bits, parameters.llr_limit
        assert bits and llr_limit
        levels_per_llr, shift = float(np.float32(2 ** (bits - 1) / llr_limit)), 16 - bits
        scale = max(round(rule[0] * 2**shift), 1)
        offset = min(round(min(rule[1], llr_limit) * levels_per_llr * 2**shift), _INT16_MAX)
        # A message saturates after its correction, not before. Otherwise no check could ever outweigh a saturated
        # channel value, and a wrong variable node of degree 1 would fail the whole frame.
        ceiling = min((_INT16_MAX - 2 ** (shift - 1) + offset) // scale, _INT16_MAX)
        return cls(levels_per_llr, 2 ** (bits - 1) - 1, scale, offset, shift, ceiling)

    def levels_of(self, llrs: np.ndarray) -> np.ndarray:
        """Return the LLRs quantised to int16 levels."""
        return np.rint(np.clip(llrs * self.levels_per_llr, -self.largest, self.largest)).astype(np.int16)


def with_signed_zeros(llrs: np.ndarray, parameters: Parameters) -> np.ndarray:
    """Return the LLRs [frame, n] as float32, with each exact 0 replaced by a tiny value of pseudo-random sign.

    The sign is a hash of the column and of the sum of the frame's level magnitudes, which exported C computes too.
    Magnitudes say nothing about the transmitted word, so no codeword is favoured. A frame of only zeros has nothing to
    seed the hash, and is left as it is.
    """
    values = np.clip(llrs, -1000.0, 1000.0).astype(np.float32)  # beyond any LLR limit, and within float32
    frames, columns = np.nonzero((values == 0) & values.any(axis=1, keepdims=True))
    seeds = np.abs(Arithmetic.of((1, 0), parameters).levels_of(values)).sum(axis=1, dtype=np.int64)
    hashed = ((seeds[frames] << 16) + columns).astype(np.uint32) * np.uint32(HASH_MULTIPLIER)
    hashed = (hashed ^ hashed >> 15) * np.uint32(HASH_MULTIPLIER)
    values[frames, columns] = np.where(hashed >> 31, -_SIGN_ONLY_LLR, _SIGN_ONLY_LLR)
    return values


class FixedPoint:
    """A fixed-point min-sum kernel for one code.

    Attributes:
        arithmetic: Its constants.
        iterations_run: The total over all frames so far. A frame that arrives as the all-zero word takes none.
    """

    def __init__(self, code: Code, parameters: Parameters, rule: MinSumRule) -> None:
        self._n, self._graph = code.n, code.graph.adjacency
        self.arithmetic = Arithmetic.of(rule, parameters)
        self._settings = parameters.iterations, parameters.schedule == "layered", self.arithmetic
        rows = code.n, code.n, code.edges, int(code.row_degrees.max())
        self._memory: Any = tuple(aligned(count, np.int16) for count in rows)
        self.iterations_run = 0

    def nonzero_words(self, llrs: np.ndarray, frames: int, trace: Trace | None = None) -> tuple[np.ndarray, np.ndarray]:
        """Return the frames that do not decode to all zeros, and their words. See `IterativeKernel`."""
        found, words = np.empty(frames, np.int64), np.empty((frames, self._n), np.uint8)
        count, iterations = _decode_frames(
            self._graph, llrs, self._settings, self._memory, found, words, trace or NO_TRACE
        )
        self.iterations_run += iterations
        if trace:
            trace.posteriors[:] /= self.arithmetic.levels_per_llr
        return found[:count], words[:count]

    def channel_values(self, llrs: np.ndarray) -> np.ndarray:
        """Return the LLRs' levels."""
        return self.arithmetic.levels_of(llrs)

    def summed_posteriors(self, values: np.ndarray, iterations: int) -> np.ndarray:
        """Return the posteriors for levels [frame, n], summed over the first iterations."""
        groups = in_lanes(values)
        _sum_posteriors(self._graph, groups, (iterations, *self._settings[1:]), self._memory)
        return out_of_lanes(groups, len(values))


@cached_kernel(error_model="numpy")
def _decode_frames(
    graph: Adjacency,
    llrs: np.ndarray,
    settings: tuple[int, bool, Arithmetic],
    memory: tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray],
    found: np.ndarray,
    words: np.ndarray,
    trace: Trace,
) -> tuple[int, int]:
    """Quantise and decode the frames, with the arguments and results of `floating_point.decode_frames`."""
    iterations, layered, rule = settings
    channel, posteriors, messages, scratch = memory
    received = llrs.view(np.int16)  # the levels take half the room, so they overwrite only LLRs already read
    for row in range(len(llrs) // LANES):
        llr = load(llrs, row)
        level = float_to_shorts(rounded(clip(llr * rule.levels_per_llr, -rule.largest, rule.largest)))
        store(received, row, level + level + where(llr < 0.0, 0, shorts(1)))
    skip_above = np.int16(_INT16_MAX if len(trace.iterations) else 0)  # a trace needs every frame decoded
    batch, busy = new_batch(iterations, found, words), 0
    fresh = admit(batch, busy, received, skip_above, channel)
    while busy | fresh:
        for column in range(len(batch.decisions) if fresh else 0):
            store(posteriors, column, where(fresh, load(channel, column) >> 1, load(posteriors, column)))
        _update_checks(graph, posteriors, messages, scratch, fresh, layered, rule)
        if not layered:
            _update_variables(graph, channel, posteriors, messages)
        for column in range(len(batch.decisions)):
            was_negative = 1 - (load(channel, column) & 1)
            batch.decisions[column] = load(posteriors, column) < was_negative  # a tie keeps the received sign
        busy = retire(batch, busy | fresh, graph, posteriors, trace)
        fresh = admit(batch, busy, received, skip_above, channel)
    return batch.counts[REPORTED], batch.counts[ITERATIONS_RUN]


@cached_kernel(error_model="numpy")
def _sum_posteriors(
    graph: Adjacency,
    groups: np.ndarray,
    settings: tuple[int, bool, Arithmetic],
    memory: tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray],
) -> None:
    """Replace the levels in `groups`, laid out by `in_lanes`, with the saturating sums of their posteriors."""
    (iterations, layered, rule), (channel, posteriors, messages, scratch) = settings, memory
    for sums in groups:
        for column in range(len(sums) // LANES):
            store(channel, column, load(sums, column) << 1)
            store(posteriors, column, load(sums, column))
            store(sums, column, shorts(0))
        for iteration in range(iterations):
            _update_checks(graph, posteriors, messages, scratch, 0 if iteration else ALL_LANES, layered, rule)
            if not layered:
                _update_variables(graph, channel, posteriors, messages)
            for column in range(len(sums) // LANES):
                store(sums, column, saturated_sum(load(sums, column), load(posteriors, column)))


@inlined
def _corrected(magnitude: Vector, rule: Arithmetic) -> Vector:
    """Return the magnitudes after the scale and offset, rounded to the nearest level.

    A tie goes to the odd level. Otherwise a scale of 0.75 would leave the magnitudes 1 and 2 unchanged, and low-rate
    codes, whose messages are mostly that small, would lose several times as many frames. The product may wrap around in
    16 bits, but the difference after the offset always fits.
    """
    exact = maximum(magnitudes_to_shorts(magnitude) * rule.scale - rule.offset, 0)
    return (exact + (1 << rule.shift - 1) - ((exact >> rule.shift) & 1)) >> rule.shift


@kernel
def _update_checks(
    graph: Adjacency,
    posteriors: np.ndarray,
    messages: np.ndarray,
    scratch: np.ndarray,
    fresh: int,
    layered: bool,
    rule: Arithmetic,
) -> None:
    """Replace all messages in row order. A layered schedule also updates the posteriors after each row."""
    row_start, columns = graph[0], graph[1]
    old_message_mask = where(fresh, 0, shorts(-1))
    for row in range(len(row_start) - 1):
        first, degree = np.int64(row_start[row]), np.int64(row_start[row + 1] - row_start[row])
        least, second, signs = magnitudes(rule.ceiling), magnitudes(rule.ceiling), shorts(0)
        for at in range(degree):
            posterior = load(posteriors, columns[np.uint64(first + at)])
            incoming = saturated_difference(posterior, load(messages, first + at) & old_message_mask)
            store(scratch, at, incoming)
            second = minimum(second, maximum(least, magnitude_of(incoming)))
            least, signs = minimum(least, magnitude_of(incoming)), signs ^ incoming
        to_others = _corrected(least, rule)
        # The maximum changes nothing, but it keeps LLVM from moving both corrections into the loop.
        to_least = maximum(_corrected(second, rule), to_others)
        for at in range(degree):
            incoming = load(scratch, at)
            magnitude = where(magnitude_of(incoming) <= least, to_least, to_others)
            message = where((signs ^ incoming) < 0, 0 - magnitude, magnitude)
            store(messages, first + at, message)
            if layered:
                store(posteriors, columns[np.uint64(first + at)], saturated_sum(incoming, message))


@kernel
def _update_variables(graph: Adjacency, channel: np.ndarray, posteriors: np.ndarray, messages: np.ndarray) -> None:
    """Set each posterior to the saturating sum of its channel level and its messages."""
    column_start, edges = graph[2], graph[3]
    for column in range(len(column_start) - 1):
        total = load(channel, column) >> 1
        for at in range(column_start[column], column_start[column + 1]):
            total = saturated_sum(total, load(messages, edges[at]))
        store(posteriors, column, total)
