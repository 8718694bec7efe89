"""The settings of a link: its decoder, its channel, and the bits whose errors count."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, Literal, Self

import numpy as np
from pydantic import Field

from zerocode.channels.layout import Size
from zerocode.channels.registry import ChannelSettings, as_stored, channel_implied_by, still_fitting
from zerocode.codes.code import Code
from zerocode.codes.rate_matching.puncturing import bits_sent
from zerocode.codes.record import CHANNEL_KEYS, DECODER_KEYS
from zerocode.decoding.settings import DecoderSettings
from zerocode.errors import InputError
from zerocode.settings import flag_of, joined

# Codes that are compared share these, while each has its own scale, offset and false-alarm rate.
_DECODER_TYPE = [name for name in DECODER_KEYS if name not in ("scale", "offset", "max_false_alarm")]


class LinkSettings(ChannelSettings, DecoderSettings):
    """All that an error rate depends on, but for the code and the noise level."""

    count: Literal["all", "info"] = Field(
        default="all", description="Count errors over all bits, or the info bits (default for a link's code)."
    )

    @classmethod
    def for_code(cls, code: Code, **fields: Any) -> Self:
        """The stored channel counts too. With QAM, a standard code gets the interleaver that its standard has."""
        link = super().for_code(code, **fields | channel_keywords_for(code, fields))
        is_prescribed = code.qam_interleaver and any(link.model.layout.reliabilities) and not code.transmission_order
        return link.replace(interleaver=code.qam_interleaver) if is_prescribed and not link.interleaver else link

    def order_for(self, code: Code) -> np.ndarray:
        """Return the column of each transmitted bit: by the link's interleaver, or without one in the code's order."""
        sent = code.sent_columns
        return np.sort(sent)[self.model.layout.interleaved(self.interleaver, len(sent))] if self.interleaver else sent

    def keywords(self) -> dict[str, Any]:
        """Return the settings that have an effect."""
        return self.decoder_keywords() | self.channel_keywords() | {"count": self.count}

    def is_channel_of(self, code: Code) -> bool:
        """Return whether the code was designed for this channel and modulation."""
        return all(code.designed_for.get(name) == self.stored_channel().get(name) for name in CHANNEL_KEYS)

    def stored_channel(self) -> dict[str, Any]:
        """Return the channel as a code file states it. A user's file goes by its name, without its folder."""
        keywords = self.channel_keywords() | {"channel": Path(self.channel).name}
        return {name: keywords[name] for name in CHANNEL_KEYS if name in keywords}

    def as_designed_for(self, fer: float | None, ebn0_db: float | None) -> dict[str, Any]:
        """Return the "designed_for" of a code file that holds this link, with its target FER and its Eb/N0."""
        target = {name: value for name, value in (("fer", fer), ("ebn0", ebn0_db)) if value is not None}
        return self.decoder_keywords() | self.stored_channel() | {"count": self.count} | target

    def describe(self, punctured: int = 0, decoder: str = "") -> str:
        """Return the words that must stand beside an error rate, for a code with so many punctured bits.

        `decoder` stands in for the words on the decoder, where several codes have different ones.
        """
        parts = [
            decoder or self.describe_decoder(),
            self.describe_channel(),
            f"{punctured} bits punctured" if punctured else "",
            "errors over all n bits" if self.count == "all" else "errors over the information bits",
        ]
        return ", ".join(filter(None, parts))


def channel_keywords_for(code: Code, given: Mapping[str, Any]) -> dict[str, Any]:
    """Return every keyword of the channel: as it is given, else as it is stored with the code, else its default."""
    defaults = {name: ChannelSettings.model_fields[name].default for name in CHANNEL_KEYS}
    chosen = defaults | still_fitting(as_stored(code.designed_for), given) | channel_implied_by(given) | dict(given)
    return {name: chosen[name] for name in CHANNEL_KEYS}


def checked_rate(code: Code) -> float:
    """Return the message bits per transmitted bit. A code whose Eb/N0 would have no meaning is refused."""
    if code.k == 0:
        raise InputError("the matrix has rank n, so k = 0 and Eb/N0 has no meaning; remove rows, or add --transpose")
    return code.k / bits_sent(code.punctured, code.n, code.k)


def checked_size(code: Code, link: LinkSettings) -> Size:
    """Return the code's size, once it is sure that the code has a rate and that the link's channel can carry it."""
    checked_rate(code)
    size = Size(code.transmitted_length, code.k)
    link.model.check(size)
    return size


def common_count(codes: Sequence[Code]) -> dict[str, Any]:
    """Return the keyword with which codes in one table count errors alike: over message bits, if any of them does."""
    return {"count": "info"} if any(code.designed_for.get("count") == "info" for code in codes) else {}


def common_links(codes: Sequence[Code], given: Mapping[str, Any]) -> list[LinkSettings]:
    """Return the settings for each code of a comparison: one channel for all, and one type of decoder per family.

    They are those given, or else those stored with the codes. A scale or an offset that is not given stays open, so
    that each code can have its own.
    """
    links: dict[type[Code], LinkSettings] = {}
    channel = _common_channel(codes, given)
    for family in dict.fromkeys(map(type, codes)):
        members, own = [code for code in codes if type(code) is family], _given_to(family, codes, given)
        designed = [code for code in members if code.designed_for.keys() & DECODER_KEYS]
        stored = [(code, LinkSettings.for_code(code, **own)) for code in designed]
        own.setdefault("decoder", members[0].default_decoder)
        links[family] = LinkSettings(count="info", **own | _agreed(stored, _DECODER_TYPE) | channel)
    return [_fitted(links[type(code)], code) for code in codes]


def _fitted(link: LinkSettings, code: Code) -> LinkSettings:
    checked_rate(code)
    own_rate = link.max_false_alarm or code.designed_for.get("max_false_alarm")
    return link.replace(max_false_alarm=own_rate).fitted_to(code.k, code.shortest_length, code.crc)


def _given_to(family: type[Code], codes: Sequence[Code], given: Mapping[str, Any]) -> dict[str, Any]:
    """Return the settings for one family. A named decoder and its word width go only to the family that it decodes."""
    decoded = DecoderSettings(decoder=given.get("decoder", Code.default_decoder)).decoder_type.code_class
    is_for_others = decoded is not family and decoded in set(map(type, codes))
    return {name: value for name, value in given.items() if not (is_for_others and name in ("decoder", "bits"))}


def _common_channel(codes: Sequence[Code], given: Mapping[str, Any]) -> dict[str, Any]:
    chosen = channel_implied_by(given) | {name: given[name] for name in CHANNEL_KEYS if name in given}
    designed = [code for code in codes if code.designed_for.keys() & CHANNEL_KEYS]
    stored = [(code, LinkSettings.for_code(code, **chosen)) for code in designed]
    channel = chosen | _agreed(stored, ["channel"])
    # Without fading, QPSK requires the same Eb/N0 as BPSK, so a difference there needs no answer from the user.
    are_like_bpsk = all(link.model.modulation.is_antipodal and not link.model.is_fading for _, link in stored)
    if not are_like_bpsk or len({link.modulation for _, link in stored}) == 1:
        channel |= _agreed(stored, ["modulation", "blocks"])
    return channel


def _agreed(stored: Sequence[tuple[Code, LinkSettings]], names: Iterable[str]) -> dict[str, Any]:
    """Return the values that all the codes share. The user must settle any that differ."""
    values = {name: list(dict.fromkeys(getattr(link, name) for _, link in stored)) for name in names if stored}
    differing = [name for name, found in values.items() if len(found) > 1]
    if "bits" in differing and "llr_limit" in differing:
        differing.remove("llr_limit")  # It follows from the width.
    if differing:
        choices = [
            f"{flag_of(name)} {joined((str(each).lower() for each in values[name]), 'or')}" for name in differing
        ]
        raise InputError(
            f"{joined(code.name for code, _ in stored)} were designed for different settings; "
            f"choose for all of them: {', '.join(choices)}"
        )
    return {name: value for name, (value,) in values.items()}
