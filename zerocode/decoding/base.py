"""What a decoder is: its parameters, its kernel, and the record that describes it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal, Protocol

import numpy as np
from pydantic import Field, field_validator

from zerocode.codes.code import Code
from zerocode.settings import Settings

DEFAULT_ITERATIONS = 50  # the usual choice in published results for short codes
MAX_ITERATIONS = 10_000
USUAL_SCALE, USUAL_OFFSET = 0.75, 0.5
# The LLR at which each word width saturates. A short range lets a wrong bit of degree 1 or 2 outvote its checks, and
# a long one makes the levels coarse. From 8 bits on, a byte of levels still covers an LLR of ±16.
LLR_LIMITS = {2: 8.0, 3: 8.0, 4: 12.0, 5: 16.0, 6: 16.0, 7: 16.0, 8: 32.0, 9: 32.0, 10: 64.0}
# A code of high rate works in weak noise, where LLRs are large, so the narrow widths need more range for it.
_HIGH_RATE, _LLR_LIMITS_AT_HIGH_RATE = 2 / 3, LLR_LIMITS | {5: 20.0, 6: 20.0, 7: 20.0}


class Parameters(Settings):
    """The parameters of all decoders; each reads those that it needs.

    A scale or an offset of None is open: a design or a comparison finds the best, and all else takes the usual one.
    """

    schedule: Literal["flooding", "layered"] = "flooding"
    iterations: int = Field(default=DEFAULT_ITERATIONS, ge=1, le=MAX_ITERATIONS)
    scale: float | None = Field(default=None, gt=0, le=1)
    offset: float | None = Field(default=None, ge=0)
    bits: int | None = Field(default=None, ge=min(LLR_LIMITS), le=max(LLR_LIMITS))
    llr_limit: float | None = Field(default=None, ge=1, le=80)  # None leaves it to the width and the rate
    list_size: int = 8
    osd: int | None = Field(default=None, ge=0, le=4)

    @field_validator("bits", "osd", mode="before")
    @classmethod
    def _read_none(cls, given: Any) -> Any:
        """A flag turns off a stored word width or OSD with the word "none"."""
        return None if isinstance(given, str) and given.lower() == "none" else given

    def llr_limit_at(self, rate: float) -> float | None:
        """Return the LLR at which the levels saturate for a code of that rate, or None in floating point."""
        usual = _LLR_LIMITS_AT_HIGH_RATE if rate > _HIGH_RATE else LLR_LIMITS
        return self.bits and (self.llr_limit or usual[self.bits])

    @property
    def saturation(self) -> float | None:
        """The LLR at which the levels saturate. Settings that are made for a code have `llr_limit` filled in."""
        return self.llr_limit_at(rate=0.5)


class Kernel(Protocol):
    def nonzero_words(self, llrs: np.ndarray, frames: int) -> tuple[np.ndarray, np.ndarray]:
        """Decode the first frames of a flat float32 buffer of whole SIMD vectors, which may be overwritten.

        Returns the numbers of the frames that did not decode to all zeros, in any order, and their words [., n].
        """


@dataclass(frozen=True)
class DecoderKind:
    name: str
    kernel: Callable[[Any, Parameters], Kernel]  # for one code
    describe: Callable[[Parameters], str]
    reads: tuple[str, ...] = ()  # the parameters that have an effect on it
    aliases: tuple[str, ...] = ()
    code_class: type[Code] = Code
    # Changes of settings that make it cheaper and worse, the worst first. They tell hard frames from easy ones.
    weaker: Callable[[Parameters], list[dict[str, Any]]] = lambda parameters: []
    ignores_gain: Callable[[Parameters], bool] = lambda parameters: False  # only the LLRs' ratios matter to it
    cost: int = 1  # of a frame, roughly, against belief propagation on the same length
