"""The choice of a decoder, with its parameters."""

from collections.abc import Collection, Mapping
from typing import Any, Self

from pydantic import Field, field_validator, model_validator

from zerocode.codes.code import Code
from zerocode.codes.record import DECODER_KEYS
from zerocode.decoding.base import USUAL_VALUES, DecoderKind, Parameters
from zerocode.decoding.osd import check_affordable
from zerocode.decoding.registry import DECODERS
from zerocode.errors import InputError, warn
from zerocode.settings import check_one_of, either, flag_of

LIST_SIZES = (1, 2, 4, 8, 16, 32)


def _list_decoders() -> str:
    by_class: dict[str, list[str]] = {}
    for name, kind in DECODERS.items():
        label = f"{name} (default)" if name == kind.code_class.default_decoder else name
        by_class.setdefault(kind.code_class.noun, []).append(label)
    return " ".join(f"For {noun} {either(names)}." for noun, names in by_class.items())


class DecoderSettings(Parameters):
    """The name of a decoder, and its parameters."""

    decoder: str = Field(default=Code.default_decoder, description=_list_decoders())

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
        if self.bits and "bits" not in self.decoder_type.reads:
            others = either(name for name, kind in DECODERS.items() if "bits" in kind.reads)
            raise InputError(f"decoder {self.decoder} has no quantised messages; drop bits or use {others}")
        return self

    @classmethod
    def for_code(cls, code: Code, **fields: Any) -> Self:
        """Return the settings given, and for the rest those stored with the code, or else the usual ones."""
        stored = {name: value for name, value in stored_settings(code, fields).items() if name in cls.model_fields}
        stored.setdefault("decoder", code.default_decoder)
        chosen = cls(**stored | fields)
        if name := chosen.open_parameter:
            chosen = chosen.model_copy(update={name: chosen.value_in_use(name)})
        # The rate costs an elimination, which floating point can do without.
        return chosen.with_range_for(code.k / max(code.n - len(code.punctured), 1)) if chosen.bits else chosen

    @property
    def decoder_type(self) -> DecoderKind:
        """The chosen decoder's entry in the registry."""
        return DECODERS[self.decoder]

    @property
    def open_parameter(self) -> str | None:
        """The name of the decoder's scale or offset, if it has one that is left open."""
        reads = self.decoder_type.reads
        return next((name for name in USUAL_VALUES if name in reads and getattr(self, name) is None), None)

    def decoder_keywords(self) -> dict[str, Any]:
        """Return the decoder's name and the parameters that have an effect on it."""
        values = dict(self) | ({} if self.bits else {"llr_limit": None})
        read = {name: values[name] for name in self.decoder_type.reads if values[name] is not None}
        return {"decoder": self.decoder} | read

    def describe_decoder(self) -> str:
        """Return the decoder and its parameters in words."""
        return self.decoder_type.describe(self)

    def check_fits(self, code: Code) -> None:
        """Refuse a code that this decoder cannot decode."""
        needed = self.decoder_type.code_class
        if not isinstance(code, needed):
            raise InputError(
                f"decoder {self.decoder} needs {needed.noun}, and {code.name} is {code.noun}; "
                f"use {code.default_decoder}"
            )
        if self.osd is not None and "osd" in self.decoder_type.reads:
            check_affordable(code.name, code.n, code.n - code.m, self.osd)


def stored_settings(code: Code, given: Mapping[str, Any]) -> dict[str, Any]:
    """Return what the code was designed for, less the parameters that another decoder or word width rules out."""
    stored = dict(code.designed_for)
    try:
        own = DecoderSettings(**{name: stored[name] for name in DECODER_KEYS if name in stored})
    except InputError as error:
        raise InputError(f'in the "designed_for" of {code.name}, {error}') from None
    decoder = DecoderSettings(decoder=given.get("decoder", own.decoder)).decoder
    unused = set(Parameters.model_fields) - set(DECODERS[decoder].reads)
    if "bits" in given and Parameters(bits=given["bits"]).bits != own.bits:
        unused.add("llr_limit")
    return {name: value for name, value in stored.items() if name not in unused}


def warn_of_idle_parameters(decoders: Collection[DecoderSettings], given: Collection[str]) -> None:
    """Warn of each of the `given` parameters that none of the decoders reads."""
    for name in Parameters.model_fields:
        if name not in given or all(getattr(each, name) is None for each in decoders):
            continue
        if not any(name in each.decoder_type.reads for each in decoders):
            chosen = either(dict.fromkeys(each.decoder for each in decoders))
            readers = either(kind.name for kind in DECODERS.values() if name in kind.reads)
            warn(f"{flag_of(name)} has no effect on {chosen}; leave it out, or use --decoder {readers}")
        elif name == "llr_limit" and not any(each.bits for each in decoders):
            warn("--llr-limit has no effect in floating point; leave it out, or add --bits")
