"""Plain modulators, channels and demodulators in complex arithmetic, which share nothing with the package."""

import numpy as np
from scipy.special import i0e, logsumexp

BITS = {"bpsk": 1, "qpsk": 2, "16qam": 4, "64qam": 6} | {f"{2**bits}fsk": bits for bits in range(1, 7)}


def labels(width):
    return np.arange(2**width)[:, None] >> np.arange(width)[::-1] & 1


def constellation(modulation):
    """The formulas of TS 38.211, section 5.1."""
    s = (1 - 2 * labels(BITS[modulation])).T
    if modulation == "bpsk":
        return s[0] + 0j
    if modulation == "qpsk":
        return (s[0] + 1j * s[1]) / 2**0.5
    if modulation == "16qam":
        return (s[0] * (2 - s[2]) + 1j * s[1] * (2 - s[3])) / 10**0.5
    return (s[0] * (4 - s[2] * (2 - s[4])) + 1j * s[1] * (4 - s[3] * (2 - s[5]))) / 42**0.5


def complex_noise(generator, *shape):
    return (generator.standard_normal(shape) + 1j * generator.standard_normal(shape)) / 2**0.5


def bit_llrs(metrics):
    """From the log-likelihoods [frame, symbol, label] to LLRs [frame, bit]."""
    ones = labels(metrics.shape[-1].bit_length() - 1).T == 1
    llrs = [logsumexp(metrics[..., ~one], axis=-1) - logsumexp(metrics[..., one], axis=-1) for one in ones]
    return np.stack(llrs, axis=-1).reshape(len(metrics), -1)


def received_llrs(bits, ebn0_db, k, generator, modulation="bpsk", channel="awgn", blocks=None):
    """The LLRs of bits [frame, transmitted]. The last symbol is padded with random bits."""
    width, (frames, length) = BITS[modulation], bits.shape
    symbols = -(-length // width)
    padded = np.hstack([bits, generator.integers(2, size=(frames, symbols * width - length))])
    values, esn0 = (
        padded.reshape(frames, symbols, width) @ 2 ** np.arange(width)[::-1],
        10 ** (ebn0_db / 10) * k / symbols,
    )
    fades = blocks or (symbols if channel == "rayleigh" else 0)
    gains = (
        complex_noise(generator, frames, fades)[:, np.arange(symbols) * fades // symbols]
        if fades
        else np.ones(values.shape)
    )
    gains = gains[..., None] * esn0**0.5
    if modulation.endswith("fsk"):
        tones = abs(
            gains * (values[..., None] == np.arange(2**width)) + complex_noise(generator, frames, symbols, 2**width)
        )
        x = 2 * esn0**0.5 * tones
        return bit_llrs(tones**2 * esn0 / (1 + esn0) if fades else np.log(i0e(x)) + x)[:, :length]
    points = constellation(modulation)
    received = gains * points[values][..., None] + complex_noise(generator, frames, symbols, 1)
    return bit_llrs(-(abs(received - gains * points) ** 2))[:, :length]
