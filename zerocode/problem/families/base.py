"""What a family of codes answers for."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, ClassVar, Literal, Protocol

import numpy as np

from zerocode.codes.code import Code
from zerocode.codes.files import traits_lost
from zerocode.codes.formats.base import Trait
from zerocode.codes.templates import Template
from zerocode.problem.constraints.registry import CONSTRAINTS, constraints_of
from zerocode.problem.draft import Draft
from zerocode.problem.masks import ExistingEdges, FreePositionsOnly, Mask
from zerocode.problem.requirements import Requirements


class Moves(Protocol):
    def neighbour(self, draft: Draft) -> Draft | None:
        """A finished draft near `draft`, or None if this try led nowhere."""


class Family(ABC):
    """The rules of one kind of code, for one spec. A subclass of a family gets its methods and constraints too."""

    name: ClassVar[str]
    noun: ClassVar[str]
    code_class: ClassVar[type[Code]]  # which has the default decoder
    settings: ClassVar[tuple[str, ...]]  # the fields of a spec that only some families take, constraints apart
    default_level: ClassVar[Mapping[str, float]]
    scorer: ClassVar[Literal["edges", "positions"]]  # what its default network scores
    has_general_policy: ClassVar[bool] = False
    takes_start: ClassVar[bool] = False
    has_one_size: ClassVar[bool] = False  # only an episode's last step is a code, so a library holds one
    needs_fresh_starts: ClassVar[bool] = False  # its good codes lie too far apart for moves to join them
    file_suffixes: ClassVar[tuple[str, ...]]  # of the files that a run may write for its best code

    def __init__(self, spec: Requirements) -> None:
        self.spec = spec

    # The spec

    @classmethod
    def lineage(cls) -> list[str]:
        """Its name, then those of the families that it derives from."""
        return [vars(ancestor)["name"] for ancestor in cls.__mro__ if "name" in vars(ancestor)]

    @classmethod
    def own_settings(cls) -> tuple[str, ...]:
        return *(each.setting for each in CONSTRAINTS if set(cls.lineage()) & set(each.families)), *cls.settings

    @classmethod
    def defaults(cls, values: Mapping[str, Any]) -> dict[str, Any]:
        """For the fields on which `values`, not yet validated, is silent."""
        return {"decoder": cls.code_class.default_decoder}

    @abstractmethod
    def check(self) -> None:
        """Refuse a spec that no code of the family can meet."""

    def describe(self) -> str:
        words = [*self.own_words(), *(each.describe() for each in constraints_of(self.spec))]
        return ", ".join(words + ([f"distance ≥ {self.spec.min_distance}"] if self.spec.min_distance else []))

    @abstractmethod
    def own_words(self) -> list[str]:
        """For a run's title, before those of the constraints."""

    # Actions

    @property
    @abstractmethod
    def action_shape(self) -> tuple[int, int]: ...

    @property
    def positions(self) -> Template:
        return Template.all_free(self.action_shape)

    @abstractmethod
    def draft(self, taken: np.ndarray) -> Draft:
        """From a 1 for each action taken."""

    @abstractmethod
    def draft_of(self, code: Code) -> Draft: ...

    def start(self) -> Draft:
        """The fixed edges; as a rule, none."""
        return self.draft(self.positions.fixed.astype(np.uint8))

    def from_actions(self, actions: Sequence[int]) -> Draft:
        taken = np.zeros(self.action_shape, np.uint8)
        taken.flat[list(actions)] = 1
        return self.draft(taken)

    def unpack(self, packed: bytes) -> Draft:
        bits = np.unpackbits(np.frombuffer(packed, np.uint8), count=math.prod(self.action_shape))
        return self.draft(bits.reshape(self.action_shape))

    def masks(self) -> list[Mask]:
        free = self.positions.free
        own: list[Mask] = [ExistingEdges()] if free.all() else [ExistingEdges(), FreePositionsOnly(free)]
        return own + [mask for constraint in constraints_of(self.spec) for mask in constraint.masks()]

    @abstractmethod
    def observe(self, draft: Draft, allowed: np.ndarray) -> np.ndarray:
        """Bytes [planes, *action_shape]."""

    @property
    @abstractmethod
    def fewest_steps(self) -> int:
        """To a draft that could be finished."""

    @property
    def usual_steps(self) -> float:
        """A first guess at the episode length of the best code."""
        return self.fewest_steps

    def most_frames(self, draft: Draft) -> float:
        """That a reward is worth."""
        return math.inf

    # Validity

    def violations(self, code: Code) -> Iterator[str]:
        """What keeps a code out of a library, each as "it has ..." would go on. No mask is asked."""
        spec = self.spec
        rows = spec.m + code.crc * (code.all_checks is code)  # a matrix may hold its CRC's checks
        if (code.m, code.n) != (rows, spec.columns):
            yield f"{code.m} x {code.n} entries, where n and k ask for {rows} x {spec.columns}"
        elif type(code) is not self.code_class:
            yield f"another family than {self.name}"
        else:
            yield from self.excesses(code)
            yield from self.own_violations(code)
            for constraint in constraints_of(spec):
                yield from constraint.shortfalls(code)

    def excesses(self, code: Code) -> Iterator[str]:
        """The violations that no further edge could mend."""
        for constraint in constraints_of(self.spec):
            yield from constraint.excesses(code)

    def own_violations(self, code: Code) -> Iterator[str]:
        """Of the family's own rules, by a code of the right size and class."""
        yield from ()

    # Moves

    @abstractmethod
    def moves(self, masks: Sequence[Mask], generator: np.random.Generator) -> Moves: ...

    @abstractmethod
    def plausible_draft(self, masks: Sequence[Mask], generator: np.random.Generator) -> Draft:
        """A random one that follows rules of thumb. It may be unfinished."""

    # Files

    def with_message_first(self, draft: Draft) -> Draft:
        """Return the draft with its columns in an order that puts the message first, if the constraints allow it."""
        return draft

    @abstractmethod
    def file_label(self, code: Code) -> str:
        """What sets a code's file apart within a library."""

    def best_files(self, code: Code) -> list[str]:
        """Return the names of the files that describe a run's best code. Only the code file also has its decoder."""
        names = [f"best{suffix}" for suffix in self.file_suffixes]
        return [name for name in names if set(traits_lost(code, Path(name))) <= {Trait.DECODER}]

    @abstractmethod
    def describe_code(self, code: Code) -> str: ...
