"""BER and FER against the noise level, with intervals, reference codes and the uncoded curve."""

from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import plotly.graph_objects as go
from plotly.subplots import make_subplots

from zerocode.channels.base import Channel
from zerocode.channels.bounds import signal_to_noise, union_estimate
from zerocode.channels.layout import Size
from zerocode.report.pages import Section, colour, finished, label
from zerocode.simulation.points import Point

_OTHER_TITLES = {"esn0_db": "Es/N0 (dB)", "crossover": "Crossover probability"}  # of axes that `simulate` may be given


class Curve(NamedTuple):
    """One code's points. A reference code's line is dashed."""

    name: str
    points: Sequence[Point]
    is_reference: bool = False
    spectrum: Mapping[int, int] = {}  # the low-weight codewords found, by transmitted weight


def waterfall(
    curves: Sequence[Curve], channel: Channel, convention: str, axis: str | None = None, size: Size | None = None
) -> Section:
    """Return the BER and the FER side by side. If the curves share a `size`, the bound is drawn too.

    `axis` is the points' field for the noise level, by default the channel's own.
    """
    axis = axis or channel.axis_type.field
    note = f"{convention}. Bars are 95% intervals; a triangle is an upper bound where no error was seen."
    figure = make_subplots(cols=2, horizontal_spacing=0.1)
    for column, rate in enumerate(("ber", "fer"), 1):
        for index, curve in enumerate(curves):
            for trace in _curve_traces(curve, index, axis, rate, in_legend=rate == "ber"):
                figure.add_trace(trace, row=1, col=column)
        figure.update_yaxes(title=rate.upper(), type="log", exponentformat="power", dtick=1, col=column)
    levels = [point.ebn0_db for curve in curves for point in curve.points if point.ebn0_db is not None]
    if axis == channel.axis_type.field and levels:
        grid = np.linspace(min(levels), max(levels), 60).tolist()
        floor = min(point.ber or point.ber_interval[1] for curve in curves for point in curve.points) / 10
        rates = [ber if (ber := channel.uncoded_ber(level) or 0) > floor else None for level in grid]
        line = {"color": "#555", "dash": "dot"}
        if channel.uncoded_ber(grid[0]) is not None:
            figure.add_scatter(x=grid, y=rates, name="uncoded", mode="lines", line=line, row=1, col=1)
        if size and channel.bound_fer(size, grid[0]) is not None:
            lowest = min(point.fer or point.fer_interval[1] for curve in curves for point in curve.points) / 10
            figure.add_trace(_bound_trace(channel, size, grid, lowest), row=1, col=2)
            note += f" The bound is {channel.bound_name}."
    figure.update_xaxes(title=_OTHER_TITLES.get(axis, channel.axis_type.title))
    figure.update_layout(legend={"orientation": "h", "y": 1.02, "yanchor": "bottom"})
    return Section("Error rates", note, data={"figure": finished(figure, 500)})


def target_waterfall(
    title: str,
    curves: Sequence[tuple[Curve, Size]],
    channel: Channel,
    targets: Collection[float],
    convention: str = "",
) -> Section:
    """Return the FER alone, with the targets, and where the channel has them the bounds and the union estimates."""
    figure, points = go.Figure(), [point for curve, _ in curves for point in curve.points]
    levels = [point.ebn0_db or 0.0 for point in points]
    grid = np.linspace(min(levels) - 1, max(levels) + 0.5, 80).tolist()  # the bound lies about 1 dB to the left
    lowest = min(point.fer or point.fer_interval[1] for point in points) / 100
    for index, (curve, size) in enumerate(curves):
        figure.add_traces(_curve_traces(curve, index, channel.axis_type.field, "fer", in_legend=True))
        if channel.has_gaussian_llrs and curve.spectrum:
            rates = [union_estimate(curve.spectrum, signal_to_noise(level, size.rate)) for level in grid]
            line = {"color": colour(index, 0.7), "dash": "longdash", "width": 1.5}
            name = f"{label(curve.name)}, union estimate"
            figure.add_scatter(x=grid, y=rates, mode="lines", line=line, name=name, yhoverformat=".2e")
    note = f"{convention}. " * bool(convention) + "Bars are 95% intervals, and dotted lines the targets."
    if channel.bound_fer(curves[0][1], grid[0]) is not None:
        for index, size in enumerate(dict.fromkeys(size for _, size in curves)):
            figure.add_trace(_bound_trace(channel, size, grid, lowest / 10, index))
        note += f" The bound is {channel.bound_name}."
    if channel.has_gaussian_llrs:
        note += " The union estimate, from low-weight codewords, is a floor that no decoder gets far below."
    for target in targets:
        figure.add_hline(y=target, line={"color": "#999", "width": 1, "dash": "dot"}, opacity=1)
    figure.update_yaxes(title="FER", type="log", exponentformat="power", dtick=1, range=[float(np.log10(lowest)), 0])
    figure.update_xaxes(title=channel.axis_type.title)
    return Section(title, note, data={"figure": finished(figure, 600)})


def _bound_trace(channel: Channel, size: Size, levels: Sequence[float], lowest: float, index: int = 0) -> go.Scatter:
    rates = [fer if (fer := channel.bound_fer(size, level) or 0) > lowest else None for level in levels]
    line = {"color": "#111", "width": 1.5, "dash": ("solid", "longdash", "dashdot")[index % 3]}
    places = list(map(channel.axis(size).value, levels))
    return go.Scatter(
        x=places, y=rates, name="bound ({},{})".format(*size), mode="lines", line=line, yhoverformat=".2e"
    )


def _curve_traces(curve: Curve, index: int, axis: str, rate: str, in_legend: bool) -> list[go.Scatter]:
    points = sorted(curve.points, key=lambda point: getattr(point, axis))
    seen, unseen = [p for p in points if p.frame_errors], [p for p in points if not p.frame_errors]
    values = np.array([getattr(point, rate) for point in seen])
    low, high = np.reshape([getattr(point, f"{rate}_interval") for point in seen], (-1, 2)).T
    shared = {"name": label(curve.name), "legendgroup": str(index)}
    return [
        go.Scatter(
            x=[getattr(point, axis) for point in seen],
            y=values.tolist(),
            error_y={
                "array": (high - values).tolist(),
                "arrayminus": (values - low).tolist(),
                "thickness": 1,
            },
            mode="lines+markers",
            line={"color": colour(index), "dash": "dash" if curve.is_reference else "solid"},
            yhoverformat=".2e",
            showlegend=in_legend and bool(seen),
            **shared,
        ),
        go.Scatter(
            x=[getattr(point, axis) for point in unseen],
            y=[getattr(point, f"{rate}_interval")[1] for point in unseen],
            mode="markers",
            marker={"color": colour(index), "symbol": "triangle-down-open", "size": 10},
            showlegend=in_legend and not seen,
            **shared,
        ),
    ]
