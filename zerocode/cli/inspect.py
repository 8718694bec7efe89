"""zerocode inspect"""

import json
from typing import Annotated

from typer import Argument

from zerocode.cli import options as shared


def inspect(
    code: Annotated[str, Argument(help="A matrix or polar file, or a name like ccsds-128 or 5g-bg2-z16.")],
    n: shared.PolarLength = None,
    k: shared.PolarDimension = None,
    crc: shared.Crc = None,
    as_json: shared.AsJson = False,
) -> None:
    """Print a code's rank, rate, degrees, cycles and minimum distance."""
    from zerocode.codes import measures
    from zerocode.codes.files import load_code

    loaded = load_code(code, n=n, k=k, crc=crc)
    figures = measures.inspect(loaded)
    if as_json:
        print(json.dumps(figures))
        return
    figures["rate"] = f"{figures['rate']:.4g}" if figures["rate"] is not None else "none: nothing is sent"
    if "information" in figures:
        figures |= {
            "row_weights": " ".join(f"{count}x{weight}" for weight, count in figures["row_weights"].items()),
            "partial_order": "kept" if figures["partial_order"] else "broken",
            "information": " ".join(map(str, figures["information"])),
        }
    else:
        figures |= {
            "column_degrees": f"{measures.describe_degrees(loaded.column_degrees)}  (count x degree)",
            "row_degrees": measures.describe_degrees(loaded.row_degrees),
            "girth": figures["girth"] or "no cycle",
        }
    if not loaded.k:
        figures["minimum_distance"] = "none: there is one codeword"
    for name, value in figures.items():
        print(f"{name.replace('_', ' '):<17} {'too large to count' if value is None else value}")
