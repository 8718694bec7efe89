"""A polar code as a reliability sequence: a ranking of all its positions, of which the best k carry the message.

AFF3CT's file has four lines: the length, the channel, the noise level, and the positions with the most reliable first.
A bare sequence, such as that of 5G, may run in either direction and count from 0 or from 1. 3GPP's table of
it has a rank beside each position, and several such pairs on a line.
"""

import numpy as np

from zerocode.codes import polar
from zerocode.codes.analysis.partial_order import bit_reversal_warnings, rising_share
from zerocode.codes.formats.base import Fit, Format, Reading, Trait
from zerocode.codes.formats.polar.sets import POLAR, checked_list, is_permutation
from zerocode.codes.formats.source import Source
from zerocode.codes.formats.text import number
from zerocode.codes.named import reliability
from zerocode.codes.polar import PolarCode
from zerocode.errors import InputError

# A permutation is recognised as a reliability sequence if this share of the steps of the partial order runs in the same
# direction through it. In a random permutation, half of them do.
_MIN_AGREEMENT = 0.85


def _fit_aff3ct(source: Source) -> Fit:
    first, second = [*source.cells[:2], [], []][:2]
    has_shape = len(first) == len(second) == 1 and second[0].isalpha()
    return Fit.CERTAIN if has_shape and number(first[0]) is not None and number(second[0]) is None else Fit.NONE


def _read_aff3ct(source: Source) -> Reading:
    order, (n,) = checked_list(source, skip=3), source.head[0].integers()
    polar.check_length(n)
    if len(polar.checked_positions(order, n)) < n:
        raise source.head[-1].error(f"the file ranks {len(order)} of {n} positions; save it again")
    return _best_of(order, source)


def _sequence_in(source: Source) -> list[int]:
    """Return the file's positions, sorted by their ranks if it has pairs of both, or [] if they are no permutation."""
    rows = source.integers[set(source.integers[0]) == {None} :] if source.integers else []  # without a header of words
    values = [value for row in rows for value in row if value is not None]
    if len(values) < 4 or len(values) != sum(map(len, rows)) or len(values) > 2 * polar.MAX_LENGTH:
        return []
    left, right = values[::2], values[1::2]
    if len(left) == len(right) > 2 and is_permutation(left) and is_permutation(right):
        sequences = [np.array(one)[np.argsort(other)].tolist() for one, other in ((right, left), (left, right))]
        return max(sequences, key=lambda each: abs(rising_share(each) - 0.5))
    return values if len(values) <= polar.MAX_LENGTH and is_permutation(values) else []


def _fit_bare(source: Source) -> Fit:
    if not source.is_short or not (listed := _sequence_in(source)):
        return Fit.NONE
    rising = rising_share(listed)
    return Fit.CERTAIN if max(rising, 1 - rising) >= _MIN_AGREEMENT else Fit.POSSIBLE


def _read_bare(source: Source) -> Reading:
    listed = _sequence_in(source)
    order = (np.array(listed) - min(listed)).tolist()
    return _best_of(order[::-1] if rising_share(listed) > 0.5 else order, source)


def _best_of(order: list[int], source: Source) -> Reading:
    """Return the polar code on the most reliable positions of `order`, with the k and the CRC that the user gave.

    With a smaller --n, only the positions below n are kept, as in 5G.
    """
    polar.check_length(n := source.hints.n or len(order), len(order))
    order = [position for position in order if position < n]
    k, crc = source.hints.k, source.hints.crc_bits
    most = len(order) - max(crc, 1)
    if k is None or not 0 < k <= most:
        raise InputError(f"a reliability sequence ranks all positions; give --k, from 1 to {most}")
    code = PolarCode(len(order), order[: k + crc], source.hints.crc or 0)
    code.reliability_order = tuple(order)
    return Reading(code, warnings=bit_reversal_warnings(code))


def _render(code: PolarCode) -> str:
    """Return AFF3CT's file, with the information set first. The noise level is "*", as the order assumes none."""
    by_weight = reliability.polarisation_weight(code.n).tolist()
    order = code.reliability_order or sorted(by_weight, key=lambda position: code.frozen[position])
    return f"{code.n}\nawgn\n*\n{' '.join(map(str, order))}\n"


AFF3CT = Format(
    "polar",
    "AFF3CT's polar reliability file",
    _fit_aff3ct,
    _read_aff3ct,
    {".pc": _render},
    keeps=(Trait.INFORMATION_SET,),
    **POLAR,
)
BARE = Format("polar", "a polar reliability sequence", _fit_bare, _read_bare, **POLAR)
