"""Independent Rayleigh fading of each symbol, with Gaussian noise."""

import math

import numpy as np

from zerocode.channels.base import Channel, Stream, signal_to_noise


class Rayleigh(Channel):
    """Each symbol has its own gain of unit mean power, which the receiver knows."""

    name, title = "rayleigh", "Rayleigh fading"
    is_symmetric = is_fading = True

    def transmit(self, bits: np.ndarray, first_frame: int) -> np.ndarray:
        llrs = self.normal(Stream.NOISE, first_frame, len(bits), 2 * self.snr, 2 * math.sqrt(self.snr))
        gains = np.sqrt(-np.log(self.uniform(Stream.FADING, first_frame, len(bits))))
        if self.modulation == "qpsk":  # The two bits of a symbol fade together.
            transmitted = np.delete(np.arange(self.code.n), self.code.punctured)
            gains[:, transmitted[1::2]] = gains[:, transmitted[:-1:2]]
        # With the gain h, the LLR is 2 h (h + noise) / σ².
        llrs += 2 * self.snr * (gains - 1)
        llrs *= gains
        return llrs

    @classmethod
    def uncoded_ber(cls, ebn0_db: float) -> float:
        snr = signal_to_noise(ebn0_db, 1)
        return (1 - math.sqrt(snr / (2 + snr))) / 2
