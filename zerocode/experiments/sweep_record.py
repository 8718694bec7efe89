"""The sweep.json that lists a sweep's trials."""

from pathlib import Path
from typing import Any, Literal

from pydantic import Field

from zerocode.problem.requirements import PAPER_ITERATIONS
from zerocode.search.budget import Budget
from zerocode.settings import Settings
from zerocode.storage import read_json, write_json

FORMAT_VERSION = 4


class SweepRecord(Settings):
    format_version: int = FORMAT_VERSION
    id: str
    name: str
    budget: Budget
    preset: str | None
    trials: dict[str, str]  # name -> folder
    # What its trials take where the config is silent. A sweep stored without this predates both stages.
    defaults: dict[Literal["warm_start", "polish", "iterations"], Any] = Field({"warm_start": "none", "polish": False})
    prefers_planner: bool = False  # a sweep that predates it goes on with the scorer

    @classmethod
    def find(cls, folder: Path) -> "SweepRecord | None":
        if not (folder / "sweep.json").exists():
            return None
        record = cls(**read_json(folder / "sweep.json", FORMAT_VERSION))
        if record.format_version <= 3:  # its links had the paper's iterations too
            return record.replace(defaults=record.defaults | {"iterations": PAPER_ITERATIONS})
        return record

    def save(self, folder: Path) -> None:
        write_json(folder / "sweep.json", self.model_dump())
