"""A run in the terminal: live progress, then the best code and where things are."""

import math
import shlex
import time
from pathlib import Path

from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

from zerocode.cli.terminal import STARTED, console
from zerocode.experiments.design import RunOptions, carry_out
from zerocode.experiments.methods import METHODS
from zerocode.experiments.record import RunRecord
from zerocode.experiments.run import Run, StartSearch
from zerocode.experiments.tracking import how_to_view, tracking_uri
from zerocode.problem.constraints.users_rule import rule_file
from zerocode.problem.families.registry import family_of
from zerocode.search.budget import Phase
from zerocode.search.library import Library
from zerocode.search.library_files import find_library
from zerocode.search.link_words import link_facts

_LOG_SECONDS = 10
_PHASES = {
    Phase.START_UP: "starting",
    Phase.LIFTS: "trying several structures",
    Phase.GATHERING: "gathering the best codes",
    Phase.LOCAL_SEARCH: "improving them by local search",
    Phase.RACE: "racing the best codes and measuring them on fresh noise",
}


def watch(record: RunRecord, out: Path, workers: int | None, start_search: StartSearch | None = None) -> None:
    stderr = console(stderr=True)
    columns = TimeElapsedColumn(), BarColumn(20), TextColumn("{task.description}", markup=False)
    bar = Progress(*columns, console=stderr, transient=True, disable=not stderr.is_terminal)
    task, logged = bar.add_task("", total=1), -math.inf

    def show(phase: Phase, run: Run) -> None:
        nonlocal logged
        text = _PHASES.get(phase) or _training_line(run)
        if stderr.is_terminal:
            bar.start()
            bar.update(task, description=text, completed=run.share_spent)
        elif phase in _PHASES or time.monotonic() - logged >= _LOG_SECONDS:
            logged = -math.inf if phase in _PHASES else time.monotonic()  # so the first update is always shown
            stderr.print(f"{run.seconds:5.0f} s  {text}")

    try:
        try:
            library = carry_out(record, RunOptions(out, workers, STARTED, _write_report, show), start_search)
        finally:
            if stderr.is_terminal:
                bar.stop()
    except KeyboardInterrupt:
        if kept := find_library(out):
            _summarise(kept, out)
        if (out / "run.json").exists() and METHODS[record.method].resumes:
            rule = ["--constraint", path] if (path := rule_file(record.spec)) else []
            command = shlex.join(["zerocode", "design", "--resume", "--out", str(out), *rule])
            stderr.print(f"Interrupted. Continue with: {command}", soft_wrap=True)
        raise
    _summarise(library, out)


def _write_report(folder: Path) -> None:
    from zerocode.report.dashboards import write_report

    write_report(folder)


def _training_line(run: Run) -> str:
    row = run.history[-1]
    rate = f"{run.record.spec.objective.upper()} {math.exp(-row['mean_best_reward']):.2e}"
    where = f"at {row['reward_ebn0_db']:.3g} dB"
    if not run.search.family.has_one_size:
        where += f", near {row['peak_edges']:.0f} edges"
    return f"{row['steps']:,} steps, typical {rate} {where}"


def _summarise(library: Library, out: Path) -> None:
    spec, best, figures = library.spec, library.best, link_facts(library) or _error_rates(library)
    lead = figures.pop("Lead", None)
    family, sparsest, densest = family_of(spec), library.entries[0].code, library.entries[-1].code
    size = "one code" if len(library) == 1 else f"{len(library)} codes, {sparsest.edges} to {densest.edges} edges"
    lines = {
        "Best code": f"{spec.describe_structure()}: {family.describe_code(best.code)}",
        **figures,
        "Lifts": _structures_tried(RunRecord.load(out)),
        "Decoding": spec.describe(),
        "Files": ", ".join(str(out / name) for name in family.best_files(best.code) if (out / name).exists()),
        "Library": f"{out / 'library.csv'} ({size})",
        "Report": out / "report.html",
        "Policy": (out / "policy.npz").exists() and out / "policy.npz",
        "MLflow": how_to_view(tracking_uri(out)),
        "Warning": best.point.warning,
        "Lead": lead,
    }
    for name, text in lines.items():
        if text:
            print(f"{name:<10} {text}")


def _error_rates(library: Library) -> dict[str, str]:
    best, level = library.best, library.spec.ebn0_db
    required = "not reached" if best.required_ebn0_db is None else f"needs Eb/N0 = {best.required_ebn0_db:.2f} dB"
    return {
        "BER": f"{best.point.describe('ber')} at Eb/N0 = {level:.3g} dB, 95% interval, fresh noise",
        "FER": best.point.describe("fer"),
        "BER 1e-3": required,
        "Stages": library.describe_stages() if library.stages else "",
    }


def _structures_tried(record: RunRecord) -> str:
    lifts, punctured = record.lifts_tried, record.punctured_tried
    names = [f"{lift} ({count} punctured)" for lift, count in zip(lifts, punctured, strict=False)]
    listed = ", ".join(names if "punctured" in record.left_open else map(str, lifts))
    return f"{listed} were tried; the best is first" if record.left_open and lifts else ""
