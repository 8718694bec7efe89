"""Feeds frames through the SIMD lanes: a lane takes its next frame as soon as its last one ends.

A decoder's loop calls `admit`, runs one iteration, and calls `retire`. Sets of lanes are integers with a bit a lane.
"""

from typing import NamedTuple

import numpy as np
from numba import njit

from zerocode.codes.gf2 import ones_in
from zerocode.codes.graph import Adjacency
from zerocode.decoding.lanes import LANES, copy_transposed, load, store, where
from zerocode.decoding.vector_math import inlined, kernel

ALL_LANES = 2**LANES - 1
_LANES_A_BYTE = 2  # of a value: from so many new frames on, transposing all lanes is faster than copying each
NEXT_FRAME, REPORTED, PASSES, ITERATIONS_RUN = range(4)  # in `Batch.counts`


class Batch(NamedTuple):
    """The frames of one call. For i below the count REPORTED, frame `found[i]` decoded to `words[i]`, not all zeros."""

    frames: int
    iterations: int  # the most for a frame
    counts: np.ndarray
    firsts: np.ndarray  # where each lane's frame begins among the received values
    ending: np.ndarray  # the lanes whose last iteration is pass p, at p % iterations
    slot_of: np.ndarray  # each lane's place in `ending`
    ones: np.ndarray  # for each column, the lanes that decide for 1
    found: np.ndarray
    words: np.ndarray


@njit
def new_batch(frames: int, iterations: int, found: np.ndarray, words: np.ndarray) -> Batch:
    counts, ending = np.zeros(4, np.int64), np.zeros(iterations, np.int64)
    firsts, slot_of = np.zeros(LANES, np.int64), np.zeros(LANES, np.int64)
    return Batch(frames, iterations, counts, firsts, ending, slot_of, np.zeros(words.shape[1], np.uint32), found, words)


@inlined
def _lowest(lanes: int) -> int:
    return ones_in(np.uint64((lanes & -lanes) - 1))


@inlined
def _is_all_zeros(received: np.ndarray, first: int, n: int, neutral: float) -> bool:
    """Stretch by stretch, as a noisy frame soon shows a 1."""
    for start in range(first, first + n, LANES):
        doubtful = False
        for at in range(start, min(start + LANES, first + n)):
            doubtful |= received[np.uint64(at)] <= neutral
        if doubtful:
            return False
    return True


@kernel
def admit(batch: Batch, busy: int, received: np.ndarray, neutral: float, channel: np.ndarray) -> int:
    """Copy a frame into `channel` for each lane that is not busy, and return those lanes.

    A value above `neutral` says 0. A frame received as all zeros is a codeword already, and is passed over.
    """
    n, frame, idle, fresh = len(batch.ones), batch.counts[NEXT_FRAME], ALL_LANES & ~busy, 0
    slot = batch.counts[PASSES] % batch.iterations
    while idle and frame < batch.frames:
        if not _is_all_zeros(received, frame * n, n, neutral):
            lane = _lowest(idle)
            batch.ending[batch.slot_of[lane]] &= ~(1 << lane)
            batch.firsts[lane], batch.slot_of[lane] = frame * n, slot
            idle, fresh = idle & ~(1 << lane), fresh | 1 << lane
        frame += 1
    batch.counts[NEXT_FRAME], batch.ending[slot] = frame, fresh
    _copy_frames(received, batch.firsts, channel, fresh)
    return fresh


@kernel
def _copy_frames(received: np.ndarray, firsts: np.ndarray, channel: np.ndarray, lanes: int) -> None:
    n = len(channel) // LANES
    if n >= LANES and ones_in(np.uint64(lanes)) >= _LANES_A_BYTE * channel.itemsize:
        for column in range(0, n, LANES):
            copy_transposed(received, firsts, channel, min(column, n - LANES), lanes)
        return
    while lanes:
        lane, lanes = _lowest(lanes), lanes & (lanes - 1)
        first = firsts[lane]
        for column in range(n):
            channel[np.uint64(column * LANES + lane)] = received[np.uint64(first + column)]


@kernel
def start_beliefs(beliefs: np.ndarray, channel: np.ndarray, fresh: int) -> None:
    for column in range(len(channel) // LANES if fresh else 0):
        store(beliefs, column, where(fresh, load(channel, column), load(beliefs, column)))


@kernel
def retire(batch: Batch, busy: int, graph: Adjacency) -> int:
    """After an iteration has set `batch.ones`: report the frames that have ended, and return the lanes that go on."""
    counts, ones, nonzero = batch.counts, batch.ones, 0
    counts[PASSES] += 1
    counts[ITERATIONS_RUN] += ones_in(np.uint64(busy))
    for column in range(len(ones)):
        nonzero |= ones[column]
    going_on = _unsatisfied(graph, ones, nonzero & busy & ~batch.ending[counts[PASSES] % batch.iterations])
    to_report = busy & nonzero & ~going_on
    while to_report:
        lane, at = _lowest(to_report), counts[REPORTED]
        batch.found[at], word = batch.firsts[lane] // len(ones), batch.words[at]
        for column in range(len(ones)):
            word[column] = ones[column] >> lane & 1
        counts[REPORTED], to_report = at + 1, to_report & ~(1 << lane)
    return going_on


@kernel
def _unsatisfied(graph: Adjacency, ones: np.ndarray, watched: int) -> int:
    """Those of the `watched` lanes whose decisions fail a parity check."""
    row_start, columns = graph[0], graph[1]
    failing = 0
    for row in range(len(row_start) - 1):
        if failing == watched:
            break
        parity = 0
        for edge in range(row_start[row], row_start[row + 1]):
            parity ^= ones[columns[edge]]
        failing |= parity & watched
    return failing
