"""What stands between a code and its error rate: channel, decoder and counting convention."""

import math
from typing import Any, Literal, Self

from pydantic import field_validator
from scipy.special import ndtr, ndtri

from zerocode.codes.code import Code
from zerocode.codes.puncturing import bits_sent, listed_columns
from zerocode.decoding.registry import DECODERS
from zerocode.decoding.settings import DecoderSettings
from zerocode.errors import InputError

NOISE_AXES = ("ebn0", "esn0", "crossover")
SNR_LIMIT_DB = 100


class LinkSettings(DecoderSettings):
    """The channel, the decoder and which bits count."""

    channel: Literal["awgn", "rayleigh", "bsc"] = "awgn"
    modulation: Literal["bpsk", "qpsk"] = "bpsk"
    punctured: tuple[int, ...] = ()
    count: Literal["all", "info"] = "all"

    @field_validator("punctured", mode="before")
    @classmethod
    def _expand_columns(cls, given: Any) -> Any:
        return listed_columns(given)

    @classmethod
    def for_code(cls, code: Code, **fields: Any) -> Self:
        """As for a decoder, and with the code's own punctured columns."""
        return super().for_code(code, **{"punctured": code.punctured} | fields)

    def rate(self, n: int, k: int) -> float:
        """Information bits for each bit sent."""
        if k == 0:
            raise InputError(
                "the matrix has rank n, so k = 0 and Eb/N0 has no meaning; remove rows, or add --transpose"
            )
        return k / bits_sent(self.punctured, n, k)

    def keywords(self) -> dict[str, Any]:
        """Return the settings that have an effect and that do not depend on the code."""
        return self.decoder_keywords() | {"channel": self.channel, "modulation": self.modulation, "count": self.count}

    def esn0_above_ebn0(self, rate: float) -> float:
        """In dB."""
        return 10 * math.log10(rate * (2 if self.modulation == "qpsk" else 1))

    def to_ebn0(self, axis: str, value: float, rate: float) -> float:
        """Eb/N0 in dB for a value on the axis "ebn0", "esn0" or "crossover"."""
        if axis == "crossover":
            if self.channel != "bsc" or not 0 < value <= 0.5:
                raise InputError(f"crossover {value} needs channel bsc and 0 < p <= 0.5; correct one of them")
            return 10 * math.log10(ndtri(value) ** 2 / (2 * rate)) if value < 0.5 else -math.inf
        if not abs(value) <= SNR_LIMIT_DB:
            raise InputError(f"{axis} = {value} is out of range; give dB within ±{SNR_LIMIT_DB}")
        return value - self.esn0_above_ebn0(rate) if axis == "esn0" else value

    def describe(self) -> str:
        """The words that must stand beside an error rate."""
        channel = {"awgn": "AWGN", "rayleigh": "Rayleigh fading", "bsc": "BSC"}[self.channel]
        parts = [
            DECODERS[self.decoder].describe(self),
            channel if self.channel == "bsc" else f"{self.modulation.upper()} on {channel}",
            f"{len(set(self.punctured))} bits punctured" if self.punctured else "",
            "errors over all n bits" if self.count == "all" else "errors over the information bits",
        ]
        return ", ".join(filter(None, parts))

    def describe_shared(self) -> str:
        """What rivals on this link share, whichever columns each has punctured."""
        return self.model_copy(update={"punctured": ()}).describe()


def signal_to_noise(ebn0_db: float, rate: float) -> float:
    """1 / σ² for unit symbols, where σ² = 1 / (2 R Eb/N0). Gray QPSK gives each bit the same."""
    return 2 * rate * 10 ** (ebn0_db / 10)


def uncoded_ber(channel: str, ebn0_db: float, rate: float = 1.0) -> float:
    """The chance that a bit arrives with the wrong sign, which is also the crossover of the BSC."""
    snr = signal_to_noise(ebn0_db, rate)
    return (1 - math.sqrt(snr / (2 + snr))) / 2 if channel == "rayleigh" else float(ndtr(-math.sqrt(snr)))
