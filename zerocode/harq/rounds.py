"""Monte Carlo simulation of hybrid ARQ, in which a sender goes on transmitting until its frame is acknowledged.

A frame keeps the noise of its earlier rounds. Each round is one use of the channel at the same Es/N0, with its own
noise and its own fades. With a CRC, the receiver acknowledges what its decoder accepts, so an undetected error ends
the rounds and counts as a loss. Without one, it is taken to know whether its message is right.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, Literal, Self, Unpack, get_args

import numpy as np

from zerocode.channels.base import Batch
from zerocode.channels.frames import NoisyFrames
from zerocode.channels.layout import Size
from zerocode.channels.noise import BLOCK
from zerocode.codes.code import Code
from zerocode.codes.files import CodeLike, load_code
from zerocode.codes.rate_matching.prefixes import first_bits
from zerocode.decoding.decoder import block_frames, decode, kernel_for
from zerocode.errors import InputError
from zerocode.keywords import ReceiverKeywords
from zerocode.settings import check_one_of
from zerocode.simulation.estimator import Job, frame_cost
from zerocode.simulation.levels import Levels, parse_levels
from zerocode.simulation.link import LinkSettings, checked_size
from zerocode.simulation.statistics import Sums, interval
from zerocode.workers.clock import Clock, count_work

Scheme = Literal["incremental", "chase"]
SCHEMES: tuple[Scheme, ...] = get_args(Scheme)
Interval = tuple[float, float]

_NORMAL_QUANTILE = 1.96  # of a 95% interval
_MOST_FRAMES, _LEVEL_RANGE_DB = 10**9, 100


@dataclass(frozen=True)
class HarqPoint:
    """The figures of one scheme at one noise level. Each has its 95% interval.

    Attributes:
        ebn0_db: The same level as the Eb/N0 of the first transmission alone.
        throughput: The message bits that are delivered per symbol transmitted.
        residual_fer: The share of the frames whose message is not delivered, even after the last round.
        transmissions: The mean number of rounds that a frame takes.
    """

    esn0_db: float
    ebn0_db: float
    frames: int
    throughput: float
    throughput_interval: Interval
    residual_fer: float
    residual_fer_interval: Interval
    transmissions: float
    transmissions_interval: Interval

    @classmethod
    def from_record(cls, record: dict[str, Any]) -> Self:
        """Return the point whose `vars` were stored as JSON."""
        intervals: dict[str, Any] = {name: tuple(record[name]) for name in record if name.endswith("_interval")}
        return cls(**record | intervals)


@dataclass(frozen=True)
class Harq:
    """A scheme of retransmission, after whose rounds incremental redundancy has sent `lengths` bits in all.

    Chase combining has as many rounds, and repeats the first in each.
    """

    code: Code
    link: LinkSettings
    lengths: tuple[int, ...]
    scheme: Scheme

    @property
    def first_size(self) -> Size:
        """The size of the first transmission."""
        return Size(self.lengths[0], self.code.k)

    def point(self, ebn0_db: float, seed: tuple[int, ...], frames: int, seconds: float = math.inf) -> HarqPoint:
        """Simulate so many frames, or fewer if the time ends. `ebn0_db` is that of the first transmission."""
        clock, counts = Clock(seconds), np.zeros((len(self.lengths), 2), int)
        for last_rounds, is_delivered in self._outcomes(ebn0_db, seed, frames):
            np.add.at(counts, (last_rounds, is_delivered.astype(int)), 1)
            if not clock.remaining:
                break
        return self._figures(ebn0_db, counts)

    @property
    def _slots(self) -> list[slice]:
        """The part of the codeword that each round transmits."""
        if self.scheme == "chase":
            return [slice(0, self.lengths[0])] * len(self.lengths)
        return [slice(start, stop) for start, stop in pairwise((0, *self.lengths))]

    def _symbols(self, slots: slice) -> float:
        return self.link.model.modulation.symbols(Size(slots.stop - slots.start, self.code.k))

    def _channel(self, slots: slice, ebn0_db: float, seed: tuple[int, ...]) -> NoisyFrames:
        """Return the source of one round's LLRs [frame, bit of the round]."""
        count, link = slots.stop - slots.start, self.link
        # A channel takes an Eb/N0 and a size. With the message bits in proportion to the symbols, Es/N0 stays the same.
        k: Any = self.code.k * self._symbols(slots) / self._symbols(self._slots[0])
        order = link.model.layout.interleaved(link.interleaver or "none", count)
        return NoisyFrames(link.model, Batch(seed, order, count, k, ebn0_db, is_peeled=not link.retries))

    def _outcomes(self, ebn0_db: float, seed: tuple[int, ...], frames: int) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Yield, for block after block of frames, the last round of each from 0 and whether it was delivered."""
        rounds = self._slots
        channels = [self._channel(slots, ebn0_db, (*seed, at)) for at, slots in enumerate(rounds)]
        codes = [first_bits(self.code, slots.stop) for slots in rounds]
        kernels = [kernel_for(code, self.link) for code in codes]
        block = min(block_frames(self.code.n), math.ceil(frames / BLOCK) * BLOCK)
        for first in range(0, frames, block):
            count = min(block, frames - first)
            received, waiting = np.zeros((count, self.lengths[-1]), np.float32), np.arange(count)
            last_rounds, is_delivered = np.zeros(count, int), np.zeros(count, bool)
            for at, (slots, channel, code, kernel) in enumerate(zip(rounds, channels, codes, kernels, strict=True)):
                received[:, slots] += channel.llrs(first, block)[:count]
                wrong = decode(kernel, code.deinterleave(received[waiting, : slots.stop]))
                is_right = ~wrong[:, code.information_positions].any(axis=1)
                is_acknowledged = code.all_checks.graph.are_codewords(wrong) if code.crc else is_right
                last_rounds[waiting], is_delivered[waiting] = at, is_right & is_acknowledged
                failing = 1 - float(is_right.mean())
                count_work(len(waiting) * frame_cost(Job(code, self.link, code.k, ebn0_db, seed, 1, 1), failing))
                if not len(waiting := waiting[~is_acknowledged]):
                    break
            yield last_rounds, is_delivered

    def _figures(self, ebn0_db: float, counts: np.ndarray) -> HarqPoint:
        """Return the point for the number of frames by [last round, whether delivered]."""
        frames, lost = int(counts.sum()), int(counts[:, 0].sum())
        shares, rounds = counts / frames, np.arange(1.0, len(counts) + 1)[:, None]
        symbols, bits = np.cumsum([self._symbols(slots) for slots in self._slots])[:, None], np.array([0, self.code.k])
        mean_symbols, transmissions = float((shares * symbols).sum()), float((shares * rounds).sum())
        throughput = float((shares * bits).sum()) / mean_symbols

        def around(mean: float, deviations: np.ndarray) -> Interval:
            margin = _NORMAL_QUANTILE * math.sqrt((shares * deviations**2).sum() / frames)
            return max(mean - margin, 0.0), mean + margin

        return HarqPoint(
            round(10 * math.log10(self.link.model.esn0(self.first_size, ebn0_db)), 3),
            round(ebn0_db, 3),
            frames,
            throughput,
            around(throughput, (bits - throughput * symbols) / mean_symbols),  # the delta method for a ratio
            lost / frames,
            interval(Sums(lost, lost, 1.0), frames),
            transmissions,
            around(transmissions, rounds - transmissions),
        )


def simulate_harq(
    code: CodeLike,
    esn0: Levels,
    scheme: Scheme = "incremental",
    *,
    lengths: Sequence[int] | None = None,
    frames: int = 10_000,
    seed: int = 0,
    **settings: Unpack[ReceiverKeywords],
) -> list[HarqPoint]:
    """Return the throughput, the residual FER and the mean number of transmissions at each Es/N0 in dB.

    The scheme is "incremental" redundancy or "chase" combining. `lengths` are the bits that have been transmitted
    after each round. A rate-compatible code has its own, and any other LDPC code needs them.

    >>> (point,) = simulate_harq("5g-192-64", 10, lengths=[96, 128, 192], frames=100)
    >>> round(point.throughput, 3), point.transmissions, point.residual_fer
    (0.667, 1.0, 0.0)
    """
    loaded = load_code(code)
    check_one_of("scheme", scheme, SCHEMES)
    rounds = tuple(loaded.lengths if lengths is None else lengths)
    if not rounds or any(a >= b for a, b in pairwise(rounds)):
        raise InputError(f"{loaded.name} needs rising lengths, one for each round; give them like lengths=[96, 128]")
    first, whole = (first_bits(loaded, length) for length in (rounds[0], rounds[-1]))
    levels = parse_levels(esn0)
    if not (1 <= frames <= _MOST_FRAMES and seed >= 0 and all(abs(level) <= _LEVEL_RANGE_DB for level in levels)):
        raise InputError("frames must be 1 to 1e9, the seed 0 or more, and Es/N0 within ±100 dB; correct them")
    link = LinkSettings.for_code(first, count="info", **settings)
    harq = Harq(whole, link, rounds, scheme)
    esn0_at_0_db = 10 * math.log10(link.model.esn0(checked_size(first, link), 0.0))
    return [harq.point(level - esn0_at_0_db, (seed, at), int(frames)) for at, level in enumerate(levels)]
