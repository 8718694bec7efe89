"""A rate-compatible code's figures in words and in plots: at each length, and with retransmissions."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from zerocode.channels.axes import Axis
from zerocode.channels.layout import Size
from zerocode.harq.lengths import REFERENCE_CURVE, AtLength, LengthsReport, Measured
from zerocode.problem.spec import Spec
from zerocode.search.library import Library

if TYPE_CHECKING:
    from zerocode.report.pages import Section

_HARQ_FIGURES = {
    "throughput": "Throughput (bits per symbol)",
    "residual_fer": "Residual FER",
    "transmissions": "Mean number of transmissions",
}


def facts_by_length(library: Library) -> dict[str, str]:
    """Return a line for each length that the code was designed for, under a heading such as "96 bits"."""
    spec, facts = library.spec, {}
    for at_length in (each for each in library.by_length if each.length in spec.structure.lengths):
        length, ours, reference = at_length
        axis = _axis_at(spec, length)
        text = f"{axis.verb} {ours.required.describe(axis)} with {ours.edges} edges"
        if reference:
            text += f"; gain {_gain(spec, at_length)} over {reference.required.describe(axis)} with {reference.edges}"
        facts[f"{length} bits"] = text
    return facts


def length_sections(name: str, library: Library) -> list["Section"]:
    """Return the plots and the table of a rate-compatible code. Any other library has none."""
    report = library.verdict and library.verdict.by_length
    if not report:
        return []
    reference = library.reference.name if library.reference else ""
    sections = [_required_by_length(name, reference, library.spec, report), _table(library.spec, report)]
    return sections + ([_retransmissions(reference, library, report)] if report.harq else [])


def _axis_at(spec: Spec, length: int) -> Axis:
    return spec.channel.model.axis(Size(length, spec.k))


def _gain(spec: Spec, at_length: AtLength) -> str:
    if not at_length.gain:
        return "not known"
    return _axis_at(spec, at_length.length).describe_gain(at_length.ours.required.ebn0_db or 0, *at_length.gain)


def _required_by_length(name: str, reference: str, spec: Spec, report: LengthsReport) -> "Section":
    import plotly.graph_objects as go  # The lines of text can do without Plotly, which is slow to load.

    from zerocode.report.pages import Section, axis_title, colour, error_bars, finished, label, place_on

    figure, lengths, target = go.Figure(), [each.length for each in report.lengths], spec.objective.target
    axes = [_axis_at(spec, length) for length in lengths]

    def add(title: str, index: int, figures: Sequence[Measured]) -> None:
        bars = [error_bars(axis, [each.required]) for axis, each in zip(axes, figures, strict=True)]
        figure.add_scatter(
            x=lengths,
            y=[place_on(axis, each.required.ebn0_db) for axis, each in zip(axes, figures, strict=True)],
            error_y=bars[0] | {end: [bar[end][0] for bar in bars] for end in ("array", "arrayminus")},
            name=label(title),
            mode="lines+markers",
            line={"color": colour(index), "dash": "dash" if index else "solid"},
        )

    add(name, 0, [each.ours for each in report.lengths])
    note = f"{spec.describe_shared()}. Bars are 95% intervals."
    if theirs := [each.reference for each in report.lengths if each.reference]:
        add(f"{reference}, cut to each length", 1, theirs)
        note += " Our code has one decoder for all lengths, and the reference code its best settings at each."
    bounds = [spec.channel.model.bound_db(Size(length, spec.k), target.value) for length in lengths]
    if any(bound is not None for bound in bounds):
        places = list(map(place_on, axes, bounds))
        figure.add_scatter(x=lengths, y=places, name="bound", mode="lines", line={"color": "#111", "width": 1.5})
        note += f" The bound is {spec.channel.model.bound_name}."
    figure.update_layout(xaxis_title="Bits transmitted", yaxis_title=axis_title(spec.axis, target))
    return Section(f"{spec.axis.heading} against length", note, data={"figure": finished(figure)})


def _table(spec: Spec, report: LengthsReport) -> "Section":
    from zerocode.report.pages import Section

    def cells(length: int, measured: Measured | None) -> list[Any]:
        return [measured.required.describe(_axis_at(spec, length)), measured.edges] if measured else ["–", "–"]

    headings = "Bits", spec.axis.heading, "Edges", "Reference code", "Its edges", "Gain"
    rows = [
        [each.length, *cells(each.length, each.ours), *cells(each.length, each.reference), _gain(spec, each)]
        for each in report.lengths
    ]
    note = f"{spec.objective.target.describe()}; 95% intervals from fresh noise."
    return Section("Lengths", note, "table", {"headings": headings, "rows": rows, "errors": []})


def _retransmissions(reference: str, library: Library, report: LengthsReport) -> "Section":
    from plotly.subplots import make_subplots

    from zerocode.report.pages import Section, colour, finished, label

    spec, code = library.spec, library.best.code
    axis = _axis_at(spec, code.lengths[0])
    has_own_axis = axis.field != Axis.field
    titles = {
        "incremental": "incremental redundancy",
        REFERENCE_CURVE: f"{label(reference)}, incremental redundancy",
        "chase": "Chase combining",
    }
    figure = make_subplots(cols=len(_HARQ_FIGURES), horizontal_spacing=0.09)
    for column, (field, title) in enumerate(_HARQ_FIGURES.items(), 1):
        is_logarithmic = field == "residual_fer"
        for index, name in enumerate(titles):
            points = [point for point in report.harq.get(name, ()) if getattr(point, field) or not is_logarithmic]
            values = [getattr(point, field) for point in points]
            ends = [getattr(point, f"{field}_interval") for point in points]
            figure.add_scatter(
                x=[axis.value(point.ebn0_db) if has_own_axis else point.esn0_db for point in points],
                y=values,
                error_y={
                    "array": [high - value for value, (_, high) in zip(values, ends, strict=True)],
                    "arrayminus": [value - low for value, (low, _) in zip(values, ends, strict=True)],
                    "thickness": 1,
                    "width": 0,
                },
                name=titles[name],
                legendgroup=name,
                showlegend=column == 1 and bool(points),
                mode="lines+markers",
                marker={"size": 5},
                line={"color": colour(index), "dash": "dash" if name == REFERENCE_CURVE else "solid"},
                row=1,
                col=column,
            )
        scale = {"type": "log", "exponentformat": "power", "dtick": 1} if is_logarithmic else {}
        figure.update_yaxes(title=title, col=column, **scale)
    figure.update_xaxes(title=axis.title if has_own_axis else "Es/N0 (dB)")
    figure.update_layout(legend={"orientation": "h", "y": 1.02, "yanchor": "bottom"})
    acknowledged = "its CRC holds" if code.crc else "its message is right, which a CRC of your own must tell"
    note = (
        f"Incremental redundancy has sent {', '.join(map(str, code.lengths))} bits after its rounds. Chase combining "
        f"repeats the first {code.lengths[0]} bits, for as many rounds. A frame keeps the noise of its earlier rounds"
        f"{', and each round has new fades' * spec.channel.model.is_fading}. It ends when {acknowledged}. "
        "Bars are 95% intervals."
    )
    return Section("Retransmissions (HARQ)", note, data={"figure": finished(figure)})
