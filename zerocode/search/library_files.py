"""A library in its run folder."""

from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from zerocode.codes.files import write_code
from zerocode.problem.families.registry import family_of
from zerocode.problem.spec import Spec
from zerocode.search.assessment import Entry
from zerocode.search.library import Library, named_code
from zerocode.search.verdict import RivalFigures, Verdict
from zerocode.simulation.points import Point
from zerocode.storage import read_json, unless_damaged, write_csv, write_json

FORMAT_VERSION = 4
CSV_COLUMNS = (
    *("file", "edges", "best", "ebn0_db", "ber", "ber_low", "ber_high", "fer", "fer_low", "fer_high"),
    *("required_ebn0_db", "frames", "frame_errors", "effective_errors", "importance"),
    *("max_column_degree", "max_row_degree", "column_degrees", "row_degrees"),
    *("girth", "four_cycles", "six_cycles", "convention", "warning"),
)
_LINK_COLUMNS = ("required_low", "required_high", "rejected", "rejected_low", "rejected_high")


def file_name(entry: Entry) -> str:
    return f"{entry.code.name}.json"


def save_library(library: Library, folder: Path) -> None:
    spec, earlier = library.spec, find_library(folder)
    family, best_files = family_of(spec), family_of(spec).best_files(library.best.code)
    # Up to format 3, a library's files could have any of the family's suffixes.
    stems = ["best", *(f"library/{entry.code.name}" for entry in earlier)] if earlier else []
    stale = {stem + suffix for stem in stems for suffix in family.file_suffixes} - set(best_files)
    rows = []
    for entry in library:
        for violation in family.violations(entry.code):
            raise RuntimeError(f"{entry.code.name} passed the masks but has {violation}, so no library was written")
    for entry in library:
        name = f"library/{file_name(entry)}"
        stale.discard(name)
        write_code(entry.code, folder / name)
        extra = {"file": name, "best": entry is library.best, "convention": spec.describe()}
        rows.append(entry.as_row() | extra)
    write_csv(folder / "library.csv", rows, (*CSV_COLUMNS, *(_LINK_COLUMNS if spec.fer else ())))
    for name in best_files:
        write_code(library.best.code, folder / name)
    record = {
        "format_version": FORMAT_VERSION,
        "spec": spec.model_dump(),
        "best_edges": library.best.code.edges,
        "growth": library.growth,
        "stages": {name: vars(point) for name, point in library.stages.items()},
        "verdict": library.verdict and asdict(library.verdict),
        "entries": [_entry_record(entry, spec) for entry in library],
    }
    write_json(folder / "library.json", record, indent=None)
    for name in stale:
        (folder / name).unlink(missing_ok=True)


def find_library(folder: Path) -> Library | None:
    return load_library(folder) if (folder / "library.json").exists() else None


def load_library(folder: str | Path) -> Library:
    """The library in a run folder: one measured code for each edge count, and the best of them.

    >>> from zerocode import design
    >>> _ = design(Spec(n=6, k=3, max_edges=8), "stored", method="random", steps=1, workers=1)
    >>> [entry.code.edges for entry in load_library("stored")]
    [6, 7, 8]
    """
    path = Path(folder) / "library.json"
    record = read_json(path, FORMAT_VERSION)
    with unless_damaged(path):
        spec = Spec(**record["spec"])
        entries = tuple(_entry_from(each, spec) for each in record["entries"])
        best = next(entry for entry in entries if entry.code.edges == record["best_edges"])
        stages = {name: point_from(point) for name, point in record.get("stages", {}).items()}
        verdict = record.get("verdict") and _verdict_from(record["verdict"])
        library = Library(spec, entries, best, tuple(record["growth"]), stages, verdict)
        return _with_its_llr_limit(library) if record["format_version"] <= 3 and spec.bits else library


def _with_its_llr_limit(library: Library) -> Library:
    """Up to format 3, every width saturated at an LLR of 8. The figures say so, but the codes get today's range."""
    verdict = library.verdict
    if verdict and verdict.rival:
        convention = verdict.rival.convention.replace("-bit messages", "-bit messages to LLR ±8")
        verdict = replace(verdict, rival=replace(verdict.rival, convention=convention))
    return replace(library, spec=library.spec.replace(llr_limit=8), verdict=verdict)


def _entry_record(entry: Entry, spec: Spec) -> dict[str, Any]:
    points = {"point": vars(entry.point), "curve": [vars(point) for point in entry.curve]}
    return vars(entry) | points | {"code": family_of(spec).draft_of(entry.code).actions}


def _entry_from(record: dict[str, Any], spec: Spec) -> Entry:
    point, *curve = map(point_from, [record["point"], *record["curve"]])
    record.update(code=named_code(spec, family_of(spec).from_actions(record["code"])), point=point, curve=tuple(curve))
    return Entry(**_with_interval(record))


def _verdict_from(record: dict[str, Any]) -> Verdict:
    rival = record["rival"]
    rival = rival and RivalFigures(**_with_interval(rival | {"curve": tuple(map(point_from, rival["curve"]))}))
    weights = {int(weight): count for weight, count in record["weights"].items()}
    return Verdict(rival, weights, tuple(map(point_from, record["floor"])), record["culprits"])


def _with_interval(record: dict[str, Any]) -> dict[str, Any]:
    interval = record.get("required_interval")
    return record | {"required_interval": interval and tuple(interval)}


def point_from(record: dict[str, Any]) -> Point:
    record.update({name: tuple(value) for name, value in record.items() if name.endswith("_interval") and value})
    return Point(**record)
