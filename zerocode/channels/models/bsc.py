"""The binary symmetric channel, as hard decisions on AWGN. That gives each crossover probability an Eb/N0."""

import math

import numpy as np
from scipy.special import ndtr, ndtri

from zerocode.channels.base import Batch, Channel, Received, gaussian_steepness
from zerocode.channels.bounds import information_margin, signal_to_noise
from zerocode.channels.layout import Size
from zerocode.channels.models.awgn import gaussian_llrs
from zerocode.channels.noise import Stream
from zerocode.decoding.decoder import tie_breaks
from zerocode.errors import InputError

_LEAST_CROSSOVER = 1e-30  # It keeps the LLRs finite.


class Bsc(Channel):
    """Each bit flips with the crossover probability p, and its LLR is ±ln((1 - p) / p)."""

    name, title = "bsc", "BSC"
    own_axis = "crossover"
    has_importance_sampling = True

    def receive(self, batch: Batch, bits: np.ndarray | None) -> Received:
        soft, crossover = gaussian_llrs(batch), max(self.own_level(batch.size, batch.ebn0_db), _LEAST_CROSSOVER)
        np.copysign(math.log(1 / crossover - 1), soft.llrs, out=soft.llrs)
        # Sums of equal magnitudes often tie, and a tie that fell to 0 would flatter the transmitted bits.
        soft.llrs[:] += tie_breaks(batch.uniform(Stream.TIES, batch.columns))
        return soft

    def describe(self) -> str:
        return self.title

    def receiver_notes(self) -> str:
        return "With a crossover probability of p, a received 0 has the LLR ln((1 - p) / p), and a 1 its negative."

    def own_level(self, size: Size, ebn0_db: float) -> float:
        return float(ndtr(-math.sqrt(signal_to_noise(ebn0_db, size.rate))))

    def ebn0_at(self, size: Size, own_level: float) -> float:
        if not 0 < own_level <= 0.5:
            raise InputError(f"crossover {own_level} is out of range; give a probability p with 0 < p <= 0.5")
        return 10 * math.log10(ndtri(own_level) ** 2 / (2 * size.rate)) if own_level < 0.5 else -math.inf

    def uncoded_ber(self, ebn0_db: float) -> float:
        return self.own_level(Size(1, 1), ebn0_db)

    def bound_fer(self, size: Size, ebn0_db: float) -> float:
        p = max(self.own_level(size, ebn0_db), _LEAST_CROSSOVER)
        information = 1 + p * math.log2(p) + (1 - p) * math.log2(1 - p)
        return float(ndtr(-information_margin(size, information, p * (1 - p) * math.log2(1 / p - 1) ** 2)))

    def steepness(self, size: Size) -> float:
        return gaussian_steepness(size)
