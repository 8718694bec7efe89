"""Seeded random numbers in SIMD lanes.

A stream is made in blocks of BLOCK frames, so that any worker can make any stretch of it. Threefry-2x32 with 20 rounds
(Salmon et al., "Parallel random numbers: as easy as 1, 2, 3") maps the stream's key and the block's number to a random
state for each lane. From there, Doty-Humphrey's SFC32 generator makes the block's numbers with a fifth of the work.
"""

import math
from enum import IntEnum

import numpy as np

from zerocode.decoding.lanes import (
    LANES,
    Vector,
    aligned,
    bits_of,
    flip_sign,
    from_bits,
    inlined,
    kernel,
    lane_numbers,
    load,
    log,
    signed_to_float,
    sine_cosine,
    sqrt,
    store,
    words,
)
from zerocode.kernel_cache import cached_kernel

BLOCK = 2 * LANES  # frames; a block then holds a whole number of pairs of vectors, whatever the length of a frame

State = tuple[Vector, Vector, Vector]  # of SFC32, apart from its counter


class Stream(IntEnum):
    """The independent streams of random numbers that one seed gives."""

    NOISE = 0
    FADING = 1
    TIES = 2
    SHIFTS = 3
    MESSAGES = 4
    SCRAMBLER = 5
    PUNCTURED = 6


class Draws:
    """The random numbers of one seed, for `frames` frames from `first_frame` on. Both are multiples of BLOCK.

    The seed and a frame's number alone decide its numbers, so any worker can simulate any stretch of frames. Each
    stream has one buffer, which its next draw overwrites.
    """

    def __init__(self, seed: tuple[int, ...], frames: int = BLOCK) -> None:
        self.seed, self.first_frame, self.frames = seed, 0, frames
        self._keys = np.random.SeedSequence(seed).generate_state(2 * len(Stream)).tolist()
        self._buffers: dict[Stream | str, np.ndarray] = {}

    def uniform(self, stream: Stream, per_frame: int) -> np.ndarray:
        """Return float32 numbers [frames, per_frame] that are uniform on (0, 1]."""
        values = self.buffer(stream, per_frame)
        fill_uniform(values, self._key(stream), self.first_frame)
        return values

    def normal(self, stream: Stream, per_frame: int, mean: float = 0.0, deviation: float = 1.0) -> np.ndarray:
        """Return Gaussian float32 numbers [frames, per_frame]."""
        values = self.buffer(stream, per_frame)
        fill_normal(values, self._key(stream), self.first_frame, mean, deviation)
        return values

    def buffer(self, name: Stream | str, per_frame: int) -> np.ndarray:
        """Return aligned float32 memory [frames, per_frame], which holds zeros until something is written to it."""
        size = self.frames * per_frame
        if len(self._buffers.get(name, ())) < size:
            self._buffers[name] = aligned(size // LANES)
        return self._buffers[name][:size].reshape(self.frames, per_frame)

    def _key(self, stream: Stream) -> tuple[int, int]:
        return self._keys[2 * stream], self._keys[2 * stream + 1]


@inlined
def _rotated(x: Vector, places: int) -> Vector:
    return (x << places) | (x >> (32 - places))


@inlined
def _mix(a: Vector, b: Vector, rotation: int) -> tuple[Vector, Vector]:
    a = a + b
    return a, _rotated(b, rotation) ^ a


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
def _first_state(key: tuple[int, int], block: int) -> State:
    a, b = threefry(key, 2 * block * LANES)
    return a, b, threefry(key, (2 * block + 1) * LANES)[0]


@inlined
def _sfc32(state: State, counter: int) -> tuple[Vector, State]:
    """Return a random word in each lane, and the next state. The counter rules out short cycles."""
    a, b, c = state
    word = a + b + counter
    return word, (b ^ (b >> 9), c + (c << 3), _rotated(c, 21) + word)


@kernel
def _fill_block(bits: np.ndarray, key: tuple[int, int], block: int) -> None:
    """Fill the flat float32 array `bits` with the block's random words."""
    state = _first_state(key, block)
    for row in range(len(bits) // LANES):
        word, state = _sfc32(state, row)
        store(bits, row, from_bits(word))


@inlined
def _uniform(bits: Vector) -> Vector:
    return (signed_to_float(bits >> 1) + 0.5) * 2.0**-31


@cached_kernel(error_model="numpy")
def fill_uniform(out: np.ndarray, key: tuple[int, int], first_frame: int) -> None:
    """Fill `out` [frame, value] with numbers that are uniform on (0, 1], in steps of 2^-31 near zero.

    `first_frame` and the number of frames are multiples of BLOCK.
    """
    for at, values in enumerate(out.reshape(len(out) // BLOCK, -1)):
        _fill_block(values, key, first_frame // BLOCK + at)
        for row in range(len(values) // LANES):
            store(values, row, _uniform(bits_of(load(values, row))))


@cached_kernel(error_model="numpy")
def fill_normal(out: np.ndarray, key: tuple[int, int], first_frame: int, mean: float, deviation: float) -> None:
    """Fill `out` as `fill_uniform` does, but with Gaussian numbers, by the Box-Muller transform.

    The tails reach 6.66 standard deviations.
    """
    for at, values in enumerate(out.reshape(len(out) // BLOCK, -1)):
        _fill_block(values, key, first_frame // BLOCK + at)
        for row in range(0, len(values) // LANES, 2):
            a, b = bits_of(load(values, row)), bits_of(load(values, row + 1))
            radius = sqrt(log(_uniform(a)) * (-2 * deviation * deviation))
            # b gives an angle on the right half circle; the bit that _uniform drops picks the half.
            sine, cosine = sine_cosine(signed_to_float(b) * (math.pi / 2**32))
            store(values, row, mean + radius * sine)
            store(values, row + 1, mean + radius * flip_sign(cosine, a << 31))
