"""The page of `zerocode compare`, for a design review: the table, the waterfalls and the culprits."""

from collections.abc import Sequence
from pathlib import Path

from zerocode.report.judging_table import judging_headings, judging_note, judging_rows
from zerocode.report.pages import write_page
from zerocode.report.style import Section
from zerocode.report.waterfall import Curve, target_waterfall
from zerocode.simulation.comparison import Judged
from zerocode.simulation.points import spaced
from zerocode.simulation.rare.culprits import leading

_CULPRITS_SHOWN = 6


def write_judging_page(path: Path, judged: Sequence[Judged]) -> None:
    judged = [each for each in judged if each.needed]
    warnings = [
        f"* {each.job.code.name}: {needed.warning}" for each in judged for needed in each.needed if needed.warning
    ]
    sizes = {(each.sent, each.job.k) for each in judged}
    warnings += ["The codes differ in sent length or k, so compare their gaps to the bound."] * (len(sizes) > 1)
    table = {"headings": judging_headings(judged), "rows": judging_rows(judged), "errors": warnings}
    sections = [Section("What each code needs", judging_note(judged), "table", table), _waterfalls(judged)]
    sections += [_culprits(judged)] if any(each.blamed for each in judged) else []
    write_page(path, "Codes compared", ", ".join(each.job.code.name for each in judged), sections)


def _waterfalls(judged: Sequence[Judged]) -> Section:
    curves = [
        (Curve(each.job.code.name, spaced(each.curve), light_words=each.weights), (each.sent, each.job.k))
        for each in judged
    ]
    targets = {needed.fer for each in judged for needed in each.needed}
    return target_waterfall("Frame error rates", curves, judged[0].job.link.channel, targets)


def _culprits(judged: Sequence[Judged]) -> Section:
    rows = []
    for each in judged:
        for at, culprit in enumerate(leading(each.blamed.culprits, _CULPRITS_SHOWN) if each.blamed else ()):
            where = [each.job.code.name, f"{each.blamed.ebn0_db:.2f} dB"] if each.blamed and not at else ["", ""]
            rows.append([*where, f"{culprit.share:.0%}", culprit.name, " ".join(map(str, culprit.columns))])
    note = (
        "What causes the lost frames at the lowest target. An (a,b) trapping set has a wrong bits, which fail b checks."
        " Columns count from 0."
    )
    headings = ("Code", "Eb/N0", "Share", "Culprits", "Columns of the worst")
    return Section("Culprits", note, "table", {"headings": headings, "rows": rows, "errors": []})
