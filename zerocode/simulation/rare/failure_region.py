"""The failure region: the set of noise vectors on which a decoder loses the all-zero codeword.

Noise is measured in standard deviations of the job's channel, and a negative value moves a bit toward error. The
decoder always scales its LLRs for that channel, so the region is the same whichever distribution is sampled.
"""

import math
from collections.abc import Callable

import numpy as np

from zerocode.channels import noise
from zerocode.channels.bounds import signal_to_noise
from zerocode.decoding.base import TIE_BREAK_LLR, Kernel
from zerocode.decoding.decoder import block_frames, kernel_for, nonzero_words
from zerocode.decoding.floating_point import FloatingPoint
from zerocode.decoding.lanes import LANES, aligned
from zerocode.simulation.estimator import Job, wrong_bits

_SLOW_ITERATION_COST = 3  # the rough cost of a sum-product iteration on LLRs, relative to one on likelihood ratios


class FailureRegion:
    """A membership test for one job's failure region, together with the seeded random numbers that explore it.

    Attributes:
        amplitude: The amplitude of a symbol, in standard deviations of the noise.
        is_sent: [n] False for the punctured bits.
        generator: NumPy's generator, for the draws that are not whole noise vectors.
        frames, frame_errors, bit_errors: The totals over all calls of `wrong_bits`.
    """

    def __init__(self, job: Job, seed: tuple[int, ...]) -> None:
        self.job, self.n, self.generator = job, job.code.n, np.random.default_rng(seed)
        self.amplitude = math.sqrt(signal_to_noise(job.ebn0_db, job.rate))
        self.is_sent = ~np.isin(np.arange(self.n), job.code.punctured)
        # LLR = mean + gain × noise. A punctured bit's noise only breaks ties.
        self._llr_mean = np.where(self.is_sent, 2 * self.amplitude**2, 0).astype(np.float32)
        self._llr_gain = np.where(self.is_sent, 2 * self.amplitude, TIE_BREAK_LLR).astype(np.float32)
        self._kernel = kernel_for(job.code, job.link)
        self._buffer = aligned(block_frames(self.n) * self.n // LANES)
        self._key, self._frames_drawn = tuple(self.generator.integers(2**32, size=2).tolist()), 0
        self.frames = self.frame_errors = self.bit_errors = 0

    def relative_iteration_cost(self, vectors: np.ndarray) -> float:
        """Return the cost of an iteration on these noise vectors, relative to the usual cost.

        Very large LLRs send sum-product down a slower path. Its use is counted and not timed, so that results repeat.
        """
        kernel = kernel_for(self.job.code, self.job.link)
        if not isinstance(kernel, FloatingPoint):
            return 1.0
        self.wrong_words(vectors, kernel)
        return 1 + (_SLOW_ITERATION_COST - 1) * kernel.slow_iterations_run / max(kernel.iterations_run, 1)

    def normal(self, frames: int, deviation: float = 1.0) -> np.ndarray:
        """Return new normal noise [frames, n] with a mean of 0."""
        return self._draw(noise.fill_normal, frames, 0.0, float(deviation))

    def uniform(self, frames: int) -> np.ndarray:
        """Return new uniform numbers [frames, n] from 0 to 1."""
        return self._draw(noise.fill_uniform, frames)

    def wrong_bits(self, vectors: np.ndarray) -> np.ndarray:
        """Decode the noise vectors [frame, n], and return the number of bit errors in each. 0 is outside the region."""
        found, words = self.wrong_words(vectors)
        counts = np.zeros(len(vectors), np.int64)
        counts[found] = wrong_bits(words, self.job.code, self.job)
        self.frames += len(vectors)
        self.frame_errors += int(np.count_nonzero(counts))
        self.bit_errors += int(counts.sum())
        return counts

    def wrong_words(self, vectors: np.ndarray, kernel: Kernel | None = None) -> tuple[np.ndarray, np.ndarray]:
        """Return the indices of the noise vectors that do not decode to all zeros, and their decoded words."""
        return nonzero_words(kernel or self._kernel, vectors, self._buffer, self._fill_llrs)

    def _draw(self, fill: Callable[..., None], frames: int, *parameters: float) -> np.ndarray:
        values = np.empty((-(-frames // noise.BLOCK) * noise.BLOCK, self.n), np.float32)
        fill(values, self._key, self._frames_drawn, *parameters)
        self._frames_drawn += len(values)
        return values[:frames]

    def _fill_llrs(self, llrs: np.ndarray, vectors: np.ndarray) -> None:
        np.multiply(vectors, self._llr_gain, out=llrs)
        llrs += self._llr_mean
