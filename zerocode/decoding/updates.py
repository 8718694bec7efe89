"""One belief-propagation iteration on LANES frames at once.

`graph` is Graph.adjacency. `channel` and `beliefs` hold a vector a column, `messages` a vector an edge
(check to variable). `fresh` marks lanes that start a frame, whose old messages must be ignored.

Flooding sum-product runs on likelihood ratios, where it needs no exp or log. Everything else runs on LLRs.
float32 caps a sum-product message at |LLR| = 17.3; beliefs are never clipped before they are complete.
"""

import numpy as np
from numba import njit

from zerocode.codes.graph import Adjacency
from zerocode.decoding.lanes import (
    Vector,
    absolute,
    bits_of,
    floats,
    load,
    maximum,
    minimum,
    rounded,
    store,
    where,
    words,
)
from zerocode.decoding.vector_math import clip, exp, flip_sign, inlined, log

# Without reference counting, passing arrays between kernels is free.
kernel = njit(error_model="numpy", _nrt=False)

MinSumRule = tuple[float, float, float, bool]  # scale, offset, largest message, whole numbers only

LLR_LIMIT = 80.0  # e^80 fits float32
_RATIO_LIMIT = 1e35
_ALMOST_ONE = 1 - 2.0**-24
_FACTORS_THAT_FIT = 5  # a message is within 2^±25 and float32 within 2^±126


@inlined
def _ratio_from_product(product: Vector) -> Vector:
    return (1 + product) / (1 - product)


@kernel
def ratio_checks(graph: Adjacency, beliefs: np.ndarray, messages: np.ndarray, scratch: np.ndarray, fresh: int) -> None:
    """With t = tanh(LLR / 2) = (B - r) / (B + r), a message is (1 + p) / (1 - p), p the product of the other t."""
    row_start, columns = graph[0], graph[1]
    for row in range(len(row_start) - 1):
        first, degree = np.int64(row_start[row]), np.int64(row_start[row + 1] - row_start[row])
        before = floats(_ALMOST_ONE)  # keeps every product below 1, and so every message finite
        for at in range(degree):
            belief = load(beliefs, columns[np.uint64(first + at)])
            message = where(fresh, 1.0, load(messages, first + at))
            t = (belief - message) / (belief + message)
            store(scratch, at, t)
            store(messages, first + at, before)
            before *= t
        after = floats(1.0)
        for at in range(degree - 1, -1, -1):
            store(messages, first + at, _ratio_from_product(load(messages, first + at) * after))
            after *= load(scratch, at)


@inlined
def _product(messages: np.ndarray, edges: np.ndarray, first: int, last: int) -> Vector:
    product = floats(1.0)
    for at in range(first, last):
        product *= load(messages, edges[np.uint64(at)])
    return product


@kernel
def ratio_beliefs(
    graph: Adjacency, channel: np.ndarray, beliefs: np.ndarray, messages: np.ndarray, ones: np.ndarray
) -> None:
    """Multiply out each belief, and note in `ones` the lanes that decide for 1."""
    column_start, edges = graph[2], graph[3]
    for column in range(len(ones)):
        first, last = np.int64(column_start[column]), np.int64(column_start[column + 1])
        if last - first <= _FACTORS_THAT_FIT:
            belief = _product(messages, edges, first, last) * load(channel, column)
            belief = minimum(belief, _RATIO_LIMIT)
        else:
            llr = log(load(channel, column))
            for group in range(first, last, _FACTORS_THAT_FIT):
                llr += log(_product(messages, edges, group, min(group + _FACTORS_THAT_FIT, last)))
            belief = exp(clip(llr, -LLR_LIMIT, LLR_LIMIT))
        store(beliefs, column, belief)
        ones[column] = belief <= 1.0


@inlined
def _sum_product(incoming: np.ndarray, messages: np.ndarray, first: int, degree: int, spare: int) -> None:
    before = floats(_ALMOST_ONE)
    for at in range(degree):
        ratio = exp(clip(load(incoming, at), -LLR_LIMIT, LLR_LIMIT))
        t = (ratio - 1) / (ratio + 1)
        store(incoming, spare + at, t)
        store(messages, first + at, before)
        before *= t
    after = floats(1.0)
    for at in range(degree - 1, -1, -1):
        store(messages, first + at, log(_ratio_from_product(load(messages, first + at) * after)))
        after *= load(incoming, spare + at)


@inlined
def _min_sum(incoming: np.ndarray, messages: np.ndarray, first: int, degree: int, rule: MinSumRule) -> None:
    scale, offset, largest, whole = rule
    least, second, signs = floats(largest), floats(largest), words(0)
    for at in range(degree):
        llr = load(incoming, at)
        second = minimum(second, maximum(least, absolute(llr)))
        least = minimum(least, absolute(llr))
        signs ^= bits_of(llr)
    usual, for_least = (rounded(least), rounded(second)) if whole else (least, second)
    usual, for_least = maximum(usual * scale - offset, 0.0), maximum(for_least * scale - offset, 0.0)
    if whole:
        usual, for_least = rounded(usual), rounded(for_least)
    for at in range(degree):
        llr = load(incoming, at)
        store(
            messages,
            first + at,
            flip_sign(where(absolute(llr) <= least, for_least, usual), signs ^ bits_of(llr)),
        )


@kernel
def llr_checks(
    graph: Adjacency,
    beliefs: np.ndarray,
    messages: np.ndarray,
    scratch: np.ndarray,
    fresh: int,
    layered: bool,
    min_sum: bool,
    rule: MinSumRule,
) -> None:
    """Update the checks in row order. A layered schedule hands each result to the next row at once."""
    row_start, columns = graph[0], graph[1]
    for row in range(len(row_start) - 1):
        first, degree = np.int64(row_start[row]), np.int64(row_start[row + 1] - row_start[row])
        for at in range(degree):
            belief = load(beliefs, columns[np.uint64(first + at)])
            store(scratch, at, belief - where(fresh, 0.0, load(messages, first + at)))
        if min_sum:
            _min_sum(scratch, messages, first, degree, rule)
        else:
            _sum_product(scratch, messages, first, degree, degree)
        if layered:
            for at in range(degree):
                store(beliefs, columns[np.uint64(first + at)], load(scratch, at) + load(messages, first + at))


@kernel
def llr_beliefs(
    graph: Adjacency, channel: np.ndarray, beliefs: np.ndarray, messages: np.ndarray, ones: np.ndarray
) -> None:
    """Add up each belief anew, which also clears the rounding that layered updates gather."""
    column_start, edges = graph[2], graph[3]
    for column in range(len(ones)):
        total = floats(0.0)
        for at in range(column_start[column], column_start[column + 1]):
            total += load(messages, edges[at])
        received = load(channel, column)
        total += received
        store(beliefs, column, total)
        ones[column] = (total < 0.0) | ((total <= 0.0) & (received < 0.0))  # a tie keeps the received sign


@kernel
def unsatisfied_lanes(graph: Adjacency, ones: np.ndarray, watched: int) -> int:
    """Those of the `watched` lanes whose decisions fail a parity check."""
    row_start, columns = graph[0], graph[1]
    failing = 0
    for row in range(len(row_start) - 1):
        if failing == watched:
            break
        parity = 0
        for edge in range(row_start[row], row_start[row + 1]):
            parity ^= ones[columns[edge]]
        failing |= parity & watched
    return failing
