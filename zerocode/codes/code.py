"""A binary linear code, held as its sparse parity-check matrix."""

from collections.abc import Mapping
from copy import copy
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from zerocode.codes import gf2
from zerocode.codes.crc import Crc
from zerocode.codes.graph import Graph
from zerocode.codes.mother import WHOLE, Mother
from zerocode.errors import InputError

MAX_SIDE = 32_768
MAX_EDGES = 2_000_000


def check_size(m: int, n: int, edges: int = 0) -> None:
    if min(m, n) < 1:
        raise InputError(f"a {m} x {n} matrix is empty; give at least one row and one column")
    if max(m, n) > MAX_SIDE:
        raise InputError(f"{m} rows x {n} columns is past the limit of {MAX_SIDE} each; use a shorter code")
    if edges > MAX_EDGES:
        raise InputError(f"{edges} ones are past the limit of {MAX_EDGES}; use a sparser matrix")


class Code:
    """The null space of an m x n parity-check matrix H over GF(2).

    H may be dense or SciPy's sparse, and rank-deficient.
    `punctured` lists columns that are not sent, where the file or the standard says so. `designed_for` holds the
    decoder, the channel and the target of a code that ZeroCode designed, under the names of their keywords.
    Two codes are equal if they have the same matrix, punctured columns, message positions and CRC.

    >>> code = Code([[1, 1, 0], [0, 1, 1], [1, 0, 1]])
    >>> code.n, code.k, code.edges
    (3, 1, 6)
    >>> code.encode([1]).tolist()
    [1, 1, 1]
    """

    noun: ClassVar[str] = "a matrix"
    default_decoder: ClassVar[str] = "spa"
    decoded_on_its_graph: ClassVar[bool] = True  # and so its edges, degrees and cycles say something about it
    message_positions: tuple[int, ...] = ()  # where a file states them
    check: Crc | None = None  # the CRC that follows the message
    mother: Mother | None = None  # where its own matrix is no longer quasi-cyclic
    designed_for: Mapping[str, Any] = {}

    def __init__(self, matrix: ArrayLike, *, name: str = "code", punctured: tuple[int, ...] = ()) -> None:
        shape, rows, columns, values = _sparse_entries(matrix) if sparse.issparse(matrix) else _dense_entries(matrix)
        check_binary(values, rows, columns)
        self._set(shape, rows, columns, name, punctured)

    def _set(self, shape: Any, rows: np.ndarray, columns: np.ndarray, name: str, punctured: tuple[int, ...]) -> None:
        self.m, self.n = int(shape[0]), int(shape[1])
        check_size(self.m, self.n, len(rows))
        self.name, self.punctured, self.edges = name, tuple(punctured), len(rows)
        self.graph = Graph((self.m, self.n), rows, columns)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Code) or self._identity != other._identity:
            return False
        if (set(self.punctured), self.check) != (set(other.punctured), other.check):
            return False
        states_positions = self.message_positions or other.message_positions
        return not states_positions or np.array_equal(self.free_positions, other.free_positions)

    def __hash__(self) -> int:
        return hash(self._identity)

    def __repr__(self) -> str:
        return f"<Code {self.name!r}: {self.describe()}>"

    @property
    def _identity(self) -> tuple[int, int, bytes, bytes]:
        return self.n, self.m, self.graph.row_start.tobytes(), self.graph.columns.tobytes()

    @property
    def matrix(self) -> np.ndarray:
        """H as a new dense array of 0 and 1."""
        dense = np.zeros((self.m, self.n), np.uint8)
        dense[self.graph.rows, self.graph.columns] = 1
        return dense

    @property
    def row_degrees(self) -> np.ndarray:
        return np.bincount(self.graph.rows, minlength=self.m)

    @property
    def column_degrees(self) -> np.ndarray:
        return np.bincount(self.graph.columns, minlength=self.n)

    @property
    def rank(self) -> int:
        return len(self._pivots)

    @property
    def k(self) -> int:
        """Message bits; those of a CRC are not among them."""
        return self.n - self.rank - self.crc

    @cached_property
    def crc(self) -> int:
        """Its bits."""
        return self.check.bits if self.check else 0

    @property
    def all_checks(self) -> "Code":
        """One matrix whose null space is the codewords less `coset_word`: H, then a row for each bit of the CRC."""
        return self._with_crc_rows if self.check else self

    @property
    def coset_word(self) -> np.ndarray:
        """The codeword [n] of the all-zero message. Only a CRC's initial value or final XOR makes it non-zero."""
        if self.check and self.check.of_zero_message(self.k).any():
            return self.encode(np.zeros(self.k, np.uint8))
        return np.zeros(self.n, np.uint8)

    @property
    def information_positions(self) -> np.ndarray:
        """The k columns that carry the message: those stated, or the first k whenever those determine the codeword."""
        return self.free_positions[: self.k]

    @property
    def free_positions(self) -> np.ndarray:
        """Those of the message and then of its CRC. H gives the other bits."""
        if self.message_positions:
            return np.array(self.message_positions)
        return np.delete(np.arange(self.n), self._pivots)

    def encode(self, messages: ArrayLike) -> np.ndarray:
        """Map messages [..., k] to codewords [..., n] that hold them at `information_positions`."""
        bits = self.with_crc_appended(messages)
        words = np.zeros((*bits.shape[:-1], self.n), np.uint8)
        words[..., self.free_positions] = bits
        # float32 sums are exact below 2^24, and use BLAS.
        words[..., self._pivots] = (bits.astype(np.float32) @ self._parity_map).astype(np.int32) & 1
        return words

    def with_crc_appended(self, messages: ArrayLike) -> np.ndarray:
        bits = checked_bits(messages, self.k, "messages")
        return np.concatenate([bits, self.check.of(bits)], -1) if self.check else bits

    def message_of(self, words: ArrayLike) -> np.ndarray:
        """The messages [..., k] of codewords [..., n]: the inverse of `encode`."""
        return checked_bits(words, self.n, "words")[..., self.information_positions]

    @property
    def known_distance(self) -> int:
        """A lower bound on the minimum distance that follows from the construction."""
        return 1

    @property
    def shortened(self) -> tuple[int, ...]:
        """The columns of its mother that it lacks, if that is all that sets the two apart."""
        return self.mother.form.shortened if self.mother and not self.mother.form.is_staircase else ()

    def describe(self) -> str:
        return f"{self.m} x {self.n}, {self.edges} edges"

    @cached_property
    def _with_crc_rows(self) -> "Code":
        assert self.check
        rows, places = np.nonzero(np.hstack([self.check.of_unit_messages(self.k).T, np.eye(self.crc, dtype=int)]))
        ends = np.append(self.graph.rows, self.m + rows), np.append(self.graph.columns, self.free_positions[places])
        return from_edges((self.m + self.crc, self.n), *ends, self.punctured)

    @cached_property
    def _pivots(self) -> np.ndarray:
        if self.message_positions:
            reordered, order = _message_first(self, self.message_positions)
            return order[reordered._pivots]
        return gf2.eliminate(self.graph.packed_rows(), self.n, False)

    @cached_property
    def _parity_map(self) -> np.ndarray:
        if self.message_positions:
            return _message_first(self, self.message_positions)[0]._parity_map
        return self.graph.reduced_rows()[:, self.free_positions].T.astype(np.float32)


def from_edges(shape: tuple[int, int], rows: ArrayLike, columns: ArrayLike, punctured: tuple[int, ...] = ()) -> Code:
    """Build from distinct (row, column) pairs without making the dense matrix."""
    order = np.lexsort((np.asarray(columns), np.asarray(rows)))
    code = Code.__new__(Code)
    code._set(shape, np.asarray(rows, int)[order], np.asarray(columns, int)[order], "code", punctured)
    return code


def with_message_at(code: Code, positions: tuple[int, ...]) -> Code:
    """The same matrix, with message bit i in column `positions[i]`."""
    if len(set(positions)) != len(positions) or len(positions) != code.k or not set(positions) <= set(range(code.n)):
        raise InputError(
            f"the message positions must be {code.k} different columns from 0 to {code.n - 1}; correct them"
        )
    if (_message_first(code, positions)[0].information_positions != np.arange(code.k)).any():
        raise InputError("the bits at the message positions do not determine a codeword; correct or remove them")
    stated = from_edges((code.m, code.n), code.graph.rows, code.graph.columns, code.punctured)
    stated.name, stated.message_positions, stated.mother = code.name, positions, code.mother
    return stated


def with_crc(code: Code, check: Crc | None) -> Code:
    """The same matrix, with a CRC in the last of its free bits."""
    if check and check.bits >= code.n - code.rank:
        raise InputError(f"a CRC of {check.bits} bits leaves no message in {code.n - code.rank}; choose a shorter one")
    checked = copy(code)
    for cached in ("crc", "_with_crc_rows"):
        vars(checked).pop(cached, None)
    checked.check = check
    return checked


def _message_first(code: Code, positions: tuple[int, ...]) -> tuple[Code, np.ndarray]:
    """The code with those columns moved to the front, and where each of its columns came from."""
    order = np.concatenate([positions, np.delete(np.arange(code.n), positions)])
    return from_edges((code.m, code.n), code.graph.rows, np.argsort(order)[code.graph.columns]), order


def _dense_entries(matrix: Any) -> tuple[Any, np.ndarray, np.ndarray, np.ndarray]:
    try:
        dense = np.asarray(matrix)
    except ValueError:
        raise InputError("rows of different lengths are no matrix; give each as many entries") from None
    if dense.ndim != 2 or dense.dtype.kind not in "biuf":
        raise InputError(f"a {dense.ndim}-D array of {dense.dtype} is no matrix; give rows of 0 and 1")
    check_size(len(dense), dense.shape[1], int(np.count_nonzero(dense)))
    rows, columns = np.nonzero(dense)
    return dense.shape, rows, columns, dense[rows, columns]


def _sparse_entries(matrix: Any) -> tuple[Any, np.ndarray, np.ndarray, np.ndarray]:
    if matrix.ndim != 2:
        raise InputError(f"a {matrix.ndim}-D sparse array is no matrix; give rows of 0 and 1")
    check_size(*matrix.shape)
    if hasattr(matrix, "check_format"):
        matrix.check_format(full_check=True)  # SciPy trusts stored indices otherwise
    entries = sparse.coo_array(matrix, copy=True)
    entries.sum_duplicates()  # which also puts them in row order
    entries.eliminate_zeros()
    return entries.shape, entries.row, entries.col, entries.data


def checked_bits(given: ArrayLike, length: int, what: str) -> np.ndarray:
    bits = np.asarray(given)
    if bits.shape[-1:] != (length,) or not ((bits == 0) | (bits == 1)).all():
        raise InputError(f"{what} of shape {bits.shape} do not fit; give {length} bits (0 or 1) each")
    return bits


def check_binary(values: np.ndarray, rows: np.ndarray, columns: np.ndarray) -> None:
    """Refuse the first non-zero entry that is not 1."""
    for at in np.flatnonzero(values != 1)[:1]:
        raise InputError(
            f"row {rows[at] + 1}, column {columns[at] + 1} holds {values[at]}; a binary matrix has only 0 and 1"
        )


def lift(base_matrix: np.ndarray, size: int) -> Code:
    """The quasi-cyclic code whose block rows begin with `base_matrix` [m / size, n]."""
    block_rows, columns = np.nonzero(base_matrix)
    return from_circulants(
        (len(base_matrix), base_matrix.shape[1] // size), size, block_rows, columns // size, columns % size
    )


def from_mother(mother: Mother) -> Code:
    whole = lift(mother.base_matrix, mother.lift)
    if mother.form == WHOLE:
        return whole
    code = from_edges(*mother.form.applied_to(whole.graph, mother.lift))
    code.mother = mother
    return code


def from_circulants(
    blocks: tuple[int, int],
    size: int,
    block_rows: np.ndarray,
    block_columns: np.ndarray,
    shifts: np.ndarray,
    punctured: tuple[int, ...] = (),
) -> Code:
    """Expand circulants: row r of a block with shift s has its one in column (r + s) mod size."""
    shape = blocks[0] * size, blocks[1] * size
    check_size(*shape, len(shifts) * size)
    within = np.arange(size)
    rows = block_rows[:, None] * size + within
    columns = block_columns[:, None] * size + (shifts[:, None] + within) % size
    return from_edges(shape, rows.ravel(), columns.ravel(), punctured)
