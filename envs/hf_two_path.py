"""QPSK on OFDM over a two-path HF channel with Doppler spread. It is an example for `--channel`.

The channel is Watterson's: two paths of equal mean power fade independently, each with a Gaussian Doppler spectrum.
The delay and the spread are those that CCIR Recommendation 520 calls poor conditions. Bits fill the carriers of one
OFDM symbol from the lowest up, two per carrier, and then those of the next symbol.

The receiver knows each carrier's gain. Eb/N0 leaves out the energy of pilots and of the cyclic prefix, which is longer
than the delay. The spread is far below the carrier spacing, so interference between carriers is left out too.
"""

from functools import cache

import numpy as np

CARRIERS, CARRIER_SPACING_HZ, SYMBOL_SECONDS = 16, 1 / 0.018, 0.020  # The symbol includes a prefix of 2 ms.
DELAY_SECONDS, DOPPLER_SPREAD_HZ = 0.002, 1.0  # The spread is twice the standard deviation of the spectrum.


def llrs(bits, ebn0_db, rate, generator):
    """Return the LLRs of `bits`. Both have the shape (frames, bits transmitted), and a positive LLR means 0."""
    frames, length = bits.shape
    symbols = -(-length // (2 * CARRIERS))
    white = generator.standard_normal((2, frames, symbols)) + 1j * generator.standard_normal((2, frames, symbols))
    first_path, second_path = white @ _correlating_matrix(symbols) / 2  # Each has a mean power of 1/2.
    delay_phases = np.exp(-2j * np.pi * np.arange(CARRIERS) * CARRIER_SPACING_HZ * DELAY_SECONDS)
    gains = np.abs(first_path[..., None] + second_path[..., None] * delay_phases).astype(np.float32)

    # Once the phase is corrected, each of a carrier's two dimensions holds one bit in noise of unit variance.
    amplitudes = gains.reshape(frames, -1).repeat(2, axis=1)[:, :length] * (2 * rate * 10 ** (ebn0_db / 10)) ** 0.5
    received = amplitudes * (1 - 2 * bits.astype(np.float32)) + generator.standard_normal(bits.shape, np.float32)
    return 2 * amplitudes * received


@cache
def _correlating_matrix(symbols):
    """Return the matrix that gives white noise the autocorrelation in time of a Gaussian Doppler spectrum."""
    times = np.arange(symbols) * SYMBOL_SECONDS
    correlation = np.exp(-((np.pi * DOPPLER_SPREAD_HZ * (times[:, None] - times)) ** 2) / 2)
    values, vectors = np.linalg.eigh(correlation)
    return (vectors * np.sqrt(values.clip(0))) @ vectors.T
