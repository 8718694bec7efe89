"""What a link design adds to a page: its verdict, and its curve beside the rival's and the bound."""

from collections.abc import Sequence

import numpy as np
import plotly.graph_objects as go

from zerocode.problem.families.registry import family_of
from zerocode.report.style import Section, colour, finished, label
from zerocode.report.waterfall import AXIS_TITLES, Curve, bound_trace, curve_traces
from zerocode.search.library import Library
from zerocode.search.link_words import link_facts
from zerocode.search.verdict import RivalFigures
from zerocode.simulation.bounds import bound_db, union_estimate


def link_table(library: Library) -> Section:
    spec, best = library.spec, library.best
    facts = {"Code": f"{spec.describe_structure()}: {family_of(spec).describe_code(best.code)}", **link_facts(library)}
    table = {"facts": list(facts.items()), "errors": [best.point.warning] if best.point.warning else []}
    return Section("The best code", f"{spec.describe()}.", "facts", table)


def rivals_of(libraries: Sequence[Library]) -> list[RivalFigures]:
    verdicts = (library.verdict for library in libraries)
    return list({verdict.rival.name: verdict.rival for verdict in verdicts if verdict and verdict.rival}.values())


def mark_rivals_and_bound(figure: go.Figure, libraries: Sequence[Library]) -> None:
    """On a figure of needed Eb/N0 against edges."""
    spec, edges = libraries[0].spec, [entry.code.edges for library in libraries for entry in library]
    for rival in rivals_of(libraries):
        # Without a graph it has no place among the edges, and becomes a line.
        x, mode = ([rival.edges], "markers") if rival.edges else ([min(edges), max(edges)], "lines")
        style = {"marker": {"symbol": "star", "size": 16, "color": "#D55E00"}, "line": {"color": "#D55E00"}}
        figure.add_scatter(x=x, y=[rival.required_ebn0_db] * len(x), name=label(rival.name), mode=mode, **style)
        edges += x
    if spec.fer and spec.channel == "awgn" and (bound := bound_db(spec.sent, spec.k, spec.fer)) is not None:
        line = {"color": "#111", "width": 1.5, "dash": "dot"}
        x = [min(edges) - 10, max(edges) + 10]
        figure.add_scatter(x=x, y=[bound] * 2, name="bound", mode="lines", line=line, yhoverformat=".2f")


def link_waterfall(runs: Sequence[tuple[str, Library]], convention: str) -> Section:
    """Of named libraries for one link."""
    spec, figure, libraries = runs[0][1].spec, go.Figure(), [library for _, library in runs]
    curves = [Curve(name, (*each.best.curve, *(each.verdict.floor if each.verdict else ()))) for name, each in runs]
    curves += [Curve(rival.name, rival.curve, is_reference=True) for rival in rivals_of(libraries)]
    for index, curve in enumerate(curves):
        figure.add_traces(curve_traces(curve, index, "ebn0_db", "fer", in_legend=True))
    points = [point for curve in curves for point in curve.points]
    levels, lowest = [point.ebn0_db or 0.0 for point in points], min(p.fer or p.fer_interval[1] for p in points) / 1000
    note = f"{convention}. Bars are 95% intervals, and the dotted line is the target."
    if spec.channel == "awgn":
        grid = np.linspace(min(levels) - 1, max(levels) + 1, 80).tolist()
        figure.add_trace(bound_trace((spec.sent, spec.k), grid, lowest / 10))
        for index, (name, library) in enumerate(runs):
            weights = library.verdict.weights if library.verdict else {}
            rates = [union_estimate(weights, spec.k / spec.sent, level) for level in grid]
            line, title = {"color": colour(index, 0.6), "dash": "longdash", "width": 1.5}, f"{label(name)}, light words"
            figure.add_scatter(x=grid, y=rates, mode="lines", line=line, name=title, yhoverformat=".2e")
        note += " The bound is the normal approximation. Light words give a floor that no decoder gets far below."
    figure.add_hline(y=spec.fer, line={"color": "#999", "width": 1, "dash": "dot"}, opacity=1)
    figure.update_yaxes(title="FER", type="log", exponentformat="power", dtick=1, range=[float(np.log10(lowest)), 0])
    figure.update_xaxes(title=AXIS_TITLES["ebn0_db"])
    return Section(
        f"Frame error rates of the best ({spec.n},{spec.k}) codes", note, data={"figure": finished(figure, 560)}
    )
