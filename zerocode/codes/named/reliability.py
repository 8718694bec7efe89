"""The classical orders of a polar code's positions, most reliable first."""

from functools import cache
from importlib.resources import files

import numpy as np

from zerocode.errors import InputError

_BETA = 2**0.25
_NR_LENGTH = 1024


def polarisation_weight(n: int) -> np.ndarray:
    """He et al. (2017): the bits of a position, read in base 2^(1/4)."""
    places = np.arange(n.bit_length())
    return np.argsort(-((np.arange(n)[:, None] >> places & 1) @ _BETA**places), kind="stable")


def reed_muller(n: int) -> np.ndarray:
    """By the weight of a position's row; equal weights by polarisation weight."""
    order = polarisation_weight(n)
    return order[np.argsort(-np.bitwise_count(order).astype(int), kind="stable")]


def new_radio(n: int) -> np.ndarray:
    if n > _NR_LENGTH:
        raise InputError(f"the 5G sequence ends at length {_NR_LENGTH}; use a shorter code")
    _, table = (files("zerocode.codes") / "tables" / "nr_polar_sequence.txt").read_text().split("\n", 1)
    sequence = np.array(table.split(), int)
    return sequence[sequence < n]


def gaussian_approximation(n: int, snr: float) -> np.ndarray:
    """Density evolution with normal LLRs (Trifonov, 2012), on AWGN with 1/σ² = `snr`."""
    log_means, log_costs = _phi_table()
    means = np.array([2 * snr])
    while len(means) < n:
        cost = np.exp(np.interp(np.log(means), log_means, log_costs))  # -ln φ
        # A check node takes φ to 1 - (1 - φ)². Each form is exact where the other would cancel.
        after = np.where(cost < 1, -np.log1p(-(np.expm1(-np.minimum(cost, 1)) ** 2)), cost - np.log(2 - np.exp(-cost)))
        means = np.stack([np.exp(np.interp(np.log(after), log_costs, log_means)), 2 * means], 1).ravel()
    order = polarisation_weight(n)
    return order[np.argsort(-means[order], kind="stable")]


@cache
def _phi_table() -> tuple[np.ndarray, np.ndarray]:
    """ln m and ln(-ln φ(m)), where φ(m) = 1 - E tanh(L/2) for L ~ N(m, 2m), or e^(-m/4) E sech(U/2), U ~ N(0, 2m)."""
    means = np.geomspace(1e-9, 1e15, 1500)[:, None]
    values = np.linspace(-1, 1, 401) * np.minimum(9 * np.sqrt(2 * means), 70)
    density = np.exp(-(values**2) / (4 * means)) / np.sqrt(4 * np.pi * means)
    costs = means[:, 0] / 4 - np.log(np.trapezoid(density / np.cosh(values / 2), values))
    return np.log(means[:, 0]), np.log(costs)
