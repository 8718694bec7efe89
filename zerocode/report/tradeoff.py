"""The required Eb/N0 of every library code against its edges, with the Pareto front and a panel for the chosen code."""

from collections.abc import Sequence
from typing import Any

import plotly.graph_objects as go

from zerocode.codes.code import Code
from zerocode.codes.record import record_of
from zerocode.decoding.base import TUNABLE
from zerocode.report.decoders import describe_cost
from zerocode.report.pages import Section, axis_title, colour, error_bars, finished, label, place_on
from zerocode.runs.library_files import file_name
from zerocode.runs.results import Result, comparable_libraries, references_of
from zerocode.search.library import Entry, Library

_SYMBOLS = ("circle", "square", "diamond", "triangle-up", "cross")
_CROWDED = 150  # A library with so many codes gets smaller markers.


def pareto_front(points: Sequence[tuple[int, float]]) -> list[tuple[int, float]]:
    """Return the points that no other beats or equals in both edges and required Eb/N0."""
    front: list[tuple[int, float]] = []
    for point in sorted(points):
        if not front or point[1] < front[-1][1]:
            front.append(point)
    return front


def tradeoff_sections(results: Sequence[Result]) -> list[Section]:
    """Return a section for each size and convention, since a front has a meaning only within those."""
    groups = comparable_libraries(result for result in results if not result.record.spec.family.has_one_size)
    return [_section(n, k, convention, runs) for (n, k, convention), runs in groups.items()]


def _section(n: int, k: int, convention: str, runs: list[tuple[Result, Library]]) -> Section:
    figure, libraries = go.Figure(), [library for _, library in runs]
    axis = libraries[0].spec.axis
    codes: list[dict[str, Any]] = []
    size = 9 if max(map(len, libraries)) < _CROWDED else 5
    constraints_differ = len({library.spec.family.describe() for library in libraries}) > 1
    for index, (run, library) in enumerate(runs):
        name = run.record.name
        constraints = library.spec.family.describe() if constraints_differ and not run.named_by_settings else ""
        figure.add_scatter(
            x=[entry.code.edges for entry in library],
            y=[place_on(axis, entry.required_ebn0_db) for entry in library],
            error_y=error_bars(axis, [entry.required for entry in library]) | {"color": colour(index, 0.5)},
            customdata=list(range(len(codes), len(codes) + len(library))),
            name=label(f"{name} ({constraints})" if constraints else name),
            mode="markers",
            marker={"color": colour(index, 0.8), "size": size, "symbol": _SYMBOLS[index % len(_SYMBOLS)]},
            hovertemplate=f"%{{x}} edges, %{{y:.{axis.digits}f}}{axis.unit}",
        )
        codes += [_details(name, library, entry) for entry in library]
    entries = [entry for library in libraries for entry in library]
    front = pareto_front([(each.code.edges, db) for each in entries if (db := each.required_ebn0_db) is not None])
    figure.add_scatter(
        x=[edges for edges, _ in front],
        y=[axis.value(required) for _, required in front],
        name="Pareto front",
        mode="lines",
        line={"color": "#222", "width": 1.5, "shape": "hv"},
        hoverinfo="skip",
    )
    if libraries[0].verdict:
        _mark_references_and_bound(figure, libraries)
    figure.update_layout(
        xaxis_title="Edges (decoding cost)",
        yaxis_title=axis_title(axis, libraries[0].spec.objective.target),
        legend={"x": 0.99, "xanchor": "right", "y": 0.99, "bgcolor": "rgba(255,255,255,0.7)"},
    )
    first = min((at for at, code in enumerate(codes) if code["best"]), key=lambda at: codes[at]["rank"])
    note = f"{convention}. Bars are 95% intervals. Click a point to see its code."
    data = {"figure": finished(figure, 420), "codes": codes, "first": first}
    return Section(f"The ({n},{k}) library: cost against performance", note, "tradeoff", data)


def _mark_references_and_bound(figure: go.Figure, libraries: Sequence[Library]) -> None:
    spec, edges = libraries[0].spec, [entry.code.edges for library in libraries for entry in library]
    for reference in references_of(libraries):
        # Without a Tanner graph it has no place among the edges, and becomes a line.
        x, mode = ([reference.edges], "markers") if reference.edges else ([min(edges), max(edges)], "lines")
        figure.add_scatter(
            x=x,
            y=[place_on(spec.axis, reference.required.ebn0_db)] * len(x),
            error_y=error_bars(spec.axis, [reference.required] * len(x)),
            name=label(reference.name),
            mode=mode,
            marker={"symbol": "star", "size": 16, "color": colour(1)},
            line={"color": colour(1)},
        )
        edges += x
    if spec.bound_db is not None:
        x, line = [min(edges) - 10, max(edges) + 10], {"color": "#111", "width": 1.5, "dash": "dot"}
        figure.add_scatter(
            x=x, y=[spec.axis.value(spec.bound_db)] * 2, name="bound", mode="lines", line=line, yhoverformat=".2f"
        )


def _details(run: str, library: Library, entry: Entry) -> dict[str, Any]:
    """Return what the panel shows of one code, and what its download needs."""
    spec, structure, row, point = entry.spec, entry.spec.structure, entry.as_row(), entry.point
    kind, axis = entry.required.target.kind, spec.axis
    at_design_snr = {
        f"{rate.upper()} at {axis.describe_level(spec.ebn0_db)}": point.describe(rate) for rate in ("ber", "fer")
    }
    facts = {
        "Run": run,
        "Edges": entry.code.edges,
        **(
            {"Lifting size, punctured bits": f"{row['lift']}, {row['punctured']}"} if library.verdict else at_design_snr
        ),
        axis.title_for(entry.required.target.describe()): entry.required.describe(axis),
        **{name.capitalize(): value for name, value in spec.decoder.decoder_keywords().items() if name in TUNABLE},
        **({"Decoder": spec.link.describe_decoder(), "Cost": describe_cost(entry.cost)} if spec.budget.is_set else {}),
        "Variable nodes × degree": row["column_degrees"].replace("x", "×"),
        "Check nodes × degree": row["row_degrees"].replace("x", "×"),
        "Girth": entry.girth or "no cycle",
        "4-cycles, 6-cycles": f"{entry.four_cycles}, {entry.six_cycles}",
        **({"Warning": point.warning} if point.warning else {}),
    }
    curve = [
        [getattr(each, axis.field), *(float(f"{value:.4g}") for value in (each.rate(kind), *each.interval(kind)))]
        for each in entry.curve
        if each.frame_errors
    ]
    return {
        "file": file_name(entry),
        "edges": entry.code.edges,
        "required": place_on(axis, entry.required_ebn0_db),
        "level": axis.title,
        "rank": point.ebn0_db if library.verdict else point.ber,
        "record": _short_record(entry.code),
        "rate": kind.upper(),
        "best": entry is library.best,
        "facts": list(facts.items()),
        "shape": [structure.m, structure.columns, structure.lift],
        "actions": entry.matrix.actions,
        "curve": curve,
    }


def _short_record(code: Code) -> dict[str, Any]:
    """Return the code file without what the page or a reader can work out. A library has the default positions."""
    derived = ("message_positions",) if code.mother else ("message_positions", "rows")
    return {name: value for name, value in record_of(code).items() if name not in derived}
