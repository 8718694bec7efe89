"""A library: the codes that a run has found, one per edge count, with their measured figures."""

import hashlib
import math
from array import array
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from statistics import fmean
from typing import TYPE_CHECKING, Any, overload

from zerocode.codes.analysis import measures
from zerocode.codes.code import Code
from zerocode.firmware.cost import Cost, CostModel
from zerocode.harq.lengths import AtLength, LengthsReport
from zerocode.problem.design import Design, Draft
from zerocode.problem.spec import Spec
from zerocode.simulation.points import Point
from zerocode.simulation.required_snr import RequiredSnr

if TYPE_CHECKING:
    import pandas

_STAGES = {"first_update": "after the first update", "before_polish": "before local search"}


@dataclass(frozen=True)
class Entry:
    """One code of a library, with figures from noise that played no part in choosing it.

    `spec` is the library's, with the entry's own structure and its own scale or offset. At a fixed SNR, `point` lies
    there and `required` is for BER 1e-3. For a target FER, `required` is for that, and `point` lies next to it.
    """

    spec: Spec
    matrix: Draft
    point: Point
    required: RequiredSnr
    curve: tuple[Point, ...]
    girth: int | None
    four_cycles: int | None
    six_cycles: int | None
    measured_with: Mapping[str, Any] = field(default_factory=dict, hash=False)  # where its code now gets other settings
    transmission_order: tuple[int, ...] = ()  # empty for the order of the columns
    without_retries: RequiredSnr | None = None  # for the best code, what it requires with as many iterations in one run

    @property
    def design(self) -> Design:
        """The candidate that it was made from."""
        own = self.spec.design(self.matrix)
        return replace(own, transmission_order=self.transmission_order or tuple(sorted(own.transmission_order)))

    @property
    def measured_spec(self) -> Spec:
        """The spec under which its figures were measured."""
        return self.spec.with_parts(decoder=self.spec.decoder.replace(**self.measured_with))

    @cached_property
    def code(self) -> Code:
        """The code, with the decoder, the channel and the target that it was designed for."""
        spec, code = self.spec, self.design.code()
        # The digest keeps a new library from overwriting a file that the old table still names.
        digest = hashlib.sha256(code.matrix.tobytes() + array("H", code.transmission_order).tobytes()).hexdigest()[:6]
        code.name = f"n{spec.n}_k{spec.k}_{spec.family.file_label(code)}_{digest}"
        ebn0_db = self.required.ebn0_db if spec.objective.has_target_fer else round(spec.ebn0_db, 3)
        code.designed_for = spec.link.as_designed_for(spec.objective.fer, ebn0_db)
        return code

    @cached_property
    def cost(self) -> Cost:
        """The worst-case instructions, the RAM and the flash of an LDPC code's exported decoder, on a Cortex-M4."""
        return CostModel(self.code).cost(self.spec.link)

    @property
    def required_ebn0_db(self) -> float | None:
        """The required Eb/N0 in dB, or None if the target was not reached."""
        return self.required.ebn0_db

    @property
    def required_interval(self) -> tuple[float, float] | None:
        """The 95% interval of the required Eb/N0."""
        return self.required.interval

    def as_row(self) -> dict[str, Any]:
        """Return its figures as one row of a table."""
        low, high = self.required.interval or (None, None)
        row = self.point.as_row() | {
            "required_ebn0_db": self.required.ebn0_db,
            "required_low": low,
            "required_high": high,
        }
        row |= self.spec.axis.own_figures("required", self.required.ebn0_db, self.required.interval)
        row["convention"] = self.measured_spec.describe()
        if not self.code.decoded_on_its_graph:
            return row
        return row | {
            **(self.cost._asdict() if self.spec.budget.is_set else {}),
            "edges": self.code.edges,
            "lift": self.spec.structure.lift,
            "punctured": len(self.code.punctured),
            "max_column_degree": int(self.code.column_degrees.max()),
            "max_row_degree": int(self.code.row_degrees.max()),
            "column_degrees": measures.describe_degrees(measures.degree_counts(self.code.column_degrees)),
            "row_degrees": measures.describe_degrees(measures.degree_counts(self.code.row_degrees)),
            "girth": self.girth,
            "four_cycles": self.four_cycles,
            "six_cycles": self.six_cycles,
        }


@dataclass(frozen=True)
class ReferenceFigures:
    """The figures of the reference code. Its `curve` includes the points of its error floor."""

    name: str
    edges: int | None  # None if it is not decoded on its Tanner graph
    convention: str
    required: RequiredSnr
    curve: tuple[Point, ...]
    tuned: Mapping[str, Any]  # its best scale or offset and its best interleaver, as far as they were left open
    cost: Cost | None = None  # under a processor's budget, that of its own tuned decoder


@dataclass(frozen=True)
class FinalReport:
    """What a design for a target FER says of its best code, beyond the code's own entry.

    `spectrum` counts the low-weight codewords found, by transmitted weight. `floor` holds points of the error floor,
    and `error_events` names the dominant error events at the last of them. For a rate-compatible code, all of that is
    at the longest length, and `by_length` has the rest.
    """

    reference: ReferenceFigures | None
    spectrum: Mapping[int, int]
    floor: tuple[Point, ...] = ()
    error_events: str = ""
    by_length: LengthsReport | None = None


@dataclass(frozen=True)
class Library(Sequence[Entry]):
    """A sequence of entries that rise in edge count. `best` won the final selection, and was measured afterwards.

    `growth` holds the actions of one rollout, in order. At a fixed SNR, `stages` holds the best code's figures after
    the "first_update" and "before_polish", if local search ran. For a target FER, `verdict` is the final report.
    """

    entries: tuple[Entry, ...]
    best: Entry
    growth: tuple[int, ...] = ()
    stages: Mapping[str, Point] = field(default_factory=dict, hash=False)
    verdict: FinalReport | None = field(default=None, hash=False)

    def __len__(self) -> int:
        return len(self.entries)

    def __iter__(self) -> Iterator[Entry]:
        return iter(self.entries)

    @overload
    def __getitem__(self, index: int) -> Entry: ...

    @overload
    def __getitem__(self, index: slice) -> tuple[Entry, ...]: ...

    def __getitem__(self, index: int | slice) -> Entry | tuple[Entry, ...]:
        return self.entries[index]

    def __repr__(self) -> str:
        return f"<Library {self.spec.describe_structure()}: {len(self)} codes, best BER {self.best.point.ber:.2e}>"

    def to_dataframe(self) -> "pandas.DataFrame":
        """Return a row for each entry, with the figures of library.csv, and the entry's `code`."""
        import pandas

        return pandas.DataFrame([entry.as_row() | {"best": entry is self.best, "code": entry.code} for entry in self])

    @property
    def spec(self) -> Spec:
        """The problem, with the structure and the decoder of the best code."""
        return self.best.spec

    @property
    def reference(self) -> ReferenceFigures | None:
        """The figures of the reference code, if the design had one."""
        return self.verdict.reference if self.verdict else None

    @property
    def by_length(self) -> tuple[AtLength, ...]:
        """The figures of a rate-compatible code at its own lengths and at some between them."""
        return self.verdict.by_length.lengths if self.verdict and self.verdict.by_length else ()

    @property
    def lead_db(self) -> float | None:
        """The gain: how much less Eb/N0 the best code requires than the reference code.

        For a rate-compatible code, it is the mean over the lengths that were designed.
        """
        return self._gain[0] if self._gain else None

    @property
    def lead_interval(self) -> tuple[float, float] | None:
        """The 95% interval of the gain."""
        return self._gain[1] if self._gain else None

    @property
    def _gain(self) -> tuple[float, tuple[float, float]] | None:
        if not self.by_length:
            return self.best.required.gain_over(self.reference.required) if self.reference else None
        designed = {point.transmitted for point in self.spec.points}
        gains = [each.gain for each in self.by_length if each.length in designed and each.gain]
        if len(gains) < len(designed):
            return None
        mean = fmean(gain for gain, _ in gains)
        below, above = (math.hypot(*(ends[end] - gain for gain, ends in gains)) / len(gains) for end in (0, 1))
        return round(mean, 3), (round(mean - below, 3), round(mean + above, 3))

    @property
    def polish_share(self) -> float | None:
        """The part that local search had in the fall of ln(error rate) since the first update."""
        rates = [point.rate(self.spec.objective.kind) for point in (*self.stages.values(), self.best.point)]
        if len(rates) < 3 or not min(rates) or rates[0] <= rates[2]:
            return None
        return min(max(math.log(rates[1] / rates[2]) / math.log(rates[0] / rates[2]), 0.0), 1.0)

    def describe_stages(self) -> str:
        """Return the error rates of the `stages` and of the best code, as text."""
        kind, share = self.spec.objective.kind, self.polish_share
        parts = [f"{point.describe(kind)} {_STAGES[name]}" for name, point in self.stages.items()]
        text = f"{kind.upper()} {', '.join(parts)}, {self.best.point.describe(kind)} after it"
        return text if share is None else f"{text}; local search gave {share:.0%} of the improvement"
