"""What a run is asked to do, and the run.json that says how far it got."""

import platform
import uuid
from importlib.metadata import version
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, StringConstraints

from zerocode.construction.spec import Spec, specs_by_lift
from zerocode.errors import InputError
from zerocode.experiments.methods import start_actions, with_defaults
from zerocode.learning.settings import PAPER_STEPS, Training, training_settings
from zerocode.settings import Settings, unknown_key
from zerocode.storage import read_json, write_json

FORMAT_VERSION = 2
DEFAULT_MINUTES, INSTANT_MINUTES = 10.0, 0.5
RUN_FILES = (
    *("run.json", "best.alist", "best.qc", "best.idx", "best.pc", "library.csv", "library.json"),
    *("policy.npz", "training.csv", "report.html"),
)
_OWN_FIELDS = ("seed", "method", "preset", "start", "degrees")
Status = Literal["pending", "running", "finished", "stopped", "interrupted", "failed"]


class Budget(Settings):
    """`minutes` bounds the whole run, over all its sittings; `steps` bounds training. The first to end counts."""

    minutes: float | None = Field(default=None, gt=0)
    steps: int | None = Field(default=None, ge=1)

    @property
    def is_set(self) -> bool:
        return self.minutes is not None or self.steps is not None

    def or_default(self, preset: str, method: str = "ppo") -> "Budget":
        if self.is_set:
            return self
        if method == "instant":
            return Budget(minutes=INSTANT_MINUTES)
        return Budget(steps=PAPER_STEPS) if preset == "paper" else Budget(minutes=DEFAULT_MINUTES)

    def exceeds(self, other: "Budget") -> bool:
        limits = (self.minutes, other.minutes), (self.steps, other.steps)
        return any(old is not None and (new is None or new > old) for new, old in limits)

    def describe(self) -> str:
        limits = [
            f"{self.minutes:.3g} min" if self.minutes else "",
            f"{self.steps:,} steps" if self.steps else "",
        ]
        return " or ".join(filter(None, limits))


class Plan(Settings):
    """All that decides a run's result, but for its budget."""

    spec: Spec
    seed: int = Field(default=0, ge=0, lt=2**31)
    method: str = "ppo"
    preset: str = "default"
    training: Training = Training()
    start: tuple[int, ...] = ()  # the actions of a starting matrix
    degrees: Annotated[str, StringConstraints(max_length=1000), BeforeValidator(str)] | None = None
    auto_lift: bool = False  # the spec then holds any lift that fits, until one is chosen

    @classmethod
    def from_flat(cls, values: dict[str, Any]) -> "Plan":
        """From one mapping that mixes the fields of Spec and Training with its own."""
        values = with_defaults(values)
        known = [*Spec.model_fields, *Training.model_fields, *_OWN_FIELDS]
        for name in values:
            if name not in known:
                raise InputError(unknown_key(name, known))
        own = {name: values[name] for name in _OWN_FIELDS if name in values}
        changes = {name: values[name] for name in Training.model_fields if name in values}
        fields = {name: value for name, value in values.items() if name not in own | changes}
        auto_lift = fields.get("lift") == "auto"
        spec = specs_by_lift(fields)[0] if auto_lift else Spec(**fields)
        training = training_settings(own.get("preset", "default"), **changes)
        own["start"] = start_actions(own.get("start"), spec)
        return cls(spec=spec, training=training, auto_lift=auto_lift, **own)

    def flat(self) -> dict[str, Any]:
        own = {name: getattr(self, name) for name in _OWN_FIELDS}
        return self.spec.model_dump() | self.training.model_dump() | own | ({"lift": "auto"} if self.auto_lift else {})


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
    head_start: tuple[int, ...] = ()  # the actions of the best matrix met while trying them

    @classmethod
    def load(cls, folder: Path) -> "RunRecord":
        if not (folder / "run.json").is_file():
            raise InputError(f"{folder} holds no run; give a folder that `zerocode design` wrote")
        return cls(**read_json(folder / "run.json", FORMAT_VERSION))

    def save(self, folder: Path) -> None:
        write_json(folder / "run.json", self.model_dump() | {"format_version": FORMAT_VERSION})


def _versions() -> dict[str, str]:
    packages = ("zerocode", "numba", "numpy", "ray", "torch", "gymnasium")
    return {"python": platform.python_version()} | {name: version(name) for name in packages}
