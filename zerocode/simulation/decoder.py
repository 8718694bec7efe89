"""Decoding batches of frames, by belief propagation or, for a polar code, by successive cancellation."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from zerocode.codes.code import Code
from zerocode.codes.polar import PolarCode
from zerocode.errors import InputError
from zerocode.simulation.lanes import LANES, aligned
from zerocode.simulation.link import Link
from zerocode.simulation.list_decoding import ListDecoder
from zerocode.simulation.scheduler import decode_frames
from zerocode.simulation.updates import LLR_LIMIT

TIE_BREAK_LLR = 1e-4
_QUANTISER_RANGE = 8.0
_LARGEST_MIN_SUM_MESSAGE = 1000.0
_BLOCK_VALUES = 2**17  # LLRs at a time: half a megabyte stays in the L2 cache


def block_frames(n: int) -> int:
    """Frames decoded in one call: enough that lanes rarely idle, and a multiple of 64."""
    return max(512, _BLOCK_VALUES // n // 64 * 64)


class Decoder:
    """A decoder for one code. Keywords: decoder, schedule, iterations, scale, offset, bits, list_size.

    Belief propagation stops a frame once the syndrome is zero. An instance serves one thread.

    >>> Decoder(Code([[1, 1, 0], [0, 1, 1]])).decode([-3.0, 1.0, -2.0]).tolist()
    [1, 1, 1]
    """

    def __init__(self, code: Code, link: Link | None = None, **settings: Any) -> None:
        link = Link.for_code(code, **settings) if link is None else link.replace(**settings) if settings else link
        link.check_fits(code)
        self._code = code
        self._kernel = (
            ListDecoder(code, link.list_size if link.decoder == "scl" else 1)
            if link.is_polar and isinstance(code, PolarCode)
            else _BeliefPropagation(code, link)
        )

    def decode(self, llrs: ArrayLike) -> np.ndarray:
        """Hard decisions [..., n] from channel LLRs [..., n]; a positive LLR means 0.

        Magnitudes above 80 count as 80. An LLR of exactly 0 leans by a seeded coin, so no word is favoured.
        """
        n, given = self._code.n, np.asarray(llrs)
        if given.shape[-1:] != (n,) or given.dtype.kind not in "iuf":
            raise InputError(f"LLRs of shape {given.shape} and type {given.dtype} do not fit; give {n} reals a frame")
        if np.isnan(given).any():
            raise InputError("an LLR is NaN; use 0 for a bit that nothing is known about")
        frames, coins = given.reshape(-1, n), np.random.default_rng(0)
        decoded = np.zeros(frames.shape, np.uint8)
        for start in range(0, len(frames), block_frames(n)):
            block = frames[start : start + block_frames(n)]
            buffer = aligned(-(-block.size // LANES))
            values = buffer[: block.size]
            values[:] = np.clip(block.ravel(), -LLR_LIMIT, LLR_LIMIT)
            erased = np.flatnonzero(values == 0)
            values[erased] = tie_breaks(coins.random(len(erased)))
            found, words = self._nonzero_words(buffer, len(block))
            decoded[start + found] = words
        return decoded.reshape(given.shape)

    def _nonzero_words(self, buffer: np.ndarray, frames: int) -> tuple[np.ndarray, np.ndarray]:
        """Decode a flat float32 buffer, destroying it: the frames that are not all-zero, and their words."""
        found, words = np.empty(frames, np.int64), np.empty((frames, self._code.n), np.uint8)
        count = self._kernel.decode(buffer, frames, found, words)
        return found[:count], words[:count]


class _BeliefPropagation:
    def __init__(self, code: Code, link: Link) -> None:
        steps_per_llr = 2 ** (link.bits - 1) / _QUANTISER_RANGE if link.bits else 0.0
        self._graph = code._graph
        self._settings = link.iterations, link.schedule == "layered", link.decoder != "spa", steps_per_llr
        self._rule = (
            link.scale if link.decoder == "nms" else 1.0,
            link.offset * (steps_per_llr or 1) if link.decoder == "oms" else 0.0,
            2.0 ** (link.bits - 1) - 1 if link.bits else _LARGEST_MIN_SUM_MESSAGE,
            link.bits is not None,
        )
        rows = code.n, code.n, code.edges, 2 * int(code.row_degrees.max())
        self._memory: Any = tuple(aligned(count) for count in rows)

    def decode(self, llrs: np.ndarray, frames: int, found: np.ndarray, decisions: np.ndarray) -> int:
        return decode_frames(self._graph, llrs, frames, self._settings, self._rule, self._memory, found, decisions)


def tie_breaks(uniform: np.ndarray) -> np.ndarray:
    """Tiny LLRs of either sign and of varied size, so that neither they nor their sums tie."""
    centred = uniform - 0.5
    return TIE_BREAK_LLR * (centred + np.copysign(0.5, centred))
