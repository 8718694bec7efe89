"""The diversity that a code and its decoder reach on block fading.

With diversity d, a frame is lost only if d blocks fade at once, so at high SNR the FER falls by d powers of ten per
10 dB. It is found by decoding frames in which some blocks are erased and the others are free of noise.
"""

from itertools import combinations

import numpy as np

from zerocode.channels.base import Batch
from zerocode.channels.models.erasure import erased
from zerocode.decoding.decoder import kernel_for
from zerocode.simulation.estimator import Job, wrong_bits


def diversity(job: Job) -> int:
    """Return the fewest erased blocks with which the job's decoder loses a frame. It tries every set of blocks."""
    code, layout, order = job.code, job.link.model.layout, job.link.order_for(job.code)
    kernel, batch = kernel_for(code, job.link), Batch((0,), order, code.n, job.k, 0.0)
    slot_blocks = layout.slot_blocks(len(order))
    for count in range(1, layout.blocks):
        for lost in combinations(range(layout.blocks), count):
            is_erased = np.ones(code.n, bool)
            is_erased[order] = np.isin(slot_blocks, lost)
            # Each frame guesses the erased bits anew, so luck cannot pass for decoding.
            _, wrong = kernel.nonzero_words(erased(batch, is_erased).reshape(-1), batch.frames)
            if wrong_bits(wrong, code, job).any():
                return count
    return layout.blocks
