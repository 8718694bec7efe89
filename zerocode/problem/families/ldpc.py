"""LDPC codes: an action adds an edge, or under a lift a circulant, to a sparse parity-check matrix."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, ClassVar

import numpy as np

from zerocode.codes.analysis import measures
from zerocode.codes.code import Code
from zerocode.codes.crc import crc_bits, parse_crc
from zerocode.codes.named.new_radio import PUNCTURED_BLOCKS
from zerocode.codes.templates import Template
from zerocode.decoding.base import DEFAULT_ITERATIONS
from zerocode.decoding.osd import check_affordable
from zerocode.errors import InputError
from zerocode.problem import feasibility
from zerocode.problem.column_order import message_first
from zerocode.problem.draft import Draft
from zerocode.problem.families.base import Family
from zerocode.problem.masks import Mask
from zerocode.problem.moves import MatrixMoves, fill_columns
from zerocode.problem.observation import observe_matrix
from zerocode.problem.requirements import Requirements, stated_positions

MAX_ACTIONS = 65_536
_USUAL_MEAN_DEGREE = 3.0  # the best short codes lie near it
_LEAST_CHOICE = 0.3  # edges a column beyond those that the spec demands


class Ldpc(Family):
    name = "ldpc"
    noun = "an LDPC code"
    code_class = Code
    settings = ("circulants", "structure", "template", "punctured", "schedule", "iterations", "osd")
    default_level: ClassVar = {"ebn0": 5.0}
    scorer = "edges"
    has_general_policy = takes_start = needs_fresh_starts = True
    file_suffixes = (".json", ".alist", ".qc")

    @classmethod
    def defaults(cls, values: Mapping[str, Any]) -> dict[str, Any]:
        size, n, k = (int(text) if (text := str(values.get(name))).isdecimal() else 0 for name in ("lift", "n", "k"))
        size = size if "lift" in values else 1
        defaults = super().defaults(values) | ({"iterations": DEFAULT_ITERATIONS} if values.get("fer") else {})
        if not 0 < size <= n:
            return defaults  # the lift gets its own complaint
        punctured = PUNCTURED_BLOCKS * size * str(values.get("structure")).startswith("5g")
        if values.get("fer"):  # so that the rows make whole blocks
            punctured += (k + crc_bits(values.get("crc")) - n) % size
        return defaults | ({"punctured": punctured} if punctured else {})

    def check(self) -> None:
        spec = self.spec
        if spec.m < 1:
            raise InputError(f"k = {spec.k} and a CRC of {crc_bits(spec.crc)} bits leave no parity checks; lower one")
        if spec.fer and spec.m % spec.lift:
            count, lacking = len(set(spec.punctured)), -spec.m % spec.lift
            raise InputError(
                f"{count} punctured columns leave {spec.m} rows, which lift {spec.lift} does not divide; "
                f"puncture {count + lacking}, or leave that out"
            )
        if spec.shortened and max(spec.punctured, default=0) >= spec.dimension:
            raise InputError(
                f"lift {spec.lift} needs shortening after column {spec.dimension - 1}; puncture only up to there"
            )
        if spec.columns % spec.lift or spec.m % spec.lift:
            common = math.gcd(spec.n, spec.m)
            lifts = ", ".join(str(size) for size in range(1, common + 1) if common % size == 0)
            raise InputError(f"lift {spec.lift} must divide n = {spec.n} and n - k = {spec.m}; use one of {lifts}")
        if (actions := math.prod(self.action_shape)) > MAX_ACTIONS:
            raise InputError(f"{actions} possible edges are past the limit of {MAX_ACTIONS}; use a larger lift")
        if spec.girth not in (None, 4, 6, 8):
            raise InputError(f"girth {spec.girth} is not supported; use 6 (no 4-cycles) or 8, or leave it out")
        if spec.osd is not None:
            check_affordable("this size", spec.columns, spec.dimension, spec.osd)
        feasibility.check(spec, self.positions)

    def own_words(self) -> list[str]:
        spec, check = self.spec, parse_crc(self.spec.crc)
        words = [spec.structure, spec.template and "template", spec.shortened and f"{len(spec.shortened)} shortened"]
        return [word for word in (*words, check and check.title) if word]

    @property
    def action_shape(self) -> tuple[int, int]:
        return self.spec.m // self.spec.lift, self.spec.columns

    @property
    def positions(self) -> Template:
        return stated_positions(self.spec)

    def draft(self, taken: np.ndarray) -> Draft:
        return Draft(taken, self.spec.lift, form=self.spec.form, check=parse_crc(self.spec.crc))

    def draft_of(self, code: Code) -> Draft:
        return Draft.of(code, self.spec.lift)

    def observe(self, draft: Draft, allowed: np.ndarray) -> np.ndarray:
        return observe_matrix(draft, allowed)

    @property
    def fewest_steps(self) -> int:
        lacking = np.maximum((self.spec.min_degree or 1) - self.start().column_degrees, 0)
        return int(lacking.sum()) // self.spec.lift

    @property
    def usual_steps(self) -> float:
        spec = self.spec
        edges = min(_USUAL_MEAN_DEGREE, 0.5 + spec.m / 2) * spec.columns - self.start().edges
        return max(edges / spec.lift, self.fewest_steps + _LEAST_CHOICE * spec.columns / spec.lift)

    def violations(self, code: Code) -> Iterator[str]:
        """A code keeps to the limits if its mother does."""
        yield from super().violations(self.draft_of(code).whole_code() if code.mother else code)
        if code.rank < code.m:
            yield f"rank {code.rank}, below {code.m}"

    def own_violations(self, code: Code) -> Iterator[str]:
        spec, base_matrix = self.spec, code.matrix[:: self.spec.lift]  # the lift's own check covers the other rows
        if not code.column_degrees.all():
            yield "an empty column"
        rule = spec.describe_positions() or f"family {self.name}"
        for row, column in np.argwhere((base_matrix != self.positions.fixed) & (self.positions.free == 0))[:1]:
            yield f"a {base_matrix[row, column]} in row {row * spec.lift + 1}, column {column + 1}, against {rule}"

    def moves(self, masks: Sequence[Mask], generator: np.random.Generator) -> MatrixMoves:
        return MatrixMoves(masks, self.positions.free, generator, self.spec.schedule == "layered")

    def plausible_draft(self, masks: Sequence[Mask], generator: np.random.Generator) -> Draft:
        """With random column degrees."""
        degrees, moves = _random_degrees(self.spec, generator), self.moves(masks, generator)
        least = self.spec.min_degree or 1
        return fill_columns(self.start(), degrees, least, lambda draft, column: moves.extend(draft, column, degrees))

    def with_message_first(self, draft: Draft) -> Draft:
        if not self.positions.free.all() or not all(mask.is_compiled for mask in self.masks()):
            return draft
        return message_first(draft, self.spec.dimension, (*self.spec.punctured, *self.spec.shortened))

    def file_label(self, code: Code) -> str:
        return f"e{code.edges:04d}"

    def best_files(self, code: Code) -> list[str]:
        """A shift table is written only where it says what an alist cannot: which columns are not sent."""
        return [name for name in super().best_files(code) if code.punctured or not name.endswith(".qc")]

    def describe_code(self, code: Code) -> str:
        four_cycles, _ = measures.short_cycles(code)
        return f"{code.edges} edges, {four_cycles} 4-cycles, column degree ≤ {code.column_degrees.max()}"


def _random_degrees(spec: Requirements, generator: np.random.Generator) -> np.ndarray:
    """For each block column. Degree 1 is for at most as many columns as there are rows."""
    columns = spec.columns // spec.lift
    degrees = 3 + generator.binomial(4, generator.uniform(0, 0.6), columns)
    ones = round(np.clip(generator.uniform(-0.2, 1), 0, 0.9) * spec.m / spec.lift)
    twos = round(max(generator.uniform(-0.6, 0.6), 0) * (columns - ones))
    # The last columns are the ones that a structure fixes at a low degree.
    degrees[columns - ones - twos :], degrees[columns - ones :] = 2, 1
    return np.maximum(degrees, spec.min_degree or 1)
