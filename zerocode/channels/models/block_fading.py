"""Rayleigh fading that lasts for a block of symbols, with importance sampling of the fades.

A good code loses a frame when its blocks together carry too little information, and a worse code acts like a good one
at a lower SNR. So importance sampling tilts the density of each block's gain by exp(-λ I), where I is the information
per bit at that gain, some decibels lower. λ is chosen to bring the mean of I to the code rate. Each frame takes one of
a few such tilts, or none. Its weight is its true density over its density in that mixture, and so is unbiased.
"""

from dataclasses import dataclass
from functools import lru_cache, partial

import numpy as np
from scipy.optimize import brentq
from scipy.special import logsumexp, softmax

from zerocode.channels.base import Batch, Weights, unit_weights
from zerocode.channels.bounds import outage_probability
from zerocode.channels.layout import Size
from zerocode.channels.models.modulated import Modulated
from zerocode.channels.modulations.base import Fading, Modulation
from zerocode.channels.modulations.information import bit_channel
from zerocode.channels.noise import Stream
from zerocode.decoding.lanes import LANES, in_lanes

_CELL_EDGES_DB = np.arange(-24.0, 44)  # They cut a block's Es/N0 into cells, within each of which a tilt is constant.
# Each tilt's gap in dB, and how far its mean of I lies from the rate toward 1. The large gaps catch low-weight
# codewords. The last but one catches codes that fail when few blocks fade, and the last is no tilt at all.
_GAPS_DB, _LENIENCE = np.array([0.5, 2, 5, 10, 4, 0]), np.array([0, 0, 0, 0, 0.5, 1])
_TILT_SHARES = np.array([0.2, 0.25, 0.2, 0.1, 0.15, 0.1])  # of the frames; the last keeps every weight below 10
_LEAST_MEAN, _LARGEST_TILT = 0.01, 1e5  # They keep the deepest tilt within the reach of the cells.
_BELOW_ONE = 1 - 2.0**-30  # A uniform number of exactly 1 would give an infinite gain.


class BlockFading(Modulated):
    """A frame has `blocks` independent gains of unit mean power, which a coherent receiver knows."""

    name, title = "block-fading", "block fading"
    bound_name = "the outage probability"
    takes_blocks = is_fading = has_importance_sampling = True

    def describe(self) -> str:
        return f"{self.modulation.title} on {self.blocks} Rayleigh fading block{'s' * (self.blocks > 1)}"

    def receiver_notes(self) -> str:
        return f"{super().receiver_notes()} Symbol i of N, counted from 0, lies in block floor({self.blocks} i / N)."

    def fading(self, batch: Batch, symbols: int) -> tuple[Fading, Weights]:
        uniforms = batch.uniform(Stream.FADING, self.blocks).astype(float) * _BELOW_ONE
        quantiles, weights = uniforms, unit_weights
        if batch.is_biased:
            tilts = _tilts(self.modulation, batch.size.rate, self.esn0(batch.size, batch.ebn0_db))
            quantiles = tilts.quantiles(uniforms, batch.uniform(Stream.SHIFTS, 1) * _BELOW_ONE)
            weights = partial(tilts.weights, quantiles)
        powers = in_lanes(-np.log1p(-quantiles).astype(np.float32)).reshape(-1, self.blocks, LANES)
        return Fading(powers, self.layout.symbol_blocks(batch.size.transmitted)), weights

    def bound_fer(self, size: Size, ebn0_db: float) -> float:
        """For FSK this is the outage of a receiver that knows each block's power, which ours cannot beat."""
        block_bits = np.bincount(self.layout.slot_blocks(size.transmitted))
        return outage_probability(bit_channel(self.modulation, False), block_bits, size.k, self.esn0(size, ebn0_db))


@dataclass(frozen=True)
class _Tilts:
    """A mixture of tilted densities. A gain is given by its quantile, which is the true probability of a lower one.

    `edges` [cell + 1] bounds the cells by quantile, and `tilted_edges` [tilt, cell + 1] by the probability under each
    tilt. `log_ratios` [tilt, cell] is ln(tilted density / true density).
    """

    edges: np.ndarray
    tilted_edges: np.ndarray
    log_ratios: np.ndarray

    def quantiles(self, uniforms: np.ndarray, choices: np.ndarray) -> np.ndarray:
        """Return the quantiles [frame, block] for uniform numbers. `choices` [frame, 1] picks each frame's tilt."""
        tilt = np.searchsorted(_TILT_SHARES.cumsum()[:-1], choices)
        # Laying the tilts end to end lets one interpolation invert all their distribution functions.
        end_to_end = (self.tilted_edges + np.arange(len(_TILT_SHARES))[:, None]).ravel()
        return np.minimum(np.interp(tilt + uniforms, end_to_end, np.tile(self.edges, len(_TILT_SHARES))), _BELOW_ONE)

    def weights(self, quantiles: np.ndarray, frames: np.ndarray) -> np.ndarray:
        """Return the importance weights of some of the frames whose quantiles are given."""
        cells = np.searchsorted(self.edges[1:-1], quantiles[frames])
        return 1 / (_TILT_SHARES @ np.exp(np.minimum(self.log_ratios[:, cells].sum(axis=2), 700)))


@lru_cache(maxsize=1024)
def _tilts(modulation: Modulation, rate: float, esn0: float) -> _Tilts:
    edges = np.concatenate([[0], -np.expm1(-(10 ** (_CELL_EDGES_DB / 10)) / esn0), [1]])
    log_true, unfaded = np.log(np.maximum(np.diff(edges), 1e-300)), bit_channel(modulation, False)
    centres_db = np.append(_CELL_EDGES_DB, _CELL_EDGES_DB[-1] + 1) - 0.5
    information = np.interp(centres_db - _GAPS_DB[:, None], unfaded.esn0_db, unfaded.information)  # [tilt, cell]

    def excess(tilt: float, at: int) -> float:
        mean = max(rate + (1 - rate) * _LENIENCE[at], _LEAST_MEAN)
        return softmax(log_true - tilt * information[at]) @ information[at] - mean

    is_needed = [excess(0, at) > 1e-9 and excess(_LARGEST_TILT, at) < 0 for at in range(len(_GAPS_DB))]
    tilts = [brentq(excess, 0, _LARGEST_TILT, at, xtol=1e-3) if needed else 0.0 for at, needed in enumerate(is_needed)]
    exponents = -np.array(tilts)[:, None] * information
    log_ratios = exponents - logsumexp(log_true + exponents, axis=1, keepdims=True)
    tilted_edges = np.pad(np.exp(log_true + log_ratios).cumsum(axis=1), ((0, 0), (1, 0)))
    return _Tilts(edges, tilted_edges / tilted_edges[:, -1:], log_ratios)
