"""The decoder and the channel on which several codes are compared: those given, or else those stored with them."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from zerocode.codes.code import Code
from zerocode.codes.record import CHANNEL_KEYS, DECODER_KEYS
from zerocode.decoding.registry import DECODERS
from zerocode.decoding.settings import DecoderSettings, flag_of
from zerocode.errors import InputError
from zerocode.settings import joined
from zerocode.simulation.link import LinkSettings

_DECODER_TYPE = [name for name in DECODER_KEYS if name not in ("scale", "offset")]


def common_links(codes: Sequence[Code], given: Mapping[str, Any]) -> list[LinkSettings]:
    """Return a link for each code, with one channel for all and one type of decoder for each family.

    A scale or an offset that is not given stays open, so that each code can have its own.
    """
    links: dict[type[Code], LinkSettings] = {}
    channel = _common_channel(codes, given)
    for family in dict.fromkeys(map(type, codes)):
        members, own = [code for code in codes if type(code) is family], _given_to(family, codes, given)
        stored = [
            (code, LinkSettings.for_code(code, **own)) for code in members if code.designed_for.keys() & DECODER_KEYS
        ]
        own.setdefault("decoder", members[0].default_decoder)
        links[family] = LinkSettings(count="info", **own | _agreed(stored, _DECODER_TYPE) | channel)
    return [links[type(code)].replace(punctured=code.punctured).with_range_for(code) for code in codes]


def _given_to(family: type[Code], codes: Sequence[Code], given: Mapping[str, Any]) -> dict[str, Any]:
    """A named decoder and its word width go to the family that it is made for, if that is among the codes."""
    families = set(map(type, codes))
    named = DECODERS[DecoderSettings(decoder=given.get("decoder", Code.default_decoder)).decoder].code_class
    is_for_others = named is not family and named in families
    return {name: value for name, value in given.items() if not (is_for_others and name in ("decoder", "bits"))}


def _common_channel(codes: Sequence[Code], given: Mapping[str, Any]) -> dict[str, Any]:
    chosen = {name: given[name] for name in CHANNEL_KEYS if name in given}
    stored = [
        (code, LinkSettings.for_code(code, **chosen)) for code in codes if code.designed_for.keys() & CHANNEL_KEYS
    ]
    channel = chosen | _agreed(stored, ["channel"])
    # Without fading, QPSK needs the same Eb/N0 as BPSK, so there is nothing to ask.
    if channel.get("channel") == "rayleigh" or len({link.modulation for _, link in stored}) == 1:
        channel |= _agreed(stored, ["modulation"])
    return channel


def _agreed(stored: Sequence[tuple[Code, LinkSettings]], names: Iterable[str]) -> dict[str, Any]:
    """Return the values that all the links share. The user must settle any that differ."""
    values = {name: list(dict.fromkeys(getattr(link, name) for _, link in stored)) for name in names if stored}
    differing = [name for name, found in values.items() if len(found) > 1]
    if "bits" in differing and "llr_limit" in differing:
        differing.remove("llr_limit")  # it follows from the width
    if differing:
        choices = [
            f"{flag_of(name)} {joined((str(each).lower() for each in values[name]), 'or')}" for name in differing
        ]
        raise InputError(
            f"{joined(code.name for code, _ in stored)} were designed for different settings; "
            f"choose for all of them: {', '.join(choices)}"
        )
    return {name: value for name, (value,) in values.items()}
