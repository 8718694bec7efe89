"""The points of `zerocode simulate`: a live table while they are measured, then text, CSV and a plot."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

from rich.live import Live
from rich.table import Table

from zerocode.cli.terminal import console
from zerocode.decoding.decoder import false_alarm_rate
from zerocode.decoding.fallback.false_alarms import FalseAlarms
from zerocode.simulation.curve import measure
from zerocode.simulation.estimator import Job
from zerocode.simulation.points import OPTIONAL_RATES, Point, describe_false_alarms, false_alarm_fields
from zerocode.simulation.rare.estimate import RarePoint
from zerocode.storage import write_csv
from zerocode.workers.ray_session import simulation_workers

_HEADINGS = {"ebn0_db": "Eb/N0", "esn0_db": "Es/N0", "crossover": "p", "erasure": "Erasures"}


def bound_of(job: Job) -> float | None:
    """Return the bound on the FER at a job's level. On AWGN it lies too far below most points to be worth a column."""
    return None if job.link.model.has_gaussian_llrs else job.link.model.bound_fer(job.size, job.ebn0_db)


def bound_field(job: Job) -> dict[str, float]:
    """Return that bound as the field of a record, if there is one."""
    return {} if (fer := bound_of(job)) is None else {"bound_fer": fer}


class Measurements:
    """The points measured so far, as `rows` of a job and its point.

    `axis` is the field that holds their noise level.
    """

    def __init__(self, axis: str) -> None:
        self._axis = axis
        self.rows: list[tuple[Job, Point]] = []
        self._asked_for = 0  # the rows that precede those of the jobs beside them
        self._false_alarms: dict[str, FalseAlarms] = {}  # by the name of the code

    def run(self, asked_for: Sequence[Job], beside: Sequence[Job], workers: int) -> None:
        """Measure the jobs in turn, with a live table."""
        jobs, self._asked_for = [*asked_for, *beside], len(asked_for)
        stderr = console(stderr=True)
        with (
            simulation_workers(workers) as pool,
            Live(console=stderr, transient=True, auto_refresh=False) as live,
        ):

            def show(at: int, point: Point) -> None:
                self.rows[at:] = [(jobs[at], point)]
                if stderr.is_terminal:
                    live.update(self._table(), refresh=True)

            for at, job in enumerate(jobs):
                if job.code.name not in self._false_alarms:
                    self._false_alarms[job.code.name] = false_alarm_rate(job.code, job.link)
                show(at, measure(job, pool, partial(show, at)))

    def as_record(self) -> dict[str, Any]:
        """Return the points as the JSON has them."""
        records = [
            {
                "code": job.code.name,
                **point.as_record(),
                **bound_field(job),
                **false_alarm_fields(self._false_alarms[job.code.name]),
                "convention": job.describe(),
            }
            for job, point in self.rows
        ]
        beside = records[self._asked_for :]
        return {"points": records[: self._asked_for]} | ({"beside": beside} if beside else {})

    def level(self, point: Point) -> str:
        """Return a point's noise level as text."""
        return f"{getattr(point, self._axis):.4g}" + (" dB" if self._axis.endswith("_db") else "")

    def print(self) -> None:
        """Print the table, its convention and any dominant error events."""
        console().print(self._table())
        print(f"{self._convention()}; 95% intervals")
        for name, false_alarms in self._false_alarms.items():
            print(f"{name} {describe_false_alarms(false_alarms)}")
        for job, point in self.rows:
            if isinstance(point, RarePoint) and point.culprits:
                print(f"{job.code.name} at {self.level(point)}: {point.describe_culprits(5)}")

    def save(self, csv: Path | None, plot: Path | None) -> None:
        """Write the points to a CSV file, to a page, or to both."""
        if csv:
            rows = [
                {"code": job.code.name, **p.as_row(), **bound_field(job), "convention": job.describe()}
                for job, p in self.rows[: self._asked_for]
            ]
            write_csv(csv, rows, dict.fromkeys(name for row in rows for name in row))
        if plot:
            from zerocode.report.pages import write_page
            from zerocode.report.waterfall import Curve, waterfall

            names = dict.fromkeys(job.code.name for job, _ in self.rows)
            curves = [Curve(name, [point for job, point in self.rows if job.code.name == name]) for name in names]
            sizes = {job.size for job, _ in self.rows}
            size = sizes.pop() if len(sizes) == 1 else None
            section = waterfall(curves, self.rows[0][0].link.model, self._convention(), self._axis, size)
            write_page(plot, "ZeroCode", ", ".join(names), [section])

    def _convention(self) -> str:
        by_code = {job.code.name: job.describe() for job, _ in self.rows}
        shared = set(by_code.values())
        text = shared.pop() if len(shared) == 1 else "; ".join(f"{name}: {each}" for name, each in by_code.items())
        job = self.rows[0][0]
        if bound_of(job) is not None:
            text += f"; the bound is {job.link.model.bound_name}"
        return text + ("; rare-event sampling" if job.rare else "; importance sampling" if job.importance else "")

    def _table(self) -> Table:
        several = len({job.code.name for job, _ in self.rows}) > 1
        table, rates = Table(box=None, pad_edge=False), {"ber": "BER", "fer": "FER"}
        for name in OPTIONAL_RATES:
            if any(getattr(point, name) is not None for _, point in self.rows):
                rates[name] = name.capitalize()
        bound = ["FER bound"] * any(bound_of(job) is not None for job, _ in self.rows)
        for heading in ["Code"] * several + [_HEADINGS[self._axis], "Frames", "Errors", *rates.values(), *bound]:
            table.add_column(
                heading, justify="right" if heading not in ("Code", *rates.values()) else "left", overflow="fold"
            )
        for job, point in self.rows:
            counts = f"{point.frames:,}", f"{point.frame_errors:,}"
            figures = ["–" if getattr(point, rate) is None else point.describe(rate) for rate in rates]
            figures += ["–" if (fer := bound_of(job)) is None else f"{fer:.1e}" for _ in bound]
            table.add_row(*[job.code.name] * several, self.level(point), *counts, *figures)
        return table
