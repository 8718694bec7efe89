"""Decoding batches of frames with any decoder of the registry."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from zerocode.codes.code import Code
from zerocode.decoding.base import Kernel
from zerocode.decoding.lanes import LANES, aligned
from zerocode.decoding.registry import DECODERS
from zerocode.decoding.settings import DecoderSettings
from zerocode.decoding.updates import LLR_LIMIT
from zerocode.errors import InputError

TIE_BREAK_LLR = 1e-4
_CHANNEL_KEYWORDS = ("channel", "modulation", "punctured", "count")  # so that simulate's settings can be passed on
_BLOCK_VALUES = 2**17  # LLRs at a time: half a megabyte stays in the L2 cache


def block_frames(n: int) -> int:
    """Frames decoded in one call: enough that lanes rarely idle, and a multiple of 64."""
    return max(512, _BLOCK_VALUES // n // 64 * 64)


def kernel_for(code: Code, settings: DecoderSettings) -> Kernel:
    settings.check_fits(code)
    return DECODERS[settings.decoder].kernel(code, settings)


class Decoder:
    """A decoder for one code. Keywords: decoder, schedule, iterations, scale, offset, bits, list_size.

    Belief propagation stops a frame once the syndrome is zero. An instance serves one thread.

    >>> Decoder(Code([[1, 1, 0], [0, 1, 1]])).decode([-3.0, 1.0, -2.0]).tolist()
    [1, 1, 1]
    """

    def __init__(self, code: Code, link: DecoderSettings | None = None, **settings: Any) -> None:
        stated = link.model_dump(include=set(DecoderSettings.model_fields)) if link else {}
        own = {name: value for name, value in settings.items() if name not in _CHANNEL_KEYWORDS}
        self._code = code
        self._kernel = kernel_for(code, DecoderSettings.for_code(code, **stated | own))

    def decode(self, llrs: ArrayLike) -> np.ndarray:
        """Hard decisions [..., n] from channel LLRs [..., n]; a positive LLR means 0.

        Magnitudes above 80 count as 80. An LLR of exactly 0 leans by a seeded coin, so no word is favoured.
        """
        n, given = self._code.n, np.asarray(llrs)
        if given.shape[-1:] != (n,) or given.dtype.kind not in "iuf":
            raise InputError(f"LLRs of shape {given.shape} and type {given.dtype} do not fit; give {n} reals a frame")
        if np.isnan(given).any():
            raise InputError("an LLR is NaN; use 0 for a bit that nothing is known about")
        return decode(self._kernel, given.reshape(-1, n)).reshape(given.shape)


def decode(kernel: Kernel, frames: np.ndarray) -> np.ndarray:
    """Hard decisions from LLRs [frame, n] that hold no NaN."""
    at_once, coins = block_frames(frames.shape[1]), np.random.default_rng(0)
    decoded = np.zeros(frames.shape, np.uint8)
    for start in range(0, len(frames), at_once):
        block = frames[start : start + at_once]
        buffer = aligned(-(-block.size // LANES))
        values = buffer[: block.size]
        values[:] = np.clip(block.ravel(), -LLR_LIMIT, LLR_LIMIT)
        erased = np.flatnonzero(values == 0)
        values[erased] = tie_breaks(coins.random(len(erased)))
        found, words = kernel.nonzero_words(buffer, len(block))
        decoded[start + found] = words
    return decoded


def tie_breaks(uniform: np.ndarray) -> np.ndarray:
    """Tiny LLRs of either sign and of varied size, so that neither they nor their sums tie."""
    centred = uniform - 0.5
    return TIE_BREAK_LLR * (centred + np.copysign(0.5, centred))
