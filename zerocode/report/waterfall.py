"""BER and FER against the noise level, with intervals, reference codes and the uncoded curve."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import plotly.graph_objects as go
from plotly.subplots import make_subplots

from zerocode.report.style import Section, colour, finished, label
from zerocode.simulation.bounds import normal_approximation
from zerocode.simulation.link import uncoded_ber
from zerocode.simulation.points import Point

AXIS_TITLES = {"ebn0_db": "Eb/N0 (dB)", "esn0_db": "Es/N0 (dB)", "crossover": "Crossover probability"}


class Curve(NamedTuple):
    name: str
    points: Sequence[Point]
    is_reference: bool = False


def waterfall(
    curves: Sequence[Curve], channel: str, convention: str, axis: str = "ebn0_db", size: tuple[int, int] | None = None
) -> Section:
    """`size` is the bits sent and k, if the curves share them."""
    note = f"{convention}. Bars are 95% intervals; a triangle is an upper bound where no error was seen."
    figure = make_subplots(cols=2, horizontal_spacing=0.1)
    for column, rate in enumerate(("ber", "fer"), 1):
        for index, curve in enumerate(curves):
            for trace in curve_traces(curve, index, axis, rate, in_legend=rate == "ber"):
                figure.add_trace(trace, row=1, col=column)
        figure.update_yaxes(title=rate.upper(), type="log", exponentformat="power", dtick=1, col=column)
    levels = [point.ebn0_db for curve in curves for point in curve.points if point.ebn0_db is not None]
    if axis == "ebn0_db" and levels:
        grid = np.linspace(min(levels), max(levels), 60).tolist()
        floor = min(point.ber or point.ber_interval[1] for curve in curves for point in curve.points) / 10
        rates = [ber if (ber := uncoded_ber(channel, level)) > floor else None for level in grid]
        line = {"color": "#555", "dash": "dot"}
        figure.add_scatter(x=grid, y=rates, name="uncoded", mode="lines", line=line, row=1, col=1)
        if size and channel == "awgn":
            lowest = min(point.fer or point.fer_interval[1] for curve in curves for point in curve.points) / 10
            figure.add_trace(bound_trace(size, grid, lowest), row=1, col=2)
            note += " The bound is the normal approximation."
    figure.update_xaxes(title=AXIS_TITLES[axis])
    figure.update_layout(legend={"orientation": "h", "y": 1.02, "yanchor": "bottom"})
    return Section("Error rates", note, data={"figure": finished(figure, 500)})


def bound_trace(size: tuple[int, int], levels: Sequence[float], lowest: float, index: int = 0) -> go.Scatter:
    rates = [fer if (fer := normal_approximation(*size, level)) > lowest else None for level in levels]
    line = {"color": "#111", "width": 1.5, "dash": ("solid", "longdash", "dashdot")[index % 3]}
    return go.Scatter(
        x=levels, y=rates, name="bound ({},{})".format(*size), mode="lines", line=line, yhoverformat=".2e"
    )


def curve_traces(curve: Curve, index: int, axis: str, rate: str, in_legend: bool) -> list[go.Scatter]:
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
