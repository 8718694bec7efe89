"""The check-node and variable-node updates of belief propagation in float32, on LANES frames at once.

`graph` is a `Graph.adjacency`. `channel` and `posteriors` hold one vector per variable node, and `messages` one
check-to-variable message per edge. `fresh` is the set of lanes that start a new frame, whose old messages are ignored.

Flooding sum-product runs on likelihood ratios P(0) / P(1), where it needs no exp or log. The other decoders run on
LLRs. The usual tanh rule is avoided, because in float32 tanh(LLR / 2) rounds to 1 at an LLR of 17.3, which causes an
error floor. A check node instead combines the error probabilities of its inputs' hard decisions. That is a sum of
positive terms, and stays precise however small it is. A posterior is never clipped before all its terms are in.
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

LLR_LIMIT = 80.0  # channel LLRs are clipped here, so that e^LLR fits float32
# The floor of a message's error probability on ratios. It limits |LLR| to 41.6, so a product of two fits float32.
_LEAST_CHANCE = 2.0**-60
RATIO_LLR_LIMIT = 38.0  # a frame with a larger channel LLR is decoded on LLRs, so that a message can outweigh it
# Posteriors on ratios are clipped at 2^±122. Dividing one by any message then still leaves a saturated input.
_LARGEST_EXPONENT = 122
_LARGEST_MESSAGE = 86.0  # of sum-product on LLRs: it exceeds LLR_LIMIT, and e^-86 is still a normal float32
_LARGEST_MIN_SUM_MESSAGE = 1000.0  # far above LLR_LIMIT; it only keeps the sums finite
_LEAST_CHANCE_ON_LLRS = math.exp(-_LARGEST_MESSAGE)
_MANTISSA, _ONE, _BIAS = 0x007FFFFF, 0x3F800000, 127  # float32's mantissa mask, 1.0 and exponent bias


@inlined
def _xor_probability(first: Vector, second: Vector) -> Vector:
    """Return the probability that exactly one of two independent bits is wrong, given each one's error probability.

    Neither probability exceeds one half, so no terms cancel.
    """
    return first + second * (1 - 2 * first)


@kernel
def update_checks_on_ratios(
    graph: Adjacency, posteriors: np.ndarray, messages: np.ndarray, scratch: np.ndarray, fresh: int
) -> None:
    """Replace all messages by the sum-product rule, as likelihood ratios.

    An edge's input is its posterior B divided by its old message r, so its hard decision is wrong with probability
    min(B, r) / (B + r). Each new message combines a prefix of the inputs, before its edge, with the suffix after it.
    """
    row_start, columns = graph[0], graph[1]
    leanings = scratch.view(np.uint32)  # each input's hard decisions are stored behind the row's vectors
    for row in range(len(row_start) - 1):
        first, degree = np.int64(row_start[row]), np.int64(row_start[row + 1] - row_start[row])
        prefix, parity = floats(_LEAST_CHANCE), 0
        for at in range(degree):
            posterior = load(posteriors, columns[np.uint64(first + at)])
            message = where(fresh, 1.0, load(messages, first + at))
            error, leaning = minimum(posterior, message) / (posterior + message), posterior < message
            store(scratch, at, error)
            store(messages, first + at, prefix)
            leanings[np.uint64(degree * LANES + at)] = leaning
            prefix, parity = _xor_probability(error, prefix), parity ^ leaning
        suffix = floats(0.0)
        for at in range(degree - 1, -1, -1):
            error, says_one = (
                _xor_probability(suffix, load(messages, first + at)),
                parity ^ leanings[np.uint64(degree * LANES + at)],
            )
            store(messages, first + at, where(says_one, error, 1 - error) / where(says_one, 1 - error, error))
            suffix = _xor_probability(suffix, load(scratch, at))


@inlined
def _product_of_pair(messages: np.ndarray, edges: np.ndarray, at: int) -> Vector:
    return load(messages, edges[np.uint64(at)]) * load(messages, edges[np.uint64(at + 1)])


@kernel
def update_variables_on_ratios(
    graph: Adjacency, channel: np.ndarray, posteriors: np.ndarray, messages: np.ndarray, decisions: np.ndarray
) -> None:
    """Set each posterior to the product of its channel value and messages, and its hard decision in `decisions`.

    The product of two messages always fits float32. Up to degree 5, the factors are ordered so that a product overflows
    only if no later factor could bring it back. At higher degrees the exponent is accumulated separately.
    """
    column_start, edges = graph[2], graph[3]
    for column in range(len(decisions)):
        first, last = np.int64(column_start[column]), np.int64(column_start[column + 1])
        posterior = load(channel, column)
        if (last - first) & 1:
            posterior *= load(messages, edges[np.uint64(first)])
            first += 1
        if last - first > 4:
            exponent, bias = bits_of(posterior) >> 23, 0
            for at in range(first, last, 2):
                posterior = from_bits((bits_of(posterior) & _MANTISSA) | _ONE) * _product_of_pair(messages, edges, at)
                exponent += bits_of(posterior) >> 23
                bias += _BIAS
            exponent = clip(exponent, bias + _BIAS - _LARGEST_EXPONENT, bias + _BIAS + _LARGEST_EXPONENT) - bias
            posterior = from_bits((bits_of(posterior) & _MANTISSA) | (exponent << 23))
        elif last > first:
            other = _product_of_pair(messages, edges, first)
            if last - first == 4:  # apply the third factor to whichever of the two it brings nearer to 1
                third = _product_of_pair(messages, edges, first + 2)
                low, high = minimum(posterior, other), maximum(posterior, other)
                posterior, other = low * maximum(third, 1.0), high * minimum(third, 1.0)
            posterior = clip(posterior * other, 2.0**-_LARGEST_EXPONENT, 2.0**_LARGEST_EXPONENT)
        store(posteriors, column, posterior)
        decisions[column] = posterior <= 1.0


@inlined
def _sum_product(scratch: np.ndarray, messages: np.ndarray, first: int, degree: int) -> None:
    """Write one check node's sum-product messages, from the input LLRs at the start of `scratch`."""
    prefix, signs = floats(_LEAST_CHANCE_ON_LLRS), words(0)
    for at in range(degree):
        llr = load(scratch, at)
        error = 1 / (1 + exp(minimum(absolute(llr), _LARGEST_MESSAGE)))
        store(scratch, degree + at, error)
        store(messages, first + at, prefix)
        prefix, signs = _xor_probability(error, prefix), signs ^ bits_of(llr)
    suffix = floats(0.0)
    for at in range(degree - 1, -1, -1):
        error = _xor_probability(suffix, load(messages, first + at))
        store(messages, first + at, flip_sign(log_ratio(1 - error, error), signs ^ bits_of(load(scratch, at))))
        suffix = _xor_probability(suffix, load(scratch, degree + at))


@inlined
def _min_sum(incoming: np.ndarray, messages: np.ndarray, first: int, degree: int, rule: MinSumRule) -> None:
    """Write one check node's min-sum messages, from the input LLRs at the start of `incoming`."""
    (scale, offset), largest = rule, _LARGEST_MIN_SUM_MESSAGE
    least, second, signs = floats(largest), floats(largest), words(0)
    for at in range(degree):
        llr = load(incoming, at)
        second = minimum(second, maximum(least, absolute(llr)))
        least = minimum(least, absolute(llr))
        signs ^= bits_of(llr)
    to_others, to_least = maximum(least * scale - offset, 0.0), maximum(second * scale - offset, 0.0)
    for at in range(degree):
        llr = load(incoming, at)
        magnitude = where(absolute(llr) <= least, to_least, to_others)
        store(messages, first + at, flip_sign(magnitude, signs ^ bits_of(llr)))


@kernel
def update_checks(
    graph: Adjacency,
    posteriors: np.ndarray,
    messages: np.ndarray,
    scratch: np.ndarray,
    fresh: int,
    layered: bool,
    min_sum: bool,
    rule: MinSumRule,
) -> None:
    """Replace all messages, as LLRs, in row order. A layered schedule also updates the posteriors after each row."""
    row_start, columns = graph[0], graph[1]
    for row in range(len(row_start) - 1):
        first, degree = np.int64(row_start[row]), np.int64(row_start[row + 1] - row_start[row])
        for at in range(degree):
            posterior = load(posteriors, columns[np.uint64(first + at)])
            store(scratch, at, posterior - where(fresh, 0.0, load(messages, first + at)))
        if min_sum:
            _min_sum(scratch, messages, first, degree, rule)
        else:
            _sum_product(scratch, messages, first, degree)
        if layered:
            for at in range(degree):
                store(posteriors, columns[np.uint64(first + at)], load(scratch, at) + load(messages, first + at))


@kernel
def update_variables(
    graph: Adjacency, channel: np.ndarray, posteriors: np.ndarray, messages: np.ndarray, decisions: np.ndarray
) -> None:
    """Set each posterior LLR to the sum of its channel LLR and messages, and its hard decision in `decisions`.

    The layered schedule runs this too, to clear the rounding errors that its incremental updates accumulate.
    """
    column_start, edges = graph[2], graph[3]
    for column in range(len(decisions)):
        total = floats(0.0)
        for at in range(column_start[column], column_start[column + 1]):
            total += load(messages, edges[at])
        received = load(channel, column)
        total += received
        store(posteriors, column, total)
        decisions[column] = (total < 0.0) | ((total <= 0.0) & (received < 0.0))  # a tie keeps the received sign
