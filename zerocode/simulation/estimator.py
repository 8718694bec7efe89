"""Monte Carlo estimation of one code's error rates at one operating point."""

import math
import time
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from zerocode.codes.code import Code
from zerocode.simulation.channel import Channel, Stream
from zerocode.simulation.decoder import Decoder, block_frames
from zerocode.simulation.link import Link
from zerocode.simulation.statistics import Errors, Tally

Watcher = Callable[[Tally], None]


@dataclass(frozen=True)
class Job:
    """It ends at the frame of its `frame_errors`-th error, at `max_frames`, or after `seconds`."""

    code: Code
    link: Link
    k: int  # while a matrix is being built, the target k, whatever its rank
    ebn0_db: float
    seed: tuple[int, ...]
    frame_errors: int
    max_frames: int
    seconds: float = math.inf
    importance: bool = False
    random_codewords: bool = False

    @property
    def rate(self) -> float:
        return self.link.rate(self.code.n, self.k)

    @property
    def counted_bits(self) -> int:
        return self.k if self.link.count == "info" else self.code.n


def wrong_bits(wrong: np.ndarray, code: Code, job: Job) -> np.ndarray:
    """How many of the bits that count are set in each error pattern [frame, n]."""
    counted = code._message_bits(wrong)[:, : job.k] if job.link.count == "info" else wrong
    return counted.sum(axis=1, dtype=np.int64)


def run(job: Job, watch: Watcher | None = None) -> Tally:
    return gather(job, scan(job, 0, job.max_frames), watch)


def gather(job: Job, stretches: Iterable[Errors], watch: Watcher | None = None) -> Tally:
    """Add up consecutive stretches. Cutting at an exact frame makes the counts independent of their lengths."""
    started = time.perf_counter()
    tally = Tally(job.counted_bits)
    for errors in stretches:
        tally.add(errors.first(job.frame_errors - tally.frame_errors))
        tally.seconds = time.perf_counter() - started
        if tally.frame_errors >= job.frame_errors or tally.seconds >= job.seconds:
            break
        if watch:
            watch(tally)
    return tally


def scan(job: Job, start: int, stop: int) -> Iterator[Errors]:
    """Simulate frames from `start`, a multiple of 64, up to `stop` or to the job's count of errors."""
    code = job.code
    channel = Channel(code, job.link, job.ebn0_db, job.rate, job.seed, job.importance)
    decoder = Decoder(code, job.link)
    at, seen = start, 0
    while at < stop and seen < job.frame_errors:
        # Size the block to the errors still wanted: rewards are many short jobs.
        expected = (job.frame_errors - seen) * (at - start + 1) * 1.1 / (seen + 1)
        frames = min(math.ceil(min(expected, stop - at) / 64) * 64, block_frames(code.n))
        llrs = channel.llrs(at, frames)
        used = min(frames, stop - at)
        if job.random_codewords:
            sent = code.encode(channel.uniform(Stream.MESSAGES, at, frames)[:used, : code.k] < 0.5)
            found, wrong = np.arange(used), decoder.decode(np.where(sent, -llrs[:used], llrs[:used])) ^ sent
        else:
            found, wrong = decoder._nonzero_words(llrs.reshape(-1), used)
        counts = wrong_bits(wrong, code, job)
        order = np.argsort(found)
        order = order[counts[order] > 0]
        yield Errors(used, found[order], counts[order], channel.weights(found[order]))
        at, seen = at + used, seen + len(order)
