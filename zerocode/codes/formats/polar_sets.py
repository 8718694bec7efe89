"""A polar code's information set: a plain list of 0-based positions, or AFF3CT's reliability file.

That file has four lines: the length, the channel, the noise, and all positions, most reliable first.
"""

import re

from zerocode.codes import polar, reliability
from zerocode.codes.formats.base import Format, Sizes, Source
from zerocode.codes.formats.text import Line, number
from zerocode.codes.polar import PolarCode
from zerocode.errors import InputError

_FEWEST_TO_TELL = 4  # two or three numbers are the header of a matrix file that was cut short
_MOSTLY_DISTINCT = 0.9


def is_one(lines: list[Line]) -> bool:
    """Matrices repeat their few numbers; a list does not, or stands in one line or column."""
    if _is_reliability_file(lines):
        return True
    if len(lines) > polar.MAX_LENGTH or (len(lines) > 1 and len(lines[0].cells()) in (2, 3)):
        return False
    if sum(len(line.text) for line in lines) > 32 * polar.MAX_LENGTH:
        return False
    cells = [cell for line in lines for cell in line.cells()]
    if len(cells) < _FEWEST_TO_TELL or all(
        re.fullmatch("[01]+", cell) or not (number(cell) or 0) > 1 for cell in cells
    ):
        return False
    return len(lines) in (1, len(cells)) or len(set(cells)) > _MOSTLY_DISTINCT * len(cells)


def parse(lines: list[Line], sizes: Sizes) -> PolarCode:
    crc = sizes.crc or 0
    if _is_reliability_file(lines):
        return _from_order(lines, sizes.n, sizes.k, crc)
    indices = _indices(lines)
    if sizes.k not in (None, len(indices) - crc):
        raise InputError(f"it lists {len(indices)} positions, but k and the CRC make {(sizes.k or 0) + crc}; drop k")
    largest = max(*indices, 1)
    if sizes.n is None and largest >= 4 and not largest & (largest - 1):  # no good code lacks its last position
        raise InputError(f"index {largest} is out of range for length {largest}; count from 0, or give n")
    return PolarCode(1 << largest.bit_length() if sizes.n is None else sizes.n, indices, crc)


def _is_reliability_file(lines: list[Line]) -> bool:
    first, second = ([cell for line in lines[at : at + 1] for cell in line.cells()] for at in (0, 1))
    return len(first) == len(second) == 1 and number(first[0]) is not None and second[0].isalpha()


def _from_order(lines: list[Line], given_n: int | None, k: int | None, crc: int) -> PolarCode:
    (n,), order = lines[0].integers(), _indices(lines[3:])
    polar.check_length(n)
    if given_n not in (None, n):
        raise lines[0].error(f"the length is {n}, not {given_n}; drop n")
    if len(polar.checked_positions(order, n)) < n:
        raise lines[-1].error(f"the file ranks {len(order)} of {n} positions; save it again")
    if k is None or not 0 < k <= n - max(crc, 1):
        raise InputError(f"a reliability file ranks all positions; give --k, from 1 to {n - max(crc, 1)}")
    code = PolarCode(n, order[: k + crc], crc)
    code.reliability_order = tuple(order)
    return code


def _indices(lines: list[Line]) -> list[int]:
    return [index for line in lines for index in line.integers()]


def render(code: PolarCode) -> str:
    return f"# polar code: n = {code.n}, crc = {code.crc}\n{' '.join(map(str, code.information))}\n"


def render_order(code: PolarCode) -> str:
    """The information set first. The noise is "*": the order is not tied to one."""
    by_weight = reliability.polarisation_weight(code.n).tolist()
    order = code.reliability_order or sorted(by_weight, key=lambda position: code.frozen[position])
    return f"{code.n}\nawgn\n*\n{' '.join(map(str, order))}\n"


def _claims(source: Source) -> bool:
    stated = Sizes.in_comment(source.text[:4096])
    return bool(stated.n or is_one(source.lines) or (source.sizes.n and len(source.lines) == 1))


def _read(source: Source) -> PolarCode:
    return parse(source.lines, source.sizes.over(Sizes.in_comment(source.text[:4096])))


FORMAT = Format("polar", _claims, _read, {".idx": render, ".txt": render, ".pc": render_order}, PolarCode)
