"""zerocode catalogue"""

import json
from typing import Annotated, Any

from rich.table import Table
from typer import Argument

from zerocode.cli.options import AsJson
from zerocode.cli.terminal import console


def catalogue(
    name: Annotated[str | None, Argument(help="Show this code's command and curves.")] = None,
    as_json: AsJson = False,
) -> None:
    """List the codes that ship with ZeroCode. Their names work wherever a file does."""
    from zerocode.codes import catalogue as shipped

    records = [shipped.record(each) for each in ([name] if name else shipped.names())]
    if as_json:
        print(json.dumps(records[0] if name else records))
    elif name:
        _show(records[0])
    else:
        table = Table("Name", "Code", "Iterations", "Eb/N0", "BER", "FER", box=None, pad_edge=False)
        for record in records:
            table.add_row(record["name"], record["structure"], str(record["iterations"]), *_cells(record["point"]))
        console().print(table)
        print("Flooding sum-product on AWGN, errors over all n bits, 95% intervals.")


def _show(record: dict[str, Any]) -> None:
    print(f"{record['name']}: {record['structure']}\nMade by: {record['command']}")
    for convention, points in record["curves"].items():
        table = Table("Eb/N0", "BER", "FER", box=None, pad_edge=False)
        for point in points:
            table.add_row(*_cells(point))
        print(f"\n{convention}; 95% intervals")
        console().print(table)


def _cells(point: dict[str, Any]) -> list[str]:
    from zerocode.simulation.points import describe_rate

    return [
        f"{point['ebn0_db']:g} dB",
        *(describe_rate(point[rate], point[f"{rate}_interval"]) for rate in ("ber", "fer")),
    ]
