"""Feeds frames through the SIMD lanes: a lane takes its next frame as soon as its last one ends."""

import numpy as np

from zerocode.codes.graph import Adjacency
from zerocode.decoding import updates
from zerocode.decoding.lanes import LANES, absolute, bits_of, floats, load, maximum, rounded, store, where
from zerocode.decoding.updates import LLR_LIMIT, MinSumRule, kernel
from zerocode.decoding.vector_math import clip, exp, flip_sign
from zerocode.kernel_cache import cached_kernel

_TIE_BREAK = 2.0**-8


@kernel
def _prepare(llrs: np.ndarray, ratios: bool, steps_per_llr: float, largest: float) -> None:
    """Turn channel LLRs, in place, into what the decoder computes with."""
    for row in range(len(llrs) // LANES):
        llr = clip(load(llrs, row), -LLR_LIMIT, LLR_LIMIT)
        if ratios:
            llr = exp(llr)
        elif steps_per_llr:
            # Messages round the small extra away; it keeps the received sign of level 0, for ties.
            level = rounded(clip(llr * steps_per_llr, -largest, largest))
            llr = level + flip_sign(level * 0 + _TIE_BREAK, bits_of(llr))
        store(llrs, row, llr)


@kernel
def _all_positive(frame: np.ndarray, neutral: np.float32) -> bool:
    doubtful = 0
    for value in frame:
        doubtful += value <= neutral
    return doubtful == 0


@cached_kernel(error_model="numpy")
def any_above(llrs: np.ndarray, limit: float) -> bool:
    """In size."""
    largest = floats(0.0)
    for row in range(len(llrs) // LANES):
        largest = maximum(largest, absolute(load(llrs, row)))
    return (limit < largest) != 0


@cached_kernel(error_model="numpy")
def decode_frames(
    graph: Adjacency,
    llrs: np.ndarray,
    frames: int,
    settings: tuple[int, bool, bool, float],
    ratios: bool,
    rule: MinSumRule,
    memory: tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray],
    found: np.ndarray,
    decisions: np.ndarray,
) -> tuple[int, int]:
    """Decode the first `frames` frames of the flat array `llrs`, which is overwritten.

    Only words other than all-zero are reported: for i below the first count returned, frame `found[i]` decoded to
    `decisions[i]`. The second count is the iterations of all frames. `ratios` is for flooding sum-product only.
    """
    iterations, layered, min_sum, steps_per_llr = settings
    channel, beliefs, messages, scratch = memory
    n = len(graph[2]) - 1
    _prepare(llrs, ratios, steps_per_llr, rule[2])
    neutral = np.float32(1.0 if ratios else 0.0)
    ones = np.zeros(n, np.uint32)
    frame_in, last_pass = np.zeros(LANES, np.int64), np.zeros(LANES, np.int64)
    busy = next_frame = reported = passes = iterations_run = 0
    while True:
        fresh = 0
        for lane in range(LANES):
            if busy >> lane & 1:
                continue
            # A frame received as all zeros is a codeword already.
            while next_frame < frames and _all_positive(llrs[next_frame * n : (next_frame + 1) * n], neutral):
                next_frame += 1
            if next_frame == frames:
                break
            for column in range(n):
                channel[np.uint64(column * LANES + lane)] = llrs[np.uint64(next_frame * n + column)]
            frame_in[lane], last_pass[lane] = next_frame, passes + iterations
            fresh |= 1 << lane
            next_frame += 1
        busy |= fresh
        if not busy:
            return reported, iterations_run
        if fresh:
            for column in range(n):
                store(beliefs, column, where(fresh, load(channel, column), load(beliefs, column)))

        if ratios:
            updates.ratio_checks(graph, beliefs, messages, scratch, fresh)
            updates.ratio_beliefs(graph, channel, beliefs, messages, ones)
        else:
            updates.llr_checks(graph, beliefs, messages, scratch, fresh, layered, min_sum, rule)
            updates.llr_beliefs(graph, channel, beliefs, messages, ones)
        passes += 1

        nonzero = 0
        for column in range(n):
            nonzero |= ones[column]
        going_on = updates.unsatisfied_lanes(graph, ones, nonzero & busy)
        for lane in range(LANES):
            iterations_run += busy >> lane & 1
            going_on &= ~(np.int64(last_pass[lane] == passes) << lane)
        to_report = busy & nonzero & ~going_on
        for lane in range(LANES if to_report else 0):
            if to_report >> lane & 1:
                found[reported] = frame_in[lane]
                for column in range(n):
                    decisions[reported, column] = ones[column] >> lane & 1
                reported += 1
        busy = going_on
