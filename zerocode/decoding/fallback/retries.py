"""Retries: belief propagation starts again, with one doubtful bit forced to the value that it did not favour.

A bit is doubtful if its posterior LLRs, summed over the first iterations, are small. Forcing it helps the more, the
more checks it lies in, and above all the more of them the signs of those sums leave unsatisfied. So the bits are tried
in rising order of

    (|sum| + BIAS × summed iterations × mean channel magnitude) / (degree + UNSATISFIED_WEIGHT × unsatisfied checks).

Each retry forces one bit, and all other bits have their channel values. No rule depends on the gain of the LLRs, or on
whether a bit is 0 or 1. In fixed point, the bias and the quotient are rounded down, as in the exported C.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from zerocode.codes.code import Code
from zerocode.decoding.base import as_buffer
from zerocode.decoding.lanes import LANES
from zerocode.decoding.scheduler import IterativeKernel, Trace
from zerocode.decoding.updates import LLR_LIMIT

# On five codes of 128 to 648 bits, halving or doubling one of the next three changed the FER by a tenth at most.
SUMMED_ITERATIONS = 8
BIAS = 2  # Without it, a bit of low degree whose sum is near 0 by chance would come first.
UNSATISFIED_WEIGHT = 4
QUOTIENT_STEPS = 16  # In fixed point, the quotient is kept in these fractions of a level.
FORCING_FACTOR = 2  # In floating point, a forced bit gets this multiple of the frame's largest magnitude.
ENOUGH_CODEWORDS = 2  # The first is sometimes wrong, and a third is hardly ever better than both.
_FRAMES_PER_CALL = 3 * LANES  # With fewer frames left, several retries of each run side by side to fill the lanes.


class FailedFrames(NamedTuple):
    """The frames on which the first run of belief propagation found no codeword. Each array is [frame, n]."""

    llrs: np.ndarray
    magnitudes: np.ndarray  # of the channel values, in the decoder's own units
    sums: np.ndarray  # the posteriors, summed over the first iterations

    def costs_of(self, words: np.ndarray, frames: np.ndarray) -> np.ndarray:
        """Return the summed magnitudes of the channel values that each word disagrees with, in its own frame."""
        return (self.magnitudes[frames] * (words != (self.llrs[frames] < 0))).sum(axis=1)

    @property
    def decisions(self) -> np.ndarray:
        """The hard decisions of the sums. A sum of 0 keeps the received sign."""
        return np.where(self.sums == 0, self.llrs < 0, self.sums < 0)


class Candidates:
    """The codewords that have been found for each failed frame: their number, and the one of least cost."""

    def __init__(self, failed: FailedFrames) -> None:
        self._failed, self.counts = failed, np.zeros(len(failed.llrs), int)
        self.best, self._least_costs = np.zeros(failed.llrs.shape, np.uint8), np.full(len(failed.llrs), np.inf)

    @property
    def unfinished(self) -> np.ndarray:
        """The numbers of the frames for which the search goes on."""
        return np.flatnonzero(self.counts < ENOUGH_CODEWORDS)

    def add(self, words: np.ndarray, frames: np.ndarray) -> None:
        """Note one codeword for each of some frames. Of two with the same cost, the earlier one stays."""
        costs = self._failed.costs_of(words, frames)
        is_better = costs < self._least_costs[frames]
        self.best[frames[is_better]], self._least_costs[frames[is_better]] = words[is_better], costs[is_better]
        self.counts[frames] += 1


class Retries:
    """The retries of one decoder.

    Attributes:
        iterations_run: The total over all retries so far that the exported C would have run too.
    """

    def __init__(self, code: Code, kernel: IterativeKernel, count: int, summed_iterations: int, is_fixed: bool) -> None:
        self._code, self._kernel, self._count = code, kernel, min(count, code.n)
        self._summed_iterations, self._is_fixed = summed_iterations, is_fixed
        self._matrix = sparse.csr_array(
            (np.ones(code.edges, np.int32), (code.graph.rows, code.graph.columns)), (code.m, code.n)
        )
        self._degrees = code.column_degrees
        self.iterations_run = 0

    def run(self, failed: FailedFrames, candidates: Candidates) -> None:
        """Retry each frame until it has enough candidates, or until the retries are used up."""
        decisions = failed.decisions
        columns = self._most_doubtful_first(failed, decisions)[:, : self._count]
        largest = np.abs(failed.llrs).max(axis=1, keepdims=True)
        strength = LLR_LIMIT if self._is_fixed else np.minimum(FORCING_FACTOR * largest, LLR_LIMIT)
        forced = np.where(np.take_along_axis(decisions, columns, axis=1), strength, -strength)
        done = 0
        while done < self._count and len(frames := candidates.unfinished):
            group = slice(done, done + max(_FRAMES_PER_CALL // len(frames), 1))
            words, iterations = self._decode(failed.llrs[frames], columns[frames, group].T, forced[frames, group].T)
            is_codeword = self._code.all_checks.graph.are_codewords(words.reshape(-1, self._code.n))
            for retry, has_succeeded in enumerate(is_codeword.reshape(iterations.shape)):
                is_wanted = candidates.counts[frames] < ENOUGH_CODEWORDS
                self.iterations_run += int(iterations[retry, is_wanted].sum())
                if (is_new := is_wanted & has_succeeded).any():
                    candidates.add(words[retry, is_new], frames[is_new])
            done = group.stop

    def _most_doubtful_first(self, failed: FailedFrames, decisions: np.ndarray) -> np.ndarray:
        """Return each frame's columns [frame, n] in the order in which they are forced. A tie goes to the earlier."""
        unsatisfied = (self._matrix.T @ (self._matrix @ decisions.T.astype(np.int32) & 1)).T
        weights = np.maximum(self._degrees + UNSATISFIED_WEIGHT * unsatisfied, 1)
        divide = np.floor_divide if self._is_fixed else np.divide
        bias = divide(BIAS * self._summed_iterations * failed.magnitudes.sum(axis=1, keepdims=True), self._code.n)
        return np.argsort(divide(QUOTIENT_STEPS * (np.abs(failed.sums) + bias), weights), axis=1, kind="stable")

    def _decode(self, llrs: np.ndarray, columns: np.ndarray, forced: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Decode LLRs [frame, n] with each of the `forced` LLRs [retry, frame] in its column.

        Return the words [retry, frame, n] and the iterations [retry, frame].
        """
        frames = np.tile(llrs, (len(columns), 1))
        frames[np.arange(len(frames)), columns.ravel()] = forced.ravel()
        trace, words = Trace.empty(*frames.shape), np.zeros(frames.shape, np.uint8)
        found, nonzero_words = self._kernel.nonzero_words(as_buffer(frames), len(frames), trace)
        words[found] = nonzero_words
        return words.reshape(*columns.shape, -1), trace.iterations.reshape(columns.shape)
