"""Templates, which fix some entries of a base matrix at 0 or 1 and leave the others to the search."""

import re
from dataclasses import dataclass

import numpy as np

from zerocode.codes.code import Code
from zerocode.codes.formats.source import Source
from zerocode.codes.formats.tabular import dense, shift_table
from zerocode.codes.named.new_radio import CORE_ROWS, MESSAGE_BLOCKS, base_graph
from zerocode.errors import InputError

_BASE_GRAPHS = {"5g-bg1": 1, "5g-bg2": 2}
_FREE = re.compile(r"[?*]")


@dataclass(frozen=True, eq=False)
class Template:
    """Two boolean masks with the shape of a base matrix, [m / lift, n].

    Entries that are `fixed` must be 1, the search chooses those that are `free`, and all others must be 0.
    """

    fixed: np.ndarray
    free: np.ndarray

    @classmethod
    def all_free(cls, shape: tuple[int, int]) -> "Template":
        """Return the template of this shape that fixes nothing."""
        return cls(np.zeros(shape, bool), np.ones(shape, bool))

    @classmethod
    def from_rows(cls, rows: tuple[str, ...]) -> "Template":
        """Return the template written as strings of "0", "1" and "?", one for each row of the base matrix."""
        symbols = np.array([list(row) for row in rows])
        return cls(symbols == "1", symbols == "?")

    def rows(self) -> tuple[str, ...]:
        """Return the template as the strings that `from_rows` reads."""
        return tuple(map("".join, np.where(self.fixed, "1", np.where(self.free, "?", "0"))))

    def conflicts(self, other: "Template") -> np.ndarray:
        """Return a mask of the entries that one template fixes at 0 and the other at 1."""
        return ~self.free & ~other.free & (self.fixed != other.fixed)

    def merged(self, other: "Template") -> "Template":
        """Return the template that fixes every entry that either one fixes. The two must not conflict."""
        return Template(self.fixed | other.fixed, self.free & other.free)


def parse(text: str, m: int, n: int, lift: int) -> Template:
    """Return the template in `text`, for an m x n matrix with lifting size `lift`.

    The text is a dense matrix or a shift table, with ? or * for each free entry. It is read twice, with different
    values in place of those marks, and the entries that differ are the free ones.
    """

    def with_free_as(entry: str) -> Source:
        return Source(_FREE.sub(entry, text).encode(errors="replace"))

    is_table = len(with_free_as("0").sizes) == 3

    def read_with(free_as: str) -> Code:
        return shift_table.read(with_free_as(free_as)).code if is_table else dense.parse(with_free_as(free_as))

    code = read_with("0")
    if (code.m, code.n) != (m, n):
        raise InputError(f"the template is {code.m} x {code.n}, but H is {m} x {n}; correct it, or n and k")
    if code.punctured:
        raise InputError("a template takes no line of punctured columns; remove it and set punctured")
    if is_table:
        size, ones = with_free_as("0").sizes[2], read_with("-1").matrix
        free = np.kron((code.matrix != ones)[::size, ::size], np.ones((size, size), bool))
    else:
        ones = code.matrix
        free = read_with("1").matrix != ones
    blocks = (ones + 2 * free).reshape(m // lift, lift, n // lift, lift)
    not_circulant = np.argwhere(np.roll(blocks, (1, 1), axis=(1, 3)) != blocks)
    if len(not_circulant):
        row, _, column, _ = not_circulant[0]
        raise InputError(
            f"block row {row + 1}, block column {column + 1} of the template is not circulant at lift {lift}; "
            "correct it, or the lift"
        )
    return Template(ones[::lift] > 0, free[::lift])


def of_structure(name: str, m: int, n: int, lift: int) -> Template:
    """Return the template of a named parity structure, for an m x n matrix with lifting size `lift`.

    The names are "dual-diagonal", "staircase", "5g-bg1" and "5g-bg2".
    """
    if name in _BASE_GRAPHS:
        return _raptor_like(name, m, n, lift)
    template = _dual_diagonal(m, n, lift)
    if name == "staircase" and lift > 1:
        # A dual diagonal of blocks makes `lift` separate chains of parity bits. This circulant joins them in one ring.
        template.fixed[0, n - 1] = True
    return template


def _dual_diagonal(m: int, n: int, lift: int) -> Template:
    """Return the template whose last m columns are a dual diagonal of identity blocks.

    An encoder then gets each block of parity bits from the block before it.
    """
    template, rows = Template.all_free((m // lift, n)), m // lift
    template.free[:, n - m :] = False
    template.fixed[:, n - m :: lift] = np.eye(rows) + np.eye(rows, k=-1)
    return template


def _raptor_like(name: str, m: int, n: int, lift: int) -> Template:
    """Return the template [A B 0; C D I] of a 5G base graph.

    B is the parity part of the standard's core, and I is the identity of the extension checks. A, C and D are free.
    """
    template, rows = Template.all_free((m // lift, n)), m // lift
    if rows < CORE_ROWS or n - m < 2 * lift:
        raise InputError(
            f"structure {name} needs {CORE_ROWS} block rows and 2 information block columns, "
            f"but lift {lift} leaves {rows} and {(n - m) // lift}; choose a smaller lift or a longer code"
        )
    graph = _BASE_GRAPHS[name]
    core = base_graph(graph, lift).matrix[: CORE_ROWS * lift : lift, MESSAGE_BLOCKS[graph] * lift :]
    parity, extension = n - m, n - m + CORE_ROWS * lift
    template.free[:CORE_ROWS, parity:] = template.free[:, extension:] = False
    template.fixed[:CORE_ROWS, parity:extension] = core[:, : CORE_ROWS * lift]
    template.fixed[CORE_ROWS:, extension::lift] = np.eye(rows - CORE_ROWS)
    return template


def extended(core: Template, m: int, n: int, lift: int) -> Template:
    """Return the template [core 0; A T] of an m x n matrix, where T is lower triangular with a unit diagonal."""
    (core_rows, core_columns), rows = core.free.shape, m // lift
    fixed, free = np.zeros((rows, n), bool), np.zeros((rows, n), bool)
    fixed[:core_rows, :core_columns], free[:core_rows, :core_columns] = core.fixed, core.free
    fixed[core_rows:, core_columns::lift] = np.eye(rows - core_rows)
    free[core_rows:, :core_columns] = True
    free[core_rows:, core_columns:] = np.tri(rows - core_rows, k=-1).repeat(lift, axis=1)
    return Template(fixed, free)


def root_check(in_block: np.ndarray, m: int, lift: int) -> Template:
    """Return a template whose codes recover the message when any one fading block is lost (Boutros et al., 2010).

    `in_block` [fading block, block column] marks the block columns that lose a bit with each fading block. Each message
    column among those gets a root check: a row in which the only other lost columns are message columns before it.
    The parity part is lower triangular, so that the first columns can always hold the message.
    """
    rows, columns = m // lift, in_block.shape[1]
    message_columns = columns - rows
    fixed, free = np.zeros((rows, columns), bool), np.ones((rows, columns), bool)
    fixed[:, message_columns:], free[:, message_columns:] = np.eye(rows), np.tri(rows, k=-1)
    for is_lost in in_block:
        is_unknown = is_lost.copy()
        for column in np.flatnonzero(is_lost[:message_columns]):
            is_unknown[column] = False
            is_open = ~(fixed & is_unknown).any(axis=1) & (free | fixed)[:, column]
            if not is_open.any():
                raise InputError(
                    f"at lift {lift}, the rows are too few to give every message bit a root check; lower the rate, "
                    "or choose a lift that divides the message bits and the parity bits of each fading block"
                )
            # A row that already has this column costs nothing. Otherwise the fewer roots a row has, the freer it stays.
            row = np.where(is_open, fixed.sum(axis=1) - columns * fixed[:, column], columns + 1).argmin()
            fixed[row, column], free[row, column], free[row, is_unknown] = True, False, False
    first_shift = np.arange(lift) == 0
    return Template(np.kron(fixed, first_shift), free.repeat(lift, axis=1))
