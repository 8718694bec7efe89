"""Elementary functions on SIMD vectors, and the decorators for compiled helper functions.

Each function is a truncated Taylor series on a reduced range, accurate to a few float32 roundings. None of them
handles NaN, infinities or arguments outside its stated range.
"""

import math

from numba import njit

from zerocode.decoding.lanes import (
    Vector,
    bits_of,
    from_bits,
    lane_numbers,
    maximum,
    minimum,
    signed_to_float,
    where,
    words,
)

# Both decorators turn off reference counting (`_nrt`). Passing arrays is then free, but allocating is impossible.
inlined = njit(forceinline=True, error_model="numpy", _nrt=False)
kernel = njit(error_model="numpy", _nrt=False)

SIGN_BIT = 0x80000000
_LN2 = math.log(2)
_LN2_HEAD = 355 / 512  # ln 2 to nine bits, so that its integer multiples are exact
_ROUNDER = 1.5 * 2**23  # adding it to a float32 leaves the nearest integer in the low bits of the sum
_SQRT_HALF_BITS = 0x3F3504F3  # the bit pattern of the float32 √½


@inlined
def clip(x: Vector, low: float, high: float) -> Vector:
    """Return x limited to the range from `low` to `high`."""
    return minimum(maximum(x, low), high)


@inlined
def blend(mask: int, chosen: Vector, otherwise: Vector) -> Vector:
    """Return the same as `where`, for use in a loop whose mask does not change.

    On AVX2, LLVM expands the mask of `where` again in every round of a loop. In this form it does so once.
    """
    own_bit_on_top = words(mask) << (31 - lane_numbers())
    return where(own_bit_on_top < SIGN_BIT, otherwise, chosen)


@inlined
def flip_sign(x: Vector, bits: Vector) -> Vector:
    """Return -x in the lanes where the top bit of `bits` is set, and x in the others."""
    return from_bits(bits_of(x) ^ (bits & SIGN_BIT))


@inlined
def exp(x: Vector) -> Vector:
    """Return e^x for |x| < 87. It writes x = t ln 2 + r with an integer t, and multiplies e^r by 2^t."""
    shifted = x * (1 / _LN2) + _ROUNDER
    twos = shifted - _ROUNDER
    r = x - twos * _LN2_HEAD - twos * (_LN2 - _LN2_HEAD)
    series = 1 + r * (1 + r * (1 / 2 + r * (1 / 6 + r * (1 / 24 + r * (1 / 120 + r * (1 / 720))))))
    return from_bits(bits_of(series) + (bits_of(shifted) << 23))


@inlined
def log(x: Vector) -> Vector:
    """Return ln x for a positive, normal x. It splits off a power of two, which leaves a factor from √½ to √2."""
    exponent = (bits_of(x) - _SQRT_HALF_BITS) & 0xFF800000
    fraction = from_bits(bits_of(x) - exponent)
    return _log_from_parts(exponent, (fraction - 1) / (fraction + 1))


@inlined
def log_ratio(x: Vector, y: Vector) -> Vector:
    """Return ln(x / y) for positive, normal x and y, with a single division.

    The difference of their bit patterns gives about the power of two that is nearest to x / y.
    """
    exponent = (bits_of(x) - bits_of(y) + 0x400000) & 0xFF800000
    scaled = from_bits(bits_of(y) + exponent)
    return _log_from_parts(exponent, (x - scaled) / (x + scaled))


@inlined
def _log_from_parts(exponent: Vector, s: Vector) -> Vector:
    """Return ln(2^t f) from `exponent` = t << 23 and s = (f - 1) / (f + 1), using ln f = 2 atanh(s)."""
    q = s * s
    return signed_to_float(exponent) * (_LN2 / 2**23) + s * (2 + q * (2 / 3 + q * (2 / 5 + q * (2 / 7))))


@inlined
def sine_cosine(x: Vector) -> tuple[Vector, Vector]:
    """Return sin x and cos x for |x| <= π/2."""
    q = x * x
    sine = 1 + q * (-1 / 6 + q * (1 / 120 + q * (-1 / 5040 + q * (1 / 362880 + q * (-1 / 39916800)))))
    cosine = 1 + q * (-1 / 2 + q * (1 / 24 + q * (-1 / 720 + q * (1 / 40320 + q * (-1 / 3628800)))))
    return x * sine, cosine
