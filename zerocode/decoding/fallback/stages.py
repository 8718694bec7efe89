"""The stages that follow the first run of belief propagation, in their order.

1. A frame that ends on a codeword with the right CRC goes straight to the acceptance test.
2. For any other frame, the posteriors are summed over the first iterations, to tell doubtful bits from reliable ones.
3. Retries run until they have found ENOUGH_CODEWORDS, or are used up.
4. If they have found fewer, OSD adds its best candidate.
5. The candidate of least cost wins, and of equal ones the earliest. Without any, the first run's decisions stand.
6. If the acceptance test refuses the codeword, the result is the channel's own hard decisions.
"""

from typing import Protocol

import numpy as np

from zerocode.codes.code import Code
from zerocode.decoding.base import Parameters
from zerocode.decoding.fallback import osd, retries
from zerocode.decoding.fallback.acceptance import AcceptanceTest
from zerocode.decoding.fallback.retries import Candidates, FailedFrames, Retries
from zerocode.decoding.scheduler import IterativeKernel, Trace


class FirstStage(IterativeKernel, Protocol):
    """A belief-propagation kernel that can supply the later stages with what they need."""

    def channel_values(self, llrs: np.ndarray) -> np.ndarray:
        """Return LLRs [frame, n] as the decoder works with them: clipped, or quantised to levels."""

    def summed_posteriors(self, values: np.ndarray, iterations: int) -> np.ndarray:
        """Return the posteriors for channel values [frame, n], summed over the first iterations."""


def summed_iterations(parameters: Parameters) -> int:
    """Return the number of iterations whose posteriors are summed. Retries and OSD use the same sums."""
    return min(parameters.iterations, retries.SUMMED_ITERATIONS if parameters.retries else osd.SUMMED_ITERATIONS)


def most_candidates(parameters: Parameters, dimension: int) -> int:
    """Return the most codewords of H whose CRC a decoder tests in one frame. `dimension` is n less the rank."""
    return 1 + parameters.retries + (0 if parameters.osd is None else osd.candidate_count(dimension, parameters.osd))


def work_on_failure(code: Code, parameters: Parameters) -> float:
    """Return the rough cost of the retries and of OSD on a frame that they cannot decode, in edge updates."""
    of_osd = 0 if parameters.osd is None else osd.osd_cost(code, parameters.osd)
    return min(parameters.retries, code.n) * parameters.iterations * code.edges + of_osd


class WithFallback:
    """A kernel that runs belief propagation, and then whichever of retries, OSD and the acceptance test it has.

    Attributes:
        iterations_run: The total over all frames so far, of the first runs and the retries.
        frames_failed, frames_to_osd: The frames so far on which the first run failed, and those that reached OSD.
    """

    def __init__(self, code: Code, first: FirstStage, parameters: Parameters, test: AcceptanceTest | None) -> None:
        self._code, self._first, self._parameters, self._test = code, first, parameters, test
        summed, is_fixed = summed_iterations(parameters), parameters.bits is not None
        self._retries = Retries(code, first, parameters.retries, summed, is_fixed) if parameters.retries else None
        self._checks = None if parameters.osd is None else osd.checks_of(code)
        self._first_iterations = self.frames_failed = self.frames_to_osd = 0

    @property
    def iterations_run(self) -> int:
        return self._first_iterations + (self._retries.iterations_run if self._retries else 0)

    def nonzero_words(self, llrs: np.ndarray, frames: int, trace: Trace | None = None) -> tuple[np.ndarray, np.ndarray]:
        """Return the frames that do not decode to all zeros, and their words. See `IterativeKernel`.

        In `trace`, a frame that goes to the retries or to OSD counts as the iteration limit, as in the exported C. Its
        posteriors stay those of the first run.
        """
        received = llrs[: frames * self._code.n].reshape(frames, self._code.n).copy()
        before = self._first.iterations_run
        found, words = self._first.nonzero_words(llrs, frames, trace)
        self._first_iterations += self._first.iterations_run - before
        is_codeword = self._code.all_checks.graph.are_codewords(words)
        if self._parameters.has_fallback and len(failed := np.flatnonzero(~is_codeword)):
            if trace:
                trace.iterations[found[failed]] = self._parameters.iterations
            candidates = self._candidates(received[found[failed]])
            is_codeword[failed] = has_one = candidates.counts > 0
            words[failed[has_one]] = candidates.best[has_one]
        if self._test:
            found, words = self._tested(self._test, received, found, words, is_codeword, trace)
        is_nonzero = words.any(axis=1)
        return found[is_nonzero], words[is_nonzero]

    def _candidates(self, llrs: np.ndarray) -> Candidates:
        values = self._first.channel_values(llrs)
        sums = self._first.summed_posteriors(values, summed_iterations(self._parameters))
        failed = FailedFrames(llrs, np.abs(values).astype(float), sums.astype(float))
        candidates = Candidates(failed)
        self.frames_failed += len(llrs)
        if self._retries:
            self._retries.run(failed, candidates)
        if self._checks is not None and len(frames := candidates.unfinished):
            self.frames_to_osd += len(frames)
            words, order = np.zeros((len(frames), self._code.n), np.uint8), self._parameters.osd
            has_one = osd.decode_frames(
                self._checks, llrs[frames] < 0, failed.magnitudes[frames], failed.sums[frames], order, words
            )
            candidates.add(words[has_one], frames[has_one])
        return candidates

    def _tested(
        self,
        test: AcceptanceTest,
        received: np.ndarray,
        found: np.ndarray,
        words: np.ndarray,
        is_codeword: np.ndarray,
        trace: Trace | None,
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return `found` and `words` after the test, which the frames that decoded to all zeros must pass too."""
        disagrees = received < 0
        disagrees[found] ^= words.astype(bool)
        is_refused = ~test.accepts(self._first.channel_values(received), disagrees)
        is_refused[found[~is_codeword]] = False
        if trace:
            trace.is_refused[:] = is_refused
        is_kept, refused = ~is_refused[found], np.flatnonzero(is_refused)
        return np.concatenate([found[is_kept], refused]), np.concatenate([words[is_kept], received[refused] < 0])
