"""Seeded random numbers in SIMD lanes.

The generator is Threefry-2x32 with 20 rounds (Salmon et al., "Parallel random numbers: as easy as 1, 2, 3").
It maps a key and a counter to random bits, so any worker can make any stretch of a stream.
Every fill takes the position of its first value; positions and lengths are multiples of STRIDE.
"""

import math

import numpy as np

from zerocode.decoding.lanes import (
    LANES,
    Vector,
    flip_sign,
    inlined,
    lane_numbers,
    log,
    signed_to_float,
    sine_cosine,
    sqrt,
    store,
    words,
)
from zerocode.kernel_cache import cached_kernel

STRIDE = 2 * LANES


@inlined
def _mix(a: Vector, b: Vector, rotation: int) -> tuple[Vector, Vector]:
    a = a + b
    return a, ((b << rotation) | (b >> (32 - rotation))) ^ a


@inlined
def _four_rounds(a: Vector, b: Vector, rotations: tuple[int, int, int, int]) -> tuple[Vector, Vector]:
    a, b = _mix(a, b, rotations[0])
    a, b = _mix(a, b, rotations[1])
    a, b = _mix(a, b, rotations[2])
    return _mix(a, b, rotations[3])


@inlined
def threefry(key: tuple[int, int], counter: int) -> tuple[Vector, Vector]:
    """Return two random words for each of the counters `counter` ... `counter` + LANES - 1."""
    k0, k1 = key
    k2 = k0 ^ k1 ^ 0x1BD11BDA
    odd, even = (13, 15, 26, 6), (17, 29, 16, 24)
    a, b = _four_rounds(lane_numbers() + (counter + k0), words((counter >> 32) + k1), odd)
    a, b = _four_rounds(a + k1, b + (k2 + 1), even)
    a, b = _four_rounds(a + k2, b + (k0 + 2), odd)
    a, b = _four_rounds(a + k0, b + (k1 + 3), even)
    a, b = _four_rounds(a + k1, b + (k2 + 4), odd)
    return a + k2, b + (k0 + 5)


@inlined
def _uniform(bits: Vector) -> Vector:
    return (signed_to_float(bits >> 1) + 0.5) * 2.0**-31


@cached_kernel(error_model="numpy")
def fill_uniform(out: np.ndarray, key: tuple[int, int], position: int) -> None:
    """Fill `out` with numbers that are uniform on (0, 1], in steps of 2^-31 near zero."""
    for pair in range(out.size // STRIDE):
        a, b = threefry(key, position // 2 + pair * LANES)
        store(out, 2 * pair, _uniform(a))
        store(out, 2 * pair + 1, _uniform(b))


@cached_kernel(error_model="numpy")
def fill_normal(out: np.ndarray, key: tuple[int, int], position: int, mean: float, deviation: float) -> None:
    """Fill `out` with Gaussian numbers by the Box-Muller transform. The tails reach 6.66 standard deviations."""
    for pair in range(out.size // STRIDE):
        a, b = threefry(key, position // 2 + pair * LANES)
        radius = sqrt(log(_uniform(a)) * (-2 * deviation * deviation))
        # b gives an angle on the right half circle; the bit that _uniform drops picks the half.
        sine, cosine = sine_cosine(signed_to_float(b) * (math.pi / 2**32))
        store(out, 2 * pair, mean + radius * sine)
        store(out, 2 * pair + 1, mean + radius * flip_sign(cosine, a << 31))
