"""The figures of a rate-compatible code beside a reference code: at each length, and with retransmissions."""

import math
from bisect import bisect_left
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple, Self

import numpy as np

from zerocode.codes.rate_matching.prefixes import first_bits
from zerocode.harq.rounds import SCHEMES, Harq, HarqPoint
from zerocode.receivers.receiver import Receiver
from zerocode.simulation.required_snr import RequiredSnr, Target, Waterfall, required_with_overtime
from zerocode.simulation.sampling import Timed
from zerocode.simulation.tuning import interleaver_choices, tuned_link, with_some_interleaver
from zerocode.workers.base import InProcess, Workers
from zerocode.workers.clock import Clock

Seed = tuple[int, ...]

REFERENCE_CURVE = "reference"  # the key of the reference code's curve, which has incremental redundancy
_FINE_DB, _COARSE_DB = 0.012, 0.03  # the half widths of the intervals at the code's own lengths, and between them
_TUNING_SHARE = 0.15  # of a code's time, for the SNR at which it is tuned, and as much for tuning it
_LEAST_SECONDS, _OVERTIME = 0.2, 2  # A code gets this long, and so many times more rather than go without a figure.
# The shares of what is left of the time: for the code's own lengths, and for the retransmissions.
_OWN_LENGTHS_SHARE, _HARQ_SHARE = 0.55, 0.4
_SECONDS_PER_LENGTH_BETWEEN, _MOST_BETWEEN_TWO = 1.5, 3  # Less time than this gives no figure worth showing.
_HARQ_POINTS, _HARQ_FRAMES = 16, 50_000  # The frames give a residual FER down to about 1e-3.
# In Q⁻¹(FER): how far the curves reach below the target of the longest length, and above that of the shortest.
_DEPTH_BELOW, _DEPTH_ABOVE = 3.0, 0.3


class Measured(NamedTuple):
    """What a code with so many edges requires. `tuned` has its best settings, as far as they were open."""

    edges: int
    required: RequiredSnr
    tuned: Mapping[str, Any] = {}

    def as_record(self) -> dict[str, Any]:
        """Return it as library.json stores it."""
        required = self.required
        return {"edges": self.edges, "ebn0_db": required.ebn0_db, "interval": required.interval, "tuned": self.tuned}

    @classmethod
    def from_record(cls, record: Mapping[str, Any], target: Target) -> Self:
        """Return what `as_record` stored."""
        required = RequiredSnr(target, record["ebn0_db"], record["interval"] and tuple(record["interval"]))
        return cls(record["edges"], required, record["tuned"])


class AtLength(NamedTuple):
    """The figures of a code and of any reference code, when both transmit `length` bits."""

    length: int
    ours: Measured
    reference: Measured | None

    @property
    def gain(self) -> tuple[float, tuple[float, float]] | None:
        """How many dB less our code requires, and the 95% interval of that."""
        return self.ours.required.gain_over(self.reference.required) if self.reference else None


@dataclass(frozen=True)
class LengthsReport:
    """What is known of a rate-compatible code beyond its longest length.

    Attributes:
        lengths: Its own lengths and some between them, the shortest first.
        harq: The curves of "incremental" redundancy and of "chase" combining, and of the "reference" code.
    """

    lengths: tuple[AtLength, ...]
    harq: Mapping[str, tuple[HarqPoint, ...]]

    def as_record(self) -> dict[str, Any]:
        """Return it as library.json stores it."""
        lengths = [
            {"length": length, "ours": ours.as_record(), "reference": reference and reference.as_record()}
            for length, ours, reference in self.lengths
        ]
        return {"lengths": lengths, "harq": {name: list(map(vars, curve)) for name, curve in self.harq.items()}}

    @classmethod
    def from_record(cls, record: Mapping[str, Any], target: Target) -> Self:
        """Return what `as_record` stored."""
        measured = partial(Measured.from_record, target=target)
        lengths = tuple(
            AtLength(each["length"], measured(each["ours"]), each["reference"] and measured(each["reference"]))
            for each in record["lengths"]
        )
        return cls(lengths, {name: tuple(map(HarqPoint.from_record, curve)) for name, curve in record["harq"].items()})


def measure_each(
    receivers: Sequence[Receiver],
    target: Target,
    seed: Seed,
    workers: Workers,
    seconds: float,
    precision_db: float = _FINE_DB,
) -> list[Measured]:
    """Return what each receiver requires, with its best scale or offset and interleaver where those are open."""
    each = max(workers.seconds_per_item(seconds, len(receivers)), _LEAST_SECONDS)
    return workers.map(partial(_measure, target, seed, each, precision_db), list(enumerate(receivers)))


def report_on_lengths(
    ours: Receiver, references: Sequence[Receiver], longest: AtLength, seed: Seed, workers: Workers, clock: Clock
) -> LengthsReport:
    """Measure a code on new noise. `references` has a code for each of its lengths, or is empty.

    The `longest` length has been measured already. Our code keeps its one decoder at all lengths.
    """
    lengths, target = ours.code.lengths, longest.ours.required.target

    def measured_at(some: Sequence[int], stage: int, seconds: float, precision_db: float) -> list[AtLength]:
        own = [ours._replace(code=first_bits(ours.code, length)) for length in some]
        theirs = [_cut_to(references[bisect_left(lengths, length)], length) for length in some if references]
        found = measure_each([*own, *theirs], target, (*seed, stage), workers, seconds, precision_db) if some else []
        return [AtLength(length, found[at], found[len(own) + at] if theirs else None) for at, length in enumerate(some)]

    own = [*measured_at(lengths[:-1], 0, clock.remaining * _OWN_LENGTHS_SHARE, _FINE_DB), longest]
    schemes: dict[str, Harq] = {scheme: Harq(*ours, lengths, scheme) for scheme in SCHEMES}
    if references and longest.reference:
        link = references[-1].link.replace(**longest.reference.tuned)
        schemes[REFERENCE_CURVE] = Harq(references[-1].code, link, lengths, "incremental")
    curves = _harq_curves(schemes, own, (*seed, 1), workers, clock.remaining * _HARQ_SHARE)
    affordable = clock.remaining * workers.count / _SECONDS_PER_LENGTH_BETWEEN / (len(lengths) - 1)
    between = measured_at(
        lengths_between(lengths, int(min(affordable, _MOST_BETWEEN_TWO))), 2, clock.remaining, _COARSE_DB
    )
    return LengthsReport(tuple(sorted([*own, *between], key=lambda each: each.length)), curves)


def _cut_to(receiver: Receiver, length: int) -> Receiver:
    return receiver._replace(code=first_bits(receiver.code, length))


def lengths_between(lengths: Sequence[int], count: int) -> list[int]:
    """Return `count` evenly spaced lengths between each two neighbours, as far as they have room."""
    spaced = [np.linspace(shorter, longer, count + 2).round().astype(int) for shorter, longer in pairwise(lengths)]
    return np.setdiff1d(np.concatenate(spaced), lengths).tolist()


def _measure(target: Target, seed: Seed, seconds: float, precision_db: float, item: tuple[int, Receiver]) -> Measured:
    (number, receiver), clock, here = item, Clock(seconds), InProcess()
    job, tuned, guess_db = receiver.job((*seed, number)), {}, None
    if job.link.open_parameter or len(interleaver_choices(job)) > 1:
        rough = replace(with_some_interleaver(job), seed=(*job.seed, 0))
        guess_db = Waterfall(rough, Timed(here, seconds * _TUNING_SHARE)).rough_snr(target)
        tuned = tuned_link(replace(job, ebn0_db=guess_db, seconds=seconds * _TUNING_SHARE), target.value, here)
        job = replace(job, link=job.link.replace(**tuned))
    waterfall = Waterfall(job, Timed(here, max(clock.remaining, seconds / 2)), precision_db)
    if guess_db is not None:
        waterfall.start_near(target, guess_db)
    required = required_with_overtime(waterfall, target, _OVERTIME * seconds)
    return Measured(job.code.edges, RequiredSnr(target, required.ebn0_db, required.interval), tuned)


def _harq_curves(
    schemes: Mapping[str, Harq], own: Sequence[AtLength], seed: Seed, workers: Workers, seconds: float
) -> dict[str, tuple[HarqPoint, ...]]:
    """Return each scheme's curve, from where the last round seldom helps to where the first is seldom lost."""
    harq = schemes["incremental"]
    (shortest, first, _), (longest, last, _) = own[0], own[-1]
    if first.required.ebn0_db is None or last.required.ebn0_db is None:
        return {}
    steepness = harq.link.model.steepness(harq.first_size)
    # The levels are Eb/N0 of the first transmission, which has a share of the energy of all rounds.
    lowest_db = last.required.ebn0_db + 10 * math.log10(shortest / longest) - _DEPTH_BELOW / steepness
    levels = np.linspace(lowest_db, first.required.ebn0_db + _DEPTH_ABOVE / steepness, _HARQ_POINTS).tolist()
    items = [(each, level, (*seed, at)) for each in schemes.values() for at, level in enumerate(levels)]
    points = workers.map(partial(_harq_point, workers.seconds_per_item(seconds, len(items))), items)
    return {name: tuple(points[at * _HARQ_POINTS :][:_HARQ_POINTS]) for at, name in enumerate(schemes)}


def _harq_point(seconds: float, item: tuple[Harq, float, Seed]) -> HarqPoint:
    harq, ebn0_db, seed = item
    return harq.point(ebn0_db, seed, _HARQ_FRAMES, seconds)
