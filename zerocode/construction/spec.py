"""The design problem. The command line, YAML files, sweeps and Python all build this one record."""

import math
from functools import lru_cache
from pathlib import Path
from typing import Any, Literal, Self

import yaml
from pydantic import Field, ValidationInfo, field_validator, model_validator

from zerocode.codes import templates
from zerocode.codes.formats.text import blaming, read_text
from zerocode.codes.templates import Template
from zerocode.construction import feasibility, polar
from zerocode.errors import InputError
from zerocode.simulation.link import Link

MAX_LENGTH = 2048
MAX_ACTIONS = 65_536
_NOISE_AXES = ("ebn0", "esn0", "crossover")
_FILE_KEYS, _FILE_OR_NAME_KEYS = ("template", "constraint"), ("warm_start", "start")
_LIFTS_TRIED = 4
_PUNCTURED_BLOCKS = 2  # in 5G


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
    min_degree: int | None = Field(default=None, ge=1, le=MAX_LENGTH)
    max_check_degree: int | None = Field(default=None, ge=1)
    structure: Literal["dual-diagonal", "5g-bg1", "5g-bg2"] | None = None
    template: tuple[str, ...] | None = None  # given as a file or as text; kept as the rows of Template.rows
    constraint: str | None = None  # a Python file; only building codes runs it
    family: Literal["ldpc", "polar"] = "ldpc"
    crc: int = 0  # bits, beside the k
    partial_order: bool = False

    @classmethod
    def from_yaml(cls, path: str | Path, **overrides: Any) -> Self:
        return cls(**merge_settings(read_settings(Path(path)), overrides))

    @model_validator(mode="before")
    @classmethod
    def _fill_defaults(cls, values: dict[str, Any]) -> dict[str, Any]:
        given = [axis for axis in _NOISE_AXES if values.get(axis) is not None]
        if len(given) > 1:
            raise InputError(f"{' and '.join(given)} both set the noise level; keep one")
        is_polar = values.get("family") == "polar"
        implied = (polar.DEFAULTS if is_polar else {}) | ({"channel": "bsc"} if given == ["crossover"] else {})
        level = {"esn0": polar.DEFAULT_ESN0_DB} if is_polar else {"ebn0": 5.0}
        return implied | values | ({} if given else level)

    @model_validator(mode="before")
    @classmethod
    def _puncture_as_5g_does(cls, values: dict[str, Any]) -> dict[str, Any]:
        lift = str(values.get("lift", 1))
        if str(values.get("structure")).startswith("5g") and lift.isdecimal():
            return {"punctured": _PUNCTURED_BLOCKS * int(lift)} | values
        return values

    @field_validator("template", mode="before")
    @classmethod
    def _read_template(cls, given: Any, info: ValidationInfo) -> Any:
        n, k, lift = (info.data.get(name, 0) for name in ("n", "k", "lift"))
        if given is None or not (0 < k < n and lift) or n % lift or k % lift:
            return None  # the sizes get their own complaint
        if isinstance(given, str) and "\n" in given:
            return templates.parse(given, n - k, n, lift).rows()
        if isinstance(given, str | Path):
            text = read_text(Path(given))
            with blaming(Path(given)):
                return templates.parse(text, n - k, n, lift).rows()
        rows = given if isinstance(given, list | tuple) else []
        if len(rows) * lift != n - k or any(len(str(row)) != n or set(str(row)) - set("01?") for row in rows):
            raise InputError(f"the template does not fit n = {n}, k = {k} and lift {lift}; give its file or its text")
        return given

    @field_validator("constraint", mode="before")
    @classmethod
    def _anchor_file(cls, given: Any) -> Any:
        return str(Path(given).resolve()) if isinstance(given, str | Path) else given

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.k >= self.n:
            raise InputError(f"k = {self.k} leaves no parity checks at n = {self.n}; choose k below n")
        if self.family == "polar":
            polar.check(self)
        elif self.decoder in ("sc", "scl") or self.crc or self.partial_order:
            raise InputError("sc, scl, crc and partial_order are for polar codes; add family polar, or leave them out")
        if self.n % self.lift or self.m % self.lift:
            common = math.gcd(self.n, self.m)
            lifts = ", ".join(str(size) for size in range(1, common + 1) if common % size == 0)
            raise InputError(f"lift {self.lift} must divide n = {self.n} and n - k = {self.m}; use one of {lifts}")
        if math.prod(self.action_shape) > MAX_ACTIONS:
            raise InputError(
                f"{math.prod(self.action_shape)} possible edges are past the limit of {MAX_ACTIONS}; use a larger lift"
            )
        if self.girth not in (None, 4, 6, 8):
            raise InputError(f"girth {self.girth} is not supported; use 6 (no 4-cycles) or 8, or leave it out")
        if math.isinf(self.ebn0_db):
            raise InputError("no code works at crossover 0.5; choose a smaller one")
        if self.family == "ldpc":
            feasibility.check(self)
        return self

    @property
    def is_polar(self) -> bool:
        return self.family == "polar"

    @property
    def m(self) -> int:
        return self.n - self.k

    @property
    def action_shape(self) -> tuple[int, int]:
        """An action is a position in the first row of a block row; with lift 1, any position of H.

        For a polar code it is a position to unfreeze.
        """
        return 1 if self.family == "polar" else self.m // self.lift, self.n

    @property
    def positions(self) -> Template:
        """What the structure and the template together fix and leave free."""
        if self.family == "polar":
            return Template.all_free(self.action_shape)
        return _positions(self.m, self.n, self.lift, self.structure, self.template)

    @property
    def ebn0_db(self) -> float:
        """The design point, on whichever axis it was given."""
        axis = next(axis for axis in _NOISE_AXES if getattr(self, axis) is not None)
        return self.to_ebn0(axis, getattr(self, axis), self.rate(self.n, self.k))

    def describe_structure(self) -> str:
        return f"({self.n},{self.k}) {self.describe_masks()}".strip()

    def describe_masks(self) -> str:
        parts = [
            self.family == "polar" and "polar",
            self.crc and f"CRC-{self.crc}",
            self.partial_order and "partial order",
            self.structure,
            self.template and "template",
            self.girth and f"girth {self.girth}",
            self.lift > 1 and f"lift {self.lift}",
            self.lift > 1 and self.circulants > 1 and f"{self.circulants} circulants a block",
            self.min_degree and f"degree ≥ {self.min_degree}",
            self.max_degree and f"degree ≤ {self.max_degree}",
            self.max_check_degree and f"check degree ≤ {self.max_check_degree}",
            self.max_edges and f"edges ≤ {self.max_edges}",
            self.constraint and Path(self.constraint).name,
        ]
        return ", ".join(str(part) for part in parts if part)

    def describe_positions(self) -> str:
        parts = [f"structure {self.structure}" if self.structure else "", "the template" if self.template else ""]
        return " with ".join(filter(None, parts))


def specs_by_lift(fields: dict[str, Any]) -> list[Spec]:
    """The specs that `lift: auto` tries: those few that leave closest to six block rows."""
    if fields.get("template") or str(fields.get("structure")).startswith("5g"):
        raise InputError("a template or a 5G structure is made for one lift; give that lift, not auto")
    specs, refusals = [], []
    n, k = (int(size) if (size := str(fields.get(name))).isdecimal() else 1 for name in "nk")
    common = min(math.gcd(n, k), MAX_LENGTH) or 1
    for lift in sorted((z for z in range(1, common + 1) if common % z == 0), key=lambda z: _misfit((n - k) / z)):
        try:
            changed: dict[str, Any] = fields | {"lift": lift}
            specs.append(Spec(**changed))
        except InputError as error:
            refusals.append(error)
    if not specs:
        raise refusals[0]
    return specs[:_LIFTS_TRIED]


def _misfit(block_rows: float) -> float:
    return abs(math.log(max(block_rows, 1) / 6))


@lru_cache(maxsize=64)
def _positions(m: int, n: int, lift: int, structure: str | None, rows: tuple[str, ...] | None) -> Template:
    template = Template.from_rows(rows) if rows else Template.all_free((m // lift, n))
    if not structure:
        return template
    structured = templates.of_structure(structure, m, n, lift)
    for row, column in zip(*template.conflicts(structured).nonzero(), strict=True):
        raise InputError(
            f"structure {structure} and the template fix row {row * lift + 1}, column {column + 1} differently; "
            "write ? there"
        )
    return template.merged(structured)


def read_settings(path: Path) -> dict[str, Any]:
    """The keys and values of a YAML file. A key may be spelt like its flag, with hyphens.

    A file that it names is looked for beside it.
    """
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
    settings = {str(key).replace("-", "_"): value for key, value in values.items()}
    for key in (*_FILE_KEYS, *_FILE_OR_NAME_KEYS):
        if isinstance(name := settings.get(key), str) and "\n" not in name:
            beside = path.parent / Path(name).expanduser()
            settings[key] = str(beside) if key in _FILE_KEYS or beside.exists() else name
    return settings


def merge_settings(base: dict[str, Any], overrides: dict[str, Any]) -> dict[str, Any]:
    """A noise level on any axis replaces one on another."""
    replaced = _NOISE_AXES if any(overrides.get(axis) is not None for axis in _NOISE_AXES) else ()
    return {key: value for key, value in base.items() if key not in replaced} | overrides
