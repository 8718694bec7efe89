"""Measured points of an error-rate curve."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from typing import Any

from zerocode.decoding.fallback.false_alarms import FalseAlarms
from zerocode.simulation.estimator import Job
from zerocode.simulation.statistics import Sums, Tally, interval

OPTIONAL_RATES = ("rejected", "undetected")
# Importance weights are degenerate with fewer effective errors than this, or if one has more than this share of them.
_FEWEST_EFFECTIVE_ERRORS, _LARGEST_SHARE = 30, 0.1
_FEWEST_ERRORS = 10  # With fewer, the ends of the interval lie more than a factor of 4 apart.
_CLOSEST_DB = 0.2  # Points that are nearer to each other than this overlap in a plot.


@dataclass(frozen=True)
class Point:
    """Error rates with 95% intervals. With no error seen, the rates are 0 and the intervals are bounds.

    Under importance sampling the counts are those seen in the biased noise, and the rates are weighted.
    """

    ebn0_db: float | None  # None for a BSC with crossover 0.5
    esn0_db: float | None
    crossover: float | None
    frames: int
    frame_errors: int
    bit_errors: int
    effective_errors: float
    ber: float
    fer: float
    ber_interval: tuple[float, float]
    fer_interval: tuple[float, float]
    seconds: float
    importance: bool
    warning: str | None
    erasure: float | None = field(default=None, kw_only=True)  # the level on the erasure channel
    # Rare-event sampling gives neither of the next two rates.
    # With a CRC, the rate of lost frames that pass every check.
    undetected: float | None = field(default=None, kw_only=True)
    undetected_interval: tuple[float, float] | None = field(default=None, kw_only=True)
    # The rate of frames that fail a check, for which exported C returns -1 even if the message is right.
    rejected: float | None = field(default=None, kw_only=True)
    rejected_interval: tuple[float, float] | None = field(default=None, kw_only=True)

    @classmethod
    def from_record(cls, record: Mapping[str, Any]) -> "Point":
        """Return the point whose fields were stored as JSON, which has lists for tuples."""
        fields: dict[str, Any] = {
            name: tuple(each) if isinstance(each, list) else each for name, each in record.items()
        }
        return cls(**fields)

    @property
    def has_enough_errors(self) -> bool:
        """Whether the rates rest on enough errors to be listed."""
        return self.effective_errors >= _FEWEST_ERRORS

    @property
    def is_sound(self) -> bool:
        """Whether it has enough errors, and nothing casts doubt on its interval."""
        return self.has_enough_errors and not self.warning

    def rate(self, kind: str) -> float:
        """Return the "ber", the "fer", or the rate of "undetected" or "rejected" frames."""
        return getattr(self, kind)

    def interval(self, kind: str) -> tuple[float, float]:
        """Return the 95% interval of one of those rates."""
        return getattr(self, f"{kind}_interval")

    def describe(self, kind: str) -> str:
        """Return one of those rates with its interval, as text."""
        return describe_rate(self.rate(kind), self.interval(kind))

    def with_optional_rates_at(self, fer: float) -> "Point":
        """Return the point with its rejected and undetected rates carried over to a FER near its own.

        A point misses its target FER by a little, and those rates rise and fall in proportion to the FER.
        """
        factor = fer / self.fer if self.fer else 1.0
        moved: dict[str, Any] = {}
        for name in OPTIONAL_RATES:
            if (rate := getattr(self, name)) is not None:
                moved[name] = min(rate * factor, 1.0)
                moved[f"{name}_interval"] = tuple(min(end * factor, 1.0) for end in getattr(self, f"{name}_interval"))
        return replace(self, **moved)

    def as_record(self) -> dict[str, Any]:
        """Return the figures for JSON. Those that only some simulations have are left out where they are None."""
        values, optional = asdict(self).items(), (*OPTIONAL_RATES, "erasure")
        return {name: value for name, value in values if value is not None or not name.startswith(optional)}

    def as_row(self) -> dict[str, Any]:
        """Return the figures for a CSV file, with a column for each end of an interval."""
        row = self.as_record()
        for name in filter(row.__contains__, ("ber", "fer", *OPTIONAL_RATES)):
            row[f"{name}_low"], row[f"{name}_high"] = row.pop(f"{name}_interval")
        return row


def describe_rate(rate: float, bounds: tuple[float, float]) -> str:
    """Return text such as "1.80e-04 (1.76–1.84)", with the interval in the rate's power of ten, or "< 3.69e-08"."""
    if not rate:
        return f"< {bounds[1]:.2e}"
    unit = 10.0 ** int(f"{rate:.2e}".partition("e")[2])
    if bounds[1] >= 100 * unit:
        return f"{rate:.2e} ({bounds[0]:.1e} to {bounds[1]:.1e})"
    return f"{rate:.2e} ({bounds[0] / unit:.2f}–{bounds[1] / unit:.2f})"


def describe_false_alarms(false_alarms: FalseAlarms) -> str:
    """Return text such as "accepts 3.10e-04 (2.50–3.80) of the frames of pure noise"."""
    return f"accepts {describe_rate(*false_alarms)} of the frames of pure noise"


def false_alarm_fields(false_alarms: FalseAlarms) -> dict[str, Any]:
    """Return the false-alarm rate and its interval as the fields of a record."""
    return {"false_alarm": false_alarms.rate, "false_alarm_interval": false_alarms.interval}


def level_fields(job: Job) -> dict[str, Any]:
    """Return a point's noise level on each axis."""
    channel = job.link.model
    levels: dict[str, Any] = dict.fromkeys(("ebn0_db", "esn0_db", "crossover"))
    if math.isfinite(job.ebn0_db):
        levels |= {"ebn0_db": job.ebn0_db, "esn0_db": job.ebn0_db + 10 * math.log10(channel.esn0(job.size, 0))}
    return levels | ({channel.own_axis: channel.own_level(job.size, job.ebn0_db)} if channel.own_axis else {})


def summarise(job: Job, tally: Tally) -> Point:
    """Return the rates and the intervals that follow from a job's counts."""
    warning = _degeneracy(tally) if job.importance else None

    def bounds(sums: Sums) -> tuple[float, float]:
        low, high = interval(sums, tally.frames, job.importance)
        if warning:
            # The errors that matter may not have been drawn yet. What holds is that the shifts only add errors.
            high = max(high, interval(Sums(tally.frame_errors, tally.frame_errors), tally.frames)[1])
        return low, high

    return Point(
        **level_fields(job),
        frames=tally.frames,
        frame_errors=tally.frame_errors,
        bit_errors=tally.bit_errors,
        effective_errors=tally.per_frame.effective_count,
        ber=min(tally.per_bit.total / tally.frames, 1.0),
        fer=min(tally.per_frame.total / tally.frames, 1.0),
        ber_interval=bounds(tally.per_bit),
        fer_interval=bounds(tally.per_frame),
        seconds=tally.seconds,
        importance=job.importance,
        warning=warning,
        **_optional_rates(job, tally),
    )


def _optional_rates(job: Job, tally: Tally) -> dict[str, Any]:
    """Return the rejected and undetected rates. A polar decoder ends on a codeword, so only its CRC rejects frames."""
    can_reject = job.code.decoded_on_its_graph or job.code.crc
    is_counted = {"rejected": job.counts_rejections and can_reject, "undetected": job.code.crc}
    rates: dict[str, Any] = {}
    for name in filter(is_counted.get, OPTIONAL_RATES):
        sums = getattr(tally, name)
        rates[name] = min(sums.total / tally.frames, 1.0)
        rates[f"{name}_interval"] = interval(sums, tally.frames, job.importance)
    return rates


def _degeneracy(tally: Tally) -> str | None:
    """Return a warning if a few importance weights dominate the estimate."""
    sums = tally.per_bit
    if sums.effective_count >= _FEWEST_EFFECTIVE_ERRORS and sums.largest <= _LARGEST_SHARE * sums.total:
        return None
    return (
        f"the importance weights are degenerate ({sums.effective_count:.0f} effective errors of "
        f"{tally.frame_errors}), so the rate may be far too low; ask for more frame errors or use plain sampling"
    )


def spaced(points: Sequence[Point]) -> list[Point]:
    """Return the points in the order of their Eb/N0. Of those that crowd around a target, the most precise stays."""
    kept: list[Point] = []
    for point in sorted(points, key=lambda point: -point.effective_errors):
        if all(abs((point.ebn0_db or 0) - (other.ebn0_db or 0)) >= _CLOSEST_DB for other in kept):
            kept.append(point)
    return sorted(kept, key=lambda point: point.ebn0_db or 0)
