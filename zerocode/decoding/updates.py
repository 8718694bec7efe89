"""The check-node and variable-node updates of belief propagation in float32, on LANES frames at once.

`graph` is a `Graph.adjacency`. `channel` and `posteriors` hold one vector per variable node, and `messages` one
check-to-variable message per edge. `fresh` is the set of lanes that start a new frame, whose old messages are ignored.

Flooding sum-product runs on likelihood ratios P(0) / P(1), where it needs no exp or log. The other decoders run on
LLRs. The usual tanh rule is avoided, because in float32 tanh(LLR / 2) rounds to 1 at an LLR of 17.3, which causes an
error floor. A check node instead works with probabilities: on ratios those of 0 and of 1, and on LLRs that of a wrong
hard decision. These are sums of positive terms, which stay precise however small they are. A posterior is never clipped
before all its terms are in.
"""

import math

import numpy as np

from zerocode.codes.graph import Adjacency
from zerocode.decoding.lanes import (
    Vector,
    absolute,
    bits_of,
    blend,
    clip,
    exp,
    flip_sign,
    floats,
    from_bits,
    inlined,
    kernel,
    load,
    log_ratio,
    maximum,
    minimum,
    store,
    where,
    words,
)

MinSumRule = tuple[float, float]  # scale and offset
Pair = tuple[Vector, Vector]  # the likelihoods that a bit is 0 and that it is 1, times any common factor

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

# Subtracting a float32's bits from these gives its reciprocal, to within 5.1%.
_RECIPROCAL_BITS = 0x7EF311C7
# That error compounds along a row, to at most 2^±20 at this degree. A code with a larger check is decoded on LLRs.
RATIO_DEGREE_LIMIT = 256
# Subnormal numbers are slow. So a row's suffix is scaled up, and all products lie between 2^-122 and 2^122.
_HEADROOM = 2.0**34


@inlined
def _xor(first: Pair, second: Pair) -> Pair:
    """Return the likelihoods of the XOR of two independent bits."""
    return first[0] * second[0] + first[1] * second[1], first[0] * second[1] + first[1] * second[0]


@inlined
def _xor_as_ratio(ratio: Vector, pair: Pair) -> Vector:
    """Return the likelihood ratio of the XOR of two independent bits, of which the first is given as a ratio."""
    return (ratio * pair[0] + pair[1]) / (ratio * pair[1] + pair[0])


@inlined
def _load_pair(scratch: np.ndarray, at: int) -> Pair:
    return load(scratch, 2 * at), load(scratch, 2 * at + 1)


@inlined
def _store_pair(scratch: np.ndarray, at: int, pair: Pair) -> None:
    store(scratch, 2 * at, pair[0])
    store(scratch, 2 * at + 1, pair[1])


@inlined
def _check_input(
    graph: Adjacency, posteriors: np.ndarray, messages: np.ndarray, edge: int, fresh: int, floor: Vector
) -> Pair:
    """Return an edge's variable-to-check message, as likelihoods that sum to about 1 and are at least `floor`.

    Its ratio is the posterior divided by the edge's old message, so those two are the likelihoods, apart from a common
    factor. Any factor gives the same result, so a rough reciprocal of their sum does in place of a division.
    """
    posterior = load(posteriors, graph[1][np.uint64(edge)])
    message = blend(fresh, 1.0, load(messages, edge))
    scale = from_bits(_RECIPROCAL_BITS - bits_of(posterior + message))
    return posterior * scale + floor, message * scale + floor


@kernel
def update_checks_on_ratios(
    graph: Adjacency, posteriors: np.ndarray, messages: np.ndarray, scratch: np.ndarray, fresh: int
) -> None:
    """Replace all messages by the sum-product rule, as likelihood ratios.

    An edge's new message is the XOR of the inputs before it (the prefix) and those after it (the suffix). On the way
    along a row, `scratch` gets each edge's input and `messages` its prefix. Keeping the prefix as a ratio costs a
    division, but saves multiplications and registers, of which AVX2 has too few.
    """
    row_start = graph[0]
    for row in range(len(row_start) - 1):
        first, last = np.int64(row_start[row]), np.int64(row_start[row + 1]) - 1
        if last <= first:
            if last == first:
                store(messages, first, floats(1 / _LEAST_CHANCE))
            continue
        floor = floats(_LEAST_CHANCE / (last - first))  # The floors of a message's inputs add up to its own.
        incoming = _check_input(graph, posteriors, messages, first, fresh, floor)
        prefix = incoming[0] / incoming[1]
        for at in range(1, last - first):
            incoming = _check_input(graph, posteriors, messages, first + at, fresh, floor)
            _store_pair(scratch, at, incoming)
            store(messages, first + at, prefix)
            prefix = _xor_as_ratio(prefix, incoming)
        incoming = _check_input(graph, posteriors, messages, last, fresh, floor)
        suffix = incoming[0] * _HEADROOM, incoming[1] * _HEADROOM
        store(messages, last, prefix)
        for at in range(last - first - 1, 0, -1):
            store(messages, first + at, _xor_as_ratio(load(messages, first + at), suffix))
            suffix = _xor(suffix, _load_pair(scratch, at))
        store(messages, first, suffix[0] / suffix[1])


@inlined
def _product_of_two(messages: np.ndarray, edges: np.ndarray, at: int) -> Vector:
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
                posterior = from_bits((bits_of(posterior) & _MANTISSA) | _ONE) * _product_of_two(messages, edges, at)
                exponent += bits_of(posterior) >> 23
                bias += _BIAS
            exponent = clip(exponent, bias + _BIAS - _LARGEST_EXPONENT, bias + _BIAS + _LARGEST_EXPONENT) - bias
            posterior = from_bits((bits_of(posterior) & _MANTISSA) | (exponent << 23))
        elif last > first:
            other = _product_of_two(messages, edges, first)
            if last - first == 4:  # apply the third factor to whichever of the two it brings nearer to 1
                third = _product_of_two(messages, edges, first + 2)
                low, high = minimum(posterior, other), maximum(posterior, other)
                posterior, other = low * maximum(third, 1.0), high * minimum(third, 1.0)
            posterior = clip(posterior * other, 2.0**-_LARGEST_EXPONENT, 2.0**_LARGEST_EXPONENT)
        store(posteriors, column, posterior)
        decisions[column] = posterior <= 1.0


@inlined
def _xor_probability(first: Vector, second: Vector) -> Vector:
    """Return the probability that exactly one of two independent bits is wrong, given each one's error probability.

    Neither probability exceeds one half, so no terms cancel.
    """
    return first + second * (1 - 2 * first)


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
            store(scratch, at, posterior - blend(fresh, 0.0, load(messages, first + at)))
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
