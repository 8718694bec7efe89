"""The set of noise vectors on which a decoder fails. The decoder's LLR scale is fixed, so the set never moves.

Noise is in standard deviations of the job's own channel, and a negative value pushes a bit toward error.
"""

import math
from collections.abc import Callable

import numpy as np

from zerocode.channels import noise
from zerocode.channels.base import signal_to_noise
from zerocode.decoding.base import Kernel
from zerocode.decoding.decoder import TIE_BREAK_LLR, block_frames, kernel_for, nonzero_words
from zerocode.decoding.floating_point import FloatingPoint
from zerocode.decoding.lanes import LANES, aligned
from zerocode.simulation.estimator import Job, wrong_bits

_SLOW_ITERATION = 3


class Failures:
    """It counts the frames that it decodes. `seed` decides the noise that it draws."""

    def __init__(self, job: Job, seed: tuple[int, ...]) -> None:
        self.job, self.n, self.generator = job, job.code.n, np.random.default_rng(seed)
        self.amplitude = math.sqrt(signal_to_noise(job.ebn0_db, job.rate))  # of a symbol
        self.is_sent = ~np.isin(np.arange(self.n), job.code.punctured)
        # A punctured bit's noise only breaks ties.
        self._mean = np.where(self.is_sent, 2 * self.amplitude**2, 0).astype(np.float32)
        self._gain = np.where(self.is_sent, 2 * self.amplitude, TIE_BREAK_LLR).astype(np.float32)
        self._kernel = kernel_for(job.code, job.link)
        self._buffer = aligned(block_frames(self.n) * self.n // LANES)
        self._key, self._drawn = tuple(self.generator.integers(2**32, size=2).tolist()), 0
        self.frames = self.frame_errors = self.bit_errors = 0

    def slowness(self, vectors: np.ndarray) -> float:
        """How much longer than usual an iteration takes on such noise. It is counted, not timed, so results repeat."""
        kernel = kernel_for(self.job.code, self.job.link)
        if not isinstance(kernel, FloatingPoint):
            return 1.0
        self.wrong_words(vectors, kernel)
        return 1 + (_SLOW_ITERATION - 1) * kernel.slow_iterations_run / max(kernel.iterations_run, 1)

    def normal(self, frames: int, deviation: float = 1.0) -> np.ndarray:
        return self._drawn_by(noise.fill_normal, frames, 0.0, float(deviation))

    def uniform(self, frames: int) -> np.ndarray:
        return self._drawn_by(noise.fill_uniform, frames)

    def _drawn_by(self, fill: Callable[..., None], frames: int, *shape: float) -> np.ndarray:
        values = np.empty(-(-frames * self.n // noise.STRIDE) * noise.STRIDE, np.float32)
        fill(values, self._key, self._drawn, *shape)
        self._drawn += len(values)
        return values[: frames * self.n].reshape(frames, self.n)

    def wrong_bits(self, vectors: np.ndarray) -> np.ndarray:
        """For each noise vector, how many of the bits that count come out wrong."""
        counts, (found, words) = np.zeros(len(vectors), np.int64), self.wrong_words(vectors)
        counts[found] = wrong_bits(words, self.job.code, self.job)
        self.frames += len(vectors)
        self.frame_errors += int(np.count_nonzero(counts))
        self.bit_errors += int(counts.sum())
        return counts

    def wrong_words(self, vectors: np.ndarray, kernel: Kernel | None = None) -> tuple[np.ndarray, np.ndarray]:
        """Which vectors do not decode to the all-zero word, and to what."""
        return nonzero_words(kernel or self._kernel, vectors, self._buffer, self._fill_llrs)

    def _fill_llrs(self, llrs: np.ndarray, vectors: np.ndarray) -> None:
        np.multiply(vectors, self._gain, out=llrs)
        llrs += self._mean
