"""Self-contained HTML pages, from which no request leaves, and the look that all their figures share."""

import html
import json
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import plotly.graph_objects as go
from jinja2 import Environment, PackageLoader, StrictUndefined
from plotly.offline import get_plotlyjs

from zerocode.channels.axes import Axis
from zerocode.simulation.required_snr import RequiredSnr, Target
from zerocode.storage import write_atomically

# Okabe and Ito's colours, which colour-blind readers can tell apart, then some of Tol's.
_COLOURS = (
    *("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9"),
    *("#332288", "#882255", "#999933", "#44AA99", "#661100", "#6B6B6B"),
)


@dataclass(frozen=True)
class Section:
    """One part of a page. `template` names the file in templates/ that draws it from `data`."""

    title: str
    note: str
    template: str = "figure"
    data: dict[str, Any] = field(default_factory=dict)


def colour(index: int, opacity: float = 1.0) -> str:
    """Return the colour of the series with that index."""
    red, green, blue = bytes.fromhex(_COLOURS[index % len(_COLOURS)][1:])
    return f"rgba({red},{green},{blue},{opacity})"


def label(text: str) -> str:
    """Return a user's text so that it stays text. Plotly reads some HTML in labels, and %{...} in hover text."""
    return html.escape(text, quote=False).replace("%{", "%&#123;")


def axis_title(axis: Axis, target: Target) -> str:
    """Return the title of an axis of required levels, such as "Eb/N0 for FER 1e-4 (dB)"."""
    return axis.title_for(target.describe()) + f" ({axis.unit.strip()})" * bool(axis.unit)


def place_on(axis: Axis, ebn0_db: float | None) -> float | None:
    """Return the place of a required Eb/N0 on an axis, if the target was reached."""
    return None if ebn0_db is None else axis.value(ebn0_db)


def error_bars(axis: Axis, figures: Sequence[RequiredSnr]) -> dict[str, Any]:
    """Return the intervals of the figures, as Plotly takes them."""
    places = np.array([axis.value(each.ebn0_db or 0) for each in figures])
    low, high = np.transpose([axis.span(each.interval or (each.ebn0_db or 0,) * 2) for each in figures])
    above, below = (high - places).round(5).tolist(), (places - low).round(5).tolist()
    return {"array": above, "arrayminus": below, "thickness": 1, "width": 0 if len(figures) > 20 else 4}


def finished(figure: go.Figure, height: int = 460) -> dict[str, Any]:
    """Return a figure in the shared look, as data for a template."""
    figure.update_layout(
        template="simple_white",
        font={"family": "Inter, Helvetica, Arial, sans-serif", "size": 14},
        height=height,
        margin={"l": 70, "r": 20, "t": 20, "b": 60},
        hovermode="closest",
        hoverlabel={"namelength": -1},
        showlegend=True,
        legend_tracegroupgap=0,
    )
    figure.update_xaxes(showgrid=True, gridcolor="#e8e8e8")
    figure.update_yaxes(showgrid=True, gridcolor="#e8e8e8")
    return json.loads(figure.to_json())


def write_page(path: Path, title: str, subtitle: str, sections: Sequence[Section]) -> None:
    """Write the sections as one page that works offline."""
    templates = Environment(loader=PackageLoader("zerocode.report"), autoescape=True, undefined=StrictUndefined)
    templates.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    page = templates.get_template("page.html")
    write_atomically(path, page.render(title=title, subtitle=subtitle, sections=sections, plotly=get_plotlyjs()))
