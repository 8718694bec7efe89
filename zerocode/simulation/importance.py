"""Importance sampling: push a few bits of each frame toward error, and weight the frame to undo it.

Each bit is shifted independently with a small chance. The weight is the true density of the received frame
over that mixture's density, so the estimate is unbiased whatever the chance and the shift are.
"""

import math

import numpy as np

from zerocode.kernel_cache import cached_kernel

SHIFT = 0.85  # in symbol amplitudes: most of the way to the decision boundary


def shift_chance(n: int) -> float:
    """Falling as 1/√n keeps the spread of the weights the same at every length."""
    return min(0.7 / math.sqrt(n), 0.25)


@cached_kernel()
def shift_some(llrs: np.ndarray, uniform: np.ndarray, chance: float, snr: float) -> None:
    """Shift some of the flat `llrs`, and leave a copy of the result in `uniform` for the weights."""
    step, threshold = np.float32(2 * snr * SHIFT), np.float32(chance)
    for at in range(len(llrs)):
        llr = llrs[at] - step * np.float32(uniform[at] < threshold)
        llrs[at], uniform[at] = llr, llr


def weights(llrs: np.ndarray, chance: float, snr: float) -> np.ndarray:
    """For frames [frame, n] whose unshifted LLRs are normal with mean 2 snr and variance 4 snr."""
    shifted_over_true = np.exp(np.clip(SHIFT * snr * (1 - SHIFT / 2) - SHIFT / 2 * llrs, -80, 80))
    return np.exp(-np.log(1 - chance + chance * shifted_over_true).sum(axis=1).astype(np.float64))
