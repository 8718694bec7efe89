"""Edges against required Eb/N0 for every library code, with the Pareto front and a panel for the chosen code."""

from collections.abc import Sequence
from typing import Any

import plotly.graph_objects as go

from zerocode.codes.code import Code
from zerocode.codes.record import record_of
from zerocode.experiments.results import Result, comparable_libraries
from zerocode.problem.families.registry import family_of
from zerocode.report.link import mark_rivals_and_bound
from zerocode.report.style import Section, colour, finished, label
from zerocode.search.assessment import Entry
from zerocode.search.library import Library
from zerocode.search.library_files import file_name
from zerocode.simulation.needed import describe_needed, describe_target

_SYMBOLS = ("circle", "square", "diamond", "triangle-up", "cross")


def pareto_front(points: Sequence[tuple[int, float]]) -> list[tuple[int, float]]:
    """The points that no other beats or equals in both edges and required Eb/N0."""
    front: list[tuple[int, float]] = []
    for point in sorted(points):
        if not front or point[1] < front[-1][1]:
            front.append(point)
    return front


def tradeoff_sections(results: Sequence[Result]) -> list[Section]:
    """One section for each size and convention: only there is a front meaningful."""
    groups = comparable_libraries(result for result in results if not family_of(result.record.spec).has_one_size)
    return [_section(n, k, convention, runs) for (n, k, convention), runs in groups.items()]


def _section(n: int, k: int, convention: str, runs: list[tuple[Result, Library]]) -> Section:
    figure = go.Figure()
    codes: list[dict[str, Any]] = []
    size = 9 if max(len(library) for _, library in runs) < 150 else 5
    masks_differ = len({library.spec.describe_masks() for _, library in runs}) > 1
    for index, (run, library) in enumerate(runs):
        name = run.record.name
        masks = library.spec.describe_masks() if masks_differ and not run.named_by_settings else ""
        figure.add_scatter(
            x=[entry.code.edges for entry in library],
            y=[entry.required_ebn0_db for entry in library],
            customdata=list(range(len(codes), len(codes) + len(library))),
            name=label(f"{name} ({masks})" if masks else name),
            mode="markers",
            marker={
                "color": colour(index, 0.8),
                "size": size,
                "symbol": _SYMBOLS[index % 5],
            },
            hovertemplate="%{x} edges, %{y:.2f} dB",
        )
        codes += [_details(name, library, entry) for entry in library]
    front = pareto_front([(code["edges"], code["required"]) for code in codes if code["required"] is not None])
    figure.add_scatter(
        x=[edges for edges, _ in front],
        y=[required for _, required in front],
        name="Pareto front",
        mode="lines",
        line={"color": "#222", "width": 1.5, "shape": "hv"},
        hoverinfo="skip",
    )
    fer = runs[0][1].spec.fer
    if fer:
        mark_rivals_and_bound(figure, [library for _, library in runs])
    figure.update_layout(
        xaxis_title="Edges (decoding cost)",
        yaxis_title=f"Eb/N0 for {f'FER {describe_target(fer)}' if fer else 'BER 10<sup>−3</sup>'} (dB)",
        legend={"x": 0.99, "xanchor": "right", "y": 0.99, "bgcolor": "rgba(255,255,255,0.7)"},
    )
    first = min((at for at, code in enumerate(codes) if code["best"]), key=lambda at: codes[at]["rank"])
    note = f"{convention}. Click a point to see its code."
    data = {"figure": finished(figure, 420), "codes": codes, "first": first}
    return Section(f"The ({n},{k}) library: cost against performance", note, "tradeoff", data)


def _details(run: str, library: Library, entry: Entry) -> dict[str, Any]:
    spec, row, point = library.spec, entry.as_row(), entry.point
    required = entry.required_ebn0_db
    seen = [each for each in entry.curve if each.frame_errors]
    figures = {
        f"BER at {spec.ebn0_db:.3g} dB": point.describe("ber"),
        f"FER at {spec.ebn0_db:.3g} dB": point.describe("fer"),
        "Eb/N0 for BER 1e-3": "not reached" if required is None else f"{required:.2f} dB",
    }
    if spec.fer:
        figures = {f"Eb/N0 for FER {describe_target(spec.fer)}": describe_needed(required, entry.required_interval)}
    rate = "fer" if spec.fer else "ber"
    rates = [(getattr(each, rate), *getattr(each, f"{rate}_interval")) for each in seen]
    facts = {
        "Run": run,
        "Edges": entry.code.edges,
        **figures,
        **{name.capitalize(): value for name, value in spec.decoder_keywords().items() if name in ("scale", "offset")},
        "Columns × degree": row["column_degrees"].replace("x", "×"),
        "Rows × degree": row["row_degrees"].replace("x", "×"),
        "Girth": entry.girth or "no cycle",
        "4-cycles, 6-cycles": f"{entry.four_cycles}, {entry.six_cycles}",
    } | ({"Warning": point.warning} if point.warning else {})
    return {
        "file": file_name(entry),
        "edges": entry.code.edges,
        "required": required,
        "rank": point.ebn0_db if spec.fer else point.ber,
        "record": _short_record(entry.code),
        "rate": rate.upper(),
        "best": entry is library.best,
        "facts": list(facts.items()),
        "shape": [spec.m, spec.columns, spec.lift],
        "actions": family_of(spec).draft_of(entry.code).actions,
        "curve": [[each.ebn0_db, *(float(f"{x:.4g}") for x in own)] for each, own in zip(seen, rates, strict=True)],
    }


def _short_record(code: Code) -> dict[str, Any]:
    """Return the code file without what the page or a reader can work out. A library has the default positions."""
    derived = ("message_positions",) if code.mother else ("message_positions", "rows")
    return {name: value for name, value in record_of(code).items() if name not in derived}
