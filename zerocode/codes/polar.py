"""Polar codes (Arıkan, 2009), optionally with a CRC.

A codeword is x = u F^⊗m with F = [[1, 0], [1, 1]] and no bit reversal, as in 5G. The frozen positions of u are 0, and
the information positions hold the message. The length must be a power of two.
"""

import operator
from collections.abc import Iterable
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from zerocode.codes.analysis import measures
from zerocode.codes.analysis.weights import exact_minimum_weight
from zerocode.codes.code import Code, checked_bits
from zerocode.codes.crc import parse_crc
from zerocode.errors import InputError

MAX_LENGTH = 4096  # H is first built as a dense array, which has up to 16 million entries at this length


def check_length(n: int, limit: int = MAX_LENGTH) -> None:
    """Raise InputError unless n is a power of two from 2 to `limit`."""
    if not 2 <= n <= limit:
        raise InputError(f"a polar code of length {n} is out of range; use a power of two from 2 to {limit}")
    if n & (n - 1):
        below = 1 << (n.bit_length() - 1)
        raise InputError(f"a polar code's length is a power of two, and {n} is not; use {below} or {2 * below}")


def transform(bits: np.ndarray) -> np.ndarray:
    """Return the polar transform u F^⊗m of `bits` [..., n]. The transform is its own inverse."""
    result, half = bits.astype(np.uint8, order="C"), 1
    while half < bits.shape[-1]:
        pairs = result.reshape(-1, 2, half)
        pairs[:, 0] ^= pairs[:, 1]
        half *= 2
    return result


class PolarCode(Code):
    """The polar code of length n in which the `information` positions of u carry data and all others are frozen.

    `crc` is a standard length, a name, or a length and a polynomial as in "16:0x8005". With a CRC of r bits, the last r
    information positions hold the CRC of the others. The parity-check matrix has a row for each frozen position and for
    each CRC bit.

    >>> code = PolarCode(4, [1, 3])
    >>> code.encode([1, 0]).tolist(), code.rate
    ([1, 1, 0, 0], 0.5)
    """

    noun = "a polar code"
    default_decoder = "scl"
    decoded_on_its_graph = False

    def __init__(self, n: int, information: Iterable[int], crc: int | str = 0, *, name: str = "polar") -> None:
        n = operator.index(n)
        check_length(n)
        self.check = parse_crc(crc)
        self.information = checked_positions(list(information), n)
        # There must be at least one message bit, and at least one check: a frozen position or a CRC bit.
        fewest, most = self.crc + 1, n if self.crc else n - 1
        if not fewest <= len(self.information) <= most:
            raise InputError(
                f"{len(self.information)} information positions do not make a code; give {fewest} to {most}"
            )
        self.reliability_order: tuple[int, ...] = ()  # all positions, most reliable first, if a file ranked them
        self.frozen = np.ones(n, bool)
        self.frozen[list(self.information)] = False
        # The check of a frozen position i is u_i = 0, where u_i sums every x_j whose index has all the bits of i set.
        frozen, positions = np.flatnonzero(self.frozen).astype(np.uint16)[:, None], np.arange(n, dtype=np.uint16)
        super().__init__(np.vstack([frozen & positions == frozen, self._crc_checks(n)]), name=name)

    def __repr__(self) -> str:
        return f"<PolarCode {self.name!r}: ({self.n},{self.k})>"

    @property
    def rank(self) -> int:
        """Return the rank of H, whose rows are always independent."""
        return self.m

    @property
    def k(self) -> int:
        """Return the number of message bits, not counting those of a CRC."""
        return len(self.information) - self.crc

    @property
    def all_checks(self) -> Code:
        """Return the code itself, because its matrix already has the checks of the CRC."""
        return self

    def encode(self, messages: ArrayLike) -> np.ndarray:
        """Encode messages [..., k] as codewords [..., n]. The encoder is not systematic: the message is in u."""
        bits = self.with_crc_appended(messages)
        u = np.zeros((*bits.shape[:-1], self.n), np.uint8)
        u[..., self.information] = bits
        return transform(u)

    def message_of(self, words: ArrayLike) -> np.ndarray:
        """Return the messages [..., k] of codewords [..., n]. This is the inverse of `encode`."""
        return transform(checked_bits(words, self.n, "codewords"))[..., self.information[: self.k]]

    @property
    def known_distance(self) -> int:
        """Return the lowest weight of a row of F^⊗m at an information position.

        This is the minimum distance without a CRC, and a lower bound with one.
        """
        return 1 << min(position.bit_count() for position in self.information)

    def describe(self) -> str:
        """Return the size of the code as a short phrase."""
        return f"({self.n},{self.k}) polar code"

    def _crc_checks(self, n: int) -> np.ndarray:
        """Return the parity checks [crc, n] that the CRC imposes on a codeword."""
        on_u = np.zeros((self.crc, n), np.uint8)
        if self.check:
            on_u[:, self.information] = np.hstack([self.check.of_unit_messages(self.k).T, np.eye(self.crc)])
        return transform(on_u[:, ::-1])[:, ::-1]  # reversing both sides transposes the transform


def checked_positions(indices: list[int], n: int) -> tuple[int, ...]:
    """Return the indices in order. Raise InputError unless they are distinct integers from 0 to n - 1."""
    seen = set()
    for index in indices:
        if not isinstance(index, int | np.integer) or not 0 <= index < n:
            raise InputError(f"index {index} is out of range for length {n}; count from 0 to {n - 1}")
        if index in seen:
            raise InputError(f"index {index} is repeated; list each position once")
        seen.add(int(index))
    return tuple(sorted(seen))


@cache
def order_steps(n: int) -> tuple[np.ndarray, np.ndarray]:
    """Return two arrays: the less and the more reliable position of each elementary step of the partial order.

    On every binary-input symmetric channel, a position becomes at least as reliable if a 0 in its binary index is set
    to 1, or if a 1 moves to the next more significant place.
    """
    positions, places = np.arange(n)[:, None], np.arange(n.bit_length() - 1)
    can_set = positions >> places & 1 == 0
    can_move = positions >> places[:-1] & 3 == 1
    possible = np.hstack([can_set, can_move])
    better = np.hstack([positions | 1 << places, positions ^ 3 << places[:-1]])
    return np.broadcast_to(positions, better.shape)[possible], better[possible]


def breaks_partial_order(code: PolarCode) -> tuple[int, int] | None:
    """Return an information position and a frozen position that is at least as reliable, or None if no pair exists.

    Position j is at least as reliable as position i on every channel if each prefix of j's binary index, read from the
    most significant bit, has at least as many ones as the same prefix of i's.
    """
    positions = np.arange(code.n)
    leading_ones = np.bitwise_count(positions[:, None] >> np.arange(code.n.bit_length() - 1))
    frozen = positions[code.frozen]
    for index in code.information:
        better = frozen[(leading_ones[frozen] >= leading_ones[index]).all(axis=1)]
        if len(better):
            return index, int(better[0])
    return None


@measures.figures_of.register
def _figures(code: PolarCode) -> dict[str, Any]:
    """Return the figures that `inspect` gives for a polar code: those of its information set, not of its graph."""
    weights = 1 << np.bitwise_count(np.array(code.information)).astype(int)
    minimum_distance: int | None = code.known_distance
    if code.crc:
        exact = exact_minimum_weight(code)
        minimum_distance = exact[0] if exact else None
    return {
        "family": "polar",
        "n": code.n,
        "m": code.m,
        "rank": code.rank,
        "k": code.k,
        "rate": code.rate if code.transmitted_length else None,
        "crc": code.crc,
        "row_weights": measures.degree_counts(weights),
        "minimum_distance": minimum_distance,
        "partial_order": breaks_partial_order(code) is None,
        "information": list(code.information),
    }
