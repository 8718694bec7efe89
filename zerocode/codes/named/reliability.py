"""The classical constructions of polar codes, as reliability orders.

Each function returns all n bit positions, the most reliable first. The first k form an information set.
"""

from functools import cache
from importlib.resources import files

import numpy as np

from zerocode.errors import InputError

_BETA = 2**0.25  # the base of the polarisation weight, as He et al. chose it
_NR_LENGTH = 1024  # the length of the 5G sequence


def polarisation_weight(n: int) -> np.ndarray:
    """Order the positions by polarisation weight (He et al., 2017): the binary index read in base 2^(1/4)."""
    places = np.arange(n.bit_length())
    return np.argsort(-((np.arange(n)[:, None] >> places & 1) @ _BETA**places), kind="stable")


def reed_muller(n: int) -> np.ndarray:
    """Order the positions by the weight of their rows of the transform, and ties by polarisation weight."""
    order = polarisation_weight(n)
    return order[np.argsort(-np.bitwise_count(order).astype(int), kind="stable")]


def new_radio(n: int) -> np.ndarray:
    """Order the positions by the polar sequence of 5G (3GPP TS 38.212, table 5.3.1.2-1)."""
    if n > _NR_LENGTH:
        raise InputError(f"the 5G sequence ends at length {_NR_LENGTH}; use a shorter code")
    _, table = (files("zerocode.codes") / "tables" / "nr_polar_sequence.txt").read_text().split("\n", 1)
    sequence = np.array(table.split(), int)
    return sequence[sequence < n]


def gaussian_approximation(n: int, snr: float) -> np.ndarray:
    """Order the positions by density evolution with Gaussian LLRs (Trifonov, 2012).

    The channel is BPSK on AWGN, and `snr` is 1/σ² as a linear ratio.
    """
    log_means, log_costs = _phi_table()
    means = np.array([2 * snr])
    while len(means) < n:
        cost = np.exp(np.interp(np.log(means), log_means, log_costs))  # -ln φ
        # A check node maps φ to 1 - (1 - φ)². Each of these two forms is accurate where the other would lose digits.
        if_small = -np.log1p(-(np.expm1(-np.minimum(cost, 1)) ** 2))
        if_large = cost - np.log(2 - np.exp(-cost))
        check_cost = np.where(cost < 1, if_small, if_large)
        check_means = np.exp(np.interp(np.log(check_cost), log_costs, log_means))
        means = np.stack([check_means, 2 * means], 1).ravel()  # a variable node doubles the mean
    order = polarisation_weight(n)
    return order[np.argsort(-means[order], kind="stable")]


@cache
def _phi_table() -> tuple[np.ndarray, np.ndarray]:
    """Return ln m and ln(-ln φ(m)) on a grid of LLR means m, for interpolation in either direction.

    φ(m) = 1 - E tanh(L/2) for L ~ N(m, 2m). It is computed as e^(-m/4) E sech(U/2) for U ~ N(0, 2m), whose logarithm
    does not underflow for large m.
    """
    means = np.geomspace(1e-9, 1e15, 1500)[:, None]
    values = np.linspace(-1, 1, 401) * np.minimum(9 * np.sqrt(2 * means), 70)
    density = np.exp(-(values**2) / (4 * means)) / np.sqrt(4 * np.pi * means)
    costs = means[:, 0] / 4 - np.log(np.trapezoid(density / np.cosh(values / 2), values))
    return np.log(means[:, 0]), np.log(costs)
