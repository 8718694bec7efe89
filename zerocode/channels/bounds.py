"""What the best code of a size could do, and what a code's low-weight codewords allow."""

import math
from collections import Counter
from collections.abc import Collection, Iterable, Mapping

import numpy as np
from scipy import fft
from scipy.special import ndtr

from zerocode.channels.layout import Size
from zerocode.channels.modulations.information import BitChannel

_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(151)  # for averages over Gaussian noise
# The outage probability rounds information to a lattice, which has at least so many steps in k bits and in a block.
_STEPS_IN_MESSAGE, _STEPS_IN_BLOCK = 4096, 64


def signal_to_noise(ebn0_db: float, rate: float) -> float:
    """Return 1 / σ² for BPSK of unit energy, where σ² = 1 / (2 R Eb/N0). Gray QPSK gives each bit the same."""
    return 2 * rate * 10 ** (ebn0_db / 10)


def information_margin(size: Size, information: float, variance: float) -> float:
    """Return by how many standard deviations the information density of a frame exceeds k bits.

    Its mean and its variance are given per transmitted bit. The FER of the best code is about Q of the result, by the
    normal approximation of Polyanskiy, Poor and Verdú (2010): k = nC - √(nV) Q⁻¹(FER) + ½ log₂ n. That is no proof,
    but it is good to about a tenth of a dB from n = 100.
    """
    n, k = size
    return (n * information + math.log2(n) / 2 - k) / max(math.sqrt(n * variance), 1e-100)


def gaussian_margin(size: Size, ebn0_db: float) -> float:
    """Return `information_margin` for BPSK on AWGN."""
    snr, weights = signal_to_noise(ebn0_db, size.rate), _WEIGHTS / _WEIGHTS.sum()
    equivocation = np.logaddexp(0, -2 * snr - 2 * math.sqrt(snr) * _NODES) / math.log(2)  # of one bit
    mean = weights @ equivocation
    return information_margin(size, 1 - mean, weights @ (equivocation - mean) ** 2)


def outage_probability(unfaded: BitChannel, block_bits: np.ndarray, k: int, esn0: float) -> float:
    """Return the probability that blocks with independent Rayleigh gains carry less than k bits of information.

    `block_bits` holds the bits in each block. The blocks' distributions are convolved on a lattice.
    """
    steps_per_bit = max(-(-_STEPS_IN_MESSAGE // k), -(-_STEPS_IN_BLOCK // int(block_bits.min())))
    length = fft.next_fast_len(int(block_bits.sum()) * steps_per_bit + 1, real=True)
    spectrum = np.ones(length // 2 + 1, complex)
    for bits, blocks in Counter(block_bits.tolist()).items():
        steps = bits * steps_per_bit
        boundaries_db = np.interp((np.arange(steps) + 0.5) / steps, unfaded.information, unfaded.esn0_db)
        below = -np.expm1(-(10 ** (boundaries_db / 10)) / esn0)
        spectrum *= fft.rfft(np.diff(below, prepend=0, append=1), length) ** blocks
    return float(np.clip(fft.irfft(spectrum, length)[: k * steps_per_bit].sum(), 0, 1))


def transmitted_weights(codewords: Iterable[Collection[int]], punctured: Collection[int]) -> dict[int, int]:
    """Return how many of the codewords, each given by its ones, have each weight among the transmitted bits."""
    not_transmitted = set(punctured)
    return dict(sorted(Counter(len(set(ones) - not_transmitted) for ones in codewords).items()))


def union_estimate(spectrum: Mapping[int, int], snr: float) -> float:
    """Return the union bound on the FER of maximum likelihood, over the known codewords only. It is tight at high SNR.

    `spectrum` counts the codewords of each weight, and `snr` is 1 / σ² for BPSK on AWGN.
    """
    return float(np.dot(list(spectrum.values()), ndtr(-np.sqrt(snr * np.array(list(spectrum))))))
