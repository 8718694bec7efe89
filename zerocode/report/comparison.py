"""The table of `zerocode compare`, and its page with the waterfalls and the dominant error events."""

from collections.abc import Sequence
from pathlib import Path

from zerocode.simulation.comparison import AtTarget, ComparedCode
from zerocode.simulation.points import describe_false_alarms, spaced
from zerocode.simulation.rare.culprits import leading
from zerocode.simulation.required_snr import describe_power

_FORMATS = {"mean_iterations": "{:.1f}", "rejected": "{:.1e}"}
_ERROR_EVENTS_SHOWN = 6  # The others are summed up in one row.


def comparison_headings(compared: Sequence[ComparedCode]) -> tuple[str, ...]:
    """Return the table's headings. The last ones name the settings of which each code gets its best."""
    facts = "Code", "Length, k", "Edges", "Distance"
    figures = "FER", compared[0].job.axis.heading, "Bound", "Gap", "Iterations", "Rejected"
    return *facts, *figures, *map(str.capitalize, _open_settings(compared))


def comparison_rows(compared: Sequence[ComparedCode]) -> list[list[str]]:
    """Return a row for each code and target. A code that is being measured gets one more, with its latest point."""
    rows = []
    for each in compared:
        own = [_cells(each, result, _open_settings(compared)) for result in each.results]
        if each.latest:
            own.append([f"{each.latest.fer:.1e}", f"measuring at {each.job.axis.describe(each.latest.ebn0_db)}"])
        facts = [each.job.code.name, f"{each.job.transmitted}, {each.job.k}", str(each.edges or "–"), _distance(each)]
        rows += [[*([""] * len(facts) if at else facts), *cells] for at, cells in enumerate(own or [[]])]
    return rows


def comparison_note(compared: Sequence[ComparedCode]) -> str:
    """Return the text that must stand under the table."""
    conventions = dict.fromkeys(each.job.link.describe() for each in compared)
    channel = compared[0].job.link.model
    bound = f"the bound is {channel.bound_name}, " * (channel.bound_fer(compared[0].job.size, 0) is not None)
    undetected = [
        f" {each.job.code.name} at {required.target.describe()}: "
        f"{required.point.with_optional_rates_at(required.target.value).describe('undetected')} undetected."
        for each in compared
        for required in (result.required for result in each.results)
        if required.point and required.point.undetected is not None
    ]
    false_alarms = [
        f" {each.job.code.name} {describe_false_alarms(result.false_alarms)}."
        for each in compared
        for result in each.results[-1:]
    ]
    return (
        f"{'; '.join(conventions)}; 95% intervals. The length counts transmitted bits, {bound}and iterations are "
        "means. Rejected frames fail a check, though their message may be right. "
        "A distance like 12–15 is a proven lower bound and the lowest weight found."
    ) + "".join(undetected + false_alarms)


def write_comparison_page(path: Path, compared: Sequence[ComparedCode]) -> None:
    """Write the table, the waterfalls and the dominant error events as one page, for a design review."""
    from zerocode.report.pages import Section, write_page  # It loads Plotly, which the table can do without.
    from zerocode.report.waterfall import Curve, target_waterfall

    required = [(each.job.code.name, result.required) for each in compared for result in each.results]
    warnings = [f"* {name}: {each.warning}" for name, each in required if each.warning]
    sizes = [each.job.size for each in compared]
    if len(set(sizes)) > 1:
        warnings.append("The codes differ in transmitted length or k, so compare their gaps to the bound.")
    table = {"headings": comparison_headings(compared), "rows": comparison_rows(compared), "errors": warnings}
    curves = [Curve(each.job.code.name, spaced(each.curve), spectrum=each.spectrum) for each in compared]
    channel, targets = compared[0].job.link.model, {each.target.value for _, each in required}
    sections = [
        Section(compared[0].job.axis.heading, comparison_note(compared), "table", table),
        target_waterfall("Frame error rates", list(zip(curves, sizes, strict=True)), channel, targets),
    ]
    if rows := _error_event_rows(compared):
        note = (
            "What causes the lost frames at the lowest target. An (a,b) trapping set has a wrong variable nodes, which "
            "leave b checks unsatisfied. Columns count from 0."
        )
        headings = ("Code", "Eb/N0", "Share", "Error events", "Columns of the worst")
        sections.append(
            Section("Dominant error events", note, "table", {"headings": headings, "rows": rows, "errors": []})
        )
    write_page(path, "Codes compared", ", ".join(each.job.code.name for each in compared), sections)


def _open_settings(compared: Sequence[ComparedCode]) -> list[str]:
    names = [name for each in compared for name in each.job.link.usual_values]
    return [*dict.fromkeys(names), *["interleaver"] * any(each.chooses_interleaver for each in compared)]


def _cells(each: ComparedCode, result: AtTarget, open_settings: Sequence[str]) -> list[str]:
    figures, required, axis = each.figures(result), result.required, each.job.axis
    bound_db, gap_db = figures["bound_db"], figures["gap_db"]
    return [
        describe_power(required.target.value),
        required.describe(axis) + ("*" if required.warning else ""),
        "–" if bound_db is None else axis.describe(bound_db),
        "–" if gap_db is None else axis.describe_gain(bound_db, gap_db),
        *("–" if figures.get(name) is None else form.format(figures[name]) for name, form in _FORMATS.items()),
        *(str(figures.get(name, "–")) for name in open_settings),
    ]


def _distance(each: ComparedCode) -> str:
    if each.distance is None:
        return ""
    lower, upper, _ = each.distance
    return f"≥ {lower}" if upper is None else str(upper) if lower == upper else f"{lower}–{upper}"


def _error_event_rows(compared: Sequence[ComparedCode]) -> list[list[str]]:
    rows = []
    for each in compared:
        if point := each.error_events:
            for at, event in enumerate(leading(point.culprits, _ERROR_EVENTS_SHOWN)):
                where = ["", ""] if at else [each.job.code.name, f"{point.ebn0_db:.2f} dB"]
                rows.append([*where, f"{event.share:.0%}", event.name, " ".join(map(str, event.columns))])
    return rows
