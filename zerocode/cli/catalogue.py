"""The `catalogue` command."""

import json
from collections.abc import Iterable
from typing import TYPE_CHECKING, Annotated, Any

from rich.table import Table
from typer import Argument

from zerocode.cli.options import AsJson
from zerocode.cli.terminal import console

if TYPE_CHECKING:
    from zerocode.decoding.fallback.false_alarms import FalseAlarms
    from zerocode.firmware.cost import Cost
    from zerocode.simulation.link import LinkSettings

Record = dict[str, Any]


def catalogue(
    name: Annotated[str | None, Argument(help="Show this code's command and curves.")] = None,
    as_json: AsJson = False,
) -> None:
    """List the codes that ship with ZeroCode. Their names work wherever a file does."""
    from zerocode.codes.named import catalogue as shipped

    records = [shipped.record(each) for each in ([name] if name else shipped.names())]
    if as_json:
        print(json.dumps(records[0] | _receiver_fields(records[0]) if name else records))
    elif name:
        _show(records[0])
    else:
        _list(records)


def _list(records: list[Record]) -> None:
    links = _table("Link", "Channel", "Decoder", "FER", "Required Eb/N0", "Reference", "Gain")
    others = _table("Code", "Structure", "Decoder", "Eb/N0", "BER", "FER")
    for record in records:
        if "rival" in record:
            target, needed, _, gain = _needed_rows(record)[_target_row(record)]
            links.add_row(
                record["name"],
                _link(record).describe_channel(),
                _decoder(record),
                target,
                needed,
                record["rival"]["name"],
                gain,
            )
        else:
            others.add_row(record["name"], record["structure"], _decoder(record), *_cells(record["point"]))
    console().print(links)
    print(
        "Errors over the message bits.",
        *(f"{each['name']}: {_root_check(each)}" for each in records if "root_check" in each),
        *(f"{each['name']}: {_gains_by_length(each)}" for each in records if "lengths" in each),
        "",
        sep="\n",
    )
    console().print(others)
    print("Errors over all n bits, for BPSK on AWGN. All intervals are 95%.")


def _show(record: Record) -> None:
    print(f"{record['name']}: {record['structure']}, {_distance(record)}\nMade by: {record['command']}")
    if reference := record.get("rival"):
        _show_beside(record, reference)
    for convention, points in record["curves"].items():
        print(f"\n{convention}; 95% intervals")
        console().print(_table("Eb/N0", "BER", "FER", rows=map(_cells, points)))


def _show_beside(record: Record, reference: Record) -> None:
    edges = f"{reference['edges']} edges to our {record['edges']}"
    print(f"Reference code: {reference['name']}, {edges}, {_distance(reference)}")
    print(f"Decoder: {_decoder(record)}")
    _show_receiver(record)
    print(f"The reference code at the target FER: {reference['convention']}\n")
    console().print(_table("FER", "Required Eb/N0", "The reference code requires", "Gain", rows=_needed_rows(record)))
    overtaken = record["overtaken_at_fer"]
    outcome = f"overtakes it near FER {overtaken:.0e}" if overtaken else "does not overtake it"
    print(f"Below the target FER, the reference code {outcome}.")
    if "lengths" in record:
        print("Those figures are for the longest length. With the same decoder at all lengths:\n")
        rows = [
            [str(each["n"]), f"{each['edges']} to {each['rival']['edges']}", *row]
            for each in record["lengths"]
            for row in _needed_rows(each)
        ]
        console().print(_table("Bits", "Edges", "FER", "Required Eb/N0", "5G requires", "Gain", rows=rows))
    if "root_check" in record:
        print(f"At the target FER, {_root_check(record)}")
    if "on_awgn" in record:
        print(f"With BPSK on AWGN, it requires {_required(record['on_awgn'])} for the target FER.")


def _receiver_figures(record: Record) -> tuple["Cost", int | None, "FalseAlarms"]:
    """Return the cost of a link's decoder, its mean instructions at the required Eb/N0, and its false alarms."""
    from zerocode.codes.record import code_from
    from zerocode.decoding.decoder import false_alarm_rate
    from zerocode.firmware.cost import CostModel
    from zerocode.receivers.receiver import Receiver

    code, link = code_from(record["code"]), _link(record)
    model, level = CostModel(code), code.designed_for["ebn0"]
    # A user's channel runs only where they name it, so such a link has no mean.
    mean = None if link.model.is_users_code else Receiver(code, link).mean_instructions(model, level)
    return model.cost(link), mean, false_alarm_rate(code, link)


def _show_receiver(record: Record) -> None:
    from zerocode.report.decoders import NOT_CYCLES, describe_cost, describe_noise

    cost, mean, false_alarms = _receiver_figures(record)
    print(f"Cost: {describe_cost(cost, mean)}. {NOT_CYCLES}")
    print(f"Noise: {describe_noise(false_alarms, _link(record))}")


def _receiver_fields(record: Record) -> Record:
    """Return those figures under the names that `tune-decoder --json` gives them. A code that is no link has none."""
    from zerocode.simulation.points import false_alarm_fields

    if "rival" not in record:
        return {}
    cost, mean, false_alarms = _receiver_figures(record)
    return {**cost._asdict(), "mean_instructions": mean, **false_alarm_fields(false_alarms)}


def _gains_by_length(record: Record) -> str:
    gains = [f"{_needed_rows(each)[_target_row(record)][-1]} at {each['n']} bits" for each in record["lengths"]]
    return f"the row is for its longest length, and it gains {', '.join(gains)}."


def _root_check(record: Record) -> str:
    return f"the classical {record['root_check']['name']} requires {_required(record['root_check'])}."


def _required(figures: Record) -> str:
    from zerocode.channels.axes import DECIBELS

    return DECIBELS.describe(figures["ebn0_db"], figures["interval"])


def _table(*headings: str, rows: Iterable[list[str]] = ()) -> Table:
    table = Table(*headings, box=None, pad_edge=False)
    for row in rows:
        table.add_row(*row)
    return table


def _link(record: Record) -> "LinkSettings":
    from zerocode.codes.record import code_from
    from zerocode.simulation.link import LinkSettings

    return LinkSettings.for_code(code_from(record["code"]))


def _decoder(record: Record) -> str:
    return _link(record).describe_decoder()


def _distance(record: Record) -> str:
    lower, upper = record["distance"]["lower"], record["distance"]["upper"]
    return f"distance {upper}" if lower == upper else f"distance {lower} to {upper}"


def _target_row(record: Record) -> int:
    return [each["fer"] for each in record["needed"]].index(record["spec"]["fer"])


def _needed_rows(record: Record) -> list[list[str]]:
    from zerocode.simulation.required_snr import describe_power

    return [
        [
            describe_power(ours["fer"]),
            *map(_required, (ours, theirs)),
            f"{theirs['ebn0_db'] - ours['ebn0_db']:.2f} dB",
        ]
        for ours, theirs in zip(record["needed"], record["rival"]["needed"], strict=True)
    ]


def _cells(point: Record) -> list[str]:
    from zerocode.simulation.points import describe_rate

    return [
        f"{point['ebn0_db']:g} dB",
        *(describe_rate(point[rate], point[f"{rate}_interval"]) for rate in ("ber", "fer")),
    ]
