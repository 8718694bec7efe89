"""One belief-propagation iteration on LANES frames at once.

`graph` is Graph.adjacency. `channel` and `beliefs` hold a vector a column, `messages` a vector an edge
(check to variable). `fresh` marks lanes that start a frame, whose old messages must be ignored.

Flooding sum-product runs on likelihood ratios, where it needs no exp or log. Everything else runs on LLRs.
A check carries the chance that its bits' signs have the wrong parity. That is a sum of positive numbers, which keeps
its precision where a product of tanh would round to 1. Beliefs are never clipped before they are complete.
"""

import math

import numpy as np

from zerocode.codes.graph import Adjacency
from zerocode.decoding.lanes import (
    LANES,
    Vector,
    absolute,
    bits_of,
    floats,
    from_bits,
    load,
    maximum,
    minimum,
    store,
    where,
    words,
)
from zerocode.decoding.vector_math import clip, exp, flip_sign, inlined, kernel, log_ratio

MinSumRule = tuple[float, float]  # scale and offset

LLR_LIMIT = 80.0  # e^80 fits float32
RATIO_LLR_LIMIT = 38.0  # a frame with a larger LLR is decoded on LLRs, as no message as a ratio could outweigh it
_LEAST_CHANCE = 2.0**-60  # so a message as a ratio stops at |LLR| = 41.6, and the product of two fits float32
_BELIEF_EXPONENT = 122  # twice a message's, so that taking one out of a clipped belief leaves a full message
_LARGEST_MESSAGE = 86.0  # as an LLR: above any channel's, and e^-86 still fits
_LARGEST_MIN_SUM_MESSAGE = 1000.0
_LEAST_LLR_CHANCE = math.exp(-_LARGEST_MESSAGE)
_MANTISSA, _ONE, _BIAS = 0x007FFFFF, 0x3F800000, 127


@inlined
def _either_wrong(first: Vector, second: Vector) -> Vector:
    """The chance that just one of two bits is wrong. Neither chance is above a half, so nothing cancels."""
    return first + second * (1 - 2 * first)


@kernel
def ratio_checks(graph: Adjacency, beliefs: np.ndarray, messages: np.ndarray, scratch: np.ndarray, fresh: int) -> None:
    """Without its message r, a bit of belief B is 0 or 1 as B is to r.

    Each new message combines the bits before its edge with those after it.
    """
    row_start, columns = graph[0], graph[1]
    leanings = scratch.view(np.uint32)  # the lanes in which each bit leans to 1 stand after the row's vectors
    for row in range(len(row_start) - 1):
        first, degree = np.int64(row_start[row]), np.int64(row_start[row + 1] - row_start[row])
        before, parity = floats(_LEAST_CHANCE), 0
        for at in range(degree):
            belief = load(beliefs, columns[np.uint64(first + at)])
            message = where(fresh, 1.0, load(messages, first + at))
            wrong, leaning = minimum(belief, message) / (belief + message), belief < message
            store(scratch, at, wrong)
            store(messages, first + at, before)
            leanings[np.uint64(degree * LANES + at)] = leaning
            before, parity = _either_wrong(wrong, before), parity ^ leaning
        after = floats(0.0)
        for at in range(degree - 1, -1, -1):
            wrong, says_one = (
                _either_wrong(after, load(messages, first + at)),
                parity ^ leanings[np.uint64(degree * LANES + at)],
            )
            store(messages, first + at, where(says_one, wrong, 1 - wrong) / where(says_one, 1 - wrong, wrong))
            after = _either_wrong(after, load(scratch, at))


@inlined
def _pair(messages: np.ndarray, edges: np.ndarray, at: int) -> Vector:
    return load(messages, edges[np.uint64(at)]) * load(messages, edges[np.uint64(at + 1)])


@kernel
def ratio_beliefs(
    graph: Adjacency, channel: np.ndarray, beliefs: np.ndarray, messages: np.ndarray, ones: np.ndarray
) -> None:
    """Multiply out each belief, and note in `ones` the lanes that decide for 1.

    Two factors always fit. A product may overflow only where no later factor could bring it back; with many factors,
    its exponent is set aside on the way.
    """
    column_start, edges = graph[2], graph[3]
    for column in range(len(ones)):
        first, last = np.int64(column_start[column]), np.int64(column_start[column + 1])
        belief = load(channel, column)
        if (last - first) & 1:
            belief *= load(messages, edges[np.uint64(first)])
            first += 1
        if last - first > 4:
            exponent, bias = bits_of(belief) >> 23, 0
            for at in range(first, last, 2):
                belief = from_bits((bits_of(belief) & _MANTISSA) | _ONE) * _pair(messages, edges, at)
                exponent += bits_of(belief) >> 23
                bias += _BIAS
            exponent = clip(exponent, bias + _BIAS - _BELIEF_EXPONENT, bias + _BIAS + _BELIEF_EXPONENT) - bias
            belief = from_bits((bits_of(belief) & _MANTISSA) | (exponent << 23))
        elif last > first:
            other = _pair(messages, edges, first)
            if last - first == 4:  # the third factor goes to whichever of the two it brings nearer to 1
                third, low, high = _pair(messages, edges, first + 2), minimum(belief, other), maximum(belief, other)
                belief, other = low * maximum(third, 1.0), high * minimum(third, 1.0)
            belief = clip(belief * other, 2.0**-_BELIEF_EXPONENT, 2.0**_BELIEF_EXPONENT)
        store(beliefs, column, belief)
        ones[column] = belief <= 1.0


@inlined
def _sum_product(scratch: np.ndarray, messages: np.ndarray, first: int, degree: int) -> None:
    """On the LLRs at the start of `scratch`."""
    before, signs = floats(_LEAST_LLR_CHANCE), words(0)
    for at in range(degree):
        llr = load(scratch, at)
        wrong = 1 / (1 + exp(minimum(absolute(llr), _LARGEST_MESSAGE)))
        store(scratch, degree + at, wrong)
        store(messages, first + at, before)
        before, signs = _either_wrong(wrong, before), signs ^ bits_of(llr)
    after = floats(0.0)
    for at in range(degree - 1, -1, -1):
        wrong = _either_wrong(after, load(messages, first + at))
        store(messages, first + at, flip_sign(log_ratio(1 - wrong, wrong), signs ^ bits_of(load(scratch, at))))
        after = _either_wrong(after, load(scratch, degree + at))


@inlined
def _min_sum(incoming: np.ndarray, messages: np.ndarray, first: int, degree: int, rule: MinSumRule) -> None:
    (scale, offset), largest = rule, _LARGEST_MIN_SUM_MESSAGE
    least, second, signs = floats(largest), floats(largest), words(0)
    for at in range(degree):
        llr = load(incoming, at)
        second = minimum(second, maximum(least, absolute(llr)))
        least = minimum(least, absolute(llr))
        signs ^= bits_of(llr)
    usual, for_least = maximum(least * scale - offset, 0.0), maximum(second * scale - offset, 0.0)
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
            _sum_product(scratch, messages, first, degree)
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
