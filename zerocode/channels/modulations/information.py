"""What a modulation's LLRs tell a binary decoder, as a function of Es/N0. That is the bit-wise channel.

The figures are means over a fixed sample from the modulation's own kernel, and are good to about 0.02 dB.
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline

from zerocode.channels.modulations.base import Fading, Modulation
from zerocode.channels.noise import BLOCK, Draws, Stream
from zerocode.decoding.lanes import LANES

_SAMPLED_BITS = 2**18  # at each Es/N0
_SAMPLED_DB = np.concatenate([np.arange(-30, -6, 4), np.arange(-6, 21, 1.5), np.arange(21, 62, 4)])  # dense where steep
_LISTED_DB = np.arange(_SAMPLED_DB[0], _SAMPLED_DB[-1], 0.05)
_LARGEST_LLR = 80.0


class BitChannel(NamedTuple):
    """Figures at each of the rising Es/N0 in `esn0_db`.

    `information` is the mutual information per bit, from 0 to 1. `variance` is that of a symbol's information density,
    per bit. `bhattacharyya` is the mean of exp(-LLR / 2), by which each unit of weight makes a wrong codeword rarer.
    """

    esn0_db: np.ndarray
    information: np.ndarray
    variance: np.ndarray
    bhattacharyya: np.ndarray

    def at(self, esn0: float) -> tuple[float, float, float]:
        """Return the three figures at an Es/N0 that is not in dB."""
        information, variance, bhattacharyya = (
            float(np.interp(10 * math.log10(esn0), self.esn0_db, values)) for values in self[1:]
        )
        return information, variance, bhattacharyya


def rayleigh_fading(draws: Draws, symbols: int) -> Fading:
    """Return an independent Rayleigh gain of unit mean power for each symbol."""
    powers = draws.uniform(Stream.FADING, symbols)
    np.negative(np.log(powers, out=powers), out=powers)
    return Fading(powers.reshape(-1, symbols, LANES), np.arange(symbols))


def no_fading(draws: Draws, symbols: int) -> Fading:
    """Return a gain of 1 for all symbols."""
    return Fading(np.ones((draws.frames // LANES, 1, LANES), np.float32), np.zeros(symbols, int), is_random=False)


@cache
def bit_channel(modulation: Modulation, is_faded: bool) -> BitChannel:
    """Return the figures in Gaussian noise, with or without independent Rayleigh fading of each symbol."""
    draws, symbols = Draws((0,)), _SAMPLED_BITS // (BLOCK * modulation.bits)
    bits = draws.uniform(Stream.SCRAMBLER, symbols * modulation.bits).reshape(BLOCK // LANES, -1, LANES)
    fading = (rayleigh_fading if is_faded else no_fading)(draws, symbols)
    sampled = [_figures(modulation.llrs(bits, fading, 10 ** (db / 10), draws), modulation.bits) for db in _SAMPLED_DB]
    information, variance, bhattacharyya = CubicSpline(_SAMPLED_DB, sampled)(_LISTED_DB).T
    return BitChannel(
        _LISTED_DB,
        np.maximum.accumulate(information.clip(0, 1)),
        variance.clip(1e-12),
        np.minimum.accumulate(bhattacharyya.clip(1e-12, 1)),
    )


def _figures(llrs: np.ndarray, bits_per_symbol: int) -> tuple[float, float, float]:
    """A true LLR's magnitude gives the chance that its sign is wrong. Averaging over that chance saves most samples."""
    magnitudes = np.minimum(np.abs(llrs), _LARGEST_LLR)
    root_odds = np.exp(magnitudes * np.float32(-0.5))
    odds = root_odds * root_odds
    nats_if_right = np.log1p(odds)
    equivocation = (nats_if_right + magnitudes * odds / (1 + odds)).mean(dtype=float) / math.log(2)
    lost_nats = (nats_if_right + magnitudes * (llrs < 0)).reshape(-1, bits_per_symbol, LANES).sum(axis=1)
    variance = lost_nats.var(dtype=float) / math.log(2) ** 2 / bits_per_symbol
    return 1 - equivocation, variance, 2 * (root_odds / (1 + odds)).mean(dtype=float)
