"""The choice of a decoder, with its parameters."""

from collections.abc import Collection, Iterator
from typing import Any, Self

from pydantic import field_validator, model_validator

from zerocode.codes.code import Code
from zerocode.decoding.base import Parameters
from zerocode.decoding.osd import check_affordable
from zerocode.decoding.registry import DECODERS
from zerocode.errors import InputError
from zerocode.settings import check_one_of, either

LIST_SIZES = (1, 2, 4, 8, 16, 32)


class DecoderSettings(Parameters):
    decoder: str = Code.default_decoder

    @field_validator("decoder", mode="before")
    @classmethod
    def _resolve_alias(cls, given: Any) -> Any:
        name = given.lower() if isinstance(given, str) else given
        name = next((kind.name for kind in DECODERS.values() if name in kind.aliases), name)
        check_one_of("decoder", name, DECODERS)
        return name

    @model_validator(mode="after")
    def _check_decoder(self) -> Self:
        if self.list_size not in LIST_SIZES:
            raise InputError(f"list size {self.list_size} is not supported; use a power of two up to 32")
        if self.bits and "bits" not in DECODERS[self.decoder].reads:
            others = either(name for name, kind in DECODERS.items() if "bits" in kind.reads)
            raise InputError(f"decoder {self.decoder} has no quantised messages; drop bits or use {others}")
        return self

    @classmethod
    def for_code(cls, code: Code, **fields: Any) -> Self:
        """With the decoder of the code's family, unless another is named."""
        fields.setdefault("decoder", code.default_decoder)
        return cls(**fields)

    def check_fits(self, code: Code) -> None:
        needed = DECODERS[self.decoder].code_class
        if not isinstance(code, needed):
            raise InputError(
                f"decoder {self.decoder} needs {needed.noun}, and {code.name} is {code.noun}; "
                f"use {code.default_decoder}"
            )
        if self.osd is not None and "osd" in DECODERS[self.decoder].reads:
            check_affordable(code.name, code.n, code.n - code.m, self.osd)


def idle_parameters(decoders: Collection[DecoderSettings], given: Collection[str] | None = None) -> Iterator[str]:
    """A warning for each parameter that none of the decoders reads: of those `given`, or else of those changed."""
    for name in Parameters.model_fields if decoders else ():
        is_given = any(each.sets(name) for each in decoders) if given is None else name in given
        if is_given and not any(name in DECODERS[each.decoder].reads for each in decoders):
            chosen = either(dict.fromkeys(each.decoder for each in decoders))
            readers = either(kind.name for kind in DECODERS.values() if name in kind.reads)
            yield f"--{name.replace('_', '-')} has no effect on {chosen}; leave it out, or use --decoder {readers}"
