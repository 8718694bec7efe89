"""A library: one code for each edge count, with its figures."""

import hashlib
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

from zerocode.codes.code import Code
from zerocode.problem.draft import Draft
from zerocode.problem.families.registry import family_of
from zerocode.problem.spec import Spec
from zerocode.search.assessment import Entry
from zerocode.simulation.points import Point

_STAGES = {"first_update": "after the first update", "before_polish": "before local search"}


@dataclass(frozen=True)
class Library:
    """`entries` rise in edge count. `best` won the race; its figures were measured afterwards.

    `growth` holds the actions of one rollout, in order. `stages` holds the best code's figures at the design point
    after the "first_update" and "before_polish", if it was polished.
    """

    spec: Spec
    entries: tuple[Entry, ...]
    best: Entry
    growth: tuple[int, ...] = ()
    stages: Mapping[str, Point] = field(default_factory=dict, hash=False)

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
    return code
