"""What a decoder is: its parameters, its kernel, and the record that describes it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal, Protocol

import numpy as np
from pydantic import Field

from zerocode.codes.code import Code
from zerocode.settings import Settings


class Parameters(Settings):
    """Each decoder reads those that it needs."""

    schedule: Literal["flooding", "layered"] = "flooding"
    iterations: int = Field(default=5, ge=1, le=10_000)
    scale: float = Field(default=0.75, gt=0, le=1)
    offset: float = Field(default=0.5, ge=0)
    bits: int | None = Field(default=None, ge=2, le=10)
    list_size: int = 8
    osd: int | None = Field(default=None, ge=0, le=4)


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
