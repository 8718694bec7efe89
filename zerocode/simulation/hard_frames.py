"""A stored sample of noise on which similar codes are compared frame by frame.

A frame that one code decodes at once is seldom lost by a code that differs in a few edges. So such frames are
kept only by chance, and weighted by its inverse, which leaves the estimate unbiased for every code.
"""

import math
import time

import numpy as np

from zerocode.codes.code import Code
from zerocode.decoding.base import Kernel
from zerocode.decoding.decoder import block_frames, kernel_for, nonzero_words
from zerocode.decoding.lanes import LANES, aligned
from zerocode.decoding.registry import DECODERS
from zerocode.simulation.channel import Channel
from zerocode.simulation.estimator import Job, wrong_bits
from zerocode.simulation.forecast import Forecast
from zerocode.simulation.link import LinkSettings

_MOST_VALUES = 2**25  # LLRs kept: 128 MB
_THINNING = 2 / 3  # at 1 each hardness keeps equally many frames, but a lost easy one then weighs too much
_LIGHT = 0.5  # a frame lighter than this share of a typical error's weight is thinned too


class HardFrames:
    """Drawn from the noise of a job, until its code has made `job.frame_errors` errors."""

    def __init__(self, job: Job) -> None:
        self._job, block = job, block_frames(job.code.n)
        self._buffer = aligned(block * job.code.n // LANES)
        generator, deadline = np.random.default_rng(job.seed), time.monotonic() + job.seconds
        channel = Channel(job.code, job.link, job.ebn0_db, job.rate, job.seed, job.importance)
        weaker = [job.link.model_copy(update=change) for change in DECODERS[job.link.decoder].weaker(job.link)]
        decoders = [kernel_for(job.code, link) for link in (*weaker, job.link)]
        reached = np.zeros(len(decoders) + 1)  # frames so far that defeated 0, 1, 2, ... of the decoders
        parts: list[tuple[np.ndarray, ...]] = []
        room = _MOST_VALUES // job.code.n
        while not parts or (
            reached[-1] < job.frame_errors and reached[0] < job.max_frames and room > 0 and time.monotonic() < deadline
        ):
            llrs = channel.llrs(int(reached[0]), block)
            hardness = self._hardness(llrs, decoders)
            reached += np.bincount(hardness, minlength=len(reached))[::-1].cumsum()[::-1]
            chance = np.minimum((reached[-2] + 1) / (reached[hardness] + 1), 1) ** _THINNING  # the commoner, the fewer
            kept = np.flatnonzero(generator.random(block) < chance)
            parts.append((llrs[kept], channel.weights(kept), chance[kept], hardness[kept] == len(decoders)))
            room -= len(kept)
        llrs, weights, chance, lost = map(np.concatenate, zip(*parts, strict=True))
        self.fer = float(weights[lost].sum() / reached[0])  # of the job's own code
        typical = (weights[lost] ** 2).sum() / weights[lost].sum() if lost.any() else math.ulp(1)
        second_chance = np.minimum(weights / (_LIGHT * typical), 1)
        kept = np.flatnonzero(generator.random(len(llrs)) < second_chance)
        self._llrs, self._weights = llrs[kept], weights[kept] / (chance[kept] * second_chance[kept] * reached[0])

    def __len__(self) -> int:
        return len(self._llrs)

    @property
    def sample(self) -> tuple[np.ndarray, np.ndarray]:
        """The LLRs [frame, n] and their weights."""
        return self._llrs, self._weights

    def losses(
        self,
        code: Code,
        objective: str,
        start: int = 0,
        stop: int | None = None,
        forecast: Forecast | None = None,
        link: LinkSettings | None = None,
    ) -> np.ndarray:
        """What each frame in a stretch adds to the code's "ber" or "fer", under the job's decoder or that of `link`."""
        job, llrs = self._job, self._llrs[start:stop]
        found, words = nonzero_words(kernel_for(code, link or job.link), llrs, self._buffer)
        wrong = wrong_bits(words, code, job)
        losses = np.zeros(len(llrs))
        losses[found] = wrong > 0 if objective == "fer" else wrong / job.counted_bits
        if forecast:
            losses[found] *= forecast.discounts(code, words)
        return losses * self._weights[start:stop]

    def _hardness(self, llrs: np.ndarray, decoders: list[Kernel]) -> np.ndarray:
        hardness, unsolved = np.zeros(len(llrs), int), np.arange(len(llrs))
        for decoder in decoders:
            unsolved = unsolved[nonzero_words(decoder, llrs[unsolved], self._buffer)[0]]
            hardness[unsolved] += 1
        return hardness
