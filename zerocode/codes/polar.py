"""Polar codes: x = u F^⊗m with F = [[1, 0], [1, 1]] and no bit reversal, as in 5G."""

import operator
from collections.abc import Iterable
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from zerocode.codes.analysis import measures
from zerocode.codes.analysis.weights import enumerated_lightest
from zerocode.codes.code import Code, checked_bits
from zerocode.codes.crc import parse_crc
from zerocode.errors import InputError

MAX_LENGTH = 4096


def check_length(n: int, limit: int = MAX_LENGTH) -> None:
    if not 2 <= n <= limit:
        raise InputError(f"a polar code of length {n} is out of range; use a power of two from 2 to {limit}")
    if n & (n - 1):
        below = 1 << (n.bit_length() - 1)
        raise InputError(f"a polar code's length is a power of two, and {n} is not; use {below} or {2 * below}")


def transform(bits: np.ndarray) -> np.ndarray:
    """u F^⊗m along the last axis. It is its own inverse."""
    result, half = bits.astype(np.uint8, order="C"), 1
    while half < bits.shape[-1]:
        pairs = result.reshape(-1, 2, half)
        pairs[:, 0] ^= pairs[:, 1]
        half *= 2
    return result


class PolarCode(Code):
    """The polar code of length n whose `information` positions of u are not frozen.

    With a `crc` of r bits (a standard length, a name, or as in "16:0x8005"), the last r of those positions hold the
    CRC of the others. Its parity-check matrix has a row for each frozen position and each CRC bit.

    >>> PolarCode(4, [1, 3]).encode([1, 0]).tolist()
    [1, 1, 0, 0]
    """

    noun = "a polar code"
    default_decoder = "scl"
    decoded_on_its_graph = False

    def __init__(self, n: int, information: Iterable[int], crc: int | str = 0, *, name: str = "polar") -> None:
        n = operator.index(n)
        check_length(n)
        self.check = parse_crc(crc)
        self.information, crc = checked_positions(list(information), n), self.crc
        if not crc < len(self.information) < n + bool(crc):
            raise InputError(
                f"{len(self.information)} information positions do not make a code; give {crc + 1} to {n - (not crc)}"
            )
        self.reliability_order: tuple[int, ...] = ()  # where a file gave one; most reliable first
        self.frozen = np.ones(n, bool)
        self.frozen[list(self.information)] = False
        # x_j enters u_i where the bits of j include those of i.
        frozen, positions = np.flatnonzero(self.frozen).astype(np.uint16)[:, None], np.arange(n, dtype=np.uint16)
        super().__init__(np.vstack([frozen & positions == frozen, self._crc_checks(n)]), name=name)

    def __repr__(self) -> str:
        return f"<PolarCode {self.name!r}: ({self.n},{self.k})>"

    @property
    def rank(self) -> int:
        return self.m

    @property
    def k(self) -> int:
        return len(self.information) - self.crc

    @property
    def all_checks(self) -> Code:
        return self

    def encode(self, messages: ArrayLike) -> np.ndarray:
        """Map messages [..., k] to codewords [..., n]. It is not systematic: the message is in u."""
        bits = self.with_crc_appended(messages)
        u = np.zeros((*bits.shape[:-1], self.n), np.uint8)
        u[..., self.information] = bits
        return transform(u)

    def message_of(self, words: ArrayLike) -> np.ndarray:
        return transform(checked_bits(words, self.n, "words"))[..., self.information[: self.k]]

    @property
    def known_distance(self) -> int:
        """The weight of its lightest row of F. A CRC can only raise it."""
        return 1 << min(position.bit_count() for position in self.information)

    def describe(self) -> str:
        return f"({self.n},{self.k}) polar code"

    def _crc_checks(self, n: int) -> np.ndarray:
        on_u = np.zeros((self.crc, n), np.uint8)
        if self.check:
            on_u[:, self.information] = np.hstack([self.check.of_unit_messages(self.k).T, np.eye(self.crc)])
        return transform(on_u[:, ::-1])[:, ::-1]  # reversing both sides transposes the transform


def checked_positions(indices: list[int], n: int) -> tuple[int, ...]:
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
    """The worse and the better position of each step of the partial order: it sets a bit, or moves a one up."""
    positions, places = np.arange(n)[:, None], np.arange(n.bit_length() - 1)
    can_set = positions >> places & 1 == 0
    can_move = positions >> places[:-1] & 3 == 1
    possible, better = (
        np.hstack([can_set, can_move]),
        np.hstack([positions | 1 << places, positions ^ 3 << places[:-1]]),
    )
    return np.broadcast_to(positions, better.shape)[possible], better[possible]


def breaks_partial_order(code: PolarCode) -> tuple[int, int] | None:
    """An information position and a frozen one that is at least as reliable on every channel, if there are any.

    j is so to i when each run of leading bits of j has at least as many ones as that of i.
    """
    positions = np.arange(code.n)
    leading_ones = np.bitwise_count(positions[:, None] >> np.arange(code.n.bit_length() - 1))
    frozen = positions[code.frozen]
    for index in code.information:
        for better in frozen[(leading_ones[frozen] >= leading_ones[index]).all(axis=1)][:1]:
            return index, int(better)
    return None


@measures.figures_of.register
def _figures(code: PolarCode) -> dict[str, Any]:
    weights = 1 << np.bitwise_count(np.array(code.information)).astype(int)
    return {
        "family": "polar",
        "n": code.n,
        "m": code.m,
        "rank": code.rank,
        "k": code.k,
        "rate": code.k / code.n,
        "crc": code.crc,
        "row_weights": measures.degree_counts(weights),
        "minimum_distance": (enumerated_lightest(code) or [None])[0] if code.crc else code.known_distance,
        "partial_order": breaks_partial_order(code) is None,
        "information": list(code.information),
    }
