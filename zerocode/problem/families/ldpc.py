"""LDPC codes: an action adds an edge, or under a lift a circulant, to a sparse parity-check matrix."""

import math
from collections.abc import Iterator, Sequence
from typing import ClassVar

import numpy as np

from zerocode.codes.analysis import measures
from zerocode.codes.code import Code, with_crc
from zerocode.codes.crc import crc_bits, parse_crc
from zerocode.codes.named import new_radio
from zerocode.codes.templates import Template
from zerocode.errors import InputError
from zerocode.problem import feasibility
from zerocode.problem.design import Draft
from zerocode.problem.families.base import Family, Moves
from zerocode.problem.masks import Mask, allow_any_order
from zerocode.problem.moves import MatrixMoves, fill_columns
from zerocode.problem.observation import observe_matrix
from zerocode.problem.placement import message_first
from zerocode.problem.structure import Structure

MAX_ACTIONS = 65_536  # With more, a step of local search takes longer than its simulation.
_USUAL_MEAN_DEGREE = 3.0  # The mean variable-node degree of the best short codes lies near it.
_LEAST_CHOICE = 0.3  # An episode has at least so many edges per column beyond those that the constraints demand.


class Ldpc(Family):
    """Binary LDPC codes, plain or quasi-cyclic."""

    name = "ldpc"
    noun = "an LDPC code"
    code_class = Code
    settings = (
        *("circulants", "structure", "template", "punctured", "shorter_max_edges", "first_code"),
        *("schedule", "iterations", "osd", "retries", "max_false_alarm", "max_instructions", "max_ram"),
    )
    default_level: ClassVar = {"ebn0": 5.0}
    scorer = "edges"
    has_general_policy = takes_start = needs_fresh_starts = True
    file_suffixes = (".json", ".alist", ".qc")

    def check(self) -> None:
        structure = self.structure
        if structure.m < 1:
            raise InputError(
                f"k = {structure.k} and a CRC of {crc_bits(structure.crc)} bits leave no parity checks; lower one"
            )
        if structure.is_rate_matched and structure.m % structure.lift:
            count, lacking = len(structure.punctured), -structure.m % structure.lift
            raise InputError(
                f"{count} punctured columns leave {structure.m} rows, which lift {structure.lift} does not divide; "
                f"puncture {count + lacking}, or leave that out"
            )
        if structure.shortened and max(structure.punctured, default=0) >= structure.dimension:
            raise InputError(
                f"lift {structure.lift} needs shortening after column {structure.dimension - 1}; "
                "puncture only up to there"
            )
        if structure.columns % structure.lift or structure.m % structure.lift:
            common = math.gcd(structure.n, structure.m)
            lifts = ", ".join(str(size) for size in range(1, common + 1) if common % size == 0)
            raise InputError(
                f"lift {structure.lift} must divide n = {structure.n} and n - k = {structure.m}; use one of {lifts}"
            )
        given = structure.extended_code
        in_given_rows = given.m // structure.lift * structure.columns if given else 0
        if (actions := math.prod(self.action_shape) - in_given_rows) > MAX_ACTIONS:
            raise InputError(f"{actions} possible edges are past the limit of {MAX_ACTIONS}; use a larger lift")
        if structure.girth not in (None, 4, 6, 8):
            raise InputError(f"girth {structure.girth} is not supported; use 6 (no 4-cycles) or 8, or leave it out")
        feasibility.check(structure, self.positions)

    def own_words(self) -> list[str]:
        structure, check = self.structure, parse_crc(self.structure.crc)
        words = [
            structure.structure,
            structure.template and "template",
            structure.shortened and f"{len(structure.shortened)} shortened",
        ]
        return [word for word in (*words, check and check.title) if word]

    @property
    def action_shape(self) -> tuple[int, int]:
        return self.structure.m // self.structure.lift, self.structure.columns

    @property
    def positions(self) -> Template:
        return self.structure.stated_positions

    def draft(self, taken: np.ndarray) -> Draft:
        return Draft(taken, self.structure.lift, form=self.structure.form, check=parse_crc(self.structure.crc))

    def draft_of(self, code: Code) -> Draft:
        return Draft.of(code, self.structure.lift)

    def observe(self, draft: Draft, allowed: np.ndarray) -> np.ndarray:
        return observe_matrix(draft, allowed)

    @property
    def fewest_steps(self) -> int:
        lacking = np.maximum((self.structure.min_degree or 1) - self.start().column_degrees, 0)
        return int(lacking.sum()) // self.structure.lift

    @property
    def usual_steps(self) -> float:
        structure = self.structure
        edges = min(_USUAL_MEAN_DEGREE, 0.5 + structure.m / 2) * structure.columns - self.start().edges
        return max(edges / structure.lift, self.fewest_steps + _LEAST_CHOICE * structure.columns / structure.lift)

    def violations(self, code: Code) -> Iterator[str]:
        """A shortened code keeps to the limits if its mother code does."""
        yield from super().violations(self.draft_of(code).mother_code() if code.mother else code)
        if code.rank < code.m:
            yield f"rank {code.rank}, below {code.m}"

    def own_violations(self, code: Code) -> Iterator[str]:
        structure, base_matrix = (
            self.structure,
            code.matrix[:: self.structure.lift],
        )  # the lift's own check covers the other rows
        if not code.column_degrees.all():
            yield "an empty column"
        rule = structure.describe_positions() or f"family {self.name}"
        for row, column in np.argwhere((base_matrix != self.positions.fixed) & (self.positions.free == 0))[:1]:
            yield f"a {base_matrix[row, column]} in row {row * structure.lift + 1}, column {column + 1}, against {rule}"

    def moves(self, masks: Sequence[Mask], generator: np.random.Generator, is_layered: bool = False) -> Moves:
        return MatrixMoves(masks, self.positions.free, generator, is_layered)

    def plausible_draft(self, masks: Sequence[Mask], generator: np.random.Generator) -> Draft:
        """The draft has a random degree distribution, and its edges avoid short cycles."""
        degrees, moves = _random_degrees(self.structure, generator), MatrixMoves(masks, self.positions.free, generator)
        least = self.structure.min_degree or 1
        return fill_columns(self.start(), degrees, least, lambda draft, column: moves.extend(draft, column, degrees))

    def new_radio_code(self) -> Code:
        structure = self.structure
        code = with_crc(new_radio.as_sent(structure.transmitted, structure.dimension), parse_crc(structure.crc))
        code.name = f"5g-{structure.transmitted}-{structure.dimension}"
        return code

    def with_message_first(self, draft: Draft) -> Draft:
        if not allow_any_order(self.masks()):
            return draft
        return message_first(draft, self.structure.dimension, (*self.structure.punctured, *self.structure.shortened))

    def file_label(self, code: Code) -> str:
        return f"e{code.edges:04d}"

    def best_files(self, code: Code) -> list[str]:
        """A shift table is written only where it says what an alist cannot: which columns are punctured."""
        return [name for name in super().best_files(code) if code.punctured or not name.endswith(".qc")]

    def describe_code(self, code: Code) -> str:
        four_cycles, _ = measures.short_cycles(code)
        return f"{code.edges} edges, {four_cycles} 4-cycles, variable-node degree ≤ {code.column_degrees.max()}"


def _random_degrees(structure: Structure, generator: np.random.Generator) -> np.ndarray:
    """Return a degree for each block column. Fewer variable nodes get degree 1 than there are check nodes."""
    columns = structure.columns // structure.lift
    degrees = 3 + generator.binomial(4, generator.uniform(0, 0.6), columns)
    ones = round(np.clip(generator.uniform(-0.2, 1), 0, 0.9) * structure.m / structure.lift)
    twos = round(max(generator.uniform(-0.6, 0.6), 0) * (columns - ones))
    # The last columns are the ones that a structure fixes at a low degree.
    degrees[columns - ones - twos :], degrees[columns - ones :] = 2, 1
    return np.maximum(degrees, structure.min_degree or 1)
