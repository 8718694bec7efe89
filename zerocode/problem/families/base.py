"""The interface of a family of codes, such as LDPC or polar codes."""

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
from zerocode.problem.design import Draft, unpack_bits
from zerocode.problem.masks import ExistingEdges, FreePositionsOnly, Mask
from zerocode.problem.structure import Structure


class Moves(Protocol):
    """The random changes that local search tries."""

    def neighbour(self, draft: Draft) -> Draft | None:
        """Return a finished draft near `draft`, or None if this try led nowhere."""


class Family(ABC):
    """The rules of one family of codes, for one structure. A subclass gets its parent's methods and constraints too."""

    name: ClassVar[str]
    noun: ClassVar[str]
    code_class: ClassVar[type[Code]]  # It names the default decoder.
    settings: ClassVar[tuple[str, ...]]  # the keywords, other than constraints, that only some families take
    defaults: ClassVar[Mapping[str, Any]] = {}  # the keywords that it implies
    default_level: ClassVar[Mapping[str, float]]  # the design SNR where none is given, on one of the noise axes
    scorer: ClassVar[Literal["edges", "positions"]]  # what its default network scores
    has_general_policy: ClassVar[bool] = False
    takes_start: ClassVar[bool] = False
    has_one_size: ClassVar[bool] = False  # Only an episode's last step is a code, so a library holds one.
    needs_fresh_starts: ClassVar[bool] = False  # Its good codes lie too far apart for local search to join them.
    file_suffixes: ClassVar[tuple[str, ...]]  # of the files that a run may write for its best code

    def __init__(self, structure: Structure) -> None:
        self.structure = structure

    # The structure

    @classmethod
    def lineage(cls) -> list[str]:
        """Return its name, and then those of the families that it derives from."""
        return [vars(ancestor)["name"] for ancestor in cls.__mro__ if "name" in vars(ancestor)]

    @classmethod
    def own_settings(cls) -> tuple[str, ...]:
        """Return the keywords that it takes and some other families do not."""
        return *(each.setting for each in CONSTRAINTS if set(cls.lineage()) & set(each.families)), *cls.settings

    @abstractmethod
    def check(self) -> None:
        """Refuse a structure that no code of the family can have."""

    def describe(self) -> str:
        """Return the constraints in words, for a run's title."""
        words = [*self.own_words(), *(each.describe() for each in constraints_of(self.structure))]
        if self.structure.min_distance:
            words.append(f"distance ≥ {self.structure.min_distance}")
        return ", ".join(words)

    @abstractmethod
    def own_words(self) -> list[str]:
        """Return the words that come before those of the constraints in a run's title."""

    # Actions

    @property
    @abstractmethod
    def action_shape(self) -> tuple[int, int]:
        """The shape of a draft's base matrix, which has an entry for each action."""

    @property
    def positions(self) -> Template:
        """The actions that are taken from the start, and those that are free."""
        return Template.all_free(self.action_shape)

    @abstractmethod
    def draft(self, taken: np.ndarray) -> Draft:
        """Return the draft for an array with a 1 for each action taken."""

    @abstractmethod
    def draft_of(self, code: Code) -> Draft:
        """Return the draft of a code that has this structure."""

    def start(self) -> Draft:
        """Return the draft with only the fixed edges, which as a rule is the all-zero matrix."""
        return self.draft(self.positions.fixed.astype(np.uint8))

    def from_actions(self, actions: Sequence[int]) -> Draft:
        """Return the draft that the actions build."""
        taken = np.zeros(self.action_shape, np.uint8)
        taken.flat[list(actions)] = 1
        return self.draft(taken)

    def unpack(self, packed: bytes) -> Draft:
        """Return the draft that `Draft.packed` stored."""
        return self.draft(unpack_bits(packed, self.action_shape))

    def masks(self) -> list[Mask]:
        """Return the masks of the family and of every constraint."""
        free = self.positions.free
        own: list[Mask] = [ExistingEdges()] if free.all() else [ExistingEdges(), FreePositionsOnly(free)]
        return own + [mask for constraint in constraints_of(self.structure) for mask in constraint.masks()]

    @abstractmethod
    def observe(self, draft: Draft, allowed: np.ndarray) -> np.ndarray:
        """Return what a policy sees of a draft, as bytes [planes, *action_shape]."""

    @property
    @abstractmethod
    def fewest_steps(self) -> int:
        """The fewest actions after which a draft could be finished."""

    @property
    def usual_steps(self) -> float:
        """A first guess at the number of actions that the best code takes."""
        return self.fewest_steps

    def most_frames(self, draft: Draft) -> float:
        """Return the largest number of frames to simulate for one reward."""
        return math.inf

    # Validity

    def violations(self, code: Code) -> Iterator[str]:
        """Yield what keeps a code out of a library, as the end of the sentence "it has ...". No mask is asked."""
        structure = self.structure
        rows = structure.m + code.crc * (code.all_checks is code)  # A matrix may hold the checks of its CRC.
        if (code.m, code.n) != (rows, structure.columns):
            yield f"{code.m} x {code.n} entries, where n and k ask for {rows} x {structure.columns}"
        elif type(code) is not self.code_class:
            yield f"another family than {self.name}"
        else:
            yield from self.excesses(code)
            yield from self.own_violations(code)
            for constraint in constraints_of(structure):
                yield from constraint.shortfalls(code)

    def excesses(self, code: Code) -> Iterator[str]:
        """Yield the violations that no further edge could mend."""
        for constraint in constraints_of(self.structure):
            yield from constraint.excesses(code)

    def own_violations(self, code: Code) -> Iterator[str]:
        """Yield the violations of the family's own rules, for a code of the right size and class."""
        yield from ()

    # Moves

    @abstractmethod
    def moves(self, masks: Sequence[Mask], generator: np.random.Generator, is_layered: bool = False) -> Moves:
        """Return the moves of local search. A layered decoder also makes the order of the rows worth changing."""

    @abstractmethod
    def plausible_draft(self, masks: Sequence[Mask], generator: np.random.Generator) -> Draft:
        """Return a random draft that follows rules of thumb. It may be unfinished."""

    # Results

    @abstractmethod
    def new_radio_code(self) -> Code:
        """Return 5G's code of this size and family, or raise an InputError if there is none."""

    def with_message_first(self, draft: Draft) -> Draft:
        """Return the draft with its columns in an order that puts the message first, if the constraints allow it."""
        return draft

    @abstractmethod
    def file_label(self, code: Code) -> str:
        """Return the part of a file name that sets a code apart within its library."""

    def best_files(self, code: Code) -> list[str]:
        """Return the names of the files that describe a run's best code. Only the code file also has its decoder."""
        names = [f"best{suffix}" for suffix in self.file_suffixes]
        return [name for name in names if set(traits_lost(code, Path(name))) <= {Trait.DECODER}]

    @abstractmethod
    def describe_code(self, code: Code) -> str:
        """Return a code's main figures in words."""
