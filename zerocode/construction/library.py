"""A library: one code for each edge count, with its figures. Also its files."""

import hashlib
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

from zerocode.codes.code import Code
from zerocode.codes.files import save_code
from zerocode.codes.polar import PolarCode
from zerocode.construction.assessment import Entry, assess
from zerocode.construction.clock import Clock
from zerocode.construction.draft import Draft, actions_of
from zerocode.construction.race import Race
from zerocode.construction.scoring import Effort, Noise
from zerocode.construction.spec import Spec
from zerocode.construction.verification import violations
from zerocode.simulation.points import Point
from zerocode.storage import read_json, write_csv, write_json
from zerocode.workers.base import Workers

FORMAT_VERSION = 2
CSV_COLUMNS = (
    *("file", "edges", "best", "ebn0_db", "ber", "ber_low", "ber_high", "fer", "fer_low", "fer_high"),
    *("required_ebn0_db", "frames", "frame_errors", "effective_errors", "importance"),
    *("max_column_degree", "max_row_degree", "column_degrees", "row_degrees"),
    *("girth", "four_cycles", "six_cycles", "convention", "warning"),
)
_STAGES = {"first_update": "after the first update", "before_polish": "before local search"}
_ENTRY_EFFORT = Effort(frame_errors=2000, max_frames=2_000_000)
_BEST_EFFORT = Effort(frame_errors=20_000, max_frames=50_000_000)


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


def build_library(
    spec: Spec,
    ranked: Sequence[Draft],
    race: Race,
    seed: tuple[int, ...],
    workers: Workers,
    clock: Clock,
    holders: Sequence[Draft],
    finalists: Sequence[Draft],
) -> Library:
    """Race the drafts, as Race.winners takes them, and measure the winners afresh."""
    winners, best = race.winners(ranked, clock.part(0.55), holders, finalists)
    items = {draft.edges: (_named_code(spec, draft), (*seed, Noise.REPORT, draft.edges)) for draft in winners}
    best_item = items.pop(best.edges)
    effort = _ENTRY_EFFORT.within(clock.remaining * 0.55, len(items), workers)
    others = workers.map(partial(assess, spec, effort, 1), list(items.values()))
    best_entry = assess(spec, _BEST_EFFORT.within(max(clock.remaining, 1), 1, workers), 2, best_item)
    return Library(spec, tuple(sorted([*others, best_entry], key=lambda entry: entry.code.edges)), best_entry)


def _named_code(spec: Spec, draft: Draft) -> Code:
    """The digest keeps a new library from overwriting a file that the old table still names."""
    code = draft.code()
    digest = hashlib.sha256(code.matrix.tobytes()).hexdigest()[:6]
    kind = "polar" if spec.family == "polar" else f"e{code.edges:04d}"
    code.name, code.punctured = f"n{spec.n}_k{spec.k}_{kind}_{digest}", spec.punctured
    return code


def file_name(entry: Entry) -> str:
    return f"{entry.code.name}.{'idx' if isinstance(entry.code, PolarCode) else 'alist'}"


def best_files(spec: Spec) -> tuple[str, ...]:
    if spec.family == "polar":
        return "best.idx", "best.pc"
    return ("best.alist", "best.qc") if spec.punctured else ("best.alist",)  # an alist cannot say what is not sent


def save_library(library: Library, folder: Path) -> None:
    spec, stale = library.spec, set(map(file_name, find_library(folder) or ()))
    rows = []
    for entry in library:
        for violation in violations(entry.code, spec):
            raise RuntimeError(f"{entry.code.name} passed the masks but has {violation}, so no library was written")
    for entry in library:
        name = file_name(entry)
        stale.discard(name)
        save_code(entry.code, folder / "library" / name)
        extra = {"file": f"library/{name}", "best": entry is library.best, "convention": spec.describe()}
        rows.append(entry.as_row() | extra)
    write_csv(folder / "library.csv", rows, CSV_COLUMNS)
    for name in best_files(spec):
        save_code(library.best.code, folder / name)
    record = {
        "format_version": FORMAT_VERSION,
        "spec": spec.model_dump(),
        "best_edges": library.best.code.edges,
        "growth": library.growth,
        "stages": {name: vars(point) for name, point in library.stages.items()},
        "entries": [_entry_record(entry, spec) for entry in library],
    }
    write_json(folder / "library.json", record, indent=None)
    for name in stale:
        (folder / "library" / name).unlink(missing_ok=True)


def find_library(folder: Path) -> Library | None:
    return load_library(folder) if (folder / "library.json").exists() else None


def load_library(folder: str | Path) -> Library:
    """The library in a run folder."""
    record = read_json(Path(folder) / "library.json", FORMAT_VERSION)
    spec = Spec(**record["spec"])
    entries = tuple(_entry_from(each, spec) for each in record["entries"])
    best = next(entry for entry in entries if entry.code.edges == record["best_edges"])
    stages = {name: _point_from(point) for name, point in record.get("stages", {}).items()}
    return Library(spec, entries, best, tuple(record["growth"]), stages)


def _entry_record(entry: Entry, spec: Spec) -> dict[str, Any]:
    points = {"point": vars(entry.point), "curve": [vars(point) for point in entry.curve]}
    return vars(entry) | points | {"code": actions_of(entry.code, spec.lift)}


def _entry_from(record: dict[str, Any], spec: Spec) -> Entry:
    point, *curve = map(_point_from, [record["point"], *record["curve"]])
    record.update(code=_named_code(spec, Draft.from_actions(record["code"], spec)), point=point, curve=tuple(curve))
    return Entry(**record)


def _point_from(record: dict[str, Any]) -> Point:
    record.update({name: tuple(record[name]) for name in ("ber_interval", "fer_interval")})
    return Point(**record)
