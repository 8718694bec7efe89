"""The figures that describe a finished code, from noise that played no part in choosing it."""

import math
import time
from dataclasses import dataclass, replace
from typing import Any

from zerocode.codes.analysis import measures
from zerocode.codes.code import Code
from zerocode.decoding.registry import DECODERS
from zerocode.problem.reward import Effort
from zerocode.problem.spec import Spec
from zerocode.simulation import estimator
from zerocode.simulation.points import Point, summarise

TARGET_BER = 1e-3
_LEVELS_DB = (*range(-1, 12), *range(12, 41, 2))
_PLAIN_ABOVE_FER = 0.03  # weights only add variance where errors are common
_CURVE_SHARE = 0.5


@dataclass(frozen=True)
class Entry:
    """A library code. `point` is at the design point, and `required_ebn0_db` is for BER 1e-3.

    For a link, `required_ebn0_db` is for the target FER, with a 95% interval, and `point` lies there.
    """

    code: Code
    point: Point
    required_ebn0_db: float | None
    curve: tuple[Point, ...]
    girth: int | None
    four_cycles: int | None
    six_cycles: int | None
    required_interval: tuple[float, float] | None = None

    def __post_init__(self) -> None:
        """A link's code keeps the Eb/N0 that it was measured to need, in place of the search's design point."""
        if "fer" in self.code.designed_for:
            stored = dict(self.code.designed_for) | {"ebn0": self.required_ebn0_db}
            self.code.designed_for = {name: value for name, value in stored.items() if value is not None}

    def as_row(self) -> dict[str, Any]:
        row = self.point.as_row() | {"required_ebn0_db": self.required_ebn0_db}
        if self.required_interval:
            row["required_low"], row["required_high"] = self.required_interval
        if not self.code.decoded_on_its_graph:
            return row
        return row | {
            "edges": self.code.edges,
            "max_column_degree": int(self.code.column_degrees.max()),
            "max_row_degree": int(self.code.row_degrees.max()),
            "column_degrees": measures.describe_degrees(measures.degree_counts(self.code.column_degrees)),
            "row_degrees": measures.describe_degrees(measures.degree_counts(self.code.row_degrees)),
            "girth": self.girth,
            "four_cycles": self.four_cycles,
            "six_cycles": self.six_cycles,
        }


def assess(spec: Spec, effort: Effort, beyond_db: float, item: tuple[Code, tuple[int, ...]]) -> Entry:
    """`effort` is for the design point; its seconds bound the whole. The curve goes `beyond_db` past it."""
    code, seed = item
    deadline = time.monotonic() + effort.seconds
    effort = replace(effort, max_frames=effort.max_frames // DECODERS[spec.decoder].cost)
    cycles = (measures.girth(code), *measures.short_cycles(code)) if code.decoded_on_its_graph else (None, None, None)
    curve: list[Point] = []

    def measure(ebn0_db: float, share: float, errors: int) -> Point:
        below = [point.fer for point in curve if point.ebn0_db is not None and point.ebn0_db < ebn0_db]
        rare = min(below, default=1) < _PLAIN_ABOVE_FER
        seconds = (deadline - time.monotonic()) * share
        chosen = replace(effort, frame_errors=errors * (4 if rare else 1), seconds=seconds, importance=rare)
        job = chosen.job(spec, code, (*seed, len(curve)), ebn0_db)
        curve.append(summarise(job, estimator.run(job)))
        return curve[-1]

    required = None
    for at, level in enumerate(_LEVELS_DB):
        past_design = level > spec.ebn0_db + beyond_db
        if required is not None and (past_design or curve[-1].frame_errors < 10 or curve[-1].warning):
            break
        point = measure(level, _CURVE_SHARE / 4, effort.frame_errors // 4)
        if required is None and point.ber < TARGET_BER:
            required = float(level)
            if at:
                # Interpolate, then correct with a finer measurement right there.
                slope = (_log_ber(curve[-2]) - _log_ber(point)) / (level - _LEVELS_DB[at - 1])
                guess = level - max(math.log(TARGET_BER) - _log_ber(point), 0) / max(slope, 0.1)
                guess = max(guess, _LEVELS_DB[at - 1])
                miss = _log_ber(measure(guess, _CURVE_SHARE / 2, effort.frame_errors)) - math.log(TARGET_BER)
                required = round(guess + max(-0.5, min(0.5, miss / max(slope, 0.1))), 3)
    point = measure(spec.ebn0_db, 1, effort.frame_errors)
    by_level = {each.ebn0_db or 0.0: each for each in curve if not each.warning}
    return Entry(code, point, required, tuple(by_level[level] for level in sorted(by_level)), *cycles)


def _log_ber(point: Point) -> float:
    return math.log(point.ber or point.ber_interval[1] / 100)
