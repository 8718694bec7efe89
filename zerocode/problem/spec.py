"""The design problem. The command line, YAML files, sweeps and Python all build this one record."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from pydantic import create_model, model_validator

from zerocode.codes.analysis.distance import largest_distance
from zerocode.codes.puncturing import block_pattern, listed_columns, punctured_columns
from zerocode.codes.record import CHANNEL_KEYS, DECODER_KEYS
from zerocode.codes.templates import Template
from zerocode.decoding.registry import DECODERS
from zerocode.errors import InputError
from zerocode.problem.constraints.registry import CONSTRAINTS
from zerocode.problem.families.base import Family
from zerocode.problem.families.registry import FAMILIES, family_named, family_of
from zerocode.problem.requirements import DEFAULT_FAMILY, MAX_LENGTH, Requirements
from zerocode.problem.settings_file import merge_settings, read_settings
from zerocode.settings import either
from zerocode.simulation.link import NOISE_AXES

_FOR_A_LINK = {"objective": "fer", "count": "info"}
_LEAST_COUNTED_FER = 1e-6

if TYPE_CHECKING:
    _AllFields = Requirements
else:
    _constraints_fields = {each.setting: each.field for each in CONSTRAINTS if each.field}
    _AllFields = create_model("_AllFields", __base__=Requirements, **_constraints_fields)


class Spec(_AllFields):
    """The size, the constraints and the link that a code is designed for. docs/design.md lists the keywords.

    >>> spec = Spec(n=64, k=32, lift=8, girth=6)
    >>> spec.describe_structure(), spec.action_shape
    ('(64,32) girth 6, lift 8', (4, 64))
    """

    def __init__(self, /, **values: Any) -> None:
        super().__init__(**values)
        self.model_fields_set.intersection_update(values)  # pydantic counts the implied fields as given too

    @classmethod
    def from_yaml(cls, path: str | Path, **overrides: Any) -> Self:
        return cls(**merge_settings(read_settings(Path(path)), overrides))

    @model_validator(mode="before")
    @classmethod
    def _fill_defaults(cls, values: dict[str, Any]) -> dict[str, Any]:
        has_level = any(values.get(axis) is not None for axis in NOISE_AXES)
        family = family_named(values.get("family", DEFAULT_FAMILY))
        return (
            cls._implied(values)
            | values
            | _pattern_as_columns(values)
            | ({} if has_level else dict(family.default_level))
        )

    @staticmethod
    def _implied(values: dict[str, Any]) -> dict[str, Any]:
        given = [axis for axis in NOISE_AXES if values.get(axis) is not None]
        if len(given) > 1:
            raise InputError(f"{' and '.join(given)} both set the noise level; keep one")
        family = family_named(values.get("family", DEFAULT_FAMILY))
        implied = family.defaults(values) | ({"channel": "bsc"} if given == ["crossover"] else {})
        if values.get("fer") is not None:
            implied |= _FOR_A_LINK
        return implied

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.k >= self.n:
            raise InputError(f"k = {self.k} leaves no parity checks at n = {self.n}; choose k below n")
        _refuse_other_families_settings(self)
        for name, value in _FOR_A_LINK.items() if self.fer else ():
            if getattr(self, name) != value:
                raise InputError(f"fer counts frames with a wrong message bit, so {name} is {value}; leave {name} out")
        if self.fer and self.fer < _LEAST_COUNTED_FER and self.channel != "awgn":
            raise InputError(f"a FER below {_LEAST_COUNTED_FER:g} can be measured only on AWGN; raise fer")
        if self.min_distance and (bound := largest_distance(self.sent, self.k)).distance < self.min_distance:
            raise InputError(
                f"by the {bound.name} bound no ({self.sent},{self.k}) code has a distance above {bound.distance}; "
                "lower min_distance"
            )
        if math.isinf(self.ebn0_db):
            raise InputError("no code works at crossover 0.5; choose a smaller one")
        family_of(self).check()
        return self

    def at(self, ebn0_db: float) -> Self:
        """With another design point."""
        return self.model_copy(update=dict.fromkeys(NOISE_AXES) | {"ebn0": round(ebn0_db, 3)})

    def stated(self) -> dict[str, Any]:
        """Return the fields that do not follow from the others, and the settings of the decoder that were given."""
        defaults = {name: field.default for name, field in type(self).model_fields.items()}
        implied: dict[str, Any] = defaults | self._implied(dict(self)) | dict(family_of(self).default_level)
        implied["punctured"] = listed_columns(implied["punctured"])
        given = self.model_fields_set & {*DECODER_KEYS, *CHANNEL_KEYS}
        return {name: value for name, value in self if name in given or value not in (None, implied[name])}

    def designed_for(self) -> dict[str, Any]:
        """Return the decoder, the channel and the target, as a code file stores them."""
        return self.keywords() | ({"fer": self.fer} if self.fer else {}) | {"ebn0": round(self.ebn0_db, 3)}

    @property
    def is_polar(self) -> bool:
        return self.family == "polar"

    @property
    def action_shape(self) -> tuple[int, int]:
        """An action is a position in the first row of a block row, or a polar code's position to unfreeze."""
        return family_of(self).action_shape

    @property
    def positions(self) -> Template:
        """Which actions are taken from the start, and which are free."""
        return family_of(self).positions

    def describe_structure(self) -> str:
        return f"({self.n},{self.k}) {self.describe_masks()}".strip()

    def describe_masks(self) -> str:
        return family_of(self).describe()


def _pattern_as_columns(values: dict[str, Any]) -> dict[str, Any]:
    """A pattern of punctured blocks covers all columns. With a target FER, n counts only those that are sent."""
    is_sent, n = block_pattern(values.get("punctured")), str(values.get("n"))
    if not (is_sent and n.isdecimal() and int(n) <= MAX_LENGTH):
        return {}
    if not any(is_sent) or (values.get("fer") and int(n) % sum(is_sent)):
        raise InputError(f"punctured sends {sum(is_sent)} equal blocks, which do not make n = {n}; correct one")
    columns = int(n) // sum(is_sent) * len(is_sent) if values.get("fer") else int(n)
    return {"punctured": punctured_columns(values["punctured"], columns)}


def _refuse_other_families_settings(spec: Spec) -> None:
    own = type(family_of(spec))

    def refusal(what: str, other: type[Family], remedy: str) -> InputError:
        switch = f"add family {other.name}, or " if spec.family == DEFAULT_FAMILY else ""
        return InputError(f"{what} does not apply to {own.noun}; {switch}{remedy}")

    needed = DECODERS[spec.decoder].code_class
    for other in FAMILIES.values():
        for name in other.own_settings():
            if spec.sets(name) and name not in own.own_settings():
                raise refusal(name, other, "leave it out")
        if needed is other.code_class is not own.code_class:
            decoders = either(name for name, kind in DECODERS.items() if kind.code_class is own.code_class)
            raise refusal(f"decoder {spec.decoder}", other, f"use {decoders}")
