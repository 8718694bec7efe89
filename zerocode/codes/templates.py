"""Templates: which positions of a matrix are fixed at 1, fixed at 0, or free."""

import re
from dataclasses import dataclass

import numpy as np

from zerocode.codes.code import Code
from zerocode.codes.formats import dense, shift_table
from zerocode.codes.formats.source import Source
from zerocode.codes.named.new_radio import CORE_ROWS, MESSAGE_BLOCKS, base_graph
from zerocode.errors import InputError

_GRAPHS = {"5g-bg1": 1, "5g-bg2": 2}
_FREE = re.compile(r"[?*]")


@dataclass(frozen=True, eq=False)
class Template:
    """Two boolean arrays over the first row of each block row, [m / lift, n]. What is in neither stays 0."""

    fixed: np.ndarray
    free: np.ndarray

    @classmethod
    def all_free(cls, shape: tuple[int, int]) -> "Template":
        return cls(np.zeros(shape, bool), np.ones(shape, bool))

    @classmethod
    def from_rows(cls, rows: tuple[str, ...]) -> "Template":
        symbols = np.array([list(row) for row in rows])
        return cls(symbols == "1", symbols == "?")

    def rows(self) -> tuple[str, ...]:
        return tuple(map("".join, np.where(self.fixed, "1", np.where(self.free, "?", "0"))))

    def conflicts(self, other: "Template") -> np.ndarray:
        return ~self.free & ~other.free & (self.fixed != other.fixed)

    def merged(self, other: "Template") -> "Template":
        return Template(self.fixed | other.fixed, self.free & other.free)


def parse(text: str, m: int, n: int, lift: int) -> Template:
    """A dense matrix or a shift table, with ? wherever the choice is free."""

    def with_free_as(entry: str) -> Source:
        return Source(_FREE.sub(entry, text).encode(errors="replace"))

    is_table = len(with_free_as("0").sizes) == 3

    def read_with(free_as: str) -> Code:
        return shift_table.read(with_free_as(free_as)).code if is_table else dense.parse(with_free_as(free_as))

    fixed = read_with("0")
    if (fixed.m, fixed.n) != (m, n):
        raise InputError(f"the template is {fixed.m} x {fixed.n}, but H is {m} x {n}; correct it, or n and k")
    if fixed.punctured:
        raise InputError("a template takes no line of punctured columns; remove it and set punctured")
    if is_table:
        size, ones = with_free_as("0").sizes[2], read_with("-1").matrix
        free = np.kron((fixed.matrix != ones)[::size, ::size], np.ones((size, size), bool))
    else:
        ones = fixed.matrix
        free = read_with("1").matrix != ones
    blocks = (ones + 2 * free).reshape(m // lift, lift, n // lift, lift)
    for row, _, column, _ in np.argwhere(np.roll(blocks, (1, 1), axis=(1, 3)) != blocks)[:1]:
        raise InputError(
            f"block row {row + 1}, block column {column + 1} of the template is not circulant at lift {lift}; "
            "correct it, or the lift"
        )
    return Template(ones[::lift] > 0, free[::lift])


def of_structure(name: str, m: int, n: int, lift: int) -> Template:
    if name in _GRAPHS:
        return _raptor_like(name, m, n, lift)
    template = _dual_diagonal(m, n, lift)
    if name == "staircase" and lift > 1:  # the circulant that joins the blocks' short chains into one ring
        template.fixed[0, n - 1] = True
    return template


def _dual_diagonal(m: int, n: int, lift: int) -> Template:
    """The last m columns are a staircase of identity blocks, so each parity bit follows from the one before."""
    template, rows = Template.all_free((m // lift, n)), m // lift
    template.free[:, n - m :] = False
    template.fixed[:, n - m :: lift] = np.eye(rows) + np.eye(rows, k=-1)
    return template


def _raptor_like(name: str, m: int, n: int, lift: int) -> Template:
    """[A B 0; C D I] with B from the standard. A, C and D are free."""
    template, rows = Template.all_free((m // lift, n)), m // lift
    if rows < CORE_ROWS or n - m < 2 * lift:
        raise InputError(
            f"structure {name} needs {CORE_ROWS} block rows and 2 information block columns, "
            f"but lift {lift} leaves {rows} and {(n - m) // lift}; choose a smaller lift or a longer code"
        )
    core = base_graph(_GRAPHS[name], lift).matrix[: CORE_ROWS * lift : lift, MESSAGE_BLOCKS[_GRAPHS[name]] * lift :]
    parity, extension = n - m, n - m + CORE_ROWS * lift
    template.free[:CORE_ROWS, parity:] = template.free[:, extension:] = False
    template.fixed[:CORE_ROWS, parity:extension] = core[:, : CORE_ROWS * lift]
    template.fixed[CORE_ROWS:, extension::lift] = np.eye(rows - CORE_ROWS)
    return template
