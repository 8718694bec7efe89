"""The fields of a design problem. Families and constraints read them; Spec adds their checks."""

from functools import lru_cache
from pathlib import Path
from typing import Any, Literal

from pydantic import Field, ValidationInfo, field_validator

from zerocode.codes import templates
from zerocode.codes.crc import crc_bits, parse_crc
from zerocode.codes.formats.text import blaming, read_text
from zerocode.codes.mother import Form
from zerocode.codes.templates import Template
from zerocode.decoding.base import MAX_ITERATIONS
from zerocode.errors import InputError
from zerocode.simulation.link import NOISE_AXES, LinkSettings

MAX_LENGTH = 2048
DEFAULT_FAMILY = "ldpc"
PAPER_ITERATIONS = 5
LEAST_TARGET_FER, MOST_TARGET_FER = 1e-9, 0.5
_ANY = 2**63 - 1  # of a limit, so that it fits an array
_MAX_TEMPLATE_BYTES = 32 * 2**20  # the largest H in full, in UTF-32


class Requirements(LinkSettings):
    """A field with a description is also a flag of `design` and of `rollout`."""

    iterations: int = Field(default=PAPER_ITERATIONS, ge=1, le=MAX_ITERATIONS)  # a link has the usual default
    n: int = Field(ge=2, le=MAX_LENGTH)
    k: int = Field(ge=1)
    family: str = DEFAULT_FAMILY
    crc: int | str = 0  # as `parse_crc` takes it; its bits are beside the k
    ebn0: float | None = None
    esn0: float | None = None
    crossover: float | None = None
    objective: Literal["ber", "fer"] = "ber"
    fer: float | None = Field(default=None, ge=LEAST_TARGET_FER, le=MOST_TARGET_FER)  # with it, n is the bits sent
    lift: int = Field(default=1, ge=1, le=_ANY)
    circulants: int = Field(default=1, ge=1, le=_ANY)
    girth: int | None = Field(default=None, description="6 forbids 4-cycles, 8 also 6-cycles.")
    max_degree: int | None = Field(default=None, le=_ANY, description="Most ones in a column.")
    max_edges: int | None = Field(default=None, le=_ANY, description="Most ones in the matrix.")
    min_degree: int | None = Field(default=None, ge=1, le=MAX_LENGTH, description="Fewest ones in a column.")
    max_check_degree: int | None = Field(default=None, ge=1, le=_ANY, description="Most ones in a row.")
    min_distance: int | None = Field(
        default=None, ge=1, le=_ANY, description="Fewest ones sent of any codeword that the distance search finds."
    )
    structure: Literal["dual-diagonal", "staircase", "5g-bg1", "5g-bg2"] | None = Field(
        default=None, description="dual-diagonal, staircase, 5g-bg2 or 5g-bg1."
    )
    # Given as a file or as text; kept as the rows of Template.rows.
    template: tuple[str, ...] | None = Field(
        default=None, description="A matrix file with 1, 0 and ? for fixed, forbidden and free."
    )

    @field_validator("crc", mode="before")
    @classmethod
    def _name_crc(cls, given: Any) -> int | str:
        return check.name if (check := parse_crc(given)) else 0

    @field_validator("lift")
    @classmethod
    def _bound_a_links_lift(cls, lift: int, info: ValidationInfo) -> int:
        """Before its shortened columns are listed, as they are nearly as many."""
        if info.data.get("fer") and lift > (n := info.data.get("n", MAX_LENGTH)):
            raise InputError(f"lift {lift} is longer than the code; choose one below n = {n}")
        return lift

    @field_validator("template", mode="before")
    @classmethod
    def _read_template(cls, given: Any, info: ValidationInfo) -> Any:
        n, k, lift = (info.data.get(name, 0) for name in ("n", "k", "lift"))
        k += crc_bits(info.data.get("crc"))
        if info.data.get("fer") and lift:  # it is for the mother code
            n, k = n + len(set(info.data.get("punctured", ()))) + -k % lift, k + -k % lift
        if given is None or not (0 < k < n and lift) or n % lift or k % lift:
            return None  # the sizes get their own complaint
        if isinstance(given, str) and "\n" in given:
            return templates.parse(given, n - k, n, lift).rows()
        if isinstance(given, str | Path):
            text = read_text(Path(given), _MAX_TEMPLATE_BYTES, "write it as a shift table")
            with blaming(Path(given)):
                return templates.parse(text, n - k, n, lift).rows()
        rows = given if isinstance(given, list | tuple) else []
        if len(rows) * lift != n - k or any(len(str(row)) != n or set(str(row)) - set("01?") for row in rows):
            raise InputError(f"the template does not fit n = {n}, k = {k} and lift {lift}; give its file or its text")
        return given

    @property
    def sent(self) -> int:
        return self.n if self.fer else self.n - len(set(self.punctured))

    @property
    def saturation(self) -> float | None:
        return self.llr_limit_at(self.k / self.sent)

    @property
    def dimension(self) -> int:
        """The bits of the message and its CRC."""
        return self.k + crc_bits(self.crc)

    @property
    def shortened(self) -> tuple[int, ...]:
        """The columns that fill up a link's last block of message bits. They are 0, and are dropped."""
        return tuple(range(self.dimension, self.dimension + -self.dimension % self.lift)) if self.fer else ()

    @property
    def form(self) -> Form:
        return Form(self.shortened, self.structure == "staircase" and self.lift > 1)

    @property
    def edge_budget(self) -> int | None:
        """Of the matrix that is grown: `max_edges`, and those that its code is sure to drop."""
        dropped = len(self.shortened) * (self.min_degree or 1) + self.form.is_staircase
        return self.max_edges and min(self.max_edges + dropped, _ANY)

    @property
    def columns(self) -> int:
        """Of the matrix that is grown, whether they are sent, punctured or shortened."""
        return self.sent + len(set(self.punctured)) + len(self.shortened)

    @property
    def m(self) -> int:
        return self.columns - len(self.shortened) - self.dimension

    @property
    def ebn0_db(self) -> float:
        """The design point, on whichever axis it was given."""
        axis = next(axis for axis in NOISE_AXES if getattr(self, axis) is not None)
        return self.to_ebn0(axis, getattr(self, axis), self.rate(self.m + self.dimension, self.k))

    def describe_positions(self) -> str:
        parts = [f"structure {self.structure}" if self.structure else "", "the template" if self.template else ""]
        return " with ".join(filter(None, parts))


def stated_positions(spec: Requirements) -> Template:
    """What the structure and the template together fix and leave free."""
    return _positions(spec.m, spec.columns, spec.lift, spec.structure, spec.template)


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
