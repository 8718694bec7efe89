"""The run.json that holds a run's plan and says how far it got."""

import platform
import uuid
from importlib.metadata import version
from pathlib import Path
from typing import Any, Literal

from pydantic import Field

from zerocode.errors import InputError
from zerocode.problem.families.registry import FAMILIES
from zerocode.search.budget import Budget
from zerocode.search.plan import Plan
from zerocode.storage import read_json, unless_damaged, write_json

FORMAT_VERSION = 4
RUN_FILES = (
    *("run.json", "library.csv", "library.json", "policy.npz", "training.csv", "report.html"),
    *dict.fromkeys(f"best{suffix}" for family in FAMILIES.values() for suffix in family.file_suffixes),
)
Status = Literal["pending", "running", "finished", "stopped", "interrupted", "failed"]


class RunRecord(Plan):
    format_version: int = FORMAT_VERSION
    id: str = Field(default_factory=lambda: uuid.uuid4().hex)
    name: str
    budget: Budget
    status: Status = "running"
    error: str | None = None
    seconds: float = 0.0
    tracking_seconds: float = 0.0
    tracked: bool = False  # MLflow has the run's last word
    steps: int = 0
    device: str = "cpu"
    cores: int = 1
    versions: dict[str, str] = Field(default_factory=lambda: _versions())
    best: dict[str, Any] | None = None
    lifts_tried: tuple[int, ...] = ()  # best first
    punctured_tried: tuple[int, ...] = ()  # the columns, with each of those
    head_start: tuple[int, ...] = ()  # the actions of the best matrix met while trying them

    @classmethod
    def new(cls, plan: Plan, name: str, budget: Budget) -> "RunRecord":
        return cls(**dict(plan), name=name, budget=budget)

    @classmethod
    def load(cls, folder: Path) -> "RunRecord":
        if not (folder / "run.json").is_file():
            raise InputError(f"{folder} holds no run; give a folder that `zerocode design` wrote")
        record = read_json(folder / "run.json", FORMAT_VERSION)
        with unless_damaged(folder / "run.json"):
            return cls(**record)

    def save(self, folder: Path) -> None:
        derived = {"format_version": FORMAT_VERSION, "auto_lift": "lift" in self.left_open}
        write_json(folder / "run.json", self.model_dump() | derived)


def _versions() -> dict[str, str]:
    packages = ("zerocode", "numba", "numpy", "ray", "torch", "gymnasium")
    return {"python": platform.python_version()} | {name: version(name) for name in packages}
