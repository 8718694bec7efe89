"""What a modulation is, and the step from the likelihoods of a symbol's values to the LLRs of its bits.

The kernels work on groups of LANES frames, with one frame in each lane. So their arrays are [group, value, lane].
Every LLR that they return is relative to the transmitted bit: it is positive if it favours that bit.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from zerocode.channels.layout import Size
from zerocode.channels.noise import Draws
from zerocode.decoding.lanes import Vector, exp, floats, inlined, load, log_ratio, maximum, store, where

SUMMING_NOTE = "A bit's LLR is ln(A / B), where A sums the likelihoods in which that bit is 0, and B the others."
_LEAST_LOG_LIKELIHOOD = -86.0  # relative to the best; it fits float32, and every decoder clips LLRs at 80 anyway


class Fading(NamedTuple):
    """The power gains [group, fade, lane] of some frames, and the fade that each symbol lies in.

    Unless `is_random`, the gains are all 1, and every receiver knows that.
    """

    powers: np.ndarray
    of_symbol: np.ndarray
    is_random: bool = True


@dataclass(frozen=True)
class Modulation(ABC):
    """A modulation with `bits` bits per symbol, and its receiver."""

    name: str
    title: str
    bits: int

    is_symmetric: ClassVar[bool]  # Every symbol fares alike, so the all-zero codeword stands for any.
    is_antipodal: ClassVar[bool] = False  # Each bit has a real dimension of its own, and so a Gaussian LLR.

    @abstractmethod
    def llrs(self, bits: np.ndarray, fading: Fading, esn0: float, draws: Draws) -> np.ndarray:
        """Return the LLRs [group, bit, lane] of whole symbols, at an Es/N0 that is not in dB.

        `bits` has that shape too. It is float32, and a value above 0.5 is a 1.
        """

    @abstractmethod
    def uncoded_ber(self, esn0: float, is_faded: bool) -> float:
        """Return the BER of deciding for the likeliest symbol, in Gaussian noise with or without Rayleigh fading."""

    @abstractmethod
    def receiver_notes(self, is_faded: bool) -> str:
        """Return a few sentences on its mapping and its LLRs."""

    @property
    def reliabilities(self) -> tuple[float, ...]:
        """A figure for each bit level, from 1 for the best protected to -1 for the worst, or zeros if all are alike."""
        return (0.0,) * self.bits

    @property
    def work_per_bit(self) -> float:
        """The cost of drawing one LLR, in edge updates of a decoder."""
        return 8.0

    def symbols(self, size: Size) -> float:
        """Return the symbols whose energy a frame takes. A padded last symbol counts in full."""
        return -(-size.transmitted // self.bits)


@inlined
def sign_of(bits: np.ndarray, row: int) -> Vector:
    """Return 1 for a bit that is 0, and -1 for a bit that is 1."""
    return where(load(bits, row) <= 0.5, floats(1), -1)


@inlined
def write_llrs(metrics: np.ndarray, width: int, bits: np.ndarray, llrs: np.ndarray, first: int, step: int) -> None:
    """Write the exact LLRs of a label's `width` bits to the rows `first`, `first` + `step`, ... of `llrs`.

    `metrics` holds the log-likelihood of each value of the label, and is overwritten.
    """
    if width == 1:  # Nothing is summed, so the logarithms need not be undone.
        store(llrs, first, (load(metrics, 0) - load(metrics, 1)) * sign_of(bits, first))
        return
    values, best = 1 << width, load(metrics, 0)
    for value in range(1, values):
        best = maximum(best, load(metrics, value))
    for value in range(values):
        store(metrics, value, exp(maximum(load(metrics, value) - best, _LEAST_LOG_LIKELIHOOD)))
    # The leading bit splits the values into two halves. Adding the halves then sums that bit out.
    for level in range(width):
        half, zero, one = values >> (level + 1), floats(0), floats(0)
        for value in range(half):
            low, high = load(metrics, value), load(metrics, half + value)
            zero, one = zero + low, one + high
            store(metrics, value, low + high)
        row = first + level * step
        store(llrs, row, log_ratio(zero, one) * sign_of(bits, row))
