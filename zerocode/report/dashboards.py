"""A run's report, and dashboards across runs: the same views, over one result or many."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

from zerocode.codes.code import Code
from zerocode.errors import InputError
from zerocode.methods.registry import METHODS
from zerocode.report.best_codes import waterfall_sections
from zerocode.report.pages import write_page
from zerocode.report.table import table_sections
from zerocode.report.tradeoff import tradeoff_sections
from zerocode.report.training import growth_sections, training_sections
from zerocode.runs.results import Result, from_folders

VIEWS = ("table", "tradeoff", "waterfall", "training", "growth")


def write_dashboard(
    path: Path, results: Sequence[Result], views: Sequence[str] = VIEWS, references: Sequence[Code] = ()
) -> None:
    """Write the chosen views of some runs as one page."""
    builders = {
        "table": table_sections,
        "tradeoff": tradeoff_sections,
        "waterfall": partial(waterfall_sections, references=references),
        "training": training_sections,
        "growth": growth_sections,
    }
    for view in views:
        if view not in builders:
            raise InputError(f"unknown view {view!r}; use {', '.join(VIEWS)}")
    sections = [section for view in views for section in builders[view](results)]  # type: ignore[operator]
    if not sections:
        raise InputError(f"these runs have nothing to show as {' or '.join(views)}; finish one with --resume")
    title, subtitle = "ZeroCode", f"{len(results)} runs"
    if len(results) == 1:
        record = results[0].record
        method = METHODS[record.method]
        trained = f"{record.steps:,} training steps, {record.preset} preset"
        how = trained if method.trains and method.uses_policy else method.name
        title, subtitle = record.name, f"{record.spec.describe_structure()} · {how} · seed {record.seed}"
    write_page(path, title, subtitle, sections)


def write_report(folder: Path) -> None:
    """Write a run's report.html."""
    write_dashboard(folder / "report.html", [Result.load(folder)])


def write_sweep_dashboard(folder: Path) -> None:
    """Write a sweep's dashboard.html."""
    write_dashboard(folder / "dashboard.html", from_folders([folder]))
