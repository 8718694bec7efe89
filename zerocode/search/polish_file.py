"""The file from which a killed local search goes on."""

from collections.abc import Callable
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from zerocode.problem.draft import Draft
from zerocode.problem.families.base import Family
from zerocode.search.library_files import point_from
from zerocode.search.local_search import Schedule, Standing
from zerocode.simulation.points import Point
from zerocode.storage import read_arrays, unless_damaged, write_arrays

FILE_NAME, FORMAT_VERSION = "polish.npz", 2


class Polishing(NamedTuple):
    """`updates` and `is_timed` say which search it follows. `start` is that search's best, and `stages` its figures."""

    updates: int
    is_timed: bool
    start: Draft
    stages: dict[str, Point]
    standing: Standing


@dataclass(frozen=True)
class PolishFile:
    folder: Path
    family: Family
    on_save: Callable[[], None] = lambda: None

    def save(self, polishing: Polishing) -> None:
        standing = polishing.standing
        record = {
            "format_version": FORMAT_VERSION,
            "updates": polishing.updates,
            "is_timed": polishing.is_timed,
            "stages": {name: vars(point) for name, point in polishing.stages.items()},
            "schedule": asdict(standing.schedule),
            "ebn0_db": standing.ebn0_db,
            "design_db": standing.design_db,
            "rounds_done": standing.rounds_done,
        }
        drafts = {"start": [polishing.start], "chains": standing.chains, "met": standing.met}
        arrays = {
            name: np.array([np.frombuffer(draft.packed(), np.uint8) for draft in some], np.uint8)
            for name, some in drafts.items()
        }
        write_arrays(self.folder / FILE_NAME, record, arrays)
        self.on_save()

    def load(self) -> Polishing | None:
        if not (path := self.folder / FILE_NAME).exists():
            return None
        record, arrays = read_arrays(path, FORMAT_VERSION)
        with unless_damaged(path):
            (start,), chains, met = (
                [self.family.unpack(row.tobytes()) for row in arrays[name]] for name in ("start", "chains", "met")
            )
            levels = record["ebn0_db"], record["design_db"]
            standing = Standing(Schedule(**record["schedule"]), *levels, chains, met, record["rounds_done"])
            stages = {name: point_from(point) for name, point in record["stages"].items()}
            return Polishing(record["updates"], record["is_timed"], start, stages, standing)

    def remove(self) -> None:
        (self.folder / FILE_NAME).unlink(missing_ok=True)
