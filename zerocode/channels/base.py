"""What a channel is: a source of LLRs, and a statement of which of the simulator's shortcuts are valid on it."""

import math
from abc import ABC, abstractmethod
from enum import IntEnum
from typing import ClassVar

import numpy as np
from scipy.optimize import brentq

from zerocode.channels import noise
from zerocode.codes.code import Code
from zerocode.decoding.decoder import tie_breaks
from zerocode.decoding.lanes import LANES, aligned

_LOWEST_BOUND_DB, _HIGHEST_BOUND_DB = -10, 25  # Any code of two or more message bits has its bound in this range.


class Stream(IntEnum):
    """The independent streams of random numbers that one seed gives."""

    NOISE = 0
    FADING = 1
    TIES = 2
    SHIFTS = 3
    MESSAGES = 4
    SCRAMBLER = 5


class Channel(ABC):
    """A class is one kind of channel, and an instance draws the LLRs of one code at one Eb/N0.

    The seed and a frame's number alone decide its noise, so any worker can simulate any stretch of frames.
    Every shortcut is off until a subclass turns it on.
    """

    name: ClassVar[str]
    title: ClassVar[str]
    is_symmetric: ClassVar[bool] = False  # The all-zero codeword fares as any other does.
    has_importance_sampling: ClassVar[bool] = False  # It biases its noise on request, and `weights` undoes the bias.
    # The next two rest on LLRs that are independent and Gaussian.
    has_rare_events: ClassVar[bool] = False
    has_extrapolation: ClassVar[bool] = False  # of an error rate to a higher SNR, and by the union estimate
    is_fading: ClassVar[bool] = False  # Its waterfalls are shallow, and the modulation changes them.

    def __init__(
        self, code: Code, modulation: str, ebn0_db: float, rate: float, seed: tuple[int, ...], is_biased: bool = False
    ) -> None:
        self.code, self.modulation, self.is_biased = code, modulation, is_biased
        self.snr = signal_to_noise(ebn0_db, rate)
        self._keys = np.random.SeedSequence(seed).generate_state(2 * len(Stream)).tolist()
        self._buffers: dict[Stream, np.ndarray] = {}

    @abstractmethod
    def transmit(self, bits: np.ndarray, first_frame: int) -> np.ndarray:
        """Return the LLRs [frame, n] with which `bits` [frame, n] arrive, in a buffer from `normal` or `uniform`.

        A symmetric channel is given only zeros.
        """

    def llrs(self, first_frame: int, frames: int) -> np.ndarray:
        """Return the LLRs [frames, n] of the all-zero codeword. They are valid until the next call.

        Both arguments are multiples of 64. A channel that is not symmetric carries scrambled bits, and the receiver
        undoes the scrambling, so that the all-zero codeword stands for a random one there too.
        """
        n, punctured = self.code.n, self.code.punctured
        if self.is_symmetric:
            llrs = self.transmit(np.broadcast_to(False, (frames, n)), first_frame)
        else:
            scrambler = self.uniform(Stream.SCRAMBLER, first_frame, frames) < 0.5
            llrs = self.transmit(scrambler, first_frame)
            np.negative(llrs, out=llrs, where=scrambler)
        if punctured:  # An LLR of exactly 0 would be decided as 0, which flatters the all-zero codeword.
            llrs[:, punctured] = tie_breaks(self.uniform(Stream.TIES, first_frame, frames)[:, punctured])
        return llrs

    def weights(self, frames: np.ndarray) -> np.ndarray:
        """Return the importance weights of some frames, which are numbered within the last call of `llrs`."""
        return np.ones(len(frames))

    def uniform(self, stream: Stream, first_frame: int, frames: int) -> np.ndarray:
        """Return float32 numbers [frames, n] that are uniform on (0, 1], in the stream's buffer."""
        values = self._buffer(stream, frames)
        noise.fill_uniform(values, self._key(stream), first_frame * self.code.n)
        return values

    def normal(self, stream: Stream, first_frame: int, frames: int, mean: float, deviation: float) -> np.ndarray:
        """Return Gaussian float32 numbers [frames, n], in the stream's buffer."""
        values = self._buffer(stream, frames)
        noise.fill_normal(values, self._key(stream), first_frame * self.code.n, mean, deviation)
        return values

    @classmethod
    def describe(cls, modulation: str) -> str:
        """Return the words for the channel that stand beside an error rate."""
        return f"{modulation.upper()} on {cls.title}"

    @classmethod
    def uncoded_ber(cls, ebn0_db: float) -> float | None:
        """Return the BER without a code, or None if no formula is known."""
        return None

    @classmethod
    def crossover(cls, ebn0_db: float, rate: float) -> float | None:
        """Return the crossover probability of a channel with hard decisions, and None for any other."""
        return None

    @classmethod
    def bound_fer(cls, transmitted: int, k: int, ebn0_db: float) -> float | None:
        """Return about the least FER that any code of this size can have, or None if no bound is known."""
        return None

    @classmethod
    def bound_db(cls, transmitted: int, k: int, fer: float) -> float | None:
        """Return the Eb/N0 at which the bound reaches `fer`. It is None without a bound, and for a tiny k."""

        def excess(ebn0_db: float) -> float:
            return (cls.bound_fer(transmitted, k, ebn0_db) or 0.0) - fer

        if excess(_LOWEST_BOUND_DB) > 0 > excess(_HIGHEST_BOUND_DB):
            return brentq(excess, _LOWEST_BOUND_DB, _HIGHEST_BOUND_DB)
        return None

    @classmethod
    def steepness(cls, transmitted: int) -> float:
        """Return roughly how much Q⁻¹(FER) of a good code rises per dB. It only sizes the steps of a search.

        On AWGN it is 1 at 128 bits and grows as the root of the length, from 0.45 without a code. Fading halves it.
        """
        return max(math.sqrt(transmitted / 128), 0.45) * (0.5 if cls.is_fading else 1)

    def _key(self, stream: Stream) -> tuple[int, int]:
        return self._keys[2 * stream], self._keys[2 * stream + 1]

    def _buffer(self, stream: Stream, frames: int) -> np.ndarray:
        if len(self._buffers.get(stream, ())) < frames:
            self._buffers[stream] = aligned(frames * self.code.n // LANES).reshape(frames, self.code.n)
        return self._buffers[stream][:frames]


def signal_to_noise(ebn0_db: float, rate: float) -> float:
    """Return 1 / σ² for symbols of unit energy, where σ² = 1 / (2 R Eb/N0). Gray QPSK gives each bit the same."""
    return 2 * rate * 10 ** (ebn0_db / 10)
