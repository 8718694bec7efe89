"""A library: one code for each edge count, with its figures."""

import hashlib
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np

from zerocode.codes.code import Code
from zerocode.problem.draft import Draft
from zerocode.problem.families.registry import family_of
from zerocode.problem.spec import Spec
from zerocode.search.assessment import Entry
from zerocode.search.verdict import Verdict
from zerocode.simulation.points import Point

_STAGES = {"first_update": "after the first update", "before_polish": "before local search"}


@dataclass(frozen=True)
class Library:
    """`entries` rise in edge count. `best` won the race; its figures were measured afterwards.

    `growth` holds the actions of one rollout, in order. `stages` holds the best code's figures at the design point
    after the "first_update" and "before_polish", if it was polished. A link design has a `verdict` in their place.
    """

    spec: Spec
    entries: tuple[Entry, ...]
    best: Entry
    growth: tuple[int, ...] = ()
    stages: Mapping[str, Point] = field(default_factory=dict, hash=False)
    verdict: Verdict | None = field(default=None, hash=False)

    @property
    def lead_db(self) -> float | None:
        """How much less Eb/N0 a link's best code needs than its rival."""
        rival, needed = self.verdict and self.verdict.rival, self.best.required_ebn0_db
        if not rival or rival.required_ebn0_db is None or needed is None:
            return None
        return round(rival.required_ebn0_db - needed, 3)

    @property
    def lead_interval(self) -> tuple[float, float] | None:
        rival, own, lead = self.verdict and self.verdict.rival, self.best.required_interval, self.lead_db
        if lead is None or not (rival and rival.required_interval and own):
            return None
        below, above = np.subtract(own, self.best.required_ebn0_db or 0)
        rivals_below, rivals_above = np.subtract(rival.required_interval, rival.required_ebn0_db or 0)
        return round(lead - math.hypot(above, rivals_below), 3), round(lead + math.hypot(below, rivals_above), 3)

    @property
    def polish_share(self) -> float | None:
        """Of the fall in the logarithm of the error rate since the first update, the part due to local search."""
        points = [*self.stages.values(), self.best.point]
        rates = [getattr(point, self.spec.objective) for point in points]
        if len(rates) < 3 or not min(rates) or rates[0] <= rates[2]:
            return None
        return min(max(math.log(rates[1] / rates[2]) / math.log(rates[0] / rates[2]), 0.0), 1.0)

    def describe_stages(self) -> str:
        objective, share = self.spec.objective, self.polish_share
        parts = [f"{point.describe(objective)} {_STAGES[name]}" for name, point in self.stages.items()]
        text = f"{objective.upper()} {', '.join(parts)}, {self.best.point.describe(objective)} after it"
        return text + ("" if share is None else f"; local search gave {share:.0%} of the gain")

    def __len__(self) -> int:
        return len(self.entries)

    def __iter__(self) -> Iterator[Entry]:
        return iter(self.entries)

    def __repr__(self) -> str:
        return f"<Library {self.spec.describe_structure()}: {len(self)} codes, best BER {self.best.point.ber:.2e}>"


def named_code(spec: Spec, draft: Draft) -> Code:
    """The digest keeps a new library from overwriting a file that the old table still names."""
    code = draft.code()
    digest = hashlib.sha256(code.matrix.tobytes()).hexdigest()[:6]
    code.name, code.punctured = f"n{spec.n}_k{spec.k}_{family_of(spec).file_label(code)}_{digest}", spec.punctured
    code.designed_for = spec.designed_for()
    return code
