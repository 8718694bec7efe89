"""BPSK, QPSK and square QAM, with the mappings of 3GPP TS 38.211 and a receiver that knows the fading.

Each real dimension carries a Gray-coded amplitude. The even bits of a symbol choose one, and the odd bits the other.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from zerocode.channels.layout import Size
from zerocode.channels.modulations.base import SUMMING_NOTE, Fading, Modulation, sign_of, write_llrs
from zerocode.channels.noise import Draws, Stream
from zerocode.decoding.lanes import aligned, floats, load, sqrt, store
from zerocode.kernel_cache import cached_kernel


@dataclass(frozen=True)
class Psk(Modulation):
    """BPSK or QPSK. With the power gain g, an LLR has the mean 2 g / σ² and the variance 4 g / σ²."""

    is_symmetric = is_antipodal = True

    def llrs(self, bits: np.ndarray, fading: Fading, esn0: float, draws: Draws) -> np.ndarray:
        llrs = draws.normal(Stream.NOISE, bits.shape[1]).reshape(bits.shape)
        _antipodal_llrs(bits, fading.powers, fading.of_symbol, self.bits, 2 * esn0 / self.bits, llrs)
        return llrs

    def uncoded_ber(self, esn0: float, is_faded: bool) -> float:
        return float(_tail(np.sqrt(2 * esn0 / self.bits), is_faded))

    def receiver_notes(self, is_faded: bool) -> str:
        pairs = "Two bits in turn take the two real dimensions of a symbol. " * (self.bits > 1)
        if not is_faded:
            return pairs + "A bit x is received as y = 1 - 2 x + noise. With a noise variance of v, its LLR is 2 y / v."
        return pairs + (
            "After the phase is corrected, a bit x is received as y = |h| (1 - 2 x) + noise. With a noise variance of "
            "v, its LLR is 2 |h| y / v."
        )

    def symbols(self, size: Size) -> float:
        """An odd last bit of QPSK leaves one dimension empty, which takes no energy."""
        return size.transmitted / self.bits


@dataclass(frozen=True)
class Qam(Modulation):
    """Square QAM of unit mean energy. Its first two bits are the signs, and later ones are ever less reliable."""

    is_symmetric = False

    def llrs(self, bits: np.ndarray, fading: Fading, esn0: float, draws: Draws) -> np.ndarray:
        noise = draws.normal(Stream.NOISE, 2 * len(fading.of_symbol))
        llrs, metrics = draws.buffer("symbol LLRs", bits.shape[1]).reshape(bits.shape), aligned(len(self._amplitudes))
        width, snr = self.bits // 2, self._snr(esn0)
        _amplitude_llrs(bits, fading.powers, fading.of_symbol, self._amplitudes, width, snr, noise, metrics, llrs)
        return llrs

    def uncoded_ber(self, esn0: float, is_faded: bool) -> float:
        """Each boundary that the noise crosses changes the number of wrong bits by one, up or down."""
        labels = np.argsort(self._amplitudes)  # from the lowest amplitude to the highest
        wrong_bits = np.bitwise_count(labels[:, None] ^ labels).astype(int)  # [sent, decided]
        distances = 2 * (np.arange(len(labels) - 1) - np.arange(len(labels))[:, None]) + 1  # [sent, boundary]
        changes = np.diff(wrong_bits) * np.sign(distances)
        crossed = _tail(np.abs(distances) * math.sqrt(self._snr(esn0)), is_faded)
        return float((changes * crossed).sum() / (len(labels) * self.bits / 2))

    def receiver_notes(self, is_faded: bool) -> str:
        gain = "h " * is_faded
        return (
            f"Each {self.bits} bits in turn form a symbol s, by the mapping of 3GPP TS 38.211. It is received as "
            f"y = {gain}s + noise. A point s has the likelihood exp(-|y - {gain}s|^2 / N0). {SUMMING_NOTE}"
        )

    @property
    def reliabilities(self) -> tuple[float, ...]:
        return tuple(np.linspace(1, -1, self.bits // 2).repeat(2).tolist())

    @property
    def work_per_bit(self) -> float:
        return 10.0

    @property
    def _amplitudes(self) -> np.ndarray:
        """The odd amplitude of each label of one dimension. For 16-QAM they are 1, 3, -1 and -3."""
        magnitudes = np.ones(1, np.float32)
        for level in range(1, self.bits // 2):
            magnitudes = np.concatenate([2**level - magnitudes, 2**level + magnitudes])
        return np.concatenate([magnitudes, -magnitudes])

    def _snr(self, esn0: float) -> float:
        """Return the power of amplitude 1 over the noise variance of a dimension."""
        return 3 * esn0 / (2**self.bits - 1)


def _tail(distances: np.ndarray, is_faded: bool) -> np.ndarray:
    """Return Q(x), or its mean when x has a Rayleigh gain."""
    return (1 - distances / np.sqrt(2 + distances**2)) / 2 if is_faded else ndtr(-distances)


@cached_kernel(error_model="numpy")
def _antipodal_llrs(
    bits: np.ndarray, powers: np.ndarray, fade_of_symbol: np.ndarray, width: int, snr: float, noise: np.ndarray
) -> None:
    """Replace the unit noise by the LLRs."""
    groups, slots, _ = bits.shape
    for group in range(groups):
        for symbol, fade in enumerate(fade_of_symbol):
            amplitude = sqrt(load(powers, group * powers.shape[1] + fade) * snr)
            for row in range(group * slots + symbol * width, group * slots + (symbol + 1) * width):
                store(noise, row, 2 * amplitude * (amplitude + load(noise, row) * sign_of(bits, row)))


@cached_kernel(error_model="numpy")
def _amplitude_llrs(
    bits: np.ndarray,
    powers: np.ndarray,
    fade_of_symbol: np.ndarray,
    amplitudes: np.ndarray,
    width: int,
    snr: float,
    noise: np.ndarray,
    metrics: np.ndarray,
    llrs: np.ndarray,
) -> None:
    """Write the LLRs of QAM with `width` bits per dimension. `metrics` has room for a vector per amplitude."""
    for group in range(len(llrs)):
        for symbol, fade in enumerate(fade_of_symbol):
            at = group * len(fade_of_symbol) + symbol
            gain = sqrt(load(powers, group * powers.shape[1] + fade) * snr)
            for dimension in range(2):
                first, magnitude = 2 * width * at + dimension, floats(1)
                for level in range(width - 1, 0, -1):
                    magnitude = (1 << (width - level)) - sign_of(bits, first + 2 * level) * magnitude
                sent, own_noise = sign_of(bits, first) * magnitude, load(noise, 2 * at + dimension)
                for label, amplitude in enumerate(amplitudes):
                    distance = gain * (sent - amplitude) + own_noise
                    store(metrics, label, distance * distance * -0.5)
                write_llrs(metrics, width, bits, llrs, first, 2)
