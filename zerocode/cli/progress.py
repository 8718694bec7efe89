"""A run in the terminal: its live progress, and then its best code and where its files are."""

import math
import shlex
import time
from pathlib import Path

from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

from zerocode.cli.terminal import STARTED, console
from zerocode.methods.registry import METHODS, describe_learner
from zerocode.problem.constraints.users_rule import rule_file
from zerocode.report.summary import facts_of
from zerocode.runs.foreground import RunOptions, carry_out
from zerocode.runs.library_files import find_library
from zerocode.runs.record import RunRecord
from zerocode.runs.run import Run, StartSearch
from zerocode.runs.tracking import how_to_view, tracking_uri
from zerocode.search.budget import Stage
from zerocode.search.library import Library

_LOG_SECONDS = 10  # Without a terminal, training prints a line this often.
_STAGES = {
    None: "starting",
    Stage.STRUCTURE: "choosing the structure and the design SNR",
    Stage.ROLLOUTS: "gathering the best codes",
    Stage.LOCAL_SEARCH: "improving them by local search",
    Stage.TRADE_OFF: "finding codes with other numbers of edges",
    Stage.SELECTION: "selecting the best code",
    Stage.DECODERS: "tuning its decoder, and that of the reference code",
    Stage.FINAL_REPORT: "measuring the codes on fresh noise",
}


def watch(record: RunRecord, out: Path, workers: int | None, start_search: StartSearch | None = None) -> None:
    """Carry out a run while showing its progress, and print its result, also after Ctrl-C."""
    stderr = console(stderr=True)
    columns = TimeElapsedColumn(), BarColumn(20), TextColumn("{task.description}", markup=False)
    bar = Progress(*columns, console=stderr, transient=True, disable=not stderr.is_terminal)
    task, logged = bar.add_task("", total=1), -math.inf

    def show(stage: Stage | None, run: Run) -> None:
        nonlocal logged
        text = _STAGES.get(stage) or _training_line(run)
        if stderr.is_terminal:
            bar.start()
            bar.update(task, description=text, completed=run.share_spent)
        elif stage in _STAGES or time.monotonic() - logged >= _LOG_SECONDS:
            logged = -math.inf if stage in _STAGES else time.monotonic()  # So the first update is always shown.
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
            rule = ["--constraint", path] if (path := rule_file(record.spec.structure)) else []
            channel = ["--channel", record.spec.channel.channel] if record.spec.channel.script else []
            command = shlex.join(["zerocode", "design", "--resume", "--out", str(out), *rule, *channel])
            stderr.print(f"Interrupted. Continue with: {command}", soft_wrap=True)
        raise
    _summarise(library, out)


def _write_report(folder: Path) -> None:
    from zerocode.report.dashboards import write_report

    write_report(folder)


def _training_line(run: Run) -> str:
    row, spec = run.history[-1], run.record.spec
    rate = f"{spec.objective.kind.upper()} {math.exp(-row['mean_best_reward']):.2e}"
    edges = "" if spec.family.has_one_size else f", near {row['peak_edges']:.0f} edges"
    return f"{row['steps']:,} steps, typical {rate} at {spec.axis.describe_level(row['reward_ebn0_db'])}{edges}"


def _summarise(library: Library, out: Path) -> None:
    spec, best, facts = library.spec, library.best, facts_of(library)
    gain, record = facts.pop("Gain", None), RunRecord.load(out)
    edges = f"{library[0].code.edges} to {library[-1].code.edges} edges"
    size = "one code" if len(library) == 1 else f"{len(library)} codes, {edges}"
    lines = {
        "Best code": f"{spec.describe_structure()}: {spec.family.describe_code(best.code)}",
        **facts,
        "Tried": _structures_tried(record),
        "Training": record.steps and describe_learner(record, record.device),
        "Decoding": best.measured_spec.describe(),
        "Files": ", ".join(str(out / name) for name in spec.family.best_files(best.code) if (out / name).exists()),
        "Library": f"{out / 'library.csv'} ({size})",
        "Report": out / "report.html",
        "Policy": (out / "policy.npz").exists() and out / "policy.npz",
        "MLflow": how_to_view(tracking_uri(out)),
        "Warning": best.point.warning,
        "Gain": gain,
    }
    for name, text in lines.items():
        if text:
            print(f"{name:<10} {text}")


def _structures_tried(record: RunRecord) -> str:
    names = []
    for tried in record.structures_tried:
        lift = tried.keywords.get("lift", record.spec.structure.lift)
        notes = [f"{tried.keywords['punctured']} punctured"] if "punctured" in record.left_open else []
        notes += filter(None, [tried.keywords.get("structure")])
        names.append(f"{lift} ({', '.join(notes)})" if notes else str(lift))
    return f"lifting sizes {', '.join(names)}, from best to worst before the main search" if names else ""
