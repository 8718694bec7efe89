"""The best code of each run beside the paper's figures, for pages and for the terminal."""

from collections.abc import Sequence
from typing import Any

from zerocode.channels.axes import Axis
from zerocode.report.pages import Section
from zerocode.report.summary import facts_of
from zerocode.runs.record import RunRecord
from zerocode.runs.results import Result, table_row
from zerocode.search.library import Library
from zerocode.simulation.points import describe_rate
from zerocode.simulation.required_snr import describe_power

HEADINGS = (
    "Run",
    "Status",
    "Edges",
    "Max degree",
    "4-cycles",
    "6-cycles",
    "BER (95% interval)",
    "FER",
    "Paper BER",
)


def table_cells(record: RunRecord) -> list[str]:
    """Return a run's cells under HEADINGS. The paper's counts follow ours in brackets."""
    row = table_row(record)
    pairs = {
        "edges": "edges",
        "max_column_degree": "max_degree",
        "four_cycles": "four_cycles",
        "six_cycles": "six_cycles",
    }
    return [
        record.name,
        record.status,
        *(_beside(row[ours], row[f"paper_{theirs}"]) for ours, theirs in pairs.items()),
        _rate(row, "ber") if record.best else "–",
        "–" if not record.best else _required(row, record.spec.axis) if row["target_fer"] else _rate(row, "fer"),
        f"{row['paper_ber']:.2e}" if row["paper_ber"] else "–",
    ]


def table_note(records: Sequence[RunRecord]) -> str:
    """Return the text that must stand under the table."""
    conventions: dict[str, dict[str, None]] = {}
    for spec in (record.spec for record in records):
        level = spec.objective.describe_level(spec.ebn0_db, spec.axis)
        conventions.setdefault(f"{level}, {spec.describe_shared()}", {})[f"({spec.n},{spec.k})"] = None
    note = " ".join(f"{', '.join(sizes)}: {convention}." for convention, sizes in conventions.items())
    note += " Measured on fresh noise; the paper's counts are in brackets."
    if any(record.best and record.best["warning"] for record in records):
        note += " * Too few errors for a reliable rate; measure it with `zerocode simulate`."
    return note


def table_sections(results: Sequence[Result]) -> list[Section]:
    """Return the table of the runs, or for a single design with a target FER the figures of its best code."""
    if len(results) == 1 and (library := results[0].library) is not None and library.verdict:
        return [_best_code(library)]
    records = sorted((result.record for result in results), key=lambda record: (record.spec.n, record.spec.k))
    rows = [[record.name, record.spec.describe_structure(), *table_cells(record)[1:]] for record in records]
    headings = [HEADINGS[0], "Problem", *HEADINGS[1:]]
    if len(records) == 1:  # a run's own report says all that in its heading
        rows, headings = [rows[0][3:]], headings[3:]
    errors = [f"{record.name} failed: {record.error}" for record in records if record.error]
    note = table_note(records)
    if len(results) == 1 and (library := results[0].library) is not None and library.stages:
        note += f" {library.describe_stages()}."
    return [Section("Best codes", note, "table", {"headings": headings, "rows": rows, "errors": errors})]


def _best_code(library: Library) -> Section:
    spec, best = library.spec, library.best
    facts = {"Code": f"{spec.describe_structure()}: {spec.family.describe_code(best.code)}", **facts_of(library)}
    table = {"facts": list(facts.items()), "errors": [best.point.warning] if best.point.warning else []}
    return Section("The best code", f"{best.measured_spec.describe()}.", "facts", table)


def _rate(row: dict[str, Any], rate: str) -> str:
    return describe_rate(row[rate], (row[f"{rate}_low"], row[f"{rate}_high"])) + "*" * bool(row["warning"])


def _required(row: dict[str, Any], axis: Axis) -> str:
    needed = axis.describe(row["required_ebn0_db"], (row["required_low"], row["required_high"]))
    return f"{describe_power(row['target_fer'])} at {needed}" + "*" * bool(row["warning"])


def _beside(ours: Any, theirs: Any) -> str:
    return ("–" if ours is None else str(ours)) + ("" if theirs is None else f" [{theirs}]")
