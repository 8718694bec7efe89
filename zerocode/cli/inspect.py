"""zerocode inspect"""

import json
from collections.abc import Callable
from typing import Any

from typer import Context

from zerocode.cli import options as shared
from zerocode.cli.reading import codes_read


def inspect(
    context: Context,
    code: shared.Source,
    format: shared.FormatName = None,
    lift: shared.Lift = None,
    transpose: shared.Transpose = False,
    frozen: shared.Frozen = False,
    n: shared.PolarLength = None,
    k: shared.PolarDimension = None,
    crc: shared.Crc = None,
    punctured: shared.Punctured = None,
    as_json: shared.AsJson = False,
) -> None:
    """Print a code's rank, rate, degrees, cycles and minimum distance."""
    from zerocode.codes.analysis import inspection, measures
    from zerocode.codes.analysis.distance import Distance

    with codes_read(context, [code]) as (loaded,):
        figures = inspection.inspect(loaded)
    if as_json:
        print(json.dumps(figures))
        return
    figures["minimum_distance"] = Distance(**figures.pop("distance"))
    shown: dict[str, Callable[[Any], Any]] = {
        "rate": lambda rate: "none: nothing is sent" if rate is None else f"{rate:.4g}",
        "column_degrees": lambda counts: f"{measures.describe_degrees(counts)}  (count x degree)",
        "row_degrees": measures.describe_degrees,
        "row_weights": measures.describe_degrees,
        "girth": lambda girth: girth or "no cycle",
        "minimum_distance": Distance.describe,
        "partial_order": lambda kept: "kept" if kept else "broken",
        "information": lambda positions: " ".join(map(str, positions)),
    }
    for name, figure in figures.items():
        value = shown[name](figure) if name in shown else figure
        print(f"{name.replace('_', ' '):<17} {'too large to count' if value is None else value}")
