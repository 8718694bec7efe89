"""A polar code as a set of positions: those that carry information, those that are frozen, or a mask of them all.

A sensible information set nearly obeys the partial order, and that tells it from a frozen set and from other lists.
"""

import re
from itertools import chain
from typing import Any

import numpy as np

from zerocode.codes import polar
from zerocode.codes.crc import crc_bits
from zerocode.codes.formats.base import Fit, Format, Reading, Trait
from zerocode.codes.formats.source import Source
from zerocode.codes.formats.text import whole_number
from zerocode.codes.named import reliability
from zerocode.codes.polar import PolarCode
from zerocode.errors import InputError

POLAR: dict[str, Any] = {"code_class": PolarCode, "takes": ("n", "k", "crc")}
_MARK = re.compile(r"# *polar code: n = (\d{1,9})[,;\t] *crc = (width=\S{1,99}xorout=\w{1,10}|[-\w:/]{1,40})")
_FEWEST_TO_TELL = 4  # two or three numbers are the header of a matrix file that was cut short
_SHORTEST_MASK, _SHORTEST_WRAPPED_MASK = 8, 64
# Shares of disorder. A random set has a half; sets designed for a list decoder stay well below a quarter.
_NEARLY_OBEYS, _CLEARLY_OBEYS = 0.25, 0.05


def positions_in(source: Source) -> list[int]:
    """All the file's numbers, if they are few enough and whole."""
    values = [value for row in source.integers for value in row] if source.is_short else []
    return [] if None in values or len(values) > polar.MAX_LENGTH else values  # type: ignore[return-value]


def is_one_line(source: Source) -> bool:
    """Or one column."""
    return len(source.cells) == 1 or all(len(row) == 1 for row in source.cells)


def checked_list(source: Source, skip: int = 0) -> list[int]:
    source.first_line("a polar code's positions")
    if not source.is_short:
        raise InputError(f"the list is past the limit of {polar.MAX_LENGTH} positions; use a shorter code")
    return [index for line in source.head[skip:] for index in line.integers()]


def _disorder(positions: list[int] | np.ndarray, n: int | None = None) -> float:
    """Of the steps of the partial order that cross the set's edge, the share that leave it upwards.

    Without n, positions above the last do not count: shortening freezes them.
    """
    selected = np.zeros(n or 1 << int(max(positions)).bit_length(), bool)
    selected[positions] = True
    worse, better = polar.order_steps(len(selected))
    downwards = (selected[better] & ~selected[worse]).sum()
    upwards = (selected[worse] & ~selected[better] & (better <= (n or max(positions)))).sum()
    return float(upwards / (upwards + downwards)) if downwards else 1.0


def _list_disorder(source: Source) -> float | None:
    """None unless the file is a list of positions, perhaps with a fault or two."""
    listed = positions_in(source)
    is_header = (
        len(source.cells) > 1 and len(source.cells[0]) in (2, 3) and len(source.cells[1]) != len(source.cells[0])
    )
    if is_header or all(
        not cell.strip("01") or value in (0, 1) for cell, value in zip(chain(*source.cells), listed, strict=False)
    ):
        return None
    is_told = source.hints.n and len(source.cells) == 1
    positions = sorted({position for position in listed if 0 <= position <= polar.MAX_LENGTH})
    if not positions or (len(listed) < _FEWEST_TO_TELL and not is_told) or is_permutation(listed):
        return None
    if len(positions) < len(listed) and not is_one_line(source):
        return None
    if positions[0] > 0 and positions[-1].bit_count() == 1:  # counted from 1, which the reader will say
        return min(_disorder(positions), _disorder(np.array(positions) - 1))
    return _disorder(positions)


def is_permutation(listed: list[int]) -> bool:
    return len(listed).bit_count() == 1 and sorted(listed) in [list(range(at, at + len(listed))) for at in (0, 1)]


def _fit_information(source: Source) -> Fit:
    if _MARK.search(source.opening):
        return Fit.MARKED
    if source.hints.frozen or (disorder := _list_disorder(source)) is None:
        return Fit.NONE
    if disorder <= _NEARLY_OBEYS:
        listed = positions_in(source)
        is_sorted = listed in (sorted(listed), sorted(listed, reverse=True))
        return Fit.CERTAIN if is_one_line(source) or is_sorted or disorder <= _CLEARLY_OBEYS else Fit.LIKELY
    if disorder >= 1 - _NEARLY_OBEYS:
        return _fit_frozen(source)
    is_told = any(source.hints.sets(name) for name in ("n", "k", "crc"))
    return Fit.NONE if not is_one_line(source) else Fit.LIKELY if is_told else Fit.POSSIBLE


def _fit_frozen(source: Source) -> Fit:
    """Never read unasked, as the list does not give the length."""
    if _MARK.search(source.opening) or (disorder := _list_disorder(source)) is None:
        return Fit.NONE
    if source.hints.frozen:
        return Fit.CERTAIN
    return Fit.LIKELY if disorder >= 1 - _NEARLY_OBEYS else Fit.NONE


def _read_information(source: Source) -> Reading:
    hints, mark, indices = source.hints, _MARK.search(source.opening), checked_list(source)
    n = hints.n if hints.n is not None or not mark else int(mark[1])
    crc = hints.crc if hints.crc is not None else mark[2] if mark else 0
    largest = max([*indices, 1])
    if n is None and largest >= 4 and largest.bit_count() == 1 and 0 not in indices:  # no good code lacks the last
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
    # A longer code would have frozen position n, unless it ranks above all of these.
    by_weight = reliability.polarisation_weight(2 * n)
    if hints.n is None and hints.k is None and not np.isin(by_weight[: by_weight.tolist().index(n)], frozen).any():
        return Reading(reading.code, warnings=(f"the length is taken to be {n}; give --n if the code is longer",))
    return reading


def _mask_in(source: Source) -> np.ndarray | None:
    values = [whole_number(cell) for line in source.head for cell in line.bit_cells()[: polar.MAX_LENGTH + 1]]
    is_mask = source.is_short and len(values).bit_count() == 1 and set(values) == {0, 1}
    return np.array(values, bool) if is_mask and len(values) <= polar.MAX_LENGTH else None


def _fit_mask(source: Source) -> Fit:
    if (mask := _mask_in(source)) is None:
        return Fit.NONE
    disorder = min(_disorder(np.flatnonzero(each), len(mask)) for each in (mask, ~mask))
    widths = {len(line.bit_cells()) for line in source.head}
    could_be_matrix = len(widths) == 1 and len(source.head) > 1 and widths != {1}
    if could_be_matrix:
        return Fit.CERTAIN if len(mask) >= _SHORTEST_WRAPPED_MASK and disorder <= _CLEARLY_OBEYS else Fit.POSSIBLE
    obeys = len(mask) >= _SHORTEST_MASK and disorder <= _NEARLY_OBEYS
    return Fit.CERTAIN if obeys or source.hints.frozen else Fit.POSSIBLE


def _read_mask(source: Source) -> Reading:
    """A 1 marks whichever side the partial order says, or with --frozen a frozen position."""
    mask = _mask_in(source)
    if mask is None or source.hints.n not in (None, len(mask)):
        raise InputError("a mask has a 0 or a 1 for each of a polar code's n positions; check it, and n")
    ones_are_frozen = source.hints.frozen or _disorder(np.flatnonzero(mask), len(mask)) > 0.5
    information = np.flatnonzero(mask != ones_are_frozen).tolist()
    return _reading(source, len(mask), information, source.hints.crc or 0, "leave out --frozen if a 0 marks those")


def _reading(source: Source, n: int, information: list[int], crc: int | str, remedy: str) -> Reading:
    if source.hints.k not in (None, len(information) - crc_bits(crc)):
        asked = (source.hints.k or 0) + crc_bits(crc)
        raise InputError(f"it lists {len(information)} positions, but k and the CRC make {asked}; drop k")
    code = PolarCode(n, information, crc)
    if _disorder(information, n) < 1 - _NEARLY_OBEYS:
        return Reading(code)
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
