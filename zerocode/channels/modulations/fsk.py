"""Orthogonal FSK with a non-coherent receiver, which measures only the energy of each tone.

With the noise of a tone normalised to unit energy, a tone of energy E has the log-likelihood ln I₀(2 √(E Es/N0)).
Under fading the receiver knows only the mean power, and the log-likelihood is E Es/N0 / (1 + Es/N0).
"""

import math
from dataclasses import dataclass
from decimal import Decimal, localcontext

import numpy as np

from zerocode.channels.modulations.base import SUMMING_NOTE, Fading, Modulation, write_llrs
from zerocode.channels.noise import Draws, Stream
from zerocode.decoding.lanes import (
    Vector,
    absolute,
    aligned,
    floats,
    inlined,
    load,
    log,
    maximum,
    minimum,
    sine_cosine,
    sqrt,
    store,
    where,
)
from zerocode.kernel_cache import cached_kernel

_SERIES_UP_TO = 6.0  # Below it the power series of I₀ is used, and above it the asymptotic one. Both err by 3e-5 there.
_POWER_SERIES = tuple(1 / math.factorial(term) ** 2 for term in reversed(range(10)))  # in x² / 4
_ASYMPTOTIC_SERIES = (3675 / 32768, 75 / 1024, 9 / 128, 1 / 8, 1.0)  # in 1 / x


@dataclass(frozen=True)
class Fsk(Modulation):
    """FSK with 2^bits tones. All tones are equally far apart, so every labelling of them has the same error rates."""

    is_symmetric = True

    def llrs(self, bits: np.ndarray, fading: Fading, esn0: float, draws: Draws) -> np.ndarray:
        tones = 2**self.bits
        uniforms = draws.uniform(Stream.NOISE, (tones + 2) * len(fading.of_symbol))
        llrs = draws.buffer("symbol LLRs", bits.shape[1]).reshape(bits.shape)
        powers, fade_of_symbol, is_faded = fading
        _tone_llrs(bits, powers, fade_of_symbol, is_faded, self.bits, esn0, uniforms, aligned(tones), llrs)
        return llrs

    def uncoded_ber(self, esn0: float, is_faded: bool) -> float:
        tones, snr = 2**self.bits, Decimal(esn0)
        with localcontext(prec=60):  # The terms alternate, and for 64 tones they reach 1e17.
            symbol_errors = sum(
                (-1) ** (others + 1)
                * math.comb(tones - 1, others)
                * (1 / (1 + others + others * snr) if is_faded else (-snr * others / (others + 1)).exp() / (others + 1))
                for others in range(1, tones)
            )
        return float(symbol_errors) * tones / (2 * (tones - 1))

    def receiver_notes(self, is_faded: bool) -> str:
        likelihood = "exp(E g / (1 + g))" if is_faded else "I0(2 sqrt(E g))"
        return (
            f"Each {self.bits} bits in turn choose a tone, the first bit being the most significant. Let E be a tone's "
            f"received energy over N0, and g the mean Es/N0. The tone has the likelihood {likelihood}. {SUMMING_NOTE}"
        )

    @property
    def work_per_bit(self) -> float:
        return 6 + 4 * 2**self.bits / self.bits


@inlined
def log_bessel(x: Vector) -> Vector:
    """Return ln I₀(x) for x ≥ 0."""
    small, inverse = minimum(x, _SERIES_UP_TO), 1 / maximum(x, _SERIES_UP_TO)
    quarter_square, power_series, asymptotic = small * small * 0.25, floats(0), floats(0)
    for coefficient in _POWER_SERIES:
        power_series = power_series * quarter_square + coefficient
    for coefficient in _ASYMPTOTIC_SERIES:
        asymptotic = asymptotic * inverse + coefficient
    # Squaring both forms saves the root in I₀(x) ≈ e^x / √(2πx).
    is_small = x < _SERIES_UP_TO
    squared = where(is_small, power_series * power_series, asymptotic * asymptotic * inverse * (0.5 / math.pi))
    return 0.5 * log(squared) + where(is_small, 0, x)


@cached_kernel(error_model="numpy")
def _tone_llrs(
    bits: np.ndarray,
    powers: np.ndarray,
    fade_of_symbol: np.ndarray,
    is_faded: bool,
    width: int,
    esn0: float,
    uniforms: np.ndarray,
    metrics: np.ndarray,
    llrs: np.ndarray,
) -> None:
    """Write the LLRs. A symbol takes a uniform number for the noise energy of each tone, and two for the sent tone."""
    tones = 1 << width
    for group in range(len(llrs)):
        for symbol, fade in enumerate(fade_of_symbol):
            at = group * len(fade_of_symbol) + symbol
            first_uniform, sent = (tones + 2) * at, floats(0)
            for level in range(width):
                sent = 2 * sent + where(load(bits, width * at + level) <= 0.5, floats(0), 1)
            signal = load(powers, group * powers.shape[1] + fade) * esn0
            noise = 0 - log(load(uniforms, first_uniform + tones))
            cosine, _ = sine_cosine((load(uniforms, first_uniform + tones + 1) - 0.5) * math.pi)  # of the noise's phase
            sent_energy = signal + noise + 2 * sqrt(maximum(signal * noise, 0)) * cosine
            for tone in range(tones):
                energy = where(absolute(sent - tone) < 0.5, sent_energy, 0 - log(load(uniforms, first_uniform + tone)))
                store(metrics, tone, maximum(energy, 0))
            for tone in range(tones):
                energy = load(metrics, tone)
                store(
                    metrics, tone, energy * (esn0 / (1 + esn0)) if is_faded else log_bessel(sqrt(energy * (4 * esn0)))
                )
            write_llrs(metrics, width, bits, llrs, width * at, 1)
