"""The design problem. The command line, YAML files, sweeps and Python all build this one record."""

import math
from collections.abc import Mapping
from copy import copy
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, Self, Unpack

from pydantic import create_model

from zerocode.channels.axes import Axis
from zerocode.channels.base import USUAL_GAP_DB, gaussian_bound_db
from zerocode.channels.registry import NOISE_AXES, ChannelSettings, as_stored, channel_implied_by
from zerocode.codes.analysis.distance import largest_distance
from zerocode.codes.rate_matching.puncturing import bits_sent
from zerocode.decoding.fallback.osd import check_affordable
from zerocode.decoding.registry import DECODERS
from zerocode.decoding.settings import DecoderSettings
from zerocode.errors import InputError
from zerocode.keywords import SpecKeywords
from zerocode.problem.constraints.registry import CONSTRAINTS
from zerocode.problem.design import Design, Draft
from zerocode.problem.families.base import Family
from zerocode.problem.families.registry import FAMILIES, family_named, family_of
from zerocode.problem.objective import Objective, OperatingPoint, objective_type
from zerocode.problem.rate_compatible.keywords import with_lists_split
from zerocode.problem.settings_file import merge_settings, read_settings
from zerocode.problem.structure import DEFAULT_FAMILY, DERIVED_FIELDS, Structure
from zerocode.receivers.budget import ProcessorBudget
from zerocode.scripts import Script
from zerocode.settings import Settings, either, unknown_key
from zerocode.simulation.link import LinkSettings

_USUAL_FER = 1e-3  # It stands in where an objective has no target FER.

if TYPE_CHECKING:
    _WithConstraints = Structure
else:
    _WithConstraints = create_model(
        "_WithConstraints", __base__=Structure, **{each.setting: each.field for each in CONSTRAINTS if each.field}
    )


class FullStructure(_WithConstraints):
    """A structure with the fields that the constraints in the registry add."""


_PARTS: tuple[type[Settings], ...] = (FullStructure, DecoderSettings, ChannelSettings, Objective, ProcessorBudget)
_FIELDS = {name: field for part in _PARTS for name, field in part.model_fields.items() if name not in DERIVED_FIELDS}
KEYWORDS = tuple(_FIELDS)


class Spec:
    """A design problem, made of a `structure`, a `decoder`, a `channel`, an `objective` and a processor's `budget`.

    It never changes. It is built from flat keywords, which docs/design.md lists, and `keywords` returns them.

    >>> spec = Spec(n=64, k=32, lift=8, girth=6)
    >>> spec.describe_structure(), spec.decoder.iterations, spec.ebn0_db
    ('(64,32) girth 6, lift 8', 5, 5.0)
    """

    def __init__(self, **given: Unpack[SpecKeywords]) -> None:
        keywords = with_lists_split(given)
        for name in keywords:
            if name not in KEYWORDS:
                raise InputError(unknown_key(name, list(KEYWORDS)))
        objective, values = objective_type(keywords), _implied_by(keywords) | dict(keywords)
        if all(values.get(axis) is None for axis in NOISE_AXES):
            values |= family_named(values["family"]).default_level
        self.channel = ChannelSettings.taken_from(values)
        self.structure: Structure = FullStructure.taken_from(values | derived_fields(objective, self.channel))
        self.decoder = DecoderSettings.taken_from(values)
        self.objective = objective.taken_from(values)
        self.budget = ProcessorBudget.taken_from(values)
        self._given = frozenset(keywords)
        self._check()

    @classmethod
    def from_yaml(cls, path: str | Path, **overrides: Unpack[SpecKeywords]) -> Self:
        """Return the problem in a YAML file, whose keys are the keywords."""
        return cls(**merge_settings(read_settings(Path(path)), dict(overrides)))

    @classmethod
    def from_record(cls, record: Mapping[str, Any]) -> Self:
        """Return the spec whose `keywords` were stored. None of them counts as the user's own choice."""
        spec = cls(**as_stored(record))
        spec._given = frozenset()
        return spec

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Spec) and self._parts == other._parts

    def __hash__(self) -> int:
        return hash(self._parts)

    def __repr__(self) -> str:
        return f"Spec({', '.join(f'{name}={value!r}' for name, value in self.stated().items())})"

    @property
    def n(self) -> int:
        """The code length. With a target FER, it is the transmitted length, or the longest of several."""
        return self.structure.n

    @property
    def k(self) -> int:
        """The message bits."""
        return self.structure.k

    @property
    def family(self) -> Family:
        """The rules of its family of codes, for its structure."""
        return family_of(self.structure)

    @property
    def link(self) -> LinkSettings:
        """The decoder, the channel and the counting convention, as the simulator takes them."""
        return self.link_with(self.decoder)

    @property
    def points(self) -> tuple[OperatingPoint, ...]:
        """The operating points at which its codes are scored."""
        return self.objective.points(self.structure, self.channel)

    @property
    def ebn0_db(self) -> float:
        """The design SNR as Eb/N0, on whichever axis it was given."""
        return self.points[0].ebn0_db

    @property
    def steepness(self) -> float:
        """Roughly how much Q⁻¹(FER) of a good code rises per dB."""
        return self.channel.model.steepness(self.structure.size)

    @property
    def ebn0_db_on_awgn(self) -> float:
        """The design SNR for methods that assume BPSK on AWGN. On other channels, it is a typical one for AWGN."""
        if self.channel.model.has_gaussian_llrs:
            return self.ebn0_db
        return (gaussian_bound_db(self.structure.size, self.objective.fer or _USUAL_FER) or 0) + USUAL_GAP_DB

    @property
    def axis(self) -> Axis:
        """The axis on which its results are shown."""
        return self.channel.model.axis(self.structure.size)

    @property
    def bound_db(self) -> float | None:
        """The Eb/N0 at which the channel's bound reaches the objective's target, if there is a bound."""
        return self.channel.model.bound_db(self.structure.size, self.objective.target.value)

    def link_with(self, decoder: DecoderSettings) -> LinkSettings:
        """Return `link` with another decoder."""
        structure = self.structure
        sizes = structure.k, structure.lengths[0], structure.dimension - structure.k
        return _link(decoder, self.channel, self.channel.script, self.objective.count, sizes)

    def design(self, matrix: Draft) -> Design:
        """Return the candidate that has this matrix, and the spec's own transmission order and decoder."""
        return Design(self.structure, matrix, self.structure.transmission_order, self.decoder)

    def keywords(self) -> dict[str, Any]:
        """Return the value of every keyword."""
        return {name: value for part in self._parts for name, value in part if name in KEYWORDS}

    def stated(self) -> dict[str, Any]:
        """Return the keywords that were given, and any others that do not follow from the rest."""
        values = self.keywords()
        implied = self._defaults()
        return {
            name: value for name, value in values.items() if name in self._given or value not in (None, implied[name])
        }

    def replace(self, **changes: Unpack[SpecKeywords]) -> Self:
        """Return the spec with some keywords changed.

        The keywords that were left to their defaults follow the change.
        """
        kept = self.stated() | {"channel": self.channel.channel}  # A crossover probability may have implied it.
        spec = type(self)(**merge_settings(kept, dict(changes)))
        spec._given = self._given | frozenset(changes)
        return spec

    def with_parts(
        self,
        structure: Structure | None = None,
        decoder: DecoderSettings | None = None,
        objective: Objective | None = None,
    ) -> Self:
        """Return the spec with some parts exchanged. They are not checked against each other again."""
        spec = copy(self)
        spec.structure, spec.decoder = structure or self.structure, decoder or self.decoder
        spec.objective = objective or self.objective
        return spec

    def at(self, ebn0_db: float) -> Self:
        """Return the spec with another design SNR."""
        return self.with_parts(objective=self.objective.at(ebn0_db))

    def describe(self) -> str:
        """Return the words that must stand beside an error rate of its codes."""
        return self.link.describe(len(self.structure.punctured))

    def describe_shared(self) -> str:
        """Return those words less the puncturing, where that is part of the design and so differs between codes.

        Under a budget, each code also has a decoder of its own.
        """
        if self.budget.is_set:
            return self.link.describe(decoder=f"the best decoder within {self.budget.describe()}")
        return self.link.describe() if self.structure.is_rate_matched else self.describe()

    def describe_structure(self) -> str:
        """Return the size and the constraints, as in a run's title."""
        lengths = "/".join(map(str, [*self.structure.shorter_lengths, self.n]))
        return f"({lengths},{self.k}) {self.family.describe()}".strip()

    @property
    def _parts(self) -> tuple[Settings, ...]:
        return self.structure, self.decoder, self.channel, self.objective, self.budget

    def _defaults(self) -> dict[str, Any]:
        """Return the value that each keyword would have if it alone were left out."""
        defaults = {name: field.default for name, field in _FIELDS.items()} | _implied_by(self.keywords())
        own = {"family": DEFAULT_FAMILY, "punctured": tuple(range(self.structure.least_punctured))}
        return defaults | own | dict(self.family.default_level)

    def _check(self) -> None:
        structure = self.structure
        if structure.k >= (n := min((structure.n, *structure.shorter_lengths))):
            raise InputError(f"k = {structure.k} leaves no parity checks at n = {n}; choose k below n")
        self._refuse_settings_of_other_families()
        self.objective.check(self.channel)
        if self.budget.is_set and not self.objective.has_target_fer:
            raise InputError("a processor's budget is for a link, whose decoder is part of the design; add --fer")
        bits_sent(structure.punctured, structure.columns - len(structure.shortened), structure.k)
        if structure.min_distance:
            bound = largest_distance(structure.lengths[0], structure.k)
            if bound.distance < structure.min_distance:
                raise InputError(
                    f"by the {bound.name} bound no ({structure.lengths[0]},{structure.k}) code has a distance above "
                    f"{bound.distance}; lower min_distance"
                )
        if math.isinf(self.ebn0_db):
            raise InputError("no code works at crossover 0.5; choose a smaller one")
        structure.layout.check(structure.lengths[0])
        self.family.check()
        if self.decoder.osd is not None:
            check_affordable("this size", structure.columns, structure.dimension, self.decoder.osd)
        self.decoder.check_false_alarm_is_reachable("this code", structure.lengths[0] - structure.k)

    def _refuse_settings_of_other_families(self) -> None:
        own, values, defaults = type(self.family), self.keywords(), self._defaults()

        def refusal(what: str, other: type[Family], remedy: str) -> InputError:
            switch = f"add family {other.name}, or " if own.name == DEFAULT_FAMILY else ""
            return InputError(f"{what} does not apply to {own.noun}; {switch}{remedy}")

        for other in FAMILIES.values():
            for name in other.own_settings():
                if name not in own.own_settings() and values[name] != defaults[name]:
                    raise refusal(name, other, "leave it out")
            if self.decoder.decoder_type.code_class is other.code_class is not own.code_class:
                decoders = either(name for name, kind in DECODERS.items() if kind.code_class is own.code_class)
                raise refusal(f"decoder {self.decoder.decoder}", other, f"use {decoders}")


def derived_fields(objective: type[Objective], channel: ChannelSettings) -> dict[str, Any]:
    """Return the fields of a structure that follow from the objective and the channel."""
    layout = channel.model.layout
    return {"is_rate_matched": objective.is_rate_matched, "layout": layout, "fixed_interleaver": channel.interleaver}


def _implied_by(keywords: Mapping[str, Any]) -> dict[str, Any]:
    """Return the defaults that follow from the family, the noise axis and the objective."""
    family = family_named(keywords.get("family", DEFAULT_FAMILY))
    own = {"family": family.name, "decoder": family.code_class.default_decoder}
    return {**own, **family.defaults, **channel_implied_by(keywords), **objective_type(keywords).defaults}


@lru_cache(maxsize=256)
def _link(
    decoder: DecoderSettings,
    channel: ChannelSettings,
    _: Script | None,
    count: Literal["all", "info"],
    sizes: tuple[int, int, int],
) -> LinkSettings:
    """Channels with one path compare equal, so the source of a user's file is part of the cache's key."""
    return LinkSettings(**dict(decoder), **dict(channel), count=count).fitted_to(*sizes)
