"""The page of `zerocode compare`, for a design review: the table, the waterfalls and the culprits."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import plotly.graph_objects as go

from zerocode.report.judging_table import HEADINGS, judging_note, judging_rows
from zerocode.report.pages import write_page
from zerocode.report.style import Section, colour, finished, label
from zerocode.report.waterfall import AXIS_TITLES, Curve, bound_trace, curve_traces
from zerocode.simulation.bounds import union_estimate
from zerocode.simulation.comparison import Judged
from zerocode.simulation.points import spaced
from zerocode.simulation.rare.culprits import leading

_CULPRITS_SHOWN = 6


def write_judging_page(path: Path, judged: Sequence[Judged]) -> None:
    judged = [each for each in judged if each.needed]
    warnings = [
        f"* {each.job.code.name}: {needed.warning}" for each in judged for needed in each.needed if needed.warning
    ]
    sizes = list(dict.fromkeys((each.sent, each.job.k) for each in judged))
    warnings += ["The codes differ in sent length or k, so compare their gaps to the bound."] * (len(sizes) > 1)
    table = {"headings": HEADINGS, "rows": judging_rows(judged), "errors": warnings}
    sections = [Section("What each code needs", judging_note(judged), "table", table), _waterfalls(judged, sizes)]
    sections += [_culprits(judged)] if any(each.blamed for each in judged) else []
    write_page(path, "Codes compared", ", ".join(each.job.code.name for each in judged), sections)


def _waterfalls(judged: Sequence[Judged], sizes: Sequence[tuple[int, int]]) -> Section:
    figure, on_awgn = go.Figure(), judged[0].job.link.channel == "awgn"
    points = [point for each in judged for point in each.curve]
    levels = [point.ebn0_db or 0.0 for point in points]
    grid = np.linspace(min(levels) - 0.2, max(levels) + 0.3, 80).tolist()
    lowest = min(point.fer or point.fer_interval[1] for point in points) / 30
    for index, each in enumerate(judged):
        figure.add_traces(
            curve_traces(Curve(each.job.code.name, spaced(each.curve)), index, "ebn0_db", "fer", in_legend=True)
        )
        if on_awgn and each.weights:
            rates = [union_estimate(each.weights, each.job.rate, level) for level in grid]
            line, name = {"color": colour(index, 0.7), "dash": "dash", "width": 1.5}, label(each.job.code.name)
            figure.add_scatter(
                x=grid, y=rates, mode="lines", line=line, name=f"{name}, light words", yhoverformat=".2e"
            )
    for at, size in enumerate(sizes if on_awgn else ()):
        figure.add_trace(bound_trace(size, grid, lowest / 10, at))
    for target in {needed.fer for each in judged for needed in each.needed}:
        figure.add_hline(y=target, line={"color": "#999", "width": 1, "dash": "dot"}, opacity=1)
    figure.update_yaxes(title="FER", type="log", exponentformat="power", dtick=1, range=[float(np.log10(lowest)), 0])
    figure.update_xaxes(title=AXIS_TITLES["ebn0_db"])
    note = "Bars are 95% intervals, and dotted lines the targets."
    if on_awgn:
        note += (
            " A dashed line is the union estimate from the light codewords found: in weak noise, about the best that"
            " any decoder could do with that code."
        )
    return Section("Frame error rates", note, data={"figure": finished(figure, 620)})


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
