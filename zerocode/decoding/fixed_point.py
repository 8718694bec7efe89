"""The min-sum family in 16-bit lanes. docs/simulator.md defines the arithmetic.

`channel` holds twice each level, plus 1 if the LLR was not negative. A level of 0 so keeps its sign, for ties.
"""

from typing import Any

import numpy as np

from zerocode.codes.code import Code
from zerocode.codes.graph import Adjacency
from zerocode.decoding.base import Parameters
from zerocode.decoding.lanes import (
    LANES,
    Vector,
    aligned,
    float_to_shorts,
    load,
    maximum,
    minimum,
    rounded,
    saturated_difference,
    saturated_sum,
    shorts,
    signed_to_float,
    store,
    where,
)
from zerocode.decoding.scheduler import ITERATIONS_RUN, REPORTED, admit, new_batch, retire
from zerocode.decoding.updates import MinSumRule
from zerocode.decoding.vector_math import clip, inlined, kernel
from zerocode.kernel_cache import cached_kernel

_RANGE = 8.0  # LLRs beyond it hardly ever change a decision

_Rule = tuple[float, float, int]  # scale, offset in levels, largest level


class FixedPoint:
    def __init__(self, code: Code, parameters: Parameters, rule: MinSumRule, bits: int) -> None:
        self._n, self._graph = code.n, code.graph.adjacency
        levels_per_llr, (scale, offset) = 2 ** (bits - 1) / _RANGE, rule
        in_levels = scale, offset * levels_per_llr, 2 ** (bits - 1) - 1
        self._settings = parameters.iterations, parameters.schedule == "layered", levels_per_llr, in_levels
        rows = code.n, code.n, code.edges, int(code.row_degrees.max())
        self._memory: Any = tuple(aligned(count, np.int16) for count in rows)
        self.iterations_run = 0

    def nonzero_words(self, llrs: np.ndarray, frames: int) -> tuple[np.ndarray, np.ndarray]:
        found, words = np.empty(frames, np.int64), np.empty((frames, self._n), np.uint8)
        count, iterations = _decode_frames(self._graph, llrs, self._settings, self._memory, found, words)
        self.iterations_run += iterations
        return found[:count], words[:count]


@cached_kernel(error_model="numpy")
def _decode_frames(
    graph: Adjacency,
    llrs: np.ndarray,
    settings: tuple[int, bool, float, _Rule],
    memory: tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray],
    found: np.ndarray,
    words: np.ndarray,
) -> tuple[int, int]:
    """As `floating_point.decode_frames`."""
    iterations, layered, levels_per_llr, rule = settings
    channel, beliefs, messages, scratch = memory
    received = llrs.view(np.int16)  # each vector is written behind what has been read
    for row in range(len(llrs) // LANES):
        llr = load(llrs, row)
        level = float_to_shorts(rounded(clip(llr * levels_per_llr, -rule[2], rule[2])))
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


@inlined
def _size(value: Vector) -> Vector:
    return maximum(value, saturated_difference(0, value))


@inlined
def _corrected(size: Vector, rule: _Rule) -> Vector:
    return float_to_shorts(rounded(maximum(signed_to_float(size) * rule[0] - rule[1], 0.0)))


@kernel
def _checks(
    graph: Adjacency,
    beliefs: np.ndarray,
    messages: np.ndarray,
    scratch: np.ndarray,
    fresh: int,
    layered: bool,
    rule: _Rule,
) -> None:
    row_start, columns = graph[0], graph[1]
    kept = where(fresh, 0, shorts(-1))
    for row in range(len(row_start) - 1):
        first, degree = np.int64(row_start[row]), np.int64(row_start[row + 1] - row_start[row])
        least, second, signs = shorts(rule[2]), shorts(rule[2]), shorts(0)
        for at in range(degree):
            belief = load(beliefs, columns[np.uint64(first + at)])
            incoming = saturated_difference(belief, load(messages, first + at) & kept)
            store(scratch, at, incoming)
            second = minimum(second, maximum(least, _size(incoming)))
            least, signs = minimum(least, _size(incoming)), signs ^ incoming
        usual = _corrected(least, rule)
        # The maximum changes nothing, but it keeps LLVM from moving both conversions into the loop.
        for_least = maximum(_corrected(second, rule), usual)
        for at in range(degree):
            incoming = load(scratch, at)
            size = where(_size(incoming) <= least, for_least, usual)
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
