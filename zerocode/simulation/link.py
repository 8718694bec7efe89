"""What stands between a code and its error rate: channel, decoder and counting convention."""

import math
import re
from typing import Any, Literal

import numpy as np
from pydantic import field_validator
from scipy.special import ndtr, ndtri

from zerocode.codes.code import MAX_SIDE
from zerocode.decoding.registry import DECODERS
from zerocode.decoding.settings import DecoderSettings
from zerocode.errors import InputError

NOISE_AXES = ("ebn0", "esn0", "crossover")
SNR_LIMIT_DB = 100
_SPAN = r"\d{1,9}(-\d{1,9})?"


class Link(DecoderSettings):
    """The channel, the decoder and which bits count. The defaults are the paper's convention."""

    channel: Literal["awgn", "rayleigh", "bsc"] = "awgn"
    modulation: Literal["bpsk", "qpsk"] = "bpsk"
    punctured: tuple[int, ...] = ()
    count: Literal["all", "info"] = "all"

    @field_validator("punctured", mode="before")
    @classmethod
    def _expand_columns(cls, given: Any) -> Any:
        """A number means that many leading columns, as in 5G; text lists columns, as in "0-3,9"."""
        if not isinstance(given, str | int | np.integer):
            return given
        text = re.sub(r" ?([,-]) ?", r"\1", " ".join(str(given).split()))
        if not re.fullmatch(f"{_SPAN}(,{_SPAN})*,?", text):
            raise InputError(f"punctured = {str(given)[:40]!r} is not understood; give a count, or columns like 0-3,9")
        spans = [[0, int(text) - 1]] if text.isdigit() else [part.split("-") for part in text.strip(",").split(",")]
        ranges = [range(int(span[0]), int(span[-1]) + 1) for span in spans]
        if any(span.stop > MAX_SIDE or span.stop < span.start + (text != "0") for span in ranges):
            raise InputError(f"punctured = {given!r} is out of range; give rising columns below {MAX_SIDE}")
        return sorted({column for span in set(ranges) for column in span})

    def rate(self, n: int, k: int) -> float:
        """Information bits for each bit sent."""
        unsent = set(self.punctured)
        if unsent and not 0 <= min(unsent) <= max(unsent) < n:
            raise InputError(f"a punctured column is outside the code; use columns 0 to {n - 1}")
        if len(unsent) == n:
            raise InputError(f"all {n} columns are punctured; leave some to send")
        if k == 0:
            raise InputError(
                "the matrix has rank n, so k = 0 and Eb/N0 has no meaning; remove rows, or add --transpose"
            )
        return k / (n - len(unsent))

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
