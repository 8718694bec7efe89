"""The choice of a decoder, with its parameters."""

from collections.abc import Collection, Mapping
from typing import Any, Self

from pydantic import Field, field_validator, model_validator

from zerocode.codes.code import Code
from zerocode.codes.record import DECODER_KEYS
from zerocode.decoding.base import MAX_ITERATIONS, TUNABLE, DecoderKind, Parameters
from zerocode.decoding.belief_propagation import acceptance_test
from zerocode.decoding.fallback.acceptance import AcceptanceTest
from zerocode.decoding.fallback.osd import check_affordable
from zerocode.decoding.fallback.stages import most_candidates
from zerocode.decoding.registry import DECODERS
from zerocode.errors import InputError, warn
from zerocode.settings import check_one_of, either, flag_of

LIST_SIZES = (1, 2, 4, 8, 16, 32)
DEFAULT_FALSE_ALARM = 1e-3  # for a code with a CRC, whose user trusts each frame that passes it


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
        chosen = chosen.model_copy(update=chosen.usual_values)
        # The dimension costs an elimination, which most decoders can do without.
        return chosen.fitted_to(code.k, code.shortest_length, code.crc) if chosen.bits or code.crc else chosen

    def fitted_to(self, k: int, transmitted: int, crc: int) -> Self:
        """Return the settings with the defaults that depend on the code: the LLR limit and the false-alarm rate.

        The default rate is set where the CRC alone does not ensure it, unless the code is too short to reach it.
        """
        fitted = self.with_range_for(k / max(transmitted, 1))
        is_open = self.max_false_alarm is None and "max_false_alarm" in self.decoder_type.reads
        is_needed = crc and most_candidates(self, k + crc) * 2.0**-crc > DEFAULT_FALSE_ALARM
        if is_open and is_needed and 2.0 ** (k - transmitted) < DEFAULT_FALSE_ALARM:
            return fitted.model_copy(update={"max_false_alarm": DEFAULT_FALSE_ALARM})
        return fitted

    def without_acceptance_test(self) -> Self:
        """Return the settings that accept every codeword. A search uses them, since each test must be calibrated."""
        return self if self.max_false_alarm is None else self.model_copy(update={"max_false_alarm": 1.0})

    def without_retries(self) -> Self:
        """Return the settings of one run with as many iterations as the first run and all retries have together."""
        iterations = min(self.iterations * (self.retries + 1), MAX_ITERATIONS)
        return self.model_copy(update={"iterations": iterations, "retries": 0})

    def plainer_decoders(self, code: Code) -> dict[str, Self]:
        """Return the decoders that show what the retries gain and what the acceptance test costs, where it has those.

        Their keys are "no retries" and "no test".
        """
        plainer = {"no retries": self.without_retries()} if self.has_retries else {}
        return plainer | ({"no test": self.without_acceptance_test()} if self.acceptance_test(code) else {})

    def acceptance_test(self, code: Code) -> AcceptanceTest | None:
        """Return the acceptance test of this decoder for a code, or None if it accepts every codeword."""
        return acceptance_test(self.decoder, code, self) if "max_false_alarm" in self.decoder_type.reads else None

    @property
    def limits_false_alarms(self) -> bool:
        """Whether a false-alarm rate is set, which may call for an acceptance test."""
        return (self.max_false_alarm or 1) < 1

    @property
    def has_retries(self) -> bool:
        """Whether retries are set, and have an effect on this decoder."""
        return bool(self.retries) and "retries" in self.decoder_type.reads

    @property
    def decoder_type(self) -> DecoderKind:
        """The chosen decoder's entry in the registry."""
        return DECODERS[self.decoder]

    @property
    def usual_values(self) -> dict[str, float]:
        """The usual values of the decoder's scale and offset, as far as it has them and they are left open."""
        return {name: value for name, value in self.decoder_type.usual_values if getattr(self, name) is None}

    @property
    def open_parameter(self) -> str | None:
        """The name of the first of those, if there is one."""
        return next(iter(self.usual_values), None)

    def decoder_keywords(self) -> dict[str, Any]:
        """Return the decoder's name and the parameters that have an effect on it."""
        values = dict(self) | {"llr_limit": self.llr_limit if self.bits else None, "retries": self.retries or None}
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
        if self.max_false_alarm:
            self.check_false_alarm_is_reachable(code.name, code.transmitted_length - code.k)

    def check_false_alarm_is_reachable(self, name: str, redundant_bits: int) -> None:
        """Refuse a false-alarm rate that is below the chance that the signs of noise are a codeword."""
        rate = self.decoder_keywords().get("max_false_alarm", 1)
        if rate < 1 and rate <= 2.0**-redundant_bits:
            raise InputError(
                f"{name} transmits only {redundant_bits} redundant bits, so {2.0**-redundant_bits:.2g} of all noise "
                "looks like a perfect frame; choose a larger --max-false-alarm"
            )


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
    if len(DECODERS[decoder].usual_values) != len(own.decoder_type.usual_values):
        unused.update(TUNABLE)  # The best scale beside an offset is not the best one without it.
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
