"""What a link design adds to a page: its verdict, and its curve beside the rival's and the bound."""

from collections.abc import Sequence

import plotly.graph_objects as go

from zerocode.problem.families.registry import family_of
from zerocode.report.style import Section, label
from zerocode.report.waterfall import Curve, target_waterfall
from zerocode.search.library import Library
from zerocode.search.link_words import link_facts
from zerocode.search.verdict import RivalFigures, Verdict
from zerocode.simulation.bounds import bound_db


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
    spec, curves = runs[0][1].spec, []
    for name, library in runs:
        verdict = library.verdict or Verdict(None, {})
        curves.append(Curve(name, (*library.best.curve, *verdict.floor), light_words=verdict.weights))
    curves += [Curve(rival.name, rival.curve, is_reference=True) for rival in rivals_of([each for _, each in runs])]
    title, size = f"Frame error rates of the best ({spec.n},{spec.k}) codes", (spec.sent, spec.k)
    return target_waterfall(title, [(curve, size) for curve in curves], spec.channel, [spec.fer or 0], convention)
