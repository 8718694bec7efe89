"""Every channel by name, and the settings that choose one."""

import math
from collections.abc import Mapping
from typing import Any, Literal

from pydantic import Field, field_validator

from zerocode.channels import awgn, bsc, rayleigh
from zerocode.channels.base import Channel
from zerocode.errors import InputError
from zerocode.settings import Settings, check_one_of, either

_ALL: tuple[type[Channel], ...] = (
    awgn.Awgn,
    rayleigh.Rayleigh,
    bsc.Bsc,
)
CHANNELS = {channel.name: channel for channel in _ALL}
NOISE_AXES = ("ebn0", "esn0", "crossover")  # the three ways to state a noise level
_SNR_LIMIT_DB = 100  # Far beyond it, the noise would vanish in float32.


class ChannelSettings(Settings):
    """The channel and the modulation."""

    channel: str = Field(default=awgn.Awgn.name, description=f"{either(CHANNELS)} (default {awgn.Awgn.name}).")
    modulation: Literal["bpsk", "qpsk"] = Field(default="bpsk", description="bpsk (default) or qpsk.")

    @field_validator("channel", mode="before")
    @classmethod
    def _check_channel(cls, name: Any) -> Any:
        check_one_of("channel", name, CHANNELS)
        return name

    @property
    def channel_type(self) -> type[Channel]:
        """The class of the chosen channel."""
        return CHANNELS[self.channel]

    def esn0_above_ebn0(self, rate: float) -> float:
        """Return Es/N0 less Eb/N0, in dB."""
        bits_per_symbol = 2 if self.modulation == "qpsk" else 1
        return 10 * math.log10(rate * bits_per_symbol)

    def to_ebn0(self, axis: str, value: float, rate: float) -> float:
        """Return the Eb/N0 in dB for a value on one of the NOISE_AXES."""
        if axis == "crossover":
            if self.channel_type is not bsc.Bsc or not 0 < value <= 0.5:
                raise InputError(f"crossover {value} needs channel bsc and 0 < p <= 0.5; correct one of them")
            return bsc.Bsc.ebn0_db(value, rate)
        if not abs(value) <= _SNR_LIMIT_DB:
            raise InputError(f"{axis} = {value} is out of range; give dB within ±{_SNR_LIMIT_DB}")
        return value - self.esn0_above_ebn0(rate) if axis == "esn0" else value


def channel_implied_by(levels: Mapping[str, Any]) -> dict[str, Any]:
    """Return the channel keyword that noise levels imply: a crossover probability belongs to the BSC."""
    return {} if levels.get("crossover") is None else {"channel": bsc.Bsc.name}
