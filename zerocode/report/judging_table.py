"""The table of `zerocode compare`, for the terminal and for its page."""

from collections.abc import Sequence

from zerocode.simulation.comparison import Judged
from zerocode.simulation.needed import describe_target

_HEADINGS = ("Code", "Sent, k", "Edges", "Distance", "FER", "Needs Eb/N0", "Bound", "Gap", "Iterations", "Rejected")


def judging_headings(judged: Sequence[Judged]) -> tuple[str, ...]:
    """The last is "Scale" or "Offset", where each code gets its best."""
    tuned = {name.capitalize() for each in judged if (name := each.job.link.open_parameter)}
    return *_HEADINGS, *tuned


def judging_rows(judged: Sequence[Judged]) -> list[list[str]]:
    """A row for each code and target. A code that is being measured gets one more, with its latest point."""
    rows = []
    for each in judged:
        own = [
            [describe_target(needed.fer), needed.describe() + "*" * bool(needed.warning), *_figures(record)]
            + [f"{value:g}" for value in each.tuned_value(needed.fer).values()]
            for needed, record in zip(each.needed, each.as_record()["needed"], strict=False)
        ]
        if each.latest:
            own.append([f"{each.latest.fer:.1e}", f"measuring at {each.latest.ebn0_db:.2f} dB"])
        facts = [each.job.code.name, f"{each.sent}, {each.job.k}", str(each.edges or "–"), _distance(each)]
        rows += [[*([""] * len(facts) if at else facts), *cells] for at, cells in enumerate(own or [[]])]
    return rows


def judging_note(judged: Sequence[Judged]) -> str:
    conventions = dict.fromkeys(each.job.link.describe_shared() for each in judged)
    undetected = [
        f" {each.job.code.name} at FER {describe_target(needed.fer)}: "
        f"{needed.point.with_optional_rates_at(needed.fer).describe('undetected')} undetected."
        for each in judged
        for needed in each.needed
        if needed.point and needed.point.undetected is not None
    ]
    return (
        f"{'; '.join(conventions)}; 95% intervals. The bound is the normal approximation, and iterations are means. "
        "Rejected frames fail a check, though their message may be right. "
        "A distance like 12–15 is a proven lower bound and the lowest weight found."
    ) + "".join(undetected)


def _figures(record: dict) -> list[str]:
    formats = {"bound_db": "{:.2f} dB", "gap_db": "{:.2f} dB", "mean_iterations": "{:.1f}", "rejected": "{:.1e}"}
    return ["–" if record.get(name) is None else form.format(record[name]) for name, form in formats.items()]


def _distance(judged: Judged) -> str:
    if judged.distance is None:
        return ""
    lower, upper, _ = judged.distance
    return f"≥ {lower}" if upper is None else str(upper) if lower == upper else f"{lower}–{upper}"
