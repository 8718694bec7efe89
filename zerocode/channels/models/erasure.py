"""The binary erasure channel.

Searches move along Eb/N0, so the erasure probability ε stands at the Eb/N0 for which ε = exp(-R Eb/N0). BPSK on AWGN
has the same Bhattacharyya parameter there. Results are shown as erasure probabilities.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import gammaln, xlog1py, xlogy

from zerocode.channels.axes import Axis
from zerocode.channels.base import Batch, Channel, Received
from zerocode.channels.layout import Size
from zerocode.channels.noise import Stream
from zerocode.decoding.base import TIE_BREAK_LLR
from zerocode.decoding.decoder import tie_breaks
from zerocode.errors import InputError

KNOWN_LLR = 32.0  # No sum of erased bits comes near it, and flooding sum-product slows down beyond 38.


@dataclass(frozen=True)
class ErasureAxis(Axis):
    """The erasure probability."""

    field, noun, title = "erasure", "erasure probability", "Erasure probability"
    verb, heading = "tolerates", "Tolerated erasures"
    unit, digits = "", 3

    def value(self, ebn0_db: float) -> float:
        return math.exp(-self.rate * 10 ** (ebn0_db / 10))


class Erasure(Channel):
    """Each bit is erased with probability ε, and is otherwise known for certain."""

    name, title = "erasure", "erasure channel"
    own_axis, axis_type = ErasureAxis.field, ErasureAxis
    bound_name = "the converse for the erasure channel"

    def receive(self, batch: Batch, bits: np.ndarray | None) -> Received:
        return Received(
            erased(batch, batch.uniform(Stream.NOISE, batch.columns) <= self.own_level(batch.size, batch.ebn0_db))
        )

    def describe(self) -> str:
        return self.title

    def receiver_notes(self) -> str:
        return f"An erased bit has the LLR 0, a received 0 has {KNOWN_LLR:g}, and a received 1 has -{KNOWN_LLR:g}."

    def own_level(self, size: Size, ebn0_db: float) -> float:
        return float(f"{self.axis(size).value(ebn0_db):.12g}")  # Rounding gives back the very 0.3 that was typed.

    def ebn0_at(self, size: Size, own_level: float) -> float:
        if not 0 < own_level < 1:
            raise InputError(f"erasure {own_level} is out of range; give a probability between 0 and 1")
        return 10 * math.log10(-math.log(own_level) / size.rate)

    def bound_fer(self, size: Size, ebn0_db: float) -> float:
        """With r < k bits received, a decoder guesses right with probability 2^(r - k) at most (Polyanskiy et al.)."""
        (n, k), erasure = size, self.own_level(size, ebn0_db)
        received = np.arange(k)
        log_ways = gammaln(n + 1) - gammaln(received + 1) - gammaln(n - received + 1)
        chances = np.exp(log_ways + xlog1py(received, -erasure) + xlogy(n - received, erasure))
        return float(chances @ (1 - 2.0 ** (received - k)))


def erased(batch: Batch, is_erased: np.ndarray) -> np.ndarray:
    """Return the LLRs [frame, column] of frames in which the bits that `is_erased` marks are lost, and no others.

    On a Tanner graph, an erased bit leans toward the wrong value, so that it is lost unless the checks determine it.
    From random signs, min-sum would guess its way through some stopping sets, which the exported C cannot do.
    """
    llrs = batch.uniform(Stream.TIES, batch.columns)
    llrs[:] = np.where(is_erased, -TIE_BREAK_LLR if batch.is_peeled else tie_breaks(llrs), KNOWN_LLR)
    return llrs
