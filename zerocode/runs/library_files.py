"""A library in its run folder."""

from functools import lru_cache
from pathlib import Path
from typing import Any

from zerocode import migrations
from zerocode.codes.files import write_code
from zerocode.firmware.cost import Cost
from zerocode.harq.lengths import LengthsReport
from zerocode.problem.spec import Spec
from zerocode.search.library import Entry, FinalReport, Library, ReferenceFigures
from zerocode.simulation.points import Point
from zerocode.simulation.required_snr import RequiredSnr
from zerocode.storage import read_json, unless_damaged, write_csv, write_json

FORMAT_VERSION = 4
CSV_COLUMNS = (
    *("file", "edges", "best", "ebn0_db", "ber", "ber_low", "ber_high", "fer", "fer_low", "fer_high"),
    *("required_ebn0_db", "frames", "frame_errors", "effective_errors", "importance"),
    *("max_column_degree", "max_row_degree", "column_degrees", "row_degrees"),
    *("girth", "four_cycles", "six_cycles", "convention", "warning"),
    *("required_low", "required_high", "rejected", "rejected_low", "rejected_high", "lift", "punctured"),
)
_CYCLE_FIGURES = ("girth", "four_cycles", "six_cycles")


def file_name(entry: Entry) -> str:
    """Return the name of an entry's code file within the folder library/."""
    return f"{entry.code.name}.json"


def save_library(library: Library, folder: Path) -> None:
    """Write the code files and the tables, and then remove the code files of the library that was there before."""
    for entry in library:
        if violation := next(entry.spec.family.violations(entry.code), None):
            raise RuntimeError(f"{entry.code.name} passed the masks but has {violation}, so no library was written")
    family, earlier = library.spec.family, find_library(folder)
    stems = ["best", *(f"library/{entry.code.name}" for entry in earlier)] if earlier else []
    files = {f"library/{file_name(entry)}": entry.code for entry in library}
    for name, code in files.items():
        write_code(code, folder / name)
    rows = [
        entry.as_row() | {"file": name, "best": entry is library.best}
        for name, entry in zip(files, library, strict=True)
    ]
    on_own_axis = [name for name in rows[0] if library.spec.axis.field in name and name not in CSV_COLUMNS]
    costs = Cost._fields if library.spec.budget.is_set else ()
    write_csv(folder / "library.csv", rows, (*CSV_COLUMNS, *on_own_axis, *costs))
    best_files = family.best_files(library.best.code)
    for name in best_files:
        write_code(library.best.code, folder / name)
    write_json(folder / "library.json", _library_record(library), indent=None)
    for name in {stem + suffix for stem in stems for suffix in family.file_suffixes} - {*files, *best_files}:
        (folder / name).unlink(missing_ok=True)


def find_library(folder: Path) -> Library | None:
    """Return the library in a run folder, if it has one."""
    return load_library(folder) if (folder / "library.json").exists() else None


def load_library(folder: str | Path) -> Library:
    """Return the library in a run folder: a measured code for each edge count, and the best of them.

    >>> from zerocode import design
    >>> _ = design(Spec(n=6, k=3, max_edges=8), "stored", method="random", steps=1, workers=1)
    >>> load_library("stored").to_dataframe()["edges"].tolist()
    [6, 7, 8]
    """
    path = Path(folder) / "library.json"
    record = read_json(path, FORMAT_VERSION)
    with unless_damaged(path):
        record = migrations.library(record)
        shared = Spec.from_record(record["spec"])

        @lru_cache
        def spec_with(*settings: tuple[str, Any]) -> Spec:
            return Spec.from_record(record["spec"] | dict(settings)) if settings else shared

        entries = tuple(_entry_from(each, spec_with(*_as_items(each["settings"]))) for each in record["entries"])
        best = next(entry for entry in entries if entry.code.edges == record["best_edges"])
        stages = {name: Point.from_record(point) for name, point in record["stages"].items()}
        report = record["verdict"] and _report_from(record["verdict"], shared)
        return Library(entries, best, tuple(record["growth"]), stages, report)


def _library_record(library: Library) -> dict[str, Any]:
    shared = library.spec.keywords()
    return {
        "format_version": FORMAT_VERSION,
        "spec": shared,
        "best_edges": library.best.code.edges,
        "growth": library.growth,
        "stages": {name: vars(point) for name, point in library.stages.items()},
        "verdict": library.verdict and _report_record(library.verdict),
        "entries": [_entry_record(entry, shared) for entry in library],
    }


def _entry_record(entry: Entry, shared: dict[str, Any]) -> dict[str, Any]:
    return {
        "code": entry.matrix.actions,
        "settings": {name: value for name, value in entry.spec.keywords().items() if value != shared[name]},
        "measured_with": entry.measured_with,
        "transmission_order": entry.transmission_order,
        "without_retries": entry.without_retries and _required_record(entry.without_retries),
        "point": vars(entry.point),
        **_measurement_record(entry),
        **{name: getattr(entry, name) for name in _CYCLE_FIGURES},
    }


def _entry_from(record: dict[str, Any], spec: Spec) -> Entry:
    matrix, point = spec.family.from_actions(record["code"]), Point.from_record(record["point"])
    girth, four_cycles, six_cycles = (record[name] for name in _CYCLE_FIGURES)
    required, curve = _measurement_from(record, spec)
    more = record["measured_with"], tuple(record["transmission_order"])
    without_retries = record["without_retries"] and _required_from(record["without_retries"], spec)
    return Entry(spec, matrix, point, required, curve, girth, four_cycles, six_cycles, *more, without_retries)


def _report_record(report: FinalReport) -> dict[str, Any]:
    reference = None
    if figures := report.reference:
        reference = {name: getattr(figures, name) for name in ("name", "edges", "convention", "tuned", "cost")}
        reference |= _measurement_record(figures)
    floor = [vars(point) for point in report.floor]
    own = {"spectrum": report.spectrum, "floor": floor, "error_events": report.error_events}
    return {"reference": reference, **own, "by_length": report.by_length and report.by_length.as_record()}


def _report_from(record: dict[str, Any], spec: Spec) -> FinalReport:
    reference = None
    if own := record["reference"]:
        required, curve = _measurement_from(own, spec)
        cost = own["cost"] and Cost(*own["cost"])
        reference = ReferenceFigures(own["name"], own["edges"], own["convention"], required, curve, own["tuned"], cost)
    spectrum = {int(weight): count for weight, count in record["spectrum"].items()}
    by_length = record["by_length"] and LengthsReport.from_record(record["by_length"], spec.objective.target)
    floor = tuple(map(Point.from_record, record["floor"]))
    return FinalReport(reference, spectrum, floor, record["error_events"], by_length)


def _measurement_record(measured: Entry | ReferenceFigures) -> dict[str, Any]:
    return _required_record(measured.required) | {"curve": [vars(point) for point in measured.curve]}


def _measurement_from(record: dict[str, Any], spec: Spec) -> tuple[RequiredSnr, tuple[Point, ...]]:
    return _required_from(record, spec), tuple(map(Point.from_record, record["curve"]))


def _required_record(required: RequiredSnr) -> dict[str, Any]:
    return {"required_ebn0_db": required.ebn0_db, "required_interval": required.interval}


def _required_from(record: dict[str, Any], spec: Spec) -> RequiredSnr:
    interval = record["required_interval"] and tuple(record["required_interval"])
    return RequiredSnr(spec.objective.target, record["required_ebn0_db"], interval)


def _as_items(settings: dict[str, Any]) -> list[tuple[str, Any]]:
    """Return an entry's own settings in a form that can be hashed, since many entries share theirs."""
    return [(name, tuple(value) if isinstance(value, list) else value) for name, value in settings.items()]
