"""The scheduler that feeds frames through the SIMD lanes of an iterative decoder.

Frames need different numbers of iterations, so a lane takes its next frame as soon as its last one ends. A decoder's
loop calls `admit`, runs one iteration on all lanes (a "pass"), and calls `retire`. A set of lanes is an integer with
one bit per lane.
"""

from typing import NamedTuple, Protocol, runtime_checkable

import numpy as np
from numba import njit

from zerocode.codes.gf2 import ones_in
from zerocode.codes.graph import Adjacency
from zerocode.decoding.lanes import LANES, TILE_BYTES, blend, copy_transposed, inlined, kernel, load, minimum, store

ALL_LANES = 2**LANES - 1
# Transposing all lanes is faster than copying frame by frame once there are this many new frames per byte of a value.
_TRANSPOSE_FROM_LANES_PER_BYTE = 2
_LARGEST_FLOAT = float(np.finfo(np.float32).max)
NEXT_FRAME, REPORTED, PASSES, ITERATIONS_RUN = range(4)  # the entries of `Batch.counts`


class Trace(NamedTuple):
    """The arrays in which a decoder records how each frame ended. The simulator does not ask for them."""

    iterations: np.ndarray  # [frame], int64
    posteriors: np.ndarray  # [frame, n], float32: the posterior LLRs after the frame's last iteration
    is_refused: np.ndarray  # [frame]: whether the acceptance test refused the frame's codeword

    @classmethod
    def empty(cls, frames: int, n: int) -> "Trace":
        """Return the arrays for that many frames of length n."""
        return cls(np.empty(frames, np.int64), np.empty((frames, n), np.float32), np.zeros(frames, bool))


NO_TRACE = Trace.empty(0, 0)  # compiled code takes this in place of None, so that one compilation serves both uses


@runtime_checkable
class IterativeKernel(Protocol):
    """A `Kernel` that iterates, and so can report iteration counts and posterior LLRs."""

    @property
    def iterations_run(self) -> int:
        """The total number of iterations over all frames so far."""

    def nonzero_words(self, llrs: np.ndarray, frames: int, trace: Trace | None = None) -> tuple[np.ndarray, np.ndarray]:
        """Decode as `Kernel.nonzero_words` does, and fill `trace` for every frame if it is given."""


class Batch(NamedTuple):
    """The scheduler's state during one call of a decoder.

    It also holds the results: for i below `counts[REPORTED]`, frame `found[i]` decoded to the non-zero word `words[i]`.
    """

    frames: int
    iterations: int  # the limit per frame
    counts: np.ndarray  # see NEXT_FRAME and the indices after it
    frame_starts: np.ndarray  # [lane]: the index of its frame's first value among the received values
    expiring: np.ndarray  # entry p % iterations is the set of lanes that reach the limit once p passes are done
    slot_of: np.ndarray  # [lane]: its entry in `expiring`
    decisions: np.ndarray  # [n]: the set of lanes whose hard decision for that bit is 1
    found: np.ndarray
    words: np.ndarray


@njit
def new_batch(iterations: int, found: np.ndarray, words: np.ndarray) -> Batch:
    """Return the initial state for decoding into `found` [frame] and `words` [frame, n]."""
    frames, n = words.shape
    counts, expiring = np.zeros(4, np.int64), np.zeros(iterations, np.int64)
    frame_starts, slot_of = np.zeros(LANES, np.int64), np.zeros(LANES, np.int64)
    return Batch(frames, iterations, counts, frame_starts, expiring, slot_of, np.zeros(n, np.uint32), found, words)


@inlined
def _lowest_lane(lanes: int) -> int:
    return ones_in(np.uint64((lanes & -lanes) - 1))


@inlined
def _all_above(received: np.ndarray, first: int, n: int, threshold: float) -> bool:
    """Return whether the n values from `first` on all exceed the threshold. A noisy frame fails in its first chunks."""
    for start in range(first, first + n, LANES):
        any_below = False
        for at in range(start, min(start + LANES, first + n)):
            any_below |= received[np.uint64(at)] <= threshold
        if any_below:
            return False
    return True


@kernel
def admit(batch: Batch, busy: int, received: np.ndarray, skip_above: float, channel: np.ndarray) -> int:
    """Copy the next frames of `received` into the lanes of `channel` that are not busy, and return those lanes.

    A frame whose values all exceed `skip_above` is skipped. With the value that stands for an LLR of 0, this skips
    the frames whose hard decisions are already the all-zero codeword.
    """
    n, frame = len(batch.decisions), batch.counts[NEXT_FRAME]
    idle, fresh = ALL_LANES & ~busy, 0
    slot = batch.counts[PASSES] % batch.iterations
    while idle and frame < batch.frames:
        if not _all_above(received, frame * n, n, skip_above):
            lane = _lowest_lane(idle)
            batch.expiring[batch.slot_of[lane]] &= ~(1 << lane)
            batch.frame_starts[lane], batch.slot_of[lane] = frame * n, slot
            idle, fresh = idle & ~(1 << lane), fresh | 1 << lane
        frame += 1
    batch.counts[NEXT_FRAME], batch.expiring[slot] = frame, fresh
    _copy_frames(received, batch.frame_starts, channel, fresh)
    return fresh


@kernel
def _copy_frames(received: np.ndarray, frame_starts: np.ndarray, channel: np.ndarray, lanes: int) -> None:
    """Copy the frames of `lanes` into `channel`. The other lanes may be rewritten with the frames that they hold."""
    n, tile = len(channel) // LANES, TILE_BYTES // channel.itemsize
    if n >= tile and ones_in(np.uint64(lanes)) >= _TRANSPOSE_FROM_LANES_PER_BYTE * channel.itemsize:
        for column in range(0, n, tile):
            copy_transposed(received, frame_starts, channel, min(column, n - tile))
        return
    while lanes:
        lane, lanes = _lowest_lane(lanes), lanes & (lanes - 1)
        first = frame_starts[lane]
        for column in range(n):
            channel[np.uint64(column * LANES + lane)] = received[np.uint64(first + column)]


@kernel
def start_posteriors(posteriors: np.ndarray, channel: np.ndarray, fresh: int) -> None:
    """Set the posteriors to the channel values in the `fresh` lanes."""
    for column in range(len(channel) // LANES if fresh else 0):
        posterior = blend(fresh, load(channel, column), load(posteriors, column))
        # The minimum changes nothing, but it keeps LLVM from using AVX2's masked store, which is slow on AMD.
        store(posteriors, column, minimum(posterior, _LARGEST_FLOAT))


@kernel
def retire(batch: Batch, busy: int, graph: Adjacency, posteriors: np.ndarray, trace: Trace) -> int:
    """End the frames whose `batch.decisions` are a codeword or that are at the limit. Return the lanes still busy.

    An ended frame is reported in `batch` unless it decoded to all zeros. `trace` gets the posteriors in the decoder's
    own representation, which the caller converts to LLRs.
    """
    counts, decisions = batch.counts, batch.decisions
    counts[PASSES] += 1
    counts[ITERATIONS_RUN] += ones_in(np.uint64(busy))
    nonzero = 0
    for column in range(len(decisions)):
        nonzero |= decisions[column]
    at_limit = batch.expiring[counts[PASSES] % batch.iterations]
    still_busy = _lanes_failing_a_check(graph, decisions, nonzero & busy & ~at_limit)
    ended = busy & ~still_busy
    _report(batch, ended & nonzero)
    if len(trace.iterations):
        _record(batch, ended, posteriors, trace)
    return still_busy


@inlined
def _report(batch: Batch, lanes: int) -> None:
    n = len(batch.decisions)
    while lanes:
        lane, lanes = _lowest_lane(lanes), lanes & (lanes - 1)
        at = batch.counts[REPORTED]
        batch.found[at], word = batch.frame_starts[lane] // n, batch.words[at]
        for column in range(n):
            word[column] = batch.decisions[column] >> lane & 1
        batch.counts[REPORTED] = at + 1


@inlined
def _record(batch: Batch, lanes: int, posteriors: np.ndarray, trace: Trace) -> None:
    n = len(batch.decisions)
    while lanes:
        lane, lanes = _lowest_lane(lanes), lanes & (lanes - 1)
        frame = batch.frame_starts[lane] // n
        # A lane's slot is the number of passes before its frame began, modulo the iteration limit.
        trace.iterations[frame] = (batch.counts[PASSES] - 1 - batch.slot_of[lane]) % batch.iterations + 1
        for column in range(n):
            trace.posteriors[frame, column] = posteriors[column * LANES + lane]


@kernel
def _lanes_failing_a_check(graph: Adjacency, decisions: np.ndarray, lanes: int) -> int:
    """Return those of the `lanes` whose hard decisions have a non-zero syndrome."""
    row_start, columns = graph[0], graph[1]
    failing = 0
    for row in range(len(row_start) - 1):
        if failing == lanes:
            break
        parity = 0
        for edge in range(row_start[row], row_start[row + 1]):
            parity = (parity ^ decisions[columns[edge]]) & lanes  # masking here keeps LLVM from using slow gathers
        failing |= parity
    return failing
