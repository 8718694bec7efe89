"""The public `Decoder`, and the functions that run any decoder's kernel on arrays of frames."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from zerocode.codes.code import Code
from zerocode.codes.files import CodeLike, load_code
from zerocode.decoding.base import TIE_BREAK_LLR, Kernel, as_buffer
from zerocode.decoding.belief_propagation import work_on_noise
from zerocode.decoding.fallback.false_alarms import FalseAlarms, affordable_frames, measure_false_alarms
from zerocode.decoding.fixed_point import with_signed_zeros
from zerocode.decoding.lanes import LANES
from zerocode.decoding.registry import DECODERS
from zerocode.decoding.scheduler import IterativeKernel, Trace
from zerocode.decoding.settings import DecoderSettings, warn_of_idle_parameters
from zerocode.decoding.updates import LLR_LIMIT
from zerocode.errors import InputError, warn
from zerocode.kernel_cache import cached_kernel
from zerocode.keywords import Columns, DecoderKeywords

_BLOCK_VALUES = 2**18  # LLRs per call of a kernel: fewer cost time in Python, and more fall out of the L2 cache

_NORMALISED_PEAK = 16.0  # a frame's largest magnitude after normalisation: typical of a channel, and below LLR_LIMIT
_WIDEST_SPAN = 2.0**60  # a value more than this many times the frame's smallest is treated as infinite
_LARGEST_DENOMINATOR = 2**18  # of quantised values; float32 adds integers of this size exactly
_INTEGER_TOLERANCE = 1e-13  # allows for the float64 rounding in quantised values that were multiplied by a gain


def block_frames(n: int) -> int:
    """Return the number of frames to decode per kernel call: a multiple of 64, large enough that lanes rarely idle."""
    return max(512, _BLOCK_VALUES // n // 64 * 64)


def kernel_for(code: Code, settings: DecoderSettings) -> Kernel:
    """Return a new kernel for the code. Raise InputError if the decoder does not suit the code."""
    settings.check_fits(code)
    return DECODERS[settings.decoder].kernel(code, settings)


@lru_cache(maxsize=16)  # A command shows one decoder in the terminal and on a page.
def false_alarm_rate(code: Code, settings: DecoderSettings) -> FalseAlarms:
    """Return the share of the frames of Gaussian noise that the decoder accepts. It takes up to about a second."""
    kind = settings.decoder_type
    work = work_on_noise(code, settings) if "iterations" in kind.reads else kind.cost * code.n * code.n.bit_length()
    limited_to = settings.max_false_alarm if settings.acceptance_test(code) else None
    return measure_false_alarms(code, kernel_for(code, settings), affordable_frames(work), limited_to)


def nonzero_words(
    kernel: Kernel, frames: np.ndarray, buffer: np.ndarray, fill: Callable[[np.ndarray, np.ndarray], Any] = np.copyto
) -> tuple[np.ndarray, np.ndarray]:
    """Return the indices of the frames [frame, n] that do not decode to all zeros, and their decoded words.

    `frames` is not modified. `buffer` is aligned memory for one block, and `fill(llrs, block)` writes the LLRs of a
    block of frames into it.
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


@dataclass(frozen=True, eq=False)
class DecodingResult:
    """All that `Decoder.decode_in_full` reports. The leading axes `...` of each array are those of the LLRs.

    Attributes:
        codewords: The hard decisions [..., n], as `decode` returns them. A failed frame's may not be a codeword.
        messages: The message bits [..., k], as `decode_message` returns them.
        success: [...] True where the decisions pass every parity check, the CRC and any acceptance test. It is False
            for a frame with fewer than k non-zero LLRs, which cannot determine a message.
        iterations: [...] The iterations used, from 1 to the limit. A frame that goes to retries or OSD counts as the
            limit. It is None for a decoder that does not iterate, such as SC or SCL.
        posterior_llrs: [..., n] The posterior LLRs after the frame's last iteration, in the units of the input. A
            positive one means 0. They are those of the first run, so they can disagree with a codeword that a retry or
            OSD found. It is None where `iterations` is.
    """

    codewords: np.ndarray
    messages: np.ndarray
    success: np.ndarray
    iterations: np.ndarray | None
    posterior_llrs: np.ndarray | None


class Decoder:
    """A decoder for one code. By default it is the one the code was designed for, or 50 iterations of sum-product.

    Keywords override the default: decoder, schedule, iterations, scale, offset, bits, llr_limit, retries, osd,
    max_false_alarm and list_size, and the code's crc, punctured, sent and shorten. The attribute `settings` holds those
    in use. Belief propagation stops a frame as soon as its syndrome is zero. An instance must not be shared between
    threads.

    >>> decoder = Decoder([[1, 1, 0], [0, 1, 1]])
    >>> decoder.decode([-3.0, 1.0, -2.0]).tolist(), decoder.decode_message([-3.0, 1.0, -2.0]).tolist()
    ([1, 1, 1], [1])
    """

    def __init__(
        self,
        code: CodeLike,
        *,
        crc: int | str | None = None,
        punctured: Columns | None = None,
        sent: int | None = None,
        shorten: int | None = None,
        **settings: Unpack[DecoderKeywords],
    ) -> None:
        self._code = load_code(code, crc=crc, punctured=punctured, sent=sent, shorten=shorten)
        self.settings = DecoderSettings.for_code(self._code, **settings)
        self._kernel, self._coset_word = kernel_for(self._code, self.settings), self._code.coset_word
        warn_of_idle_parameters([self.settings], settings)

    def __repr__(self) -> str:
        return f"<Decoder of {self._code.name!r}: {DECODERS[self.settings.decoder].describe(self.settings)}>"

    def decode(self, llrs: ArrayLike) -> np.ndarray:
        """Return the hard decisions [..., n] for channel LLRs [..., n]. A positive LLR means 0.

        n LLRs are in the order of the columns, as the code's `deinterleave` gives them. For a punctured code, they may
        also cover only the transmitted bits, in the order of transmission. An LLR of exactly 0 gets a pseudo-random
        sign, so that no codeword is favoured. SC, SCL, and plain and normalised min-sum in floating point accept soft
        values at any gain. The other decoders need true LLRs, and clip their magnitudes at 80.
        """
        given = self._checked(llrs)
        words = decode(self._kernel, self._for_kernel(given), self._ignores_gain)
        return (words ^ self._coset_word).reshape(given.shape)

    def decode_message(self, llrs: ArrayLike) -> np.ndarray:
        """Return the decoded messages [..., k] for channel LLRs. This inverts the code's `encode`."""
        return self._code.message_of(self.decode(llrs))

    def decode_in_full(self, llrs: ArrayLike) -> DecodingResult:
        """Decode as `decode` does, and also return each frame's success, iterations and posterior LLRs.

        >>> result = Decoder([[1, 1, 0], [0, 1, 1]]).decode_in_full([[-3.0, 1.0, -2.0]])
        >>> result.success.tolist(), result.iterations.tolist(), result.posterior_llrs.round(2).tolist()
        ([True], [1], [[-2.0, -4.0, -1.0]])
        """
        code, given = self._code, self._checked(llrs)
        frames, leading_axes = self._for_kernel(given), given.shape[:-1]
        iterations = posteriors = None
        is_refused = np.zeros(len(frames), bool)
        if isinstance(self._kernel, IterativeKernel):
            words, (iterations, posteriors, is_refused) = _decode_with_trace(self._kernel, frames, self._ignores_gain)
            iterations = iterations.reshape(leading_axes)
            posteriors = (posteriors * self._coset_signs).reshape(given.shape)
        else:
            words = decode(self._kernel, frames, self._ignores_gain)
        has_enough_llrs = np.count_nonzero(given.reshape(frames.shape), axis=1) >= code.k
        success = (code.all_checks.graph.are_codewords(words) & has_enough_llrs & ~is_refused).reshape(leading_axes)
        codewords = (words ^ self._coset_word).reshape(given.shape)
        return DecodingResult(codewords, code.message_of(codewords), success, iterations, posteriors)

    def false_alarm_rate(self) -> FalseAlarms:
        """Return the `rate` at which frames of pure Gaussian noise are a success, with its 95% `interval`.

        >>> Decoder("zerocode-32", osd=0).false_alarm_rate().rate > 0.999
        True
        """
        return false_alarm_rate(self._code, self.settings)

    @property
    def _ignores_gain(self) -> bool:
        return DECODERS[self.settings.decoder].ignores_gain(self.settings)

    @property
    def _coset_signs(self) -> np.ndarray:
        return 1.0 - 2 * self._coset_word

    def _for_kernel(self, llrs: np.ndarray) -> np.ndarray:
        """Return the LLRs as frames [frame, n] of the linear code, which is what the kernels decode.

        A CRC with an initial value or a final XOR makes the codewords a coset of the linear code.
        """
        frames = llrs.reshape(-1, self._code.n)
        if self.settings.bits:
            frames = with_signed_zeros(frames, self.settings)
        return frames * self._coset_signs if self._coset_word.any() else frames

    def _checked(self, llrs: ArrayLike) -> np.ndarray:
        """Validate the LLRs, and return them as [..., n], with 0 for any punctured bits that were left out."""
        n, given = self._code.n, np.asarray(llrs)
        if given.shape[-1:] not in ((n,), (self._code.transmitted_length,)) or given.dtype.kind not in "iuf":
            raise InputError(f"LLRs of shape {given.shape} and type {given.dtype} do not fit; give {n} reals per frame")
        least, most = (given.min(), given.max()) if given.size else (0, 0)
        if np.isnan(least):
            raise InputError("an LLR is NaN; use 0 for an erased bit")
        if given.dtype.kind == "u" or ((least, most) == (0, 1) and ((given == 0) | (given == 1)).all()):
            kind = f"unsigned ({given.dtype})" if given.dtype.kind == "u" else "all 0 or 1, like bits"
            warn(f"the LLRs are {kind}, so none says 1; give signed values, such as 1 - 2.0 * bits")
        elif least >= 0 and _look_like_probabilities(given):
            warn("no soft value is negative, so none says 1; give LLRs, such as np.log((1 - p) / p) for p = P(bit = 1)")
        return given if given.shape[-1] == n else self._code.deinterleave(given)


def decode(kernel: Kernel, frames: np.ndarray, rescale: bool = False) -> np.ndarray:
    """Return the hard decisions [frame, n] for LLRs [frame, n] that contain no NaN.

    `rescale` normalises each frame's gain first. It is for decoders whose decisions depend only on the LLRs' ratios.
    """
    decoded = np.zeros(frames.shape, np.uint8)
    for rows, buffer, units in _prepared_blocks(frames, rescale):
        found, words = kernel.nonzero_words(buffer, len(units))
        decoded[rows][found] = words
    return decoded


def _decode_with_trace(kernel: IterativeKernel, frames: np.ndarray, rescale: bool) -> tuple[np.ndarray, Trace]:
    """Return the decisions of `decode`, and the trace of all frames, whose posterior LLRs are float64."""
    decoded = np.zeros(frames.shape, np.uint8)
    whole = Trace.empty(*frames.shape)._replace(posteriors=np.empty(frames.shape))
    for rows, buffer, units in _prepared_blocks(frames, rescale):
        trace = Trace.empty(len(units), frames.shape[1])
        found, words = kernel.nonzero_words(buffer, len(units), trace)
        decoded[rows][found] = words
        whole.iterations[rows], whole.is_refused[rows] = trace.iterations, trace.is_refused
        whole.posteriors[rows] = trace.posteriors * units[:, None]
    return decoded, whole


def _prepared_blocks(frames: np.ndarray, rescale: bool) -> Iterator[tuple[slice, np.ndarray, np.ndarray]]:
    """Yield the frames in blocks that a kernel can take: clipped, in aligned float32 memory, and with no exact 0.

    Each item holds the block's rows, its flat buffer, and for each frame the input value that became 1 in the buffer.
    """
    n, generator = frames.shape[1], np.random.default_rng(0)
    for start in range(0, len(frames), block_frames(n)):
        rows = slice(start, start + block_frames(n))
        block = frames[rows]
        units = smallest = np.ones(len(block))
        if rescale:
            block, units, smallest = _normalise_gain(np.ascontiguousarray(block, np.float64))
        buffer = as_buffer(np.clip(block, -LLR_LIMIT, LLR_LIMIT))
        values = buffer[: block.size]
        erased = np.flatnonzero(values == 0)
        values[erased] = tie_breaks(generator.random(len(erased))) * smallest[erased // n]
        yield rows, buffer, units


def tie_breaks(uniform: np.ndarray) -> np.ndarray:
    """Map uniform numbers from 0 to 1 to tiny LLRs of random sign. Their magnitudes vary, so that no sums tie."""
    centred = uniform - 0.5
    return TIE_BREAK_LLR * (centred + np.copysign(0.5, centred))


@cached_kernel(error_model="numpy")
def _normalise_gain(frames: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Scale each of the frames [frame, n] so that the kernel clips none of its finite values.

    Quantised values become integer multiples of a power of two, so that their sums tie exactly where they should.
    Returns the scaled frames, and for each the input value that became 1 and the least non-zero scaled magnitude.
    """
    scaled, units, smallest = frames.copy(), np.ones(len(frames)), np.ones(len(frames))
    for at, frame in enumerate(scaled):
        least, most = np.inf, 0.0
        for value in frame:
            if 0 < abs(value) < np.inf:
                least, most = min(least, abs(value)), max(most, abs(value))
        if most:
            peak = min(most, least * _WIDEST_SPAN)
            frame /= peak
            denominator = _common_denominator(frame)
            if denominator:
                frame[:] = np.rint(frame * denominator)
            steps = max(denominator, 1)
            step = _NORMALISED_PEAK / 2.0 ** np.ceil(np.log2(steps))
            frame *= step
            units[at], smallest[at] = peak / (steps * step), least / peak * steps * step
    return scaled, units, smallest


@cached_kernel(error_model="numpy")
def _common_denominator(frame: np.ndarray) -> float:
    """Return the least factor that turns all values of magnitude at most 1 into integers, or 0 if it is too large.

    Each value's own denominator comes from its continued fraction.
    """
    denominator = 1.0
    for value in frame:
        if abs(value) <= 1:
            product = abs(value) * denominator
            rest, previous, factor = product % 1, 0.0, 1.0
            while abs(product * factor - np.rint(product * factor)) > _INTEGER_TOLERANCE * denominator * factor:
                previous, factor, rest = factor, np.floor(1 / rest) * factor + previous, 1 / rest % 1
                if not denominator * factor <= _LARGEST_DENOMINATOR:
                    return 0.0
            denominator *= factor
    return denominator


def _look_like_probabilities(values: np.ndarray) -> bool:
    """Return whether soft values without a negative one are unlikely to be the LLRs of the all-zero codeword.

    Noise that turns none of those negative leaves only a few percent of them below a quarter of the largest.
    """
    received = values[values > 0]
    return len(received) > 8 and (received < received.max() / 4).mean() > 0.1
