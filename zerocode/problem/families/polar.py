"""Polar codes: an action unfreezes a position, and an episode ends with a whole information set."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar, cast

import numpy as np

from zerocode.codes import polar
from zerocode.codes.code import Code
from zerocode.codes.crc import crc_bits, parse_crc
from zerocode.codes.named import reliability
from zerocode.codes.polar import PolarCode
from zerocode.errors import InputError
from zerocode.problem.design import Draft
from zerocode.problem.families.base import Family, Moves
from zerocode.problem.masks import EdgeBudget, Mask, allowed_actions, is_finished

MAX_LENGTH = 1024
_RANKS_OF_DOUBT = 0.6  # times √n: how far apart in polarisation weight two positions may well change places
_FRAMES_FOR_A_PARTIAL_SET = 8192  # A code with few positions has almost no errors to wait for.
_DOUBLE_SWAP_CHANCE = 0.2  # Under the partial order, some sets are reached only by two swaps at once.


@dataclass(frozen=True, eq=False)
class Selection(Draft):
    """A polar code's information set: one row, with a 1 for each unfrozen position. Those are its `edges`."""

    size: int
    crc: int | str

    def code(self) -> PolarCode:
        return PolarCode(self.base_matrix.shape[1], self.actions, self.crc if self.edges > crc_bits(self.crc) else 0)

    def is_valid(self) -> bool:
        return self.edges == self.size


class Polar(Family):
    """Polar codes, by default on the paper's channel."""

    name = "polar"
    noun = "a polar code"
    code_class = PolarCode
    settings = ()
    defaults: ClassVar = {"modulation": "qpsk", "objective": "fer"}
    default_level: ClassVar = {"esn0": 3.0}
    scorer = "positions"
    has_one_size = True
    file_suffixes = (".json", ".idx", ".pc")

    def check(self) -> None:
        structure = self.structure
        polar.check_length(structure.n, MAX_LENGTH)
        if self.fewest_steps >= structure.n:
            raise InputError(
                f"k = {structure.k} and a CRC of {crc_bits(structure.crc)} bits leave nothing frozen "
                f"at n = {structure.n}; lower one"
            )

    def own_words(self) -> list[str]:
        return ["polar", check.title] if (check := parse_crc(self.structure.crc)) else ["polar"]

    @property
    def action_shape(self) -> tuple[int, int]:
        return 1, self.structure.n

    def draft(self, taken: np.ndarray) -> Draft:
        return Selection(taken, 1, self.fewest_steps, self.structure.crc)

    def draft_of(self, code: Code) -> Draft:
        return self.from_actions(cast(PolarCode, code).information)

    def masks(self) -> list[Mask]:
        return [*super().masks(), EdgeBudget(self.fewest_steps)]

    def observe(self, draft: Draft, allowed: np.ndarray) -> np.ndarray:
        return np.stack([draft.base_matrix, allowed])

    @property
    def fewest_steps(self) -> int:
        return self.structure.dimension

    def most_frames(self, draft: Draft) -> float:
        return math.inf if draft.is_valid() else _FRAMES_FOR_A_PARTIAL_SET

    def moves(self, masks: Sequence[Mask], generator: np.random.Generator, is_layered: bool = False) -> Moves:
        return Swaps(masks, generator)

    def plausible_draft(self, masks: Sequence[Mask], generator: np.random.Generator) -> Draft:
        """The information set is a random one near that of polarisation weight."""
        scores = prior_scores(self.structure.n) + generator.gumbel(size=self.structure.n)
        return with_best_positions(self.start(), scores, self.fewest_steps, masks)

    def new_radio_code(self) -> Code:
        n, structure = self.structure.n, self.structure
        code = PolarCode(n, sorted(reliability.new_radio(n)[: structure.dimension].tolist()), structure.crc)
        code.name = f"5g-polar-{n}-{structure.k}"
        return code

    def file_label(self, code: Code) -> str:
        return "polar"

    def describe_code(self, code: Code) -> str:
        return f"{self.fewest_steps} positions"


@dataclass(frozen=True)
class Swaps:
    """The moves of local search on an information set."""

    masks: Sequence[Mask]
    generator: np.random.Generator

    def neighbour(self, draft: Draft) -> Draft | None:
        """Return the set with one or two of its less reliable positions swapped for reliable frozen ones."""
        n, count = draft.base_matrix.shape[1], 1 + (self.generator.random() < _DOUBLE_SWAP_CHANCE)
        scores, inside = prior_scores(n), np.array(draft.actions)
        leaving = inside[np.argsort(scores[inside] - self.generator.gumbel(size=len(inside)))[:count]]
        scores += self.generator.gumbel(size=n)
        scores[leaving] = -np.inf
        changed = with_best_positions(draft.without(leaving), scores, len(leaving), self.masks)
        return changed if is_finished(changed, self.masks) else None


def with_best_positions(draft: Draft, scores: np.ndarray, count: int, masks: Sequence[Mask]) -> Draft:
    """Return the draft with `count` more positions unfrozen, each the best that the masks allow."""
    for _ in range(count):
        draft = draft.with_action(int(np.where(allowed_actions(draft, masks)[0], scores, -np.inf).argmax()))
    return draft


def prior_scores(n: int) -> np.ndarray:
    """Return logits [n] that fall along the order of polarisation weight."""
    return -np.argsort(reliability.polarisation_weight(n)) / (_RANKS_OF_DOUBT * n**0.5)
