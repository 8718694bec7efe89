"""A stored sample of noisy frames on which similar codes are compared, frame by frame.

A frame that one code decodes at once is seldom lost by a code that differs in a few edges. So such a frame is kept
only with a small probability, and weighted by its inverse, which leaves the estimate unbiased for every code.
"""

import math
from collections.abc import Callable

import numpy as np

from zerocode.decoding.base import Kernel
from zerocode.decoding.decoder import block_frames, kernel_for, nonzero_words
from zerocode.decoding.lanes import LANES, aligned
from zerocode.simulation.estimator import Job, frame_cost
from zerocode.workers.clock import Clock, count_work

_MOST_VALUES = 2**25  # The stored LLRs then take 128 MB.
_THINNING = 2 / 3  # At 1, each hardness would keep equally many frames, but a lost easy one would weigh too much.
_NEGLIGIBLE = 0.5  # A frame whose weight is below this share of a typical error's is thinned too.
_FAILING_SHARE = 0.3  # About so many of the stored frames run to the iteration limit.


class HardFrames:
    """Frames of a job's channel, drawn until its code has lost `job.frame_errors` of them.

    `llrs` [frame, n] and `weights` hold the sample, and `fer` is that of the job's own code. A frame's hardness is
    the number of ever stronger decoders that it defeats, of which the job's own is the last.
    """

    def __init__(self, job: Job) -> None:
        self._buffer = aligned(block_frames(job.code.n) * job.code.n // LANES)
        generator, self._order = np.random.default_rng(job.seed), job.link.order_for(job.code)
        llrs, weights, keep_probability, is_lost, frames = self._draw(job, generator)
        lost_weights = weights[is_lost]
        self.fer = float(lost_weights.sum() / frames)
        typical = (lost_weights**2).sum() / lost_weights.sum() if is_lost.any() else math.ulp(1)
        second_probability = np.minimum(weights / (_NEGLIGIBLE * typical), 1)
        kept = np.flatnonzero(generator.random(len(llrs)) < second_probability)
        self.llrs = llrs[kept]
        self.weights = weights[kept] / (keep_probability[kept] * second_probability[kept] * frames)

    def __len__(self) -> int:
        return len(self.llrs)

    def losses(self, job: Job, loss_of: Callable[[np.ndarray], np.ndarray], part: slice = slice(None)) -> np.ndarray:
        """Return what each frame in a part of the sample adds to an error rate, under a job's code and decoder.

        `loss_of` maps error patterns [frame, n] to what each of them counts for. If the job transmits its columns in
        another order, each slot keeps its noise.
        """
        llrs, order = self.llrs[part], job.link.order_for(job.code)
        if not np.array_equal(order, self._order):
            stored_column = np.arange(job.code.n)
            stored_column[order] = self._order
            llrs = llrs.take(stored_column, axis=1)
        count_work(len(llrs) * frame_cost(job, _FAILING_SHARE))
        wrong, patterns = nonzero_words(kernel_for(job.code, job.link), llrs, self._buffer)
        losses = np.zeros(len(llrs))
        losses[wrong] = loss_of(patterns)
        return losses * self.weights[part]

    def _draw(
        self, job: Job, generator: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, int]:
        """Return the kept frames' LLRs, weights, probabilities of being kept and losses; and the frames drawn."""
        clock, channel, block = Clock(job.seconds), job.open_channel(), block_frames(job.code.n)
        weaker = [job.link.model_copy(update=change) for change in job.link.decoder_type.weaker(job.link)]
        decoders = [kernel_for(job.code, link) for link in (*weaker, job.link)]
        at_least = np.zeros(len(decoders) + 1, int)  # the frames so far with at least each hardness
        parts, room = [], _MOST_VALUES // job.code.n
        while True:
            llrs = channel.llrs(int(at_least[0]), block)
            hardness = self._hardness(llrs, decoders)
            count_work(block * frame_cost(job, float(np.mean(hardness == len(decoders)))))
            at_least += np.bincount(hardness, minlength=len(at_least))[::-1].cumsum()[::-1]
            # The more common a hardness is, the fewer of its frames are kept.
            probability = np.minimum((at_least[-2] + 1) / (at_least[hardness] + 1), 1) ** _THINNING
            kept = np.flatnonzero(generator.random(block) < probability)
            parts.append((llrs[kept], channel.weights(kept), probability[kept], hardness[kept] == len(decoders)))
            room -= len(kept)
            if at_least[-1] >= job.frame_errors or at_least[0] >= job.max_frames or room <= 0 or not clock.remaining:
                break
        llrs, weights, probability, is_lost = map(np.concatenate, zip(*parts, strict=True))
        return llrs, weights, probability, is_lost, int(at_least[0])

    def _hardness(self, llrs: np.ndarray, decoders: list[Kernel]) -> np.ndarray:
        hardness, undecoded = np.zeros(len(llrs), int), np.arange(len(llrs))
        for decoder in decoders:
            undecoded = undecoded[nonzero_words(decoder, llrs[undecoded], self._buffer)[0]]
            hardness[undecoded] += 1
        return hardness
