"""What a processor can spend on a frame, and how much of a decoder fits into that."""

from bisect import bisect_left
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from pydantic import Field, field_validator

from zerocode.decoding.settings import DecoderSettings
from zerocode.settings import ALSO_A_WORD, Settings, joined

Usage = tuple[int, int]  # the worst-case instructions per frame, and the bytes of RAM
UsageOf = Callable[[DecoderSettings], Usage]


class ProcessorBudget(Settings):
    """The limits on the exported decoder, on a Cortex-M4. A limit of None is no limit."""

    max_instructions: int | None = Field(
        default=None,
        ge=1,
        description="The most Cortex-M4 instructions for decoding one frame, like 300000 or 8e6. They are not cycles.",
        json_schema_extra=ALSO_A_WORD,
    )
    max_ram: int | None = Field(
        default=None,
        ge=1,
        description="The most bytes of RAM for the decoder's workspace and stack.",
        json_schema_extra=ALSO_A_WORD,
    )

    @field_validator("max_instructions", "max_ram", mode="before")
    @classmethod
    def _read_number(cls, given: Any) -> Any:
        """Large counts are usually written as 8e6 or 300,000."""
        with suppress(ValueError):
            return float(given.replace(",", "")) if isinstance(given, str) else given
        return given

    @property
    def is_set(self) -> bool:
        """Whether it has either limit."""
        return bool(self.max_instructions or self.max_ram)

    def admits(self, usage: Usage) -> bool:
        """Return whether a decoder with this usage stays within both limits."""
        instructions, ram = usage
        return instructions <= (self.max_instructions or instructions) and ram <= (self.max_ram or ram)

    def most(self, name: str, decoder: DecoderSettings, usage_of: UsageOf, up_to: int) -> int:
        """Return the most "iterations" or "retries" that fit, given the decoder's other settings. It may be 0."""

        def is_too_many(count: int) -> bool:
            return not self.admits(usage_of(decoder.model_copy(update={name: count})))

        return bisect_left(range(1, up_to + 1), True, key=is_too_many)

    def describe(self) -> str:
        """Return text such as "300,000 instructions and 4,096 bytes of RAM"."""
        limits = (self.max_instructions, "instructions"), (self.max_ram, "bytes of RAM")
        return joined(f"{limit:,} {unit}" for limit, unit in limits if limit)
