"""A run in the terminal: live progress, then the best code and where things are."""

import math
import shlex
import time
from collections.abc import Callable
from pathlib import Path

from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

from zerocode.cli.terminal import STARTED, console
from zerocode.construction.library import Library, best_files, find_library
from zerocode.experiments.design import Sitting
from zerocode.experiments.record import Budget, RunRecord
from zerocode.experiments.run import Run
from zerocode.experiments.tracking import how_to_view, tracking_uri

_LOG_SECONDS = 10
_PHASES = {
    "starting": "starting",
    "lifts": "trying several lifts",
    "gathering": "gathering the best codes",
    "polishing": "improving them by local search",
    "measuring": "racing the best codes and measuring them on fresh noise",
}


def watch(work: Callable[[Sitting], Library], out: Path, budget: Budget, workers: int | None) -> None:
    stderr = console(stderr=True)
    columns = TimeElapsedColumn(), BarColumn(20), TextColumn("{task.description}", markup=False)
    bar = Progress(*columns, console=stderr, transient=True, disable=not stderr.is_terminal)
    task, logged = bar.add_task("", total=1), -math.inf

    def show(phase: str, run: Run) -> None:
        nonlocal logged
        text = _PHASES.get(phase) or _training_line(run)
        if stderr.is_terminal:
            bar.start()
            bar.update(task, description=text, completed=run.share_spent)
        elif phase in _PHASES or time.monotonic() - logged >= _LOG_SECONDS:
            logged = time.monotonic()
            stderr.print(f"{run.seconds:5.0f} s  {text}")

    try:
        try:
            library = work(Sitting(out, budget, workers, STARTED, _write_report, show))
        finally:
            if stderr.is_terminal:
                bar.stop()
    except KeyboardInterrupt:
        if kept := find_library(out):
            _summarise(kept, out)
        if (out / "run.json").exists() and RunRecord.load(out).method != "rollout":
            stderr.print(
                f"Interrupted. Continue with: zerocode design --resume --out {shlex.quote(str(out))}", soft_wrap=True
            )
        raise
    _summarise(library, out)


def _write_report(folder: Path) -> None:
    from zerocode.report.dashboards import write_report

    write_report(folder)


def _training_line(run: Run) -> str:
    row = run.history[-1]
    rate = f"{run.record.spec.objective.upper()} {math.exp(-row['mean_best_reward']):.2e}"
    where = f"at {row['reward_ebn0_db']:.3g} dB"
    if run.record.spec.family == "ldpc":
        where += f", near {row['peak_edges']:.0f} edges"
    return f"{row['steps']:,} steps, typical {rate} {where}"


def _summarise(library: Library, out: Path) -> None:
    spec, best, lifts = library.spec, library.best, RunRecord.load(out).lifts_tried
    required = "not reached" if best.required_ebn0_db is None else f"needs Eb/N0 = {best.required_ebn0_db:.2f} dB"
    size = f"{len(library)} codes, {library.entries[0].code.edges} to {library.entries[-1].code.edges} edges"
    shape = f"{best.code.edges} edges, {best.four_cycles} 4-cycles, column degree ≤ {best.code.column_degrees.max()}"
    if spec.family == "polar":
        size, shape = "one code", f"{spec.k + spec.crc} positions"
    lines = {
        "Best code": f"{spec.describe_structure()}: {shape}",
        "BER": f"{best.point.describe('ber')} at Eb/N0 = {spec.ebn0_db:.3g} dB, 95% interval, fresh noise",
        "FER": best.point.describe("fer"),
        "BER 1e-3": required,
        "Stages": library.stages and library.describe_stages(),
        "Lifts": lifts and f"{', '.join(map(str, lifts))} were tried; the best is first",
        "Decoding": spec.describe(),
        "Set" if spec.family == "polar" else "Matrix": ", ".join(str(out / name) for name in best_files(spec)),
        "Library": f"{out / 'library.csv'} ({size})",
        "Report": out / "report.html",
        "Policy": (out / "policy.npz").exists() and out / "policy.npz",
        "MLflow": how_to_view(tracking_uri(out)),
        "Warning": best.point.warning,
    }
    for name, text in lines.items():
        if text:
            print(f"{name:<10} {text}")
