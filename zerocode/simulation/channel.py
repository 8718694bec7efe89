"""Channel LLRs of the all-zero word. The seed and a frame's number alone decide its noise."""

import math
from enum import IntEnum

import numpy as np

from zerocode.codes.code import Code
from zerocode.decoding.decoder import tie_breaks
from zerocode.decoding.lanes import LANES, aligned
from zerocode.simulation import importance, noise
from zerocode.simulation.link import LinkSettings, signal_to_noise, uncoded_ber


class Stream(IntEnum):
    NOISE = 0
    FADING = 1
    TIES = 2
    SHIFTS = 3
    MESSAGES = 4


class Channel:
    def __init__(
        self, code: Code, link: LinkSettings, ebn0_db: float, rate: float, seed: tuple[int, ...], biased: bool
    ) -> None:
        self._n, self._link = code.n, link
        self._snr = signal_to_noise(ebn0_db, rate)
        self._crossover = max(uncoded_ber("bsc", ebn0_db, rate), 1e-30)
        self._keys = np.random.SeedSequence(seed).generate_state(2 * len(Stream)).tolist()
        self._chance = importance.shift_chance(code.n) if biased else 0.0
        self._buffers: dict[Stream, np.ndarray] = {}

    def llrs(self, first_frame: int, frames: int) -> np.ndarray:
        """[frames, n], valid until the next call. Both arguments are multiples of 64."""
        link, snr = self._link, self._snr
        llrs = self._buffer(Stream.NOISE, frames)
        noise.fill_normal(llrs, self._key(Stream.NOISE), first_frame * self._n, 2 * snr, 2 * math.sqrt(snr))
        if self._chance:
            draws = self.uniform(Stream.SHIFTS, first_frame, frames)
            importance.shift_some(llrs.reshape(-1), draws.reshape(-1), self._chance, snr)
        if link.channel == "rayleigh":
            gain = np.sqrt(-np.log(self.uniform(Stream.FADING, first_frame, frames)))
            if link.modulation == "qpsk":  # the two bits of a symbol fade together
                sent = np.delete(np.arange(self._n), link.punctured)
                gain[:, sent[1::2]] = gain[:, sent[:-1:2]]
            llrs += 2 * snr * (gain - 1)
            llrs *= gain
        # A tie that fell to 0 would flatter the all-zero word, so fair coins settle ties.
        if link.channel == "bsc":
            np.copysign(math.log(1 / self._crossover - 1), llrs, out=llrs)
            llrs[:, link.punctured] = 0
            llrs += tie_breaks(self.uniform(Stream.TIES, first_frame, frames))
        elif link.punctured:
            llrs[:, link.punctured] = tie_breaks(self.uniform(Stream.TIES, first_frame, frames)[:, link.punctured])
        return llrs

    def weights(self, frames: np.ndarray) -> np.ndarray:
        """The importance weights of some frames of the last block."""
        if not self._chance:
            return np.ones(len(frames))
        return importance.weights(self._buffers[Stream.SHIFTS][frames], self._chance, self._snr)

    def uniform(self, stream: Stream, first_frame: int, frames: int) -> np.ndarray:
        values = self._buffer(stream, frames)
        noise.fill_uniform(values, self._key(stream), first_frame * self._n)
        return values

    def _key(self, stream: Stream) -> tuple[int, int]:
        return self._keys[2 * stream], self._keys[2 * stream + 1]

    def _buffer(self, stream: Stream, frames: int) -> np.ndarray:
        if len(self._buffers.get(stream, ())) < frames:
            self._buffers[stream] = aligned(frames * self._n // LANES).reshape(frames, self._n)
        return self._buffers[stream][:frames]
