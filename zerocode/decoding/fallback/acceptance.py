"""The acceptance test, which refuses a codeword that pure noise could match just as well.

Noise has random signs, so it takes n bits to describe them. Given the right codeword it takes far fewer, since only
weak bits disagree with it. The test measures that number of bits, the description length, and accepts a codeword if it
is at most a limit. Any one codeword describes noise in t bits fewer than n with a probability of at most 2^-t. This
holds for all magnitudes, so the test suits every channel.

A magnitude enters as a share of the frame's total, so the gain has no effect. That share times `slope` is rounded down
to a step, and LENGTHS gives the bits for a sign at that step. In fixed point all of this is integer arithmetic, bit for
bit as in the exported C. In floating point, a known bit, whose LLR is clipped, is left out of the total.
"""

from typing import NamedTuple

import numpy as np

from zerocode.decoding.base import TIE_BREAK_LLR
from zerocode.decoding.updates import LLR_LIMIT
from zerocode.kernel_cache import cached_kernel

STEPS, STEPS_PER_LLR = 32, 4  # They reach an LLR of 7.75, where a sign is wrong once in 2,300 times.
UNITS_PER_BIT = 256  # Lengths are whole numbers of these units.
# With fading, a few strong bits make up most of the total, and the others need a steeper slope. The best one counts.
SLOPE_FACTORS = (1, 3, 9)
LARGEST_SLOPE = (2**32 - 1) // (511 * SLOPE_FACTORS[-1])  # Its product with any level then fits 32 bits.
_LLRS = np.arange(STEPS) / STEPS_PER_LLR
# [whether the sign disagrees with the codeword, step]: -log2 of the probability of that, if the step is the true LLR
LENGTHS = np.rint(np.logaddexp(0, [-_LLRS, _LLRS]) / np.log(2) * UNITS_PER_BIT).astype(np.int64)


class AcceptanceTest(NamedTuple):
    """The two constants of the test for one code and decoder. `false_alarms.calibrated_test` finds them."""

    slope: int  # the step of a magnitude that made up the whole total
    limit: int  # the longest description that is accepted, in units

    def lengths(self, values: np.ndarray, disagrees: np.ndarray) -> np.ndarray:
        """Return each frame's description length in units, or one that is within the limit if there is one.

        `values` [frame, n] are the channel values in the decoder's own type, and `disagrees` marks those whose sign is
        not the codeword's.
        """
        known_from = LLR_LIMIT if values.dtype.kind == "f" else np.inf
        return _lengths(values.astype(np.float32, copy=False), disagrees, known_from, self.slope, self.limit)

    def accepts(self, values: np.ndarray, disagrees: np.ndarray) -> np.ndarray:
        """Return whether each frame's codeword is accepted."""
        return self.lengths(values, disagrees) <= self.limit


@cached_kernel(error_model="numpy")
def _lengths(values: np.ndarray, disagrees: np.ndarray, known_from: float, slope: int, limit: int) -> np.ndarray:
    frames, n = values.shape
    least, magnitudes, steps = np.full(frames, 2**62), np.empty(n), np.empty(n, np.int32)
    for frame in range(frames):
        total = 0.0
        for column in range(n):
            magnitude = abs(values[frame, column])
            magnitudes[column] = magnitude if magnitude > TIE_BREAK_LLR else 0.0
            total += magnitudes[column] if magnitude < known_from else 0.0
        for factor in SLOPE_FACTORS:
            for column in range(n):
                steps[column] = min(magnitudes[column] * (slope * factor) / max(total, TIE_BREAK_LLR), STEPS - 1)
            length = 0
            for column in range(n):
                length += LENGTHS[np.uint8(disagrees[frame, column]), np.uint32(steps[column])]
            least[frame] = min(least[frame], length)
            if length <= limit:
                break
    return least
