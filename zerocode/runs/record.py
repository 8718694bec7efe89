"""A run's folder: the run.json that holds its configuration and its state, and the guards against overwriting it."""

import platform
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from importlib.metadata import version
from pathlib import Path
from typing import Any, Literal

from filelock import FileLock, Timeout
from pydantic import Field

from zerocode import migrations
from zerocode.channels.models.users import ChannelFile
from zerocode.errors import InputError
from zerocode.problem.families.registry import FAMILIES
from zerocode.search.budget import Budget
from zerocode.search.config import SearchConfig
from zerocode.settings import Settings
from zerocode.storage import read_json, unless_damaged, write_json

FORMAT_VERSION = 4
RUN_FILES = (
    *("run.json", "library.csv", "library.json", "policy.npz", "training.csv", "report.html"),
    *dict.fromkeys(f"best{suffix}" for family in FAMILIES.values() for suffix in family.file_suffixes),
)
Status = Literal["pending", "running", "finished", "stopped", "interrupted", "failed"]


class RunRecord(SearchConfig):
    """The contents of run.json. `best` holds the figures of the best code, once there is one."""

    format_version: int = FORMAT_VERSION
    id: str = Field(default_factory=lambda: uuid.uuid4().hex)
    name: str
    budget: Budget
    status: Status = "running"
    error: str | None = None
    seconds: float = 0.0
    tracking_seconds: float = 0.0
    tracked: bool = False  # MLflow has received the run's final state.
    steps: int = 0
    device: str = "cpu"
    cores: int = 1
    versions: dict[str, str] = Field(default_factory=lambda: _versions())
    best: dict[str, Any] | None = None

    @classmethod
    def new(cls, config: SearchConfig, name: str, budget: Budget) -> "RunRecord":
        """Return the record of a run that has not started."""
        return cls(**dict(config), name=name, budget=budget)

    @classmethod
    def load(cls, folder: Path) -> "RunRecord":
        """Return the record in a run folder, of any release."""
        if not (folder / "run.json").is_file():
            raise InputError(f"{folder} holds no run; give a folder that `zerocode design` wrote")
        record = read_json(folder / "run.json", FORMAT_VERSION)
        with unless_damaged(folder / "run.json"):
            return cls(**migrations.run(record))

    def with_channel_file(self, named: str | Path | None) -> "RunRecord":
        """Return the record with its user's channel ready to run, if `named` is a file of the stored name."""
        if named and ChannelFile.is_one(named) and Path(named).name == Path(self.spec.channel.channel).name:
            return self.replace(spec=self.spec.replace(channel=named))
        return self

    def save(self, folder: Path) -> None:
        """Write the record into a run folder."""
        write_json(folder / "run.json", self.model_dump() | {"format_version": FORMAT_VERSION})


class SweepRecord(Settings):
    """The contents of sweep.json, which lists a sweep's trials."""

    format_version: int = FORMAT_VERSION
    id: str
    name: str
    budget: Budget
    preset: str | None
    trials: dict[str, str]  # the folder of each, by its name
    # A sweep goes on as it began, so these two say what its trials take where its config is silent.
    defaults: dict[Literal["warm_start", "polish", "iterations", "policy"], Any] = Field(default_factory=dict)
    prefers_planner: bool = True

    @classmethod
    def find(cls, folder: Path) -> "SweepRecord | None":
        """Return the record in a sweep's folder, if it has one."""
        if not (folder / "sweep.json").exists():
            return None
        record = read_json(folder / "sweep.json", FORMAT_VERSION)
        with unless_damaged(folder / "sweep.json"):
            return cls(**migrations.sweep(record))

    def save(self, folder: Path) -> None:
        """Write the record into a sweep's folder."""
        write_json(folder / "sweep.json", self.model_dump() | {"format_version": FORMAT_VERSION})


def _versions() -> dict[str, str]:
    packages = ("zerocode", "numba", "numpy", "ray", "torch", "gymnasium")
    return {"python": platform.python_version()} | {name: version(name) for name in packages}


def refuse_if_used(folder: Path, names: Iterable[str], remedy: str) -> None:
    """Refuse a folder that holds any of these files."""
    for name in names:
        if (folder / name).exists():
            raise InputError(f"{folder} already holds a run ({name}); {remedy}")


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Hold a folder for this process. The lock ends with the process, so a killed run never blocks its resume."""
    lock = FileLock(folder / ".lock", timeout=0)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock.acquire()
    except Timeout:
        raise InputError(f"another process is working in {folder}; wait for it or choose another --out") from None
    except OSError as error:
        raise InputError(f"cannot use {folder} as a folder: {error.strerror}; choose another --out") from None
    try:
        yield
    finally:
        lock.release()
