"""The structure of a code: its size, its lifting size, its punctured bits, and the constraints on its matrix."""

import json
import math
from functools import lru_cache
from itertools import pairwise
from pathlib import Path
from typing import Any, Literal

import numpy as np
from pydantic import Field, ValidationInfo, field_validator

from zerocode.channels.layout import MOST_PLANNED_BLOCKS, Interleaver, Layout, Size
from zerocode.codes import templates
from zerocode.codes.code import Code
from zerocode.codes.crc import crc_bits, parse_crc
from zerocode.codes.formats.text import blaming
from zerocode.codes.mother import Form
from zerocode.codes.named.new_radio import PUNCTURED_BLOCKS
from zerocode.codes.rate_matching.puncturing import block_pattern, listed_columns, punctured_columns
from zerocode.codes.record import code_from
from zerocode.codes.templates import Template
from zerocode.errors import InputError
from zerocode.settings import ALSO_A_WORD, Settings
from zerocode.storage import read_text

MAX_LENGTH = 2048
DEFAULT_FAMILY = "ldpc"
ROOT_CHECK = "root-check"
DERIVED_FIELDS = ("is_rate_matched", "layout", "fixed_interleaver")  # The objective and the channel decide these.
_LARGEST_LIMIT = 2**63 - 1  # A limit must fit an array of integers.
_MAX_TEMPLATE_BYTES = 32 * 2**20  # This holds the largest H in full, in UTF-32.


class Structure(Settings):
    """All that constrains the matrix of a design.

    Without rate matching, n counts the columns of H. With it, n is the transmitted length: the search grows a mother
    code whose sizes are multiples of the lifting size, and that is shortened to k and punctured to n. A
    rate-compatible code also has `shorter_lengths`, and may have a limit on the edges for each. Its `first_code` is the
    text of a code file, if it extends that code.
    The validators read the fields above their own, so the order of the fields matters.
    """

    is_rate_matched: bool = False
    layout: Layout = Layout()
    fixed_interleaver: Interleaver | None = None
    family: str = Field(default=DEFAULT_FAMILY, description="The family of codes.")
    n: int = Field(
        ge=2,
        le=MAX_LENGTH,
        description="The code length; with --fer, the transmitted length. Several make one rate-compatible code.",
        json_schema_extra=ALSO_A_WORD,
    )
    shorter_lengths: tuple[int, ...] = ()
    first_code: str | None = None
    k: int = Field(ge=1, description="The message bits.")
    crc: int | str = Field(
        default=0,
        description="A CRC after the message: a name like CRC-32, 24a or ft8; a width like 11 or 24; or 16:0x8005.",
        json_schema_extra=ALSO_A_WORD,
    )
    lift: int = Field(
        default=1,
        ge=1,
        le=_LARGEST_LIMIT,
        description="The lifting size of a quasi-cyclic code, or auto.",
        json_schema_extra=ALSO_A_WORD,
    )
    circulants: int = Field(default=1, ge=1, le=_LARGEST_LIMIT, description="Most circulants per block (default 1).")
    structure: Literal["dual-diagonal", "staircase", "5g-bg1", "5g-bg2", "root-check"] | None = Field(
        default=None, description="dual-diagonal, staircase, 5g-bg2, 5g-bg1, or for block fading root-check."
    )
    punctured: tuple[int, ...] = Field(
        default=None,  # type: ignore[assignment]  # The validator fills in the least that the structure needs.
        validate_default=True,
        description="Bits not transmitted: a count of leading columns, columns like 0-3,9, or blocks like 1,1,0.",
    )
    # It is given as a file or as text, and kept as the rows of Template.rows.
    template: tuple[str, ...] | None = Field(
        default=None, description="A matrix file with 1, 0 and ? for fixed, forbidden and free."
    )
    girth: int | None = Field(default=None, description="6 forbids 4-cycles, and 8 also 6-cycles.")
    min_degree: int | None = Field(default=None, ge=1, le=MAX_LENGTH, description="The least variable-node degree.")
    max_degree: int | None = Field(default=None, le=_LARGEST_LIMIT, description="The largest variable-node degree.")
    max_check_degree: int | None = Field(
        default=None, ge=1, le=_LARGEST_LIMIT, description="The largest check-node degree."
    )
    max_edges: int | None = Field(
        default=None,
        le=_LARGEST_LIMIT,
        description="Most ones in the matrix; with several lengths, one number or one for each.",
        json_schema_extra=ALSO_A_WORD,
    )
    shorter_max_edges: tuple[int, ...] = ()
    min_distance: int | None = Field(
        default=None,
        ge=1,
        le=_LARGEST_LIMIT,
        description="The least transmitted weight of any codeword that the distance search finds.",
    )

    @field_validator("shorter_lengths")
    @classmethod
    def _check_lengths_rise(cls, lengths: tuple[int, ...], info: ValidationInfo) -> tuple[int, ...]:
        if any(a >= b for a, b in pairwise((*lengths, info.data.get("n", math.inf)))):
            raise InputError("the shorter lengths must rise toward n; give all lengths as n")
        return lengths

    @field_validator("crc", mode="before")
    @classmethod
    def _name_crc(cls, given: Any) -> int | str:
        return check.name if (check := parse_crc(given)) else 0

    @field_validator("lift")
    @classmethod
    def _bound_lift(cls, lift: int, info: ValidationInfo) -> int:
        """Refuse a huge lifting size before its shortened columns are listed, since those are nearly as many."""
        if info.data["is_rate_matched"] and lift > (n := info.data.get("n", MAX_LENGTH)):
            raise InputError(f"lift {lift} is longer than the code; choose one below n = {n}")
        return lift

    @field_validator("punctured", mode="before")
    @classmethod
    def _list_punctured(cls, given: Any, info: ValidationInfo) -> tuple[int, ...]:
        if not info.data.keys() >= {"n", "k", "crc", "lift", "structure"}:
            return ()  # The faulty field gets its own complaint.
        sizes = cls.model_construct(**info.data)
        if given is None:
            return tuple(range(sizes.least_punctured))
        if not (is_transmitted := block_pattern(given)):
            return listed_columns(given)
        blocks = sum(is_transmitted)
        if not blocks or (sizes.is_rate_matched and sizes.n % blocks):
            raise InputError(f"punctured transmits {blocks} equal blocks, which do not make n = {sizes.n}; correct one")
        return punctured_columns(given, sizes.n // blocks * len(is_transmitted) if sizes.is_rate_matched else sizes.n)

    @field_validator("template", mode="before")
    @classmethod
    def _read_template(cls, given: Any, info: ValidationInfo) -> Any:
        if given is None or not info.data.keys() >= {"n", "k", "crc", "lift", "punctured"}:
            return None
        sizes = cls.model_construct(**info.data)
        m, n, lift = sizes.m, sizes.columns, sizes.lift
        if m < 1 or m % lift or n % lift:
            return None  # The sizes get their own complaint.
        if isinstance(given, str) and "\n" in given:
            return templates.parse(given, m, n, lift).rows()
        if isinstance(given, str | Path):
            text = read_text(Path(given), _MAX_TEMPLATE_BYTES, "write it as a shift table")
            with blaming(Path(given)):
                return templates.parse(text, m, n, lift).rows()
        rows = given if isinstance(given, list | tuple) else []
        if len(rows) * lift != m or any(len(str(row)) != n or set(str(row)) - set("01?") for row in rows):
            raise InputError(
                f"the template does not fit n = {n}, k = {n - m} and lift {lift}; give its file or its text"
            )
        return given

    @property
    def transmitted(self) -> int:
        """The transmitted length."""
        return self.n if self.is_rate_matched else self.n - len(self.punctured)

    @property
    def is_rate_compatible(self) -> bool:
        """Whether it is designed for several transmitted lengths."""
        return bool(self.shorter_lengths)

    @property
    def lengths(self) -> tuple[int, ...]:
        """The transmitted lengths, the shortest first."""
        return *self.shorter_lengths, self.transmitted

    @property
    def core(self) -> "Structure":
        """The structure of the whole block rows that the shortest length has. With one length, that is all of it."""
        return _core(self) if self.is_rate_compatible else self

    @property
    def extended_code(self) -> Code | None:
        """The code that is the first transmission, if it is given."""
        return _code_in(self.first_code) if self.first_code else None

    @property
    def rate(self) -> float:
        """The message bits per transmitted bit."""
        return self.k / self.transmitted

    @property
    def size(self) -> Size:
        """The transmitted bits and the message bits."""
        return Size(self.transmitted, self.k)

    @property
    def dimension(self) -> int:
        """The bits of the message and its CRC."""
        return self.k + crc_bits(self.crc)

    @property
    def is_like_5g(self) -> bool:
        """Whether it has 5G's raptor-like structure, which fixes part of the base matrix for one lifting size."""
        return self.structure in ("5g-bg1", "5g-bg2")

    @property
    def least_punctured(self) -> int:
        """The leading columns that are punctured by default: 5G's two blocks, and enough to fill the last block row."""
        if self.lift > self.n:
            return 0  # The lifting size gets its own complaint.
        to_fill_rows = (self.dimension - self.n) % self.lift if self.is_rate_matched else 0
        return to_fill_rows + (PUNCTURED_BLOCKS * self.lift if self.is_like_5g else 0)

    @property
    def shortened(self) -> tuple[int, ...]:
        """The columns that fill up the mother code's last block of message bits. They are 0, and are dropped."""
        count = -self.dimension % self.lift if self.is_rate_matched else 0
        return tuple(range(self.dimension, self.dimension + count))

    @property
    def form(self) -> Form:
        """How the code differs from its mother code."""
        return Form(self.shortened, self.structure == "staircase" and self.lift > 1)

    @property
    def edge_budget(self) -> int | None:
        """The most edges of the mother code: `max_edges`, and those that the code is sure to drop."""
        dropped = len(self.shortened) * (self.min_degree or 1) + self.form.is_staircase
        if self.shorter_max_edges:  # Its own mask counts the edges exactly, and this only has to leave room for that.
            dropped = len(self.shortened) * self.m
        return self.max_edges and min(self.max_edges + dropped, _LARGEST_LIMIT)

    @property
    def columns(self) -> int:
        """The columns of the mother code, whether they are transmitted, punctured or shortened."""
        return self.transmitted + len(self.punctured) + len(self.shortened)

    @property
    def m(self) -> int:
        """The number of check nodes."""
        return self.transmitted + len(self.punctured) - self.dimension

    @property
    def stated_positions(self) -> Template:
        """The entries of the base matrix that the `structure` keyword and the template fix or leave free."""
        return _positions(self)

    @property
    def has_open_placement(self) -> bool:
        """Whether the search chooses the slot of each column, because that matters and no interleaver is given."""
        return self.layout.order_matters and not (self.fixed_interleaver or self.first_code)

    @property
    def block_columns(self) -> np.ndarray:
        """The mother code's block column for each column of the code."""
        return self.form.mother_columns(self.m, self.columns, self.lift) // self.lift

    @property
    def transmission_order(self) -> tuple[int, ...]:
        """The column in each slot while a matrix is grown. Local search may change it afterwards.

        A few fading blocks take the block columns in turn, so that each has its share of the message. An extension is
        always transmitted in the order of its rows.
        """
        return _transmission_order(self)

    def bits_in_blocks(self) -> np.ndarray:
        """Return how many bits of each block column lie in each fading block, as [fading block, block column]."""
        counts = np.zeros((self.layout.blocks, self.columns // self.lift), int)
        np.add.at(
            counts, (self.layout.slot_blocks(self.transmitted), self.block_columns[list(self.transmission_order)]), 1
        )
        return counts

    def describe_positions(self) -> str:
        """Return the names of the settings that fix entries of the matrix, for a message."""
        parts = [f"structure {self.structure}" if self.structure else "", "the template" if self.template else ""]
        if self.is_rate_compatible:
            parts.append("the start" if self.first_code else "the extension")
        return " with ".join(filter(None, parts))


@lru_cache(maxsize=64)
def _core(whole: Structure) -> Structure:
    extension = math.ceil((whole.n - whole.lengths[0]) / whole.lift) * whole.lift
    rows_at_shortest = whole.m - whole.n + whole.lengths[0]
    edges = whole.shorter_max_edges[0] if whole.shorter_max_edges else whole.max_edges
    own = {"n": whole.n - extension, "max_edges": edges and edges * (whole.m - extension) // rows_at_shortest}
    # A template and a user's rule speak of the whole matrix.
    of_whole = {"shorter_lengths": (), "shorter_max_edges": (), "template": None, "constraint": None}
    return whole.model_copy(update=own | of_whole)


@lru_cache(maxsize=8)
def _code_in(text: str) -> Code:
    try:
        return code_from(dict(json.loads(text)))
    except (ValueError, TypeError, RecursionError):
        raise InputError("first_code is not the text of a code file; give the code to extend as start") from None


@lru_cache(maxsize=64)
def _transmission_order(structure: Structure) -> tuple[int, ...]:
    layout, count = structure.layout, structure.transmitted
    if structure.is_rate_compatible:
        given, columns = structure.extended_code, count + len(structure.punctured)
        first = given.sent_columns.tolist() if given else structure.core.transmission_order
        return *first, *range(columns - count + len(first), columns)
    sent = np.delete(np.arange(count + len(structure.punctured)), structure.punctured)
    if not structure.has_open_placement:
        bits = layout.interleaved(structure.fixed_interleaver or "none", count)
    elif layout.has_unknown_memory:
        bits = layout.interleaved("random", count)
    elif layout.blocks <= MOST_PLANNED_BLOCKS:
        bits = layout.dealt(structure.block_columns[sent])
    else:
        bits = layout.interleaved("round-robin", count)
    return tuple(sent[bits].tolist())


def _root_check(structure: Structure) -> Template:
    if not structure.layout.has_few_blocks:
        raise InputError(
            f"structure {ROOT_CHECK} is for block fading; add --blocks with 2 to {MOST_PLANNED_BLOCKS}, or leave it out"
        )
    in_block = structure.bits_in_blocks() > 0
    in_block[:, structure.block_columns[list(structure.punctured)]] = True  # A punctured bit is lost with every block.
    return templates.root_check(in_block, structure.m, structure.lift)


@lru_cache(maxsize=64)
def _positions(whole: Structure) -> Template:
    m, n, lift, structure = whole.m, whole.columns, whole.lift, whole.structure
    template = Template.from_rows(whole.template) if whole.template else Template.all_free((m // lift, n))
    if given := whole.extended_code:
        fixed = given.matrix[::lift] > 0
        structured = templates.extended(Template(fixed, np.zeros_like(fixed)), m, n, lift)
    elif whole.is_rate_compatible:
        structured = templates.extended(whole.core.stated_positions, m, n, lift)
    elif structure:
        structured = _root_check(whole) if structure == ROOT_CHECK else templates.of_structure(structure, m, n, lift)
    else:
        return template
    block_rows, columns = template.conflicts(structured).nonzero()
    if len(columns):
        other = whole.model_copy(update={"template": None}).describe_positions()
        raise InputError(
            f"{other} and the template fix row {block_rows[0] * lift + 1}, column {columns[0] + 1} "
            "differently; write ? there"
        )
    return template.merged(structured)
