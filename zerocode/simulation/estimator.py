"""Monte Carlo estimation of one code's error rates at one operating point."""

import math
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from zerocode.channels.axes import Axis
from zerocode.channels.base import Batch
from zerocode.channels.frames import NoisyFrames
from zerocode.channels.layout import Size
from zerocode.channels.noise import BLOCK
from zerocode.codes.code import Code
from zerocode.decoding.decoder import block_frames, decode, kernel_for
from zerocode.decoding.fallback.stages import WithFallback, work_on_failure
from zerocode.simulation.link import LinkSettings
from zerocode.simulation.statistics import Errors, Tally
from zerocode.workers.base import Workers
from zerocode.workers.clock import Clock, count_work

Watcher = Callable[[Tally], None]

_EDGE_FRAMES_PER_TASK = 2**29  # A task then takes about a third of a second.
_FALLBACK_SHARE = 0.02  # Belief propagation fails on about this share of the frames where retries or OSD lose few.
_FRAMES_FOR_MEAN = 4096  # They give the mean number of iterations to about 2%.
# Retries and OSD are rare and costly. So many give their part to about 5%, if these edge updates find them.
_FAILURES_FOR_MEAN, _WORK_FOR_MEAN = 1000, 2e9


@dataclass(frozen=True)
class Job:
    """One point to simulate.

    It ends at the frame of its `frame_errors`-th error, at `max_frames`, or after `seconds`.
    """

    code: Code
    link: LinkSettings
    k: int  # While a matrix is being built, this is the intended k, whatever its rank.
    ebn0_db: float
    seed: tuple[int, ...]
    frame_errors: int
    max_frames: int
    seconds: float = math.inf
    importance: bool = False
    random_codewords: bool = False
    rare: bool = False
    counts_rejections: bool = False  # A search has no use for them, and they cost a syndrome per wrong frame.

    @property
    def transmitted(self) -> int:
        """The bits transmitted per frame."""
        return self.code.n - len(self.code.punctured)

    @property
    def rate(self) -> float:
        """The message bits per transmitted bit."""
        return self.k / self.transmitted

    @property
    def size(self) -> Size:
        """The transmitted bits and the message bits."""
        return Size(self.transmitted, self.k)

    @property
    def steepness(self) -> float:
        """Roughly how much Q⁻¹(FER) rises per dB."""
        return self.link.model.steepness(self.size)

    @property
    def axis(self) -> Axis:
        """The axis on which its results are shown."""
        return self.link.model.axis(self.size)

    @property
    def counted_bits(self) -> int:
        """The bits per frame whose errors count."""
        return self.k if self.link.count == "info" else self.code.n

    def describe(self) -> str:
        """Return the words that must stand beside its error rates."""
        return self.link.describe(len(self.code.punctured))

    def open_channel(self) -> NoisyFrames:
        """Return the source of its noisy frames."""
        order, is_peeled = self.link.order_for(self.code), self.link.decoder_type.code_class.decoded_on_its_graph
        # A retry forces a bit against its sign, and would always guess right if erased bits leant the wrong way.
        is_peeled = is_peeled and not self.link.retries
        batch = Batch(self.seed, order, self.code.n, self.k, self.ebn0_db, self.importance, is_peeled)
        return NoisyFrames(self.link.model, batch)


def frame_cost(job: Job, failing: float = 0.0) -> float:
    """Return the rough cost of a frame in edge updates, when the share `failing` of the frames cannot be decoded."""
    code, kind, drawing = job.code, job.link.decoder_type, job.link.model.work_per_bit * job.code.n
    if "iterations" not in kind.reads:
        return (kind.cost * 12 - 8) * code.n + drawing
    iterations = failing * job.link.iterations + (1 - failing) * min(job.link.iterations, 3)
    afterwards = max(failing, _FALLBACK_SHARE) * work_on_failure(code, job.link)
    return kind.cost * code.edges * iterations + drawing + afterwards


def wrong_bits(wrong: np.ndarray, code: Code, job: Job) -> np.ndarray:
    """Return how many of the bits that count are set in each error pattern [frame, n]."""
    counted = code.message_of(wrong)[:, : job.k] if job.link.count == "info" else wrong
    return counted.sum(axis=1, dtype=np.int64)


def error_shares(job: Job, code: Code, kind: str, patterns: np.ndarray) -> np.ndarray:
    """Return what each of a code's error patterns [frame, n] counts for in the "fer" or the "ber", from 0 to 1."""
    wrong = wrong_bits(patterns, code, job)
    return (wrong > 0).astype(float) if kind == "fer" else wrong / job.counted_bits


def run(job: Job) -> Tally:
    """Return the counts of a job, simulated in this process."""
    tally = Tally(job.counted_bits)
    _gather(job, tally, scan(job, 0, job.max_frames), Clock(job.seconds))
    return tally


def run_keeping_errors(job: Job) -> tuple[Tally, np.ndarray, np.ndarray]:
    """Return what `run` does, and the weights and the error patterns [frame, n] of the lost frames."""
    tally, kept = Tally(job.counted_bits), []

    def keeping() -> Iterator[Errors]:
        for errors, patterns in _scan_patterns(job, 0, job.max_frames):
            kept.append((errors.weights, patterns))
            yield errors

    _gather(job, tally, keeping(), Clock(job.seconds))
    weights, patterns = (np.concatenate(parts)[: tally.frame_errors] for parts in zip(*kept, strict=True))
    return tally, weights, patterns


def run_shared(job: Job, workers: Workers, watch: Watcher | None = None) -> Tally:
    """Return the same counts as `run`, with the frames shared among the workers."""
    tally, clock = Tally(job.counted_bits), Clock(job.seconds)
    stretches = _stretches(job, tally, clock, workers.count)
    with closing(workers.stream(partial(_scan_stretch, job), stretches, Errors.join)) as scanned:
        _gather(job, tally, scanned, clock, watch)
    return tally


class MeanWork(NamedTuple):
    """What belief propagation does on an average frame."""

    iterations: float  # of the first run and all retries
    failed_share: float  # the share of the frames on which retries or OSD take over
    osd_share: float  # the share of the frames that reach OSD


def mean_work(job: Job) -> MeanWork | None:
    """Return the decoder's mean work at the job's Eb/N0, or None for a decoder that does not iterate."""
    kernel, block = kernel_for(job.code, job.link.without_acceptance_test()), block_frames(job.code.n)
    if not hasattr(kernel, "iterations_run"):
        return None
    channel, frames = job.open_channel(), 0
    fallback = kernel if isinstance(kernel, WithFallback) else None
    most_frames = _WORK_FOR_MEAN / frame_cost(job)
    while frames < _FRAMES_FOR_MEAN or (
        fallback and fallback.frames_failed < _FAILURES_FOR_MEAN and frames < most_frames
    ):
        kernel.nonzero_words(channel.llrs(frames, block).reshape(-1), block)
        frames += block
    failed, to_osd = (fallback.frames_failed, fallback.frames_to_osd) if fallback else (0, 0)
    return MeanWork(round(kernel.iterations_run / frames, 2), failed / frames, to_osd / frames)


def load_kernels() -> None:
    """Load or compile the usual kernels now, so that no timed task has to."""
    run(Job(Code([[1, 1]]), LinkSettings(), 1, 0.0, (0,), 1, BLOCK, importance=True))


class _Stretch(NamedTuple):
    """The frames of one task, which ends early once it has `errors_wanted`."""

    start: int
    stop: int
    errors_wanted: int


def _stretches(job: Job, tally: Tally, clock: Clock, cores: int) -> Iterator[_Stretch]:
    """Yield the tasks.

    The first are short, as the errors may come soon, and the last, so that all cores end together.
    """
    longest = max(64 * BLOCK, _EDGE_FRAMES_PER_TASK // (job.code.edges + job.code.n))
    start = 0
    while start < job.max_frames:
        length = min(min(start, _expected_frames(job, tally, clock) - start) // cores, longest)
        stop = min(start + max(length, longest // 32) // BLOCK * BLOCK, job.max_frames)
        yield _Stretch(start, stop, job.frame_errors - tally.frame_errors)
        start = stop


def _expected_frames(job: Job, tally: Tally, clock: Clock) -> int:
    """Return the frames that the job will take at its pace so far. A task past them would keep a core from the next."""
    share_done = tally.frame_errors / job.frame_errors
    if math.isfinite(job.seconds):
        share_done = max(share_done, 1 - clock.remaining / job.seconds if job.seconds else 1.0)
    return min(int(tally.frames / share_done), job.max_frames) if share_done else job.max_frames


def _scan_stretch(job: Job, stretch: _Stretch) -> Iterator[Errors]:
    return scan(replace(job, frame_errors=stretch.errors_wanted), stretch.start, stretch.stop)


def _gather(job: Job, tally: Tally, scanned: Iterable[Errors], clock: Clock, watch: Watcher | None = None) -> None:
    """Add up consecutive stretches. Cutting at an exact frame makes the counts independent of their lengths."""
    started = time.perf_counter()
    for errors in scanned:
        tally.add(errors.first(job.frame_errors - tally.frame_errors))
        tally.seconds = time.perf_counter() - started
        if tally.frame_errors >= job.frame_errors or not clock.remaining:
            break
        if watch:
            watch(tally)


def scan(job: Job, start: int, stop: int) -> Iterator[Errors]:
    """Simulate frames from `start`, a multiple of BLOCK, up to `stop` or to the job's count of errors."""
    return (errors for errors, _ in _scan_patterns(job, start, stop))


def _scan_patterns(job: Job, start: int, stop: int) -> Iterator[tuple[Errors, np.ndarray]]:
    code = job.code
    channel = job.open_channel()
    kernel = kernel_for(code, job.link)
    at, seen = start, 0
    while at < stop and seen < job.frame_errors:
        # The block is sized to the errors still wanted, since the rewards of a search are many short jobs.
        expected = (job.frame_errors - seen) * (at - start + 1) * 1.1 / (seen + 1)
        frames = min(math.ceil(min(expected, stop - at) / BLOCK) * BLOCK, block_frames(code.n))
        used = min(frames, stop - at)
        if job.random_codewords:
            codewords = code.encode(channel.messages(at, frames, code.k))
            llrs, sent = channel.llrs(at, frames, codewords)[:used], codewords[:used] ^ code.coset_word
            found, wrong = np.arange(used), decode(kernel, np.where(sent, -llrs, llrs)) ^ sent
        else:
            found, wrong = kernel.nonzero_words(channel.llrs(at, frames).reshape(-1), used)
        errors, patterns = _errors_among(job, channel, used, found, wrong)
        count_work(used * frame_cost(job, len(patterns) / used))
        yield errors, patterns
        at, seen = at + used, seen + len(patterns)


def _errors_among(
    job: Job, channel: NoisyFrames, frames: int, found: np.ndarray, wrong: np.ndarray
) -> tuple[Errors, np.ndarray]:
    """From the error patterns [., n] of the frames `found`, return a block's errors and the lost frames' patterns."""
    code, counts, order = job.code, wrong_bits(wrong, job.code, job), np.argsort(found)
    lost = order[counts[order] > 0]
    fails_a_check = np.ones(len(found), bool)
    if code.crc or job.counts_rejections:
        fails_a_check = ~code.all_checks.graph.are_codewords(wrong)
    errors = Errors(frames, found[lost], counts[lost], channel.weights(found[lost]), ~fails_a_check[lost])
    if job.counts_rejections:
        rejected = found[order[fails_a_check[order]]]
        errors = errors._replace(rejected_positions=rejected, rejected_weights=channel.weights(rejected))
    return errors, wrong[lost]
