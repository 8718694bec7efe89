"""exp, log, sine and cosine on SIMD vectors, good to a few float32 roundings."""

import math

from numba import njit

from zerocode.decoding.lanes import Vector, bits_of, from_bits, maximum, minimum, signed_to_float

inlined = njit(forceinline=True, error_model="numpy", _nrt=False)
# Without reference counting, passing arrays between kernels is free.
kernel = njit(error_model="numpy", _nrt=False)

SIGN_BIT = 0x80000000
_LN2 = math.log(2)
_LN2_HEAD = 355 / 512  # few bits, so that multiples of it are exact
_ROUNDER = 1.5 * 2**23  # adding it leaves the nearest integer in the low bits
_SQRT_HALF_BITS = 0x3F3504F3


@inlined
def clip(x: Vector, low: float, high: float) -> Vector:
    return minimum(maximum(x, low), high)


@inlined
def flip_sign(x: Vector, bits: Vector) -> Vector:
    """-x in the lanes where the top bit of `bits` is set."""
    return from_bits(bits_of(x) ^ (bits & SIGN_BIT))


@inlined
def exp(x: Vector) -> Vector:
    """For |x| < 87."""
    shifted = x * (1 / _LN2) + _ROUNDER
    twos = shifted - _ROUNDER
    r = x - twos * _LN2_HEAD - twos * (_LN2 - _LN2_HEAD)
    series = 1 + r * (1 + r * (1 / 2 + r * (1 / 6 + r * (1 / 24 + r * (1 / 120 + r * (1 / 720))))))
    return from_bits(bits_of(series) + (bits_of(shifted) << 23))


@inlined
def log(x: Vector) -> Vector:
    """For positive normal x: split off a power of two, then ln f = 2 atanh((f - 1) / (f + 1))."""
    exponent = (bits_of(x) - _SQRT_HALF_BITS) & 0xFF800000
    fraction = from_bits(bits_of(x) - exponent)
    return _from_parts(exponent, (fraction - 1) / (fraction + 1))


@inlined
def log_ratio(x: Vector, y: Vector) -> Vector:
    """ln(x / y) with one division. The difference of their bits gives about the nearest power of two."""
    exponent = (bits_of(x) - bits_of(y) + 0x400000) & 0xFF800000
    scaled = from_bits(bits_of(y) + exponent)
    return _from_parts(exponent, (x - scaled) / (x + scaled))


@inlined
def _from_parts(exponent: Vector, s: Vector) -> Vector:
    q = s * s
    return signed_to_float(exponent) * (_LN2 / 2**23) + s * (2 + q * (2 / 3 + q * (2 / 5 + q * (2 / 7))))


@inlined
def sine_cosine(x: Vector) -> tuple[Vector, Vector]:
    """For |x| <= π/2."""
    q = x * x
    sine = 1 + q * (-1 / 6 + q * (1 / 120 + q * (-1 / 5040 + q * (1 / 362880 + q * (-1 / 39916800)))))
    cosine = 1 + q * (-1 / 2 + q * (1 / 24 + q * (-1 / 720 + q * (1 / 40320 + q * (-1 / 3628800)))))
    return x * sine, cosine
