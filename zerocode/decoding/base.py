"""What a decoder is: its parameters, its kernel, and the record that describes it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal, Protocol, Self

import numpy as np
from pydantic import Field, field_validator

from zerocode.codes.code import Code
from zerocode.decoding.lanes import LANES, aligned
from zerocode.settings import ALSO_A_WORD, Settings

DEFAULT_ITERATIONS = 50  # This is the usual limit in published results for short codes.
MAX_ITERATIONS, MAX_RETRIES = 10_000, 1000
LEAST_FALSE_ALARM = 1e-12
TIE_BREAK_LLR = 1e-4  # negligible beside a real LLR, yet e^LLR still differs from 1 in float32
TUNABLE = ("scale", "offset")  # the corrections of min-sum, which may be left open
# The LLR at which each word width saturates. A short range lets a wrong variable node of degree 1 or 2 outvote its
# checks, and a long one makes the levels coarse. From 8 bits on, a byte of levels still covers an LLR of ±16.
LLR_LIMITS = {2: 8.0, 3: 8.0, 4: 12.0, 5: 16.0, 6: 16.0, 7: 16.0, 8: 32.0, 9: 32.0, 10: 64.0}
# A code of high rate works at a high SNR, where LLRs are large, so the narrow widths need more range for it.
_HIGH_RATE, _LLR_LIMITS_AT_HIGH_RATE = 2 / 3, LLR_LIMITS | {5: 20.0, 6: 20.0, 7: 20.0}


class Parameters(Settings):
    """The parameters of all decoders, each of which reads those that it needs.

    A scale or an offset of None is open: a design or a comparison finds the best, and all else takes the usual one.
    """

    schedule: Literal["flooding", "layered"] = Field(default="flooding", description="flooding (default) or layered.")
    iterations: int = Field(
        default=DEFAULT_ITERATIONS,
        ge=1,
        le=MAX_ITERATIONS,
        description="Most decoder iterations (default: the code's own, or 50; 5 for a design at a fixed Eb/N0).",
    )
    scale: float | None = Field(
        default=None,
        gt=0,
        le=1,
        description="The factor of nms (default 0.75) or noms (0.9); design and compare find the best.",
    )
    offset: float | None = Field(
        default=None,
        ge=0,
        description="The offset of oms (default 0.5) or noms (0.3), as an LLR; design and compare find the best.",
    )
    bits: int | None = Field(
        default=None,
        ge=min(LLR_LIMITS),
        le=max(LLR_LIMITS),
        description="Quantise min-sum messages to this many bits, 2 to 10; or none.",
        json_schema_extra=ALSO_A_WORD,
    )
    llr_limit: float | None = Field(
        default=None, ge=1, le=80, description="The LLR at which --bits saturates (default by width: 16 for 6 bits)."
    )
    list_size: int = Field(default=8, description="The paths of scl: a power of two up to 32 (default 8).")
    osd: int | None = Field(
        default=None,
        ge=0,
        le=4,
        description="If belief propagation fails, ordered-statistics decoding of order 0 to 4; or none.",
        json_schema_extra=ALSO_A_WORD,
    )

    retries: int = Field(
        default=0,
        ge=0,
        le=MAX_RETRIES,
        description="If belief propagation fails, restart it up to so many times with one doubtful bit forced.",
    )
    max_false_alarm: float | None = Field(
        default=None,
        ge=LEAST_FALSE_ALARM,
        le=1,
        description="The largest share of pure noise to accept as a frame (default 1e-3 with a CRC); 1 for no test.",
    )

    @field_validator("bits", "osd", mode="before")
    @classmethod
    def _read_none(cls, given: Any) -> Any:
        """A flag turns off a stored word width or OSD with the word "none"."""
        return None if isinstance(given, str) and given.lower() == "none" else given

    def with_range_for(self, rate: float) -> Self:
        """Return the parameters with the LLR limit that suits a code of this rate, if fixed point has left it open."""
        if not self.bits or self.llr_limit:
            return self
        usual = _LLR_LIMITS_AT_HIGH_RATE if rate > _HIGH_RATE else LLR_LIMITS
        return self.model_copy(update={"llr_limit": usual[self.bits]})

    @property
    def has_fallback(self) -> bool:
        """Whether retries or OSD take over where belief propagation fails."""
        return bool(self.retries) or self.osd is not None


class Kernel(Protocol):
    """A compiled decoder for one code."""

    def nonzero_words(self, llrs: np.ndarray, frames: int) -> tuple[np.ndarray, np.ndarray]:
        """Decode the first frames of a flat float32 buffer of whole SIMD vectors, which may be overwritten.

        Return the numbers of the frames that did not decode to all zeros, in any order, and their decisions [frame, n].
        """


def as_buffer(frames: np.ndarray) -> np.ndarray:
    """Return a copy of LLRs [frame, n] in the form that a kernel takes."""
    buffer = aligned(-(-frames.size // LANES))
    buffer[: frames.size] = frames.ravel()
    return buffer


@dataclass(frozen=True)
class DecoderKind:
    """One entry of the registry of decoders."""

    name: str
    kernel: Callable[[Any, Parameters], Kernel]  # It builds the decoder for one code.
    describe: Callable[[Parameters], str]
    reads: tuple[str, ...] = ()  # the parameters that have an effect on it
    aliases: tuple[str, ...] = ()
    code_class: type[Code] = Code
    usual_values: tuple[tuple[str, float], ...] = ()  # its scale or offset, where none is given or has been tuned
    # Changes of settings that make it cheaper and worse, the worst first. They tell hard frames from easy ones.
    weaker: Callable[[Parameters], list[dict[str, Any]]] = lambda parameters: []
    ignores_gain: Callable[[Parameters], bool] = lambda parameters: False  # Only the ratios of the LLRs matter to it.
    cost: int = 1  # the rough cost of a frame, as a multiple of belief propagation's at the same length
