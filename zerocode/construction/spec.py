"""The design problem. The command line, YAML files, sweeps and Python all build this one record."""

import math
from pathlib import Path
from typing import Any, Literal, Self

import yaml
from pydantic import Field, model_validator

from zerocode.codes.formats.text import read_text
from zerocode.errors import InputError
from zerocode.simulation.link import Link

MAX_LENGTH = 2048
MAX_ACTIONS = 65_536
_NOISE_AXES = ("ebn0", "esn0", "crossover")


class Spec(Link):
    """The size, the constraints and the link that a code is designed for.

    >>> Spec(n=64, k=32, lift=8).action_shape
    (4, 64)
    """

    n: int = Field(ge=2, le=MAX_LENGTH)
    k: int = Field(ge=1)
    girth: int | None = None
    max_degree: int | None = None
    max_edges: int | None = None
    lift: int = Field(default=1, ge=1)
    circulants: int = Field(default=1, ge=1)
    ebn0: float | None = None
    esn0: float | None = None
    crossover: float | None = None
    objective: Literal["ber", "fer"] = "ber"

    @classmethod
    def from_yaml(cls, path: str | Path, **overrides: Any) -> Self:
        return cls(**merge_settings(read_settings(Path(path)), overrides))

    @model_validator(mode="before")
    @classmethod
    def _fill_noise_level(cls, values: dict[str, Any]) -> dict[str, Any]:
        given = [axis for axis in _NOISE_AXES if values.get(axis) is not None]
        if len(given) > 1:
            raise InputError(f"{' and '.join(given)} both set the noise level; keep one")
        if given == ["crossover"]:
            return {"channel": "bsc"} | values
        return values if given else values | {"ebn0": 5.0}

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.k >= self.n:
            raise InputError(f"k = {self.k} leaves no parity checks at n = {self.n}; choose k below n")
        if self.n % self.lift or self.m % self.lift:
            common = math.gcd(self.n, self.m)
            lifts = ", ".join(str(size) for size in range(1, common + 1) if common % size == 0)
            raise InputError(f"lift {self.lift} must divide n = {self.n} and n - k = {self.m}; use one of {lifts}")
        if math.prod(self.action_shape) > MAX_ACTIONS:
            raise InputError(
                f"{math.prod(self.action_shape)} possible edges are past the limit of {MAX_ACTIONS}; use a larger lift"
            )
        if self.girth not in (None, 4, 6):
            raise InputError(f"girth {self.girth} is not supported; use 6 (no 4-cycles) or leave it out")
        if math.isinf(self.ebn0_db):
            raise InputError("no code works at crossover 0.5; choose a smaller one")
        self._check_feasible()
        return self

    def _check_feasible(self) -> None:
        """A valid matrix needs an edge a column, and that is enough for any girth, degree limit and lift:
        identity blocks, one a block column and at least one a block row, have full rank and no cycle.
        """
        if self.max_degree is not None and self.max_degree < 1:
            raise InputError(f"a degree limit of {self.max_degree} leaves every column empty; allow 1 or more")
        if self.max_edges is not None and self.max_edges < self.n:
            raise InputError(f"{self.max_edges} edges leave some of {self.n} columns empty; allow {self.n} or more")

    @property
    def m(self) -> int:
        return self.n - self.k

    @property
    def action_shape(self) -> tuple[int, int]:
        """An action is a position in the first row of a block row; with lift 1, any position of H."""
        return self.m // self.lift, self.n

    @property
    def ebn0_db(self) -> float:
        """The design point, on whichever axis it was given."""
        axis = next(axis for axis in _NOISE_AXES if getattr(self, axis) is not None)
        return self.to_ebn0(axis, getattr(self, axis), self.rate(self.n, self.k))

    def describe_structure(self) -> str:
        return f"({self.n},{self.k}) {self.describe_masks()}".strip()

    def describe_masks(self) -> str:
        parts = [
            f"girth {self.girth}" if self.girth else "",
            f"lift {self.lift}" if self.lift > 1 else "",
            f"{self.circulants} circulants a block" if self.lift > 1 and self.circulants > 1 else "",
            f"degree ≤ {self.max_degree}" if self.max_degree else "",
            f"edges ≤ {self.max_edges}" if self.max_edges else "",
        ]
        return ", ".join(filter(None, parts))


def read_settings(path: Path) -> dict[str, Any]:
    """The keys and values of a YAML file. A key may be spelt like its flag, with hyphens."""
    text = read_text(path).replace("\t", " ")
    try:
        values, document = yaml.safe_load(text), yaml.compose(text, yaml.SafeLoader)
    except yaml.YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        where = f"{path}, line {mark.line + 1}" if mark else str(path)
        raise InputError(f"{where}: not valid YAML; write one 'key: value' a line") from None
    if document is None or not isinstance(values, dict):
        raise InputError(f"{path} holds no settings; write one 'key: value' a line, such as 'n: 32'")
    seen = set()
    for key, _ in document.value:
        if key.value.replace("-", "_") in seen:
            raise InputError(f"{path}, line {key.start_mark.line + 1}: {key.value} is set twice; keep one")
        seen.add(key.value.replace("-", "_"))
    return {str(key).replace("-", "_"): value for key, value in values.items()}


def merge_settings(base: dict[str, Any], overrides: dict[str, Any]) -> dict[str, Any]:
    """A noise level on any axis replaces one on another."""
    replaced = _NOISE_AXES if any(overrides.get(axis) is not None for axis in _NOISE_AXES) else ()
    return {key: value for key, value in base.items() if key not in replaced} | overrides
