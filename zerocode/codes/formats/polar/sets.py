"""A polar code as a list of its information positions, a list of its frozen positions, or a mask of all positions."""

import re
from itertools import chain
from typing import Any

import numpy as np

from zerocode.codes import polar
from zerocode.codes.analysis.partial_order import CLEARLY_OBEYS, NEARLY_OBEYS, bit_reversal_warnings, disorder
from zerocode.codes.crc import crc_bits
from zerocode.codes.formats.base import Fit, Format, Reading, Trait
from zerocode.codes.formats.source import Source
from zerocode.codes.formats.text import whole_number
from zerocode.codes.named import reliability
from zerocode.codes.polar import PolarCode
from zerocode.errors import InputError

POLAR: dict[str, Any] = {"code_class": PolarCode, "takes": ("n", "k", "crc")}  # the fields that all polar formats share
_MARK = re.compile(r"# *polar code: n = (\d{1,9})[,;\t] *crc = (width=\S{1,99}xorout=\w{1,10}|[-\w:/]{1,40})")
_MIN_POSITIONS = 4  # two or three numbers could be the header of a truncated matrix file
# A shorter mask could obey the partial order by chance. One on several lines must be longer, as it could be a matrix.
_SHORTEST_MASK, _SHORTEST_WRAPPED_MASK = 8, 64


def _positions_in(source: Source) -> list[int]:
    """Return all the numbers in the file, or [] if they are not integers or are too many for a polar code."""
    values = [value for row in source.integers for value in row] if source.is_short else []
    return [] if None in values or len(values) > polar.MAX_LENGTH else values  # type: ignore[return-value]


def _is_one_line(source: Source) -> bool:
    """Return whether the data is a single row or a single column."""
    return len(source.cells) == 1 or all(len(row) == 1 for row in source.cells)


def checked_list(source: Source, skip: int = 0) -> list[int]:
    """Return the integers after the first `skip` lines, or raise an error that names the cause."""
    source.first_line("a polar code's positions")
    if not source.is_short:
        raise InputError(f"the list is past the limit of {polar.MAX_LENGTH} positions; use a shorter code")
    return [index for line in source.head[skip:] for index in line.integers()]


def _list_disorder(source: Source) -> float | None:
    """Return the disorder of the file's numbers, or None unless they look like a list of positions."""
    listed = _positions_in(source)
    widths = [len(row) for row in source.cells[:2]]
    has_matrix_header = len(widths) == 2 and widths[0] in (2, 3) and widths[1] != widths[0]
    cells_and_values = zip(chain(*source.cells), listed, strict=False)
    has_only_bits = all(not cell.strip("01") or value in (0, 1) for cell, value in cells_and_values)
    if has_matrix_header or has_only_bits:
        return None
    has_hint = source.hints.n and len(source.cells) == 1
    positions = sorted({position for position in listed if 0 <= position <= polar.MAX_LENGTH})
    if not positions or (len(listed) < _MIN_POSITIONS and not has_hint) or is_permutation(listed):
        return None
    if len(positions) < len(listed) and not _is_one_line(source):
        return None
    if positions[0] > 0 and positions[-1].bit_count() == 1:  # it may count from 1, which the reader then reports
        return min(disorder(positions), disorder(np.array(positions) - 1))
    return disorder(positions)


def is_permutation(listed: list[int]) -> bool:
    """Return whether the list holds all positions of a power-of-two length, counted from 0 or from 1."""
    return len(listed).bit_count() == 1 and sorted(listed) in [list(range(at, at + len(listed))) for at in (0, 1)]


def _fit_information(source: Source) -> Fit:
    if _MARK.search(source.opening):
        return Fit.MARKED
    if source.hints.frozen or (measured := _list_disorder(source)) is None:
        return Fit.NONE
    if measured <= NEARLY_OBEYS:
        listed = _positions_in(source)
        is_sorted = listed in (sorted(listed), sorted(listed, reverse=True))
        return Fit.CERTAIN if _is_one_line(source) or is_sorted or measured <= CLEARLY_OBEYS else Fit.LIKELY
    if measured >= 1 - NEARLY_OBEYS:
        return _fit_frozen(source)  # a tie, so that the user is asked which of the two is meant
    if not _is_one_line(source):
        return Fit.NONE
    has_hint = any(source.hints.sets(name) for name in ("n", "k", "crc"))
    return Fit.LIKELY if has_hint else Fit.POSSIBLE


def _fit_frozen(source: Source) -> Fit:
    """Rate a list as a frozen set. It wins only with --frozen, because the list does not give the code's length."""
    if _MARK.search(source.opening) or (measured := _list_disorder(source)) is None:
        return Fit.NONE
    if source.hints.frozen:
        return Fit.CERTAIN
    return Fit.LIKELY if measured >= 1 - NEARLY_OBEYS else Fit.NONE


def _read_information(source: Source) -> Reading:
    hints, mark, indices = source.hints, _MARK.search(source.opening), checked_list(source)
    n = hints.n if hints.n is not None or not mark else int(mark[1])
    stated_crc = mark[2] if mark else 0
    crc = stated_crc if hints.crc is None else hints.crc
    largest = max([*indices, 1])
    # Every good code uses its last position, so a list that ends at a power of two probably counts from 1.
    if n is None and largest >= 4 and largest.bit_count() == 1 and 0 not in indices:
        raise InputError(f"index {largest} is out of range for length {largest}; count from 0, or give n")
    length = 1 << largest.bit_length() if n is None else n
    return _reading(source, length, indices, crc, "add --frozen if the file lists the frozen ones")


def _read_frozen(source: Source) -> Reading:
    indices, hints = checked_list(source), source.hints
    n = hints.n or 1 << max([*indices, 1]).bit_length()
    if hints.n is None and hints.k is not None:
        n = len(indices) + hints.k + hints.crc_bits
    polar.check_length(n)
    if 0 not in indices and 1 in indices:
        raise InputError("position 0 is not frozen, so the list seems to count from 1; count from 0")
    frozen = polar.checked_positions(indices, n)
    information = np.delete(np.arange(n), frozen).tolist()
    reading = _reading(source, n, information, hints.crc or 0, "leave out --frozen if the file lists the others")
    # The list could belong to a code of twice the length in which position n is not frozen. That is plausible only if
    # n is more reliable than every listed position.
    by_weight = reliability.polarisation_weight(2 * n)
    if hints.n is None and hints.k is None and not np.isin(by_weight[: by_weight.tolist().index(n)], frozen).any():
        return Reading(reading.code, warnings=(f"the length is taken to be {n}; give --n if the code is longer",))
    return reading


def _mask_in(source: Source) -> np.ndarray | None:
    """Return the file's numbers as a boolean mask if they are zeros and ones of a polar code's length, or None."""
    values = [whole_number(cell) for line in source.head for cell in line.bit_cells()[: polar.MAX_LENGTH + 1]]
    is_mask = source.is_short and len(values).bit_count() == 1 and set(values) == {0, 1}
    return np.array(values, bool) if is_mask and len(values) <= polar.MAX_LENGTH else None


def _fit_mask(source: Source) -> Fit:
    if (mask := _mask_in(source)) is None:
        return Fit.NONE
    measured = min(disorder(np.flatnonzero(each), len(mask)) for each in (mask, ~mask))
    widths = {len(line.bit_cells()) for line in source.head}
    could_be_matrix = len(widths) == 1 and len(source.head) > 1 and widths != {1}
    if could_be_matrix:
        return Fit.CERTAIN if len(mask) >= _SHORTEST_WRAPPED_MASK and measured <= CLEARLY_OBEYS else Fit.POSSIBLE
    obeys = len(mask) >= _SHORTEST_MASK and measured <= NEARLY_OBEYS
    return Fit.CERTAIN if obeys or source.hints.frozen else Fit.POSSIBLE


def _read_mask(source: Source) -> Reading:
    """Read a mask. With --frozen, a 1 marks a frozen position; otherwise the partial order decides what it marks."""
    mask = _mask_in(source)
    if mask is None or source.hints.n not in (None, len(mask)):
        raise InputError("a mask has a 0 or a 1 for each of a polar code's n positions; check it, and n")
    ones_are_frozen = source.hints.frozen or disorder(np.flatnonzero(mask), len(mask)) > 0.5
    information = np.flatnonzero(mask != ones_are_frozen).tolist()
    return _reading(source, len(mask), information, source.hints.crc or 0, "leave out --frozen if a 0 marks those")


def _reading(source: Source, n: int, information: list[int], crc: int | str, remedy: str) -> Reading:
    """Return the polar code, with a warning that suggests `remedy` if its information set looks like a frozen set."""
    if source.hints.k not in (None, len(information) - crc_bits(crc)):
        asked = (source.hints.k or 0) + crc_bits(crc)
        raise InputError(f"it lists {len(information)} positions, but k and the CRC make {asked}; drop k")
    code = PolarCode(n, information, crc)
    if disorder(information, n) < 1 - NEARLY_OBEYS:
        return Reading(code, warnings=bit_reversal_warnings(code))
    return Reading(code, warnings=(f"its information set holds the least reliable positions; {remedy}",))


def _render(code: PolarCode) -> str:
    crc = code.check.name if code.check else 0
    return f"# polar code: n = {code.n}, crc = {crc}\n{' '.join(map(str, code.information))}\n"


INFORMATION = Format(
    "polar",
    "a polar information set",
    _fit_information,
    _read_information,
    {".idx": _render, ".txt": _render},
    keeps=(Trait.INFORMATION_SET, Trait.CRC),
    **POLAR,
)
_WITH_FROZEN: dict[str, Any] = POLAR | {"takes": (*POLAR["takes"], "frozen")}
FROZEN = Format("polar", "a polar frozen set", _fit_frozen, _read_frozen, flag="--frozen", **_WITH_FROZEN)
MASK = Format("polar", "a polar mask", _fit_mask, _read_mask, **_WITH_FROZEN)
