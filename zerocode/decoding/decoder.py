"""Decoding batches of frames with any decoder of the registry."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from zerocode.codes.code import Code
from zerocode.codes.files import CodeLike, load_code
from zerocode.decoding.base import Kernel
from zerocode.decoding.coins import with_zeros_leaning
from zerocode.decoding.gain import at_one_gain
from zerocode.decoding.lanes import LANES, aligned
from zerocode.decoding.registry import DECODERS
from zerocode.decoding.settings import DecoderSettings, warn_of_idle_parameters
from zerocode.decoding.updates import LLR_LIMIT
from zerocode.errors import InputError, warn

TIE_BREAK_LLR = 1e-4
_CHANNEL_KEYWORDS = ("channel", "modulation", "count")  # so that simulate's settings can be passed on
_BLOCK_VALUES = 2**17  # LLRs at a time: half a megabyte stays in the L2 cache


def block_frames(n: int) -> int:
    """Frames decoded in one call: enough that lanes rarely idle, and a multiple of 64."""
    return max(512, _BLOCK_VALUES // n // 64 * 64)


def kernel_for(code: Code, settings: DecoderSettings) -> Kernel:
    settings.check_fits(code)
    return DECODERS[settings.decoder].kernel(code, settings)


def nonzero_words(
    kernel: Kernel, frames: np.ndarray, buffer: np.ndarray, fill: Callable[[np.ndarray, np.ndarray], Any] = np.copyto
) -> tuple[np.ndarray, np.ndarray]:
    """Which of the frames [frame, n] do not decode to all zeros, and their words. The frames stay as they are.

    `buffer` holds one block, and `fill(llrs, block)` writes a block's LLRs into it.
    """
    n = frames.shape[1]
    parts = [(np.zeros(0, np.int64), np.zeros((0, n), np.uint8))]
    for start in range(0, len(frames), block_frames(n)):
        block = frames[start : start + block_frames(n)]
        fill(buffer[: block.size].reshape(block.shape), block)
        found, words = kernel.nonzero_words(buffer[: -(-block.size // LANES) * LANES], len(block))
        parts.append((start + found, words))
    found, words = map(np.concatenate, zip(*parts, strict=True))
    return found, words


class Decoder:
    """A decoder for one code: the one that it was designed for, or else 50 iterations of sum-product.

    Keywords override that: decoder, schedule, iterations, scale, offset, bits, llr_limit, osd and list_size, and the
    code's crc and punctured. `settings` holds those in use. Belief propagation stops a frame once the syndrome is zero.
    An instance serves one thread.

    >>> decoder = Decoder([[1, 1, 0], [0, 1, 1]])
    >>> decoder.decode([-3.0, 1.0, -2.0]).tolist(), decoder.decode_message([-3.0, 1.0, -2.0]).tolist()
    ([1, 1, 1], [1])
    """

    def __init__(self, code: CodeLike, link: DecoderSettings | None = None, **settings: Any) -> None:
        stated = link.model_dump(include=set(DecoderSettings.model_fields)) if link else {}
        self._code = load_code(code, crc=settings.pop("crc", None), punctured=settings.pop("punctured", None))
        own = {name: value for name, value in settings.items() if name not in _CHANNEL_KEYWORDS}
        self.settings = DecoderSettings.for_code(self._code, **stated | own)
        self._kernel, self._coset_word = kernel_for(self._code, self.settings), self._code.coset_word
        warn_of_idle_parameters([self.settings], own)

    def __repr__(self) -> str:
        return f"<Decoder of {self._code.name!r}: {DECODERS[self.settings.decoder].describe(self.settings)}>"

    def decode(self, llrs: ArrayLike) -> np.ndarray:
        """Hard decisions [..., n] from channel LLRs [..., n]; a positive LLR means 0.

        The LLRs of a punctured code may also be those of the bits sent alone. An LLR of exactly 0 leans by a seeded
        coin, so no word is favoured. Plain and normalised min-sum in floating point, SC and SCL take soft values at
        any gain; for the others, magnitudes above 80 count as 80.
        """
        given = self._checked(llrs)
        frames = given.reshape(-1, self._code.n)
        frames = with_zeros_leaning(frames, self.settings) if self.settings.bits else frames
        if self._coset_word.any():  # the kernels decode the linear code
            frames = frames * (1.0 - 2 * self._coset_word)
        words = decode(self._kernel, frames, DECODERS[self.settings.decoder].ignores_gain(self.settings))
        return (words ^ self._coset_word).reshape(given.shape)

    def decode_message(self, llrs: ArrayLike) -> np.ndarray:
        """The decoded messages [..., k]: what `encode` was given, for a code of any family."""
        return self._code.message_of(self.decode(llrs))

    def _checked(self, llrs: ArrayLike) -> np.ndarray:
        n, given = self._code.n, np.asarray(llrs)
        sent = np.delete(np.arange(n), self._code.punctured)
        if given.shape[-1:] not in ((n,), sent.shape) or given.dtype.kind not in "iuf":
            raise InputError(f"LLRs of shape {given.shape} and type {given.dtype} do not fit; give {n} reals a frame")
        least, most = (given.min(), given.max()) if given.size else (0, 0)
        if np.isnan(least):
            raise InputError("an LLR is NaN; use 0 for a bit that nothing is known about")
        if given.dtype.kind == "u" or ((least, most) == (0, 1) and ((given == 0) | (given == 1)).all()):
            kind = f"unsigned ({given.dtype})" if given.dtype.kind == "u" else "all 0 or 1, like bits"
            warn(f"the LLRs are {kind}, so none says 1; give signed values, such as 1 - 2.0 * bits")
        if given.shape[-1] == n:
            return given
        whole = np.zeros((*given.shape[:-1], n))
        whole[..., sent] = given
        return whole


def decode(kernel: Kernel, frames: np.ndarray, rescale: bool = False) -> np.ndarray:
    """Hard decisions from LLRs [frame, n] that hold no NaN."""
    at_once, coins = block_frames(frames.shape[1]), np.random.default_rng(0)
    decoded = np.zeros(frames.shape, np.uint8)
    for start in range(0, len(frames), at_once):
        block = frames[start : start + at_once]
        block, weakest = (
            at_one_gain(np.ascontiguousarray(block, np.float64)) if rescale else (block, np.ones(len(block)))
        )
        buffer = aligned(-(-block.size // LANES))
        values = buffer[: block.size]
        values[:] = np.clip(block.ravel(), -LLR_LIMIT, LLR_LIMIT)
        erased = np.flatnonzero(values == 0)
        values[erased] = tie_breaks(coins.random(len(erased))) * weakest[erased // frames.shape[1]]
        found, words = kernel.nonzero_words(buffer, len(block))
        decoded[start + found] = words
    return decoded


def tie_breaks(uniform: np.ndarray) -> np.ndarray:
    """Tiny LLRs of either sign and of varied size, so that neither they nor their sums tie."""
    centred = uniform - 0.5
    return TIE_BREAK_LLR * (centred + np.copysign(0.5, centred))
