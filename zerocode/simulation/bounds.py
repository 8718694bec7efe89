"""What theory says of a link on AWGN: the best that any code can do, and what a code's light words alone cost."""

import math
from collections import Counter
from collections.abc import Collection, Iterable, Mapping

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtr

from zerocode.simulation.link import signal_to_noise

_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(151)
_LOWEST_DB, _HIGHEST_DB = -10, 25


def normal_approximation(sent: int, k: int, ebn0_db: float) -> float:
    """About the least FER of any code with BPSK: k = nC - √(nV) Q⁻¹(FER) + ½ log₂ n.

    Polyanskiy, Poor and Verdú (2010). It is an approximation, good to about a tenth of a dB from n = 100.
    """
    return float(ndtr(-margin(sent, k, ebn0_db)))


def bound_db(sent: int, k: int, fer: float) -> float | None:
    """The Eb/N0 at which the normal approximation is `fer`; None if there is none, as for a tiny k."""

    def excess(ebn0_db: float) -> float:
        return normal_approximation(sent, k, ebn0_db) - fer

    return brentq(excess, _LOWEST_DB, _HIGHEST_DB) if excess(_LOWEST_DB) > 0 > excess(_HIGHEST_DB) else None


def margin(sent: int, k: int, ebn0_db: float) -> float:
    """Of the bound: how far the information that a frame carries lies above k, in its standard deviations."""
    snr, weights = signal_to_noise(ebn0_db, k / sent), _WEIGHTS / _WEIGHTS.sum()
    loss = np.logaddexp(0, -2 * snr - 2 * math.sqrt(snr) * _NODES) / math.log(2)  # of a bit
    mean = weights @ loss
    deviation = math.sqrt(sent * (weights @ (loss - mean) ** 2))
    return (sent * (1 - mean) + math.log2(sent) / 2 - k) / max(deviation, 1e-100)


def depth_a_db(sent: int, channel: str) -> float:
    """Roughly how much Q⁻¹(FER) of a good code rises with a dB: 1 at 128 bits on AWGN, and 0.45 without a code."""
    return max(math.sqrt(sent / 128), 0.45) * (0.5 if channel == "rayleigh" else 1)


def sent_weights(words: Iterable[Collection[int]], punctured: Collection[int]) -> dict[int, int]:
    """How many of the words have each number of ones among the bits sent."""
    unsent = set(punctured)
    return dict(sorted(Counter(len(set(word) - unsent) for word in words).items()))


def union_estimate(weights: Mapping[int, int], rate: float, ebn0_db: float) -> float:
    """The union bound on maximum likelihood's FER, over the known words only. It is tight in weak noise."""
    snr = signal_to_noise(ebn0_db, rate)
    return float(sum(count * ndtr(-math.sqrt(weight * snr)) for weight, count in weights.items()))
