"""A binary linear code, held as its sparse parity-check matrix, and the functions that construct one."""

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

# These limits bound the memory that an input can claim. They admit the largest 5G code, which has 26,112 columns.
MAX_SIDE = 32_768  # rows, and columns
MAX_EDGES = 2_000_000  # ones


def check_size(m: int, n: int, edges: int = 0) -> None:
    """Raise InputError if an m x n matrix with this many ones is empty or exceeds the limits."""
    if min(m, n) < 1:
        raise InputError(f"a {m} x {n} matrix is empty; give at least one row and one column")
    if max(m, n) > MAX_SIDE:
        raise InputError(f"{m} rows x {n} columns is past the limit of {MAX_SIDE} each; use a shorter code")
    if edges > MAX_EDGES:
        raise InputError(f"{edges} ones are past the limit of {MAX_EDGES}; use a sparser matrix")


class Code:
    """A binary linear code: the null space over GF(2) of an m x n parity-check matrix H.

    H may be a dense array or a SciPy sparse matrix, and its rows may be dependent. `punctured` lists the columns that
    are not transmitted. For a code that ZeroCode designed, `designed_for` holds its decoder, channel and target error
    rate, under the names of the corresponding keywords, and `transmission_order` may hold its interleaver. A
    rate-compatible code has `lengths`: the bits that have been transmitted after each round.

    Two codes are equal if they have the same matrix, punctured columns, transmission order, lengths, message positions
    and CRC.

    >>> code = Code([[1, 1, 0], [0, 1, 1], [1, 0, 1]])
    >>> code.n, code.k, code.edges
    (3, 1, 6)
    >>> code.encode([1]).tolist()
    [1, 1, 1]
    """

    noun: ClassVar[str] = "a matrix"  # what messages call a code of this class
    default_decoder: ClassVar[str] = "spa"
    # Whether the decoder passes messages on the Tanner graph of H. Only then do its degrees and cycles matter.
    decoded_on_its_graph: ClassVar[bool] = True
    message_positions: tuple[int, ...] = ()  # the columns of the message and its CRC, if they were stated
    check: Crc | None = None  # the CRC that follows the message
    mother: Mother | None = None  # the quasi-cyclic code that it was derived from, if its own H differs
    designed_for: Mapping[str, Any] = {}
    transmission_order: tuple[int, ...] = ()  # the column of each transmitted bit, unless they go in column order
    lengths: tuple[int, ...] = ()  # empty unless the code is rate-compatible
    qam_interleaver: str | None = None  # the interleaver that its standard prescribes with QAM

    def __init__(self, matrix: ArrayLike, *, name: str = "code", punctured: tuple[int, ...] = ()) -> None:
        shape, rows, columns, values = _sparse_entries(matrix) if sparse.issparse(matrix) else _dense_entries(matrix)
        check_binary(values, rows, columns)
        self._initialise(shape, rows, columns, name, punctured)

    def _initialise(
        self, shape: Any, rows: np.ndarray, columns: np.ndarray, name: str, punctured: tuple[int, ...]
    ) -> None:
        self.m, self.n = int(shape[0]), int(shape[1])
        check_size(self.m, self.n, len(rows))
        self.name, self.punctured, self.edges = name, tuple(punctured), len(rows)
        self.graph = Graph((self.m, self.n), rows, columns)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Code) or self._matrix_key != other._matrix_key:
            return False
        if (set(self.punctured), self.check) != (set(other.punctured), other.check):
            return False
        if (self.transmission_order, self.lengths) != (other.transmission_order, other.lengths):
            return False
        states_positions = self.message_positions or other.message_positions
        return not states_positions or np.array_equal(self.free_positions, other.free_positions)

    def __hash__(self) -> int:
        return hash(self._matrix_key)

    def __repr__(self) -> str:
        return f"<Code {self.name!r}: {self.describe()}>"

    @property
    def _matrix_key(self) -> tuple[int, int, bytes, bytes]:
        return self.n, self.m, self.graph.row_start.tobytes(), self.graph.columns.tobytes()

    @property
    def matrix(self) -> np.ndarray:
        """Return H as a new dense array [m, n] of 0 and 1."""
        dense = np.zeros((self.m, self.n), np.uint8)
        dense[self.graph.rows, self.graph.columns] = 1
        return dense

    @property
    def row_degrees(self) -> np.ndarray:
        """Return the degree of each check node, [m]."""
        return np.bincount(self.graph.rows, minlength=self.m)

    @property
    def column_degrees(self) -> np.ndarray:
        """Return the degree of each variable node, [n]."""
        return np.bincount(self.graph.columns, minlength=self.n)

    @property
    def rank(self) -> int:
        """Return the rank of H over GF(2)."""
        return len(self._pivots)

    @property
    def k(self) -> int:
        """Return the number of message bits, not counting those of a CRC."""
        return self.n - self.rank - self.crc

    @property
    def transmitted_length(self) -> int:
        """Return the number of bits transmitted per codeword: n less the punctured bits.

        >>> Code([[1, 1, 0], [0, 1, 1]], punctured=(0,)).transmitted_length
        2
        """
        return self.n - len(set(self.punctured))

    @property
    def shortest_length(self) -> int:
        """Return the first of a rate-compatible code's lengths, and for any other code its transmitted length."""
        return self.lengths[0] if self.lengths else self.transmitted_length

    @property
    def sent_columns(self) -> np.ndarray:
        """Return the column of each transmitted bit, in the order of transmission."""
        if self.transmission_order:
            return np.array(self.transmission_order)
        return np.delete(np.arange(self.n), self.punctured)

    def interleave(self, codewords: ArrayLike) -> np.ndarray:
        """Return the transmitted bits [..., transmitted_length] of codewords [..., n], in the order of transmission.

        >>> Code([[1, 1, 0], [0, 1, 1]], punctured=(0,)).interleave([0, 1, 1]).tolist()
        [1, 1]
        """
        return checked_bits(codewords, self.n, "codewords")[..., self.sent_columns]

    def deinterleave(self, llrs: ArrayLike) -> np.ndarray:
        """Return LLRs [..., n] by column, given those of the transmitted bits in their order. A punctured bit gets 0.

        >>> Code([[1, 1, 0], [0, 1, 1]], punctured=(0,)).deinterleave([-2.0, 3.0]).tolist()
        [0.0, -2.0, 3.0]
        """
        given, sent = np.asarray(llrs), self.sent_columns
        if given.shape[-1:] != sent.shape:
            raise InputError(f"LLRs of shape {given.shape} do not fit; give {len(sent)} per frame")
        by_column = np.zeros((*given.shape[:-1], self.n))
        by_column[..., sent] = given
        return by_column

    @property
    def rate(self) -> float:
        """Return the code rate: k over the transmitted length. The bits of a CRC count as redundancy.

        >>> Code([[1, 1, 0], [0, 1, 1]], punctured=(0,)).rate
        0.5
        """
        if not self.transmitted_length:
            raise InputError(f"all {self.n} columns are punctured, so there is no rate; leave some to transmit")
        return self.k / self.transmitted_length

    @property
    def lifting_size(self) -> int:
        """Return the largest z for which H consists of z x z circulant blocks, or 1 if H is not quasi-cyclic.

        A shortened code has the lifting size of its mother code. Puncturing has no effect. The result is cached.

        >>> Code([[1, 0, 0, 1], [0, 1, 1, 0]]).lifting_size
        2
        """
        return self._mother_lifting_size if self.shortened else self.graph.lifting_size

    @cached_property
    def crc(self) -> int:
        """Return the number of CRC bits, which is 0 without a CRC."""
        return self.check.bits if self.check else 0

    @property
    def all_checks(self) -> "Code":
        """Return the code whose matrix is H followed by one parity check for each CRC bit.

        The null space of that matrix is the set of this code's codewords, each XORed with `coset_word`.
        """
        return self._with_crc_rows if self.check else self

    @property
    def coset_word(self) -> np.ndarray:
        """Return the codeword [n] of the all-zero message.

        It is all zeros unless the CRC has an initial value or a final XOR.
        """
        if self.check and self.check.of_zero_message(self.k).any():
            return self.encode(np.zeros(self.k, np.uint8))
        return np.zeros(self.n, np.uint8)

    @property
    def information_positions(self) -> np.ndarray:
        """Return the k columns that carry the message.

        They are the stated `message_positions` if there are any. Otherwise they are the earliest columns that determine
        a codeword, which for most matrices are the first k.
        """
        return self.free_positions[: self.k]

    @property
    def free_positions(self) -> np.ndarray:
        """Return the columns of the message and then of its CRC. The parity checks determine all other bits."""
        if self.message_positions:
            return np.array(self.message_positions)
        return np.delete(np.arange(self.n), self._pivots)

    def encode(self, messages: ArrayLike) -> np.ndarray:
        """Encode messages [..., k] as codewords [..., n], with the message bits at `information_positions`."""
        bits = self.with_crc_appended(messages)
        codewords = np.zeros((*bits.shape[:-1], self.n), np.uint8)
        codewords[..., self.free_positions] = bits
        # A float32 product uses BLAS, and its sums are exact below 2^24.
        codewords[..., self._pivots] = (bits.astype(np.float32) @ self._parity_map).astype(np.int32) & 1
        return codewords

    def with_crc_appended(self, messages: ArrayLike) -> np.ndarray:
        """Check the messages [..., k], and return each followed by its CRC, [..., k + crc]."""
        bits = checked_bits(messages, self.k, "messages")
        return np.concatenate([bits, self.check.of(bits)], -1) if self.check else bits

    def message_of(self, words: ArrayLike) -> np.ndarray:
        """Return the messages [..., k] of codewords [..., n]. This is the inverse of `encode`."""
        return checked_bits(words, self.n, "codewords")[..., self.information_positions]

    @property
    def known_distance(self) -> int:
        """Return a lower bound on the minimum distance that follows from the construction alone."""
        return 1

    @property
    def shortened(self) -> tuple[int, ...]:
        """Return the columns that were dropped from the mother code, if the code differs from it in nothing else."""
        return self.mother.form.shortened if self.mother and not self.mother.form.is_staircase else ()

    def describe(self) -> str:
        """Return the size of the code as a short phrase."""
        return f"{self.m} x {self.n}, {self.edges} edges"

    @cached_property
    def _with_crc_rows(self) -> "Code":
        assert self.check
        crc_checks = np.hstack([self.check.of_unit_messages(self.k).T, np.eye(self.crc, dtype=int)])
        crc_rows, crc_columns = np.nonzero(crc_checks)
        rows = np.append(self.graph.rows, self.m + crc_rows)
        columns = np.append(self.graph.columns, self.free_positions[crc_columns])
        return from_edges((self.m + self.crc, self.n), rows, columns, self.punctured)

    @cached_property
    def _mother_lifting_size(self) -> int:
        assert self.mother
        return lift(self.mother.base_matrix, self.mother.lift).lifting_size

    @cached_property
    def _pivots(self) -> np.ndarray:
        """Return the columns of the parity bits: the pivots of an echelon form of H."""
        if self.message_positions:
            reordered, order = _message_first(self, self.message_positions)
            return order[reordered._pivots]
        return gf2.eliminate(self.graph.packed_rows(), self.n, False)

    @cached_property
    def _parity_map(self) -> np.ndarray:
        """Return the matrix [k + crc, rank] that maps the bits at `free_positions` to those at `_pivots`."""
        if self.message_positions:
            return _message_first(self, self.message_positions)[0]._parity_map
        return self.graph.reduced_rows()[:, self.free_positions].T.astype(np.float32)


def from_edges(shape: tuple[int, int], rows: ArrayLike, columns: ArrayLike, punctured: tuple[int, ...] = ()) -> Code:
    """Return the code whose H has its ones at these distinct (row, column) pairs. No dense matrix is built."""
    order = np.lexsort((np.asarray(columns), np.asarray(rows)))
    code = Code.__new__(Code)
    code._initialise(shape, np.asarray(rows, int)[order], np.asarray(columns, int)[order], "code", punctured)
    return code


def with_message_at(code: Code, positions: tuple[int, ...]) -> Code:
    """Return a code with the same matrix whose encoder puts message bit i in column `positions[i]`."""
    if len(set(positions)) != len(positions) or len(positions) != code.k or not set(positions) <= set(range(code.n)):
        raise InputError(
            f"the message positions must be {code.k} different columns from 0 to {code.n - 1}; correct them"
        )
    if (_message_first(code, positions)[0].information_positions != np.arange(code.k)).any():
        raise InputError("the bits at the message positions do not determine a codeword; correct or remove them")
    stated = from_edges((code.m, code.n), code.graph.rows, code.graph.columns, code.punctured)
    stated.name, stated.message_positions, stated.mother = code.name, positions, code.mother
    return stated


def with_order(code: Code, order: ArrayLike) -> Code:
    """Return a copy of the code that transmits its columns in this order, which lists all that are not punctured.

    A rate-compatible code stays so only if the order differs in nothing but its first transmission.
    """
    columns = np.asarray(order)
    if not np.array_equal(np.sort(columns), np.sort(code.sent_columns)):
        raise InputError(
            "the transmission order must list each column that is not punctured once; correct or remove it"
        )
    ordered = copy(code)
    ordered.transmission_order = tuple(columns.tolist()) if (np.diff(columns) < 0).any() else ()
    if code.lengths and not np.array_equal(columns[code.lengths[0] :], code.sent_columns[code.lengths[0] :]):
        ordered.lengths = ()
    return ordered


def submatrix(code: Code, has_row: np.ndarray, has_column: np.ndarray, sent: np.ndarray, free: np.ndarray) -> Code:
    """Return the code whose H has only the rows [m] and the columns [n] that are marked.

    `sent` lists the columns that it transmits, in their order, and `free` those of its message and CRC. Both count the
    columns of `code`. It keeps the CRC and the stored link, but not the Eb/N0 that the link required.
    """
    rows, columns = code.graph.rows, code.graph.columns
    is_kept, new_row, new_column = has_row[rows] & has_column[columns], has_row.cumsum() - 1, has_column.cumsum() - 1
    if not is_kept.any():
        raise InputError(f"no parity check of {code.name} would be left; transmit more bits")
    shape, sent, free = (int(has_row.sum()), int(has_column.sum())), new_column[sent], new_column[free]
    punctured = tuple(np.delete(np.arange(shape[1]), sent).tolist())
    part = from_edges(shape, new_row[rows[is_kept]], new_column[columns[is_kept]], punctured)
    if not np.array_equal(part.free_positions, free):
        part = with_message_at(part, tuple(free.tolist()))
    part = with_order(with_crc(part, code.check), sent)
    part.name, part.qam_interleaver = code.name, code.qam_interleaver
    part.designed_for = {name: value for name, value in code.designed_for.items() if name != "ebn0"}
    return part


def with_crc(code: Code, check: Crc | None) -> Code:
    """Return a copy of the code in which the last of the `free_positions` hold this CRC, or no CRC for None."""
    if check and check.bits >= code.n - code.rank:
        raise InputError(f"a CRC of {check.bits} bits leaves no message in {code.n - code.rank}; choose a shorter one")
    checked = copy(code)
    for cached in ("crc", "_with_crc_rows"):
        vars(checked).pop(cached, None)
    checked.check = check
    return checked


def _message_first(code: Code, positions: tuple[int, ...]) -> tuple[Code, np.ndarray]:
    """Return the code with these columns moved to the front, and the original index of each of its columns."""
    order = np.concatenate([positions, np.delete(np.arange(code.n), positions)])
    return from_edges((code.m, code.n), code.graph.rows, np.argsort(order)[code.graph.columns]), order


def _dense_entries(matrix: Any) -> tuple[Any, np.ndarray, np.ndarray, np.ndarray]:
    """Return the shape of a dense matrix, and the rows, columns and values of its non-zero entries."""
    try:
        dense = np.asarray(matrix)
    except ValueError:
        raise InputError("the rows have different lengths; give every row the same number of entries") from None
    if dense.ndim != 2 or dense.dtype.kind not in "biuf":
        raise InputError(f"a {dense.ndim}-D array of {dense.dtype} is not a matrix; give rows of 0 and 1")
    check_size(len(dense), dense.shape[1], int(np.count_nonzero(dense)))
    rows, columns = np.nonzero(dense)
    return dense.shape, rows, columns, dense[rows, columns]


def _sparse_entries(matrix: Any) -> tuple[Any, np.ndarray, np.ndarray, np.ndarray]:
    """Return the shape of a sparse matrix, and the rows, columns and values of its non-zero entries."""
    if matrix.ndim != 2:
        raise InputError(f"a {matrix.ndim}-D sparse array is not a matrix; give rows of 0 and 1")
    check_size(*matrix.shape)
    if hasattr(matrix, "check_format"):
        matrix.check_format(full_check=True)  # otherwise SciPy does not check the stored indices
    entries = sparse.coo_array(matrix, copy=True)
    entries.sum_duplicates()  # this also sorts the entries by row
    entries.eliminate_zeros()
    return entries.shape, entries.row, entries.col, entries.data


def checked_bits(given: ArrayLike, length: int, what: str) -> np.ndarray:
    """Return `given` as an array [..., length] of 0 and 1, or raise an InputError that calls it `what`."""
    bits = np.asarray(given)
    if bits.shape[-1:] != (length,) or not ((bits == 0) | (bits == 1)).all():
        raise InputError(f"{what} of shape {bits.shape} do not fit; give {length} bits (0 or 1) each")
    return bits


def check_binary(values: np.ndarray, rows: np.ndarray, columns: np.ndarray) -> None:
    """Raise InputError if any of a matrix's non-zero `values` is not 1, naming the first such entry."""
    if (at := first_true(values != 1)) is not None:
        raise InputError(
            f"row {rows[at] + 1}, column {columns[at] + 1} holds {values[at]}; a binary matrix has only 0 and 1"
        )


def first_true(flags: np.ndarray) -> int | None:
    """Return the index of the first true entry of a boolean vector, or None if there is none."""
    return int(flags.argmax()) if flags.any() else None


def lift(base_matrix: np.ndarray, size: int) -> Code:
    """Return the quasi-cyclic code with lifting size `size` and this base matrix.

    `base_matrix` [m / size, n] holds the first row of each block row of H, so a block may be a sum of circulants.
    """
    block_rows, columns = np.nonzero(base_matrix)
    return from_circulants(
        (len(base_matrix), base_matrix.shape[1] // size), size, block_rows, columns // size, columns % size
    )


def from_mother(mother: Mother) -> Code:
    """Return the code that results from lifting a mother code and applying its shortening and reordering."""
    lifted = lift(mother.base_matrix, mother.lift)
    if mother.form == WHOLE:
        return lifted
    code = from_edges(*mother.form.applied_to(lifted.graph, mother.lift))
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
    """Return the quasi-cyclic code with `blocks` = (block rows, block columns) and lifting size `size`.

    Circulant i lies in block (`block_rows[i]`, `block_columns[i]`). Its row r has a one in column
    (r + `shifts[i]`) mod `size`.
    """
    shape = blocks[0] * size, blocks[1] * size
    check_size(*shape, len(shifts) * size)
    within = np.arange(size)
    rows = block_rows[:, None] * size + within
    columns = block_columns[:, None] * size + (shifts[:, None] + within) % size
    return from_edges(shape, rows.ravel(), columns.ravel(), punctured)
