"""The sweep.json that lists a sweep's trials."""

from pathlib import Path
from typing import Any

from pydantic import Field

from zerocode.search.budget import Budget
from zerocode.settings import Settings
from zerocode.storage import read_json, write_json

FORMAT_VERSION = 3


class SweepRecord(Settings):
    format_version: int = FORMAT_VERSION
    id: str
    name: str
    budget: Budget
    preset: str | None
    trials: dict[str, str]  # name -> folder
    # What its trials take where the config is silent. A sweep stored without this predates both stages.
    defaults: dict[str, Any] = Field(default_factory=lambda: {"warm_start": "none", "polish": False})
    prefers_planner: bool = False  # a sweep that predates it goes on with the scorer

    @classmethod
    def find(cls, folder: Path) -> "SweepRecord | None":
        return cls(**read_json(folder / "sweep.json", FORMAT_VERSION)) if (folder / "sweep.json").exists() else None

    def save(self, folder: Path) -> None:
        write_json(folder / "sweep.json", self.model_dump())
