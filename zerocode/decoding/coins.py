"""Coins for the LLRs of exactly 0 in fixed point, which exported C tosses alike.

They follow from the sizes of a frame's levels. Those say nothing of the word that was sent, so no word is favoured.
"""

import numpy as np

from zerocode.decoding.base import Parameters
from zerocode.decoding.fixed_point import Arithmetic

MULTIPLIER = 2654435761  # Knuth's: 2^32 over the golden ratio
_LEAN = 1e-4  # as an LLR; far below half a level


def with_zeros_leaning(llrs: np.ndarray, parameters: Parameters) -> np.ndarray:
    """Of frames [frame, n], as float32. A frame of nothing but zeros has no seed, and stays as it is."""
    values = np.clip(llrs, -1000.0, 1000.0).astype(np.float32)
    frames, columns = np.nonzero((values == 0) & values.any(axis=1, keepdims=True))
    seeds = np.abs(Arithmetic.of((1, 0), parameters).levels_of(values)).sum(axis=1, dtype=np.int64)
    mixed = ((seeds[frames] << 16) + columns).astype(np.uint32) * np.uint32(MULTIPLIER)
    mixed = (mixed ^ mixed >> 15) * np.uint32(MULTIPLIER)
    values[frames, columns] = np.where(mixed >> 31, -_LEAN, _LEAN)
    return values
