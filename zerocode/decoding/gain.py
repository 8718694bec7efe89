"""Bringing soft values to one scale, for the decoders whose decisions depend only on their ratios."""

import numpy as np

from zerocode.kernel_cache import cached_kernel

_TOP = 16.0  # as on a usual channel, and well below the 80 that stands for certainty
_WIDEST_SPAN = 2.0**60  # of the sizes in a frame; anything larger stands for certainty too
_MOST_LEVELS = 2**18  # of quantised values; float32 adds those exactly
_TOLERANCE = 1e-13


@cached_kernel(error_model="numpy")
def at_one_gain(frames: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each frame scaled so that nothing finite is clipped, and the least size in it that is not 0.

    Quantised values become whole multiples of a power of two, so that their sums tie exactly where they should.
    """
    scaled, weakest = frames.copy(), np.ones(len(frames))
    for at, frame in enumerate(scaled):
        least, most = np.inf, 0.0
        for value in frame:
            if 0 < abs(value) < np.inf:
                least, most = min(least, abs(value)), max(most, abs(value))
        if most:
            top = min(most, least * _WIDEST_SPAN)
            frame /= top
            levels = _levels(frame)
            if levels:
                frame[:] = np.rint(frame * levels)
            gain = _TOP / 2.0 ** np.ceil(np.log2(max(levels, 1)))
            frame *= gain
            weakest[at] = least / top * max(levels, 1) * gain
    return scaled, weakest


@cached_kernel(error_model="numpy")
def _levels(frame: np.ndarray) -> float:
    """The least number that makes whole numbers of all values up to 1, by continued fractions; 0 if none is small."""
    levels = 1.0
    for value in frame:
        if abs(value) <= 1:
            product = abs(value) * levels
            rest, before, factor = product % 1, 0.0, 1.0
            while abs(product * factor - np.rint(product * factor)) > _TOLERANCE * levels * factor:
                before, factor, rest = factor, np.floor(1 / rest) * factor + before, 1 / rest % 1
                if not levels * factor <= _MOST_LEVELS:
                    return 0.0
            levels *= factor
    return levels
