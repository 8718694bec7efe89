"""The min-sum family in 16-bit lanes. docs/simulator.md defines the arithmetic.

`channel` holds twice each level, plus 1 if the LLR was not negative. A level of 0 so keeps its sign, for ties.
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
    float_to_shorts,
    in_lanes,
    load,
    maximum,
    minimum,
    out_of_lanes,
    rounded,
    saturated_difference,
    saturated_sum,
    shorts,
    size_of,
    sizes,
    sizes_to_shorts,
    store,
    where,
)
from zerocode.decoding.scheduler import ALL_LANES, ITERATIONS_RUN, REPORTED, admit, new_batch, retire
from zerocode.decoding.updates import MinSumRule
from zerocode.decoding.vector_math import clip, inlined, kernel
from zerocode.kernel_cache import cached_kernel

_LARGEST_WORD = 2**15 - 1


class Arithmetic(NamedTuple):
    """The constants of a fixed-point decoder. Channel values and messages run from -`largest` to `largest` levels.

    `scale` and `offset` are whole numbers, in units of 2^-`shift` levels: as fine as a product allows in 16 bits.
    `ceiling` is the largest size that they turn into a message of at most `largest`.
    """

    levels_per_llr: float
    largest: int
    scale: int
    offset: int
    shift: int
    ceiling: int

    @classmethod
    def of(cls, rule: MinSumRule, parameters: Parameters) -> "Arithmetic":
        bits, saturation = parameters.bits, parameters.saturation
        assert bits and saturation
        levels_per_llr, shift = float(np.float32(2 ** (bits - 1) / saturation)), 16 - bits
        scale = max(round(rule[0] * 2**shift), 1)
        offset = min(round(min(rule[1], saturation) * levels_per_llr * 2**shift), _LARGEST_WORD)
        # A message saturates after its correction, not before. Otherwise no check could ever outvote a saturated
        # channel value, and a wrong bit of degree 1 would fail the whole frame.
        ceiling = min((_LARGEST_WORD - 2 ** (shift - 1) + offset) // scale, _LARGEST_WORD)
        return cls(levels_per_llr, 2 ** (bits - 1) - 1, scale, offset, shift, ceiling)

    def levels_of(self, llrs: np.ndarray) -> np.ndarray:
        return np.rint(np.clip(llrs * self.levels_per_llr, -self.largest, self.largest)).astype(np.int16)


class FixedPoint:
    def __init__(self, code: Code, parameters: Parameters, rule: MinSumRule) -> None:
        self._n, self._graph = code.n, code.graph.adjacency
        self.arithmetic = Arithmetic.of(rule, parameters)
        self._settings = parameters.iterations, parameters.schedule == "layered", self.arithmetic
        rows = code.n, code.n, code.edges, int(code.row_degrees.max())
        self._memory: Any = tuple(aligned(count, np.int16) for count in rows)
        self.iterations_run = 0

    def nonzero_words(self, llrs: np.ndarray, frames: int) -> tuple[np.ndarray, np.ndarray]:
        found, words = np.empty(frames, np.int64), np.empty((frames, self._n), np.uint8)
        count, iterations = _decode_frames(self._graph, llrs, self._settings, self._memory, found, words)
        self.iterations_run += iterations
        return found[:count], words[:count]

    def soft_values(self, llrs: np.ndarray, iterations: int) -> tuple[np.ndarray, np.ndarray]:
        levels = self.arithmetic.levels_of(llrs)
        groups = in_lanes(levels)
        _sum_beliefs(self._graph, groups, (iterations, *self._settings[1:]), self._memory)
        return levels, out_of_lanes(groups, len(llrs))


@cached_kernel(error_model="numpy")
def _decode_frames(
    graph: Adjacency,
    llrs: np.ndarray,
    settings: tuple[int, bool, Arithmetic],
    memory: tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray],
    found: np.ndarray,
    words: np.ndarray,
) -> tuple[int, int]:
    """As `floating_point.decode_frames`."""
    iterations, layered, rule = settings
    channel, beliefs, messages, scratch = memory
    received = llrs.view(np.int16)  # each vector is written behind what has been read
    for row in range(len(llrs) // LANES):
        llr = load(llrs, row)
        level = float_to_shorts(rounded(clip(llr * rule.levels_per_llr, -rule.largest, rule.largest)))
        store(received, row, level + level + where(llr < 0.0, 0, shorts(1)))
    batch, busy = new_batch(len(found), iterations, found, words), 0
    fresh = admit(batch, busy, received, np.int16(0), channel)
    while busy | fresh:
        for column in range(len(batch.ones) if fresh else 0):
            store(beliefs, column, where(fresh, load(channel, column) >> 1, load(beliefs, column)))
        _checks(graph, beliefs, messages, scratch, fresh, layered, rule)
        if not layered:
            _add_up(graph, channel, beliefs, messages)
        for column in range(len(batch.ones)):
            batch.ones[column] = load(beliefs, column) < 1 - (load(channel, column) & 1)
        busy = retire(batch, busy | fresh, graph)
        fresh = admit(batch, busy, received, np.int16(0), channel)
    return batch.counts[REPORTED], batch.counts[ITERATIONS_RUN]


@cached_kernel(error_model="numpy")
def _sum_beliefs(
    graph: Adjacency,
    groups: np.ndarray,
    settings: tuple[int, bool, Arithmetic],
    memory: tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray],
) -> None:
    """Replace levels in lanes by the saturated sums of their beliefs after each iteration."""
    (iterations, layered, rule), (channel, beliefs, messages, scratch) = settings, memory
    for sums in groups:
        for column in range(len(sums) // LANES):
            store(channel, column, load(sums, column) << 1)
            store(beliefs, column, load(sums, column))
            store(sums, column, shorts(0))
        for done in range(iterations):
            _checks(graph, beliefs, messages, scratch, 0 if done else ALL_LANES, layered, rule)
            if not layered:
                _add_up(graph, channel, beliefs, messages)
            for column in range(len(sums) // LANES):
                store(sums, column, saturated_sum(load(sums, column), load(beliefs, column)))


@inlined
def _corrected(size: Vector, rule: Arithmetic) -> Vector:
    """Round to the nearest level. The product may wrap around, but the difference always fits.

    A half goes to the odd level. Otherwise a scale of 0.75 would leave the sizes 1 and 2 as they are, and codes of
    low rate, whose messages are mostly that small, would lose several times as many frames.
    """
    exact = maximum(sizes_to_shorts(size) * rule.scale - rule.offset, 0)
    return (exact + (1 << rule.shift - 1) - ((exact >> rule.shift) & 1)) >> rule.shift


@kernel
def _checks(
    graph: Adjacency,
    beliefs: np.ndarray,
    messages: np.ndarray,
    scratch: np.ndarray,
    fresh: int,
    layered: bool,
    rule: Arithmetic,
) -> None:
    row_start, columns = graph[0], graph[1]
    kept = where(fresh, 0, shorts(-1))
    for row in range(len(row_start) - 1):
        first, degree = np.int64(row_start[row]), np.int64(row_start[row + 1] - row_start[row])
        least, second, signs = sizes(rule.ceiling), sizes(rule.ceiling), shorts(0)
        for at in range(degree):
            belief = load(beliefs, columns[np.uint64(first + at)])
            incoming = saturated_difference(belief, load(messages, first + at) & kept)
            store(scratch, at, incoming)
            second = minimum(second, maximum(least, size_of(incoming)))
            least, signs = minimum(least, size_of(incoming)), signs ^ incoming
        usual = _corrected(least, rule)
        # The maximum changes nothing, but it keeps LLVM from moving both corrections into the loop.
        for_least = maximum(_corrected(second, rule), usual)
        for at in range(degree):
            incoming = load(scratch, at)
            size = where(size_of(incoming) <= least, for_least, usual)
            message = where((signs ^ incoming) < 0, 0 - size, size)
            store(messages, first + at, message)
            if layered:
                store(beliefs, columns[np.uint64(first + at)], saturated_sum(incoming, message))


@kernel
def _add_up(graph: Adjacency, channel: np.ndarray, beliefs: np.ndarray, messages: np.ndarray) -> None:
    column_start, edges = graph[2], graph[3]
    for column in range(len(column_start) - 1):
        total = load(channel, column) >> 1
        for at in range(column_start[column], column_start[column + 1]):
            total = saturated_sum(total, load(messages, edges[at]))
        store(beliefs, column, total)
