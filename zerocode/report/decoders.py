"""The table of `zerocode tune-decoder`, and its page with the required Eb/N0 against the instructions."""

from pathlib import Path

from zerocode.channels.axes import Axis
from zerocode.decoding.fallback.false_alarms import FalseAlarms
from zerocode.decoding.settings import DecoderSettings
from zerocode.firmware.cost import Cost
from zerocode.receivers.trade_off import MeasuredDecoder, TunedDecoder
from zerocode.simulation.points import describe_false_alarms, describe_rate

NOT_CYCLES = "Instructions are those of the exported C on a Cortex-M4 at -O2, and they are not cycles."
_MOST_NOISE = 0.5  # With a CRC, the rate is far below this share.
_BESIDE = {"before": "before", "no retries": "chosen, no retries", "no test": "chosen, no test"}
_SETTINGS = ("decoder", "scale", "offset", "bits", "iterations", "retries", "osd")


def describe_cost(cost: Cost, mean_instructions: int | None = None) -> str:
    """Return a decoder's instructions per frame, RAM and flash as text."""
    mean = f" and {mean_instructions:,} on average" if mean_instructions else ""
    return (
        f"at most {cost.instructions:,} instructions per frame{mean}, {cost.ram:,} bytes of RAM, "
        f"about {cost.flash:,} of flash"
    )


def describe_noise(false_alarms: FalseAlarms, decoder: DecoderSettings) -> str:
    """Return a decoder's false-alarm rate as text, with the remedy if OSD makes it accept most noise."""
    is_untested_osd = decoder.osd is not None and decoder.max_false_alarm is None and false_alarms.rate > _MOST_NOISE
    remedy = "; OSD always finds a codeword, so to tell a lost frame add --crc or --max-false-alarm" * is_untested_osd
    return f"the decoder {describe_false_alarms(false_alarms)}{remedy}"


def decoder_headings(tuned: TunedDecoder) -> tuple[str, ...]:
    """Return the table's headings."""
    costs = "Instructions", "Mean", "RAM", "Flash"
    return "", tuned.best.axis.heading, *costs, "False alarms", "Rule", *map(str.capitalize, _SETTINGS[1:-1]), "OSD"


def decoder_rows(tuned: TunedDecoder) -> list[list[str]]:
    """Return a row for each decoder of the ladder, and then for each of those to compare with."""
    named = [(_name(tuned, each), each) for each in tuned.ladder]
    named += [(_BESIDE[name], each) for name, each in tuned.beside.items()]
    return [[name, *_cells(each, tuned.best.axis)] for name, each in named]


def decoder_note(tuned: TunedDecoder) -> str:
    """Return the text that must stand under the table."""
    best = tuned.best
    channel = ", ".join(filter(None, [best.link.describe_channel(), "errors over the information bits"]))
    twin = " The decoder without retries has as many iterations in all." * ("no retries" in tuned.beside)
    return (
        f"{best.required.target.describe()}, {channel}; 95% intervals from fresh noise. {NOT_CYCLES} The first count "
        f"is the worst case, and RAM and flash are in bytes. False alarms are the share of pure noise accepted.{twin}"
    )


def decoder_facts(tuned: TunedDecoder) -> dict[str, str]:
    """Return the chosen decoder and its figures under their headings."""
    best, before, axis = tuned.best, tuned.beside["before"], tuned.best.axis
    is_reordered = (best.code.matrix != before.code.matrix).any()
    facts = {
        "Decoder": best.link.describe_decoder() + ", with the rows of H in a better order" * bool(is_reordered),
        axis.verb.capitalize(): f"{best.required.describe(axis)} for {best.required.target.describe()}",
        "Cost": describe_cost(best.cost, best.mean_instructions),
        "Budget": tuned.budget.describe() if tuned.budget.is_set else "none was given; add --max-instructions",
        "Noise": describe_noise(best.false_alarms, best.link),
    }
    if tuned.gain:
        gain = axis.describe_gain(best.required.ebn0_db or 0, *tuned.gain)
        facts["Gain"] = f"{gain} over {before.link.describe_decoder()}"
    return facts


def write_decoder_page(path: Path, tuned: TunedDecoder) -> None:
    """Write the chosen decoder, the plot of the trade-off and the table as one page."""
    import plotly.graph_objects as go  # The table can do without Plotly, which is slow to load.

    from zerocode.report.pages import Section, axis_title, colour, error_bars, finished, place_on, write_page

    figure, axis = go.Figure(), tuned.best.axis

    def add(name: str, decoders: list[MeasuredDecoder], index: int, symbol: str, mode: str = "markers") -> None:
        figure.add_scatter(
            x=[each.cost.instructions for each in decoders],
            y=[place_on(axis, each.required.ebn0_db) for each in decoders],
            error_y=error_bars(axis, [each.required for each in decoders]),
            text=[
                f"{each.link.describe_decoder()}<br>{describe_cost(each.cost, each.mean_instructions)}"
                for each in decoders
            ],
            hovertemplate=f"%{{y:.{axis.digits}f}}{axis.unit}<br>%{{text}}<extra></extra>",
            name=name,
            mode=mode,
            marker={"color": colour(index), "symbol": symbol, "size": 16 if symbol == "star" else 9},
        )

    add("best for each budget", list(tuned.ladder), 0, "circle", "lines+markers")
    add("chosen", [tuned.best], 1, "star")
    for index, (name, each) in enumerate(tuned.beside.items(), 2):
        add(_BESIDE[name], [each], index, "diamond")
    if limit := tuned.budget.max_instructions:
        figure.add_vline(x=limit, line={"dash": "dash", "color": "#222", "width": 1}, opacity=1)
    figure.update_layout(
        xaxis={"title": "Worst-case instructions per frame on a Cortex-M4", "type": "log"},
        yaxis_title=axis_title(axis, tuned.best.required.target),
        legend={"x": 0.99, "xanchor": "right", "y": 0.99},
    )
    table = {"headings": decoder_headings(tuned), "rows": decoder_rows(tuned), "errors": []}
    budget_note = " The dashed line is the budget." * bool(limit)
    sections = [
        Section("Chosen decoder", "", "facts", {"facts": decoder_facts(tuned).items(), "errors": []}),
        Section("What more instructions buy", NOT_CYCLES + budget_note, "figure", {"figure": finished(figure)}),
        Section("Decoders", decoder_note(tuned), "table", table),
    ]
    write_page(path, "Tuned decoder", tuned.code.name, sections)


def _name(tuned: TunedDecoder, decoder: MeasuredDecoder) -> str:
    if decoder is tuned.best:
        return "chosen"
    return "" if tuned.budget.admits(decoder.cost[:2]) else "over budget"


def _cells(decoder: MeasuredDecoder, axis: Axis) -> list[str]:
    required, cost, settings = decoder.required, decoder.cost, decoder.link.decoder_keywords()
    counts = cost.instructions, decoder.mean_instructions, cost.ram, cost.flash
    return [
        required.describe(axis) + "*" * bool(required.warning),
        *("–" if count is None else f"{count:,}" for count in counts),
        describe_rate(*decoder.false_alarms),
        *(str(settings.get(name, "float" if name == "bits" else "–")) for name in _SETTINGS),
    ]
