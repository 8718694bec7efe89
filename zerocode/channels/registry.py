"""Every channel by name, and the settings that choose one."""

import math
import reprlib
from collections.abc import Mapping
from functools import lru_cache
from typing import Annotated, Any, Self

from pydantic import Field, PlainSerializer, PlainValidator, field_validator, model_validator

from zerocode.channels.base import Channel
from zerocode.channels.layout import Interleaver, Size
from zerocode.channels.models import awgn, block_fading, bsc, erasure, rayleigh
from zerocode.channels.models.users import ChannelFile, UsersChannel
from zerocode.channels.modulations.registry import BPSK, MODULATIONS
from zerocode.codes.code import MAX_SIDE
from zerocode.errors import InputError
from zerocode.scripts import Script
from zerocode.settings import Settings, check_one_of, either

_ALL: tuple[type[Channel], ...] = (
    awgn.Awgn,
    rayleigh.Rayleigh,
    block_fading.BlockFading,
    bsc.Bsc,
    erasure.Erasure,
)
CHANNELS = {channel.name: channel for channel in _ALL}
_BY_OWN_AXIS = {channel.own_axis: channel for channel in _ALL if channel.own_axis}
NOISE_AXES = ("ebn0", "esn0", *_BY_OWN_AXIS)  # the ways to state a noise level
_SNR_LIMIT_DB = 100  # Far beyond it, the noise would vanish in float32.


def _name_or_file(given: Any) -> str:
    if ChannelFile.is_one(given):
        return given if isinstance(given, ChannelFile) else ChannelFile.named(given)
    if not isinstance(given, str) or given not in CHANNELS:
        choices = either([*map(repr, CHANNELS), "a .py file"])
        raise InputError(f"channel = {reprlib.repr(given)} is not allowed; it should be {choices}")
    return given


class ChannelSettings(Settings):
    """The channel, the modulation, and any interleaver that replaces a code's own transmission order."""

    channel: Annotated[str, PlainValidator(_name_or_file), PlainSerializer(str)] = Field(
        default=awgn.Awgn.name, description=f"{', '.join(CHANNELS)}, or your own .py file (default {awgn.Awgn.name})."
    )
    modulation: str = Field(default=BPSK.name, description=f"{either(MODULATIONS)} (default {BPSK.name}).")
    blocks: int | None = Field(default=None, ge=1, le=MAX_SIDE, description="The fading blocks in a frame.")
    interleaver: Interleaver | None = Field(
        default=None,
        description="none, round-robin, random or 5g (default: the code's order; design and compare find the best).",
    )

    @field_validator("modulation", mode="before")
    @classmethod
    def _check_modulation(cls, given: Any) -> Any:
        name = given.lower().replace("-", "") if isinstance(given, str) else given
        check_one_of("modulation", name, MODULATIONS)
        return name

    @model_validator(mode="after")
    def _check_channel(self) -> Self:
        kind = _type_of(self.channel)
        if kind.takes_blocks and self.blocks is None:
            raise InputError(
                f"channel {self.channel} needs the number of blocks in a frame; add --blocks 2 or the like"
            )
        if self.blocks is not None and not kind.takes_blocks:
            others = either(each.name for each in _ALL if each.takes_blocks)
            raise InputError(f"channel {self.channel} has no blocks; leave out blocks, or use channel {others}")
        if not (kind.takes_any_modulation or MODULATIONS[self.modulation].is_antipodal):
            raise InputError(f"channel {self.channel} carries single bits, not {self.modulation}; leave out modulation")
        return self

    @property
    def model(self) -> Channel:
        """The chosen channel, with its modulation."""
        return _model(self.channel, self.script, self.modulation, self.blocks or 1)

    @property
    def script(self) -> Script | None:
        """The source of a user's channel, if the user has named its file."""
        return self.channel.script if isinstance(self.channel, ChannelFile) else None

    def channel_keywords(self) -> dict[str, Any]:
        """Return the settings that have an effect."""
        values = {name: getattr(self, name) for name in ChannelSettings.model_fields}
        return {name: value for name, value in values.items() if value is not None}

    def describe_channel(self) -> str:
        """Return the words for the channel and any interleaver."""
        interleaver = {None: "", "none": ", no interleaver", "5g": ", 5G's interleaver"}
        return self.model.describe() + interleaver.get(self.interleaver, f", {self.interleaver} interleaver")

    def to_ebn0(self, axis: str, value: float, size: Size) -> float:
        """Return the Eb/N0 in dB for a value on one of the NOISE_AXES."""
        if axis in _BY_OWN_AXIS:
            if axis != self.model.own_axis:
                raise InputError(f"{axis} {value} needs channel {_BY_OWN_AXIS[axis].name}; correct one of them")
            return self.model.ebn0_at(size, value)
        if not abs(value) <= _SNR_LIMIT_DB:
            raise InputError(f"{axis} = {value} is out of range; give dB within ±{_SNR_LIMIT_DB}")
        return value - 10 * math.log10(self.model.esn0(size, 0)) if axis == "esn0" else value


def channel_implied_by(keywords: Mapping[str, Any]) -> dict[str, Any]:
    """Return the channel keyword that others imply. A crossover probability belongs to the BSC, for example."""
    by_keyword = _BY_OWN_AXIS | {"blocks": block_fading.BlockFading}
    implied = [channel.name for keyword, channel in by_keyword.items() if keywords.get(keyword) is not None]
    return {"channel": implied[0]} if implied else {}


def as_stored(keywords: Mapping[str, Any]) -> dict[str, Any]:
    """Return keywords that were read from a file, with any user's channel marked so that it cannot be executed."""
    channel = keywords.get("channel")
    return dict(keywords) | ({"channel": ChannelFile(channel)} if ChannelFile.is_one(channel) else {})


def still_fitting(earlier: Mapping[str, Any], given: Mapping[str, Any]) -> dict[str, Any]:
    """Return earlier keywords, less those that the channel in the `given` ones replaces or rules out."""
    channel = (channel_implied_by(given) | dict(given)).get("channel")
    if not (ChannelFile.is_one(channel) or (isinstance(channel, str) and channel in CHANNELS)):
        return dict(earlier)
    kind, modulation = _type_of(channel), MODULATIONS.get(str(earlier.get("modulation")), BPSK)
    fits = {
        "channel": False,
        "blocks": kind.takes_blocks,
        "modulation": kind.takes_any_modulation or modulation.is_antipodal,
    }
    return {name: value for name, value in earlier.items() if fits.get(name, True)}


def _type_of(channel: Any) -> type[Channel]:
    return UsersChannel if ChannelFile.is_one(channel) else CHANNELS[channel]


@lru_cache(maxsize=256)
def _model(channel: str, script: Script | None, modulation: str, blocks: int) -> Channel:
    if ChannelFile.is_one(channel):
        return UsersChannel(MODULATIONS[modulation], channel, script)
    return CHANNELS[channel](MODULATIONS[modulation], blocks)
