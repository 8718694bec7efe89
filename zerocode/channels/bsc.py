"""The binary symmetric channel, as hard decisions on AWGN. That gives each crossover probability an Eb/N0."""

import math

import numpy as np
from scipy.special import ndtr, ndtri

from zerocode.channels.awgn import Awgn
from zerocode.channels.base import Channel, Stream, signal_to_noise
from zerocode.codes.code import Code
from zerocode.decoding.decoder import tie_breaks

_LEAST_CROSSOVER = 1e-30  # It keeps the LLRs finite.


class Bsc(Channel):
    """Each bit flips with the crossover probability p, and its LLR is ±ln((1 - p) / p)."""

    name, title = "bsc", "BSC"
    is_symmetric = has_importance_sampling = True

    def __init__(
        self, code: Code, modulation: str, ebn0_db: float, rate: float, seed: tuple[int, ...], is_biased: bool = False
    ) -> None:
        super().__init__(code, modulation, ebn0_db, rate, seed, is_biased)
        self._soft = Awgn(code, modulation, ebn0_db, rate, seed, is_biased)
        self._magnitude = math.log(1 / max(self.crossover(ebn0_db, rate), _LEAST_CROSSOVER) - 1)

    def transmit(self, bits: np.ndarray, first_frame: int) -> np.ndarray:
        llrs = self._soft.transmit(bits, first_frame)
        np.copysign(self._magnitude, llrs, out=llrs)
        # Sums of equal magnitudes often tie, and a tie that fell to 0 would flatter the all-zero codeword.
        llrs += tie_breaks(self.uniform(Stream.TIES, first_frame, len(bits)))
        return llrs

    def weights(self, frames: np.ndarray) -> np.ndarray:
        return self._soft.weights(frames)

    @classmethod
    def describe(cls, modulation: str) -> str:
        return cls.title

    @classmethod
    def uncoded_ber(cls, ebn0_db: float) -> float:
        return cls.crossover(ebn0_db, 1)

    @classmethod
    def crossover(cls, ebn0_db: float, rate: float) -> float:
        return float(ndtr(-math.sqrt(signal_to_noise(ebn0_db, rate))))

    @staticmethod
    def ebn0_db(crossover: float, rate: float) -> float:
        """Return the Eb/N0 at which hard decisions have this crossover probability."""
        return 10 * math.log10(ndtri(crossover) ** 2 / (2 * rate)) if crossover < 0.5 else -math.inf
