"""The structures that a search tries where they are left open: lifts, sums of circulants and punctured columns."""

import math
from collections.abc import Collection, Iterable, Iterator, Mapping
from typing import Any

from zerocode.codes.crc import crc_bits
from zerocode.codes.named.new_radio import PUNCTURED_BLOCKS
from zerocode.errors import InputError
from zerocode.problem.requirements import MAX_LENGTH
from zerocode.problem.spec import Spec

OPEN_FOR_A_LINK = ("lift", "circulants", "punctured")
_LIFTS_TRIED = 4
_BEST_BLOCK_ROWS = 6  # fewer leave too little choice of degrees, and more make the search slow
# A link of 128 bits gets a lift for each of these counts of message blocks, at rate 1/2. A longer one gets a few more.
_BLOCKS, _GROWTH = (4, 8), 0.25
# How much of a miss in those, as a logarithm, it is worth to avoid shortening, or puncturing part of a block.
_SHORTENING_COST, _PART_PUNCTURED_COST = 0.25, 0.08
_PUNCTURED_SHARES = (0.25, 0.0, 0.5)  # of the message or the parity bits, whichever are fewer; 5G's lie between
_FEW_BLOCK_ROWS = 3  # with so few, a column of degree 6 needs three circulants in a block


def layouts(fields: Mapping[str, Any], left_open: Collection[str]) -> list[Spec]:
    """The specs to try, the likeliest first. If none can be made, the first refusal is raised."""
    given = {name: value for name, value in fields.items() if name not in left_open}
    n, k = (min(int(size), MAX_LENGTH) if (size := str(given.get(name))).isdecimal() else 1 for name in "nk")
    k += crc_bits(given.get("crc"))
    if not given.get("fer"):
        return _feasible(given, ({"lift": lift} for lift in _common_lifts(n, k)), _LIFTS_TRIED)
    own_lift = str(given.get("lift", 1))
    if not 0 < k < n or not (own_lift.isdecimal() and int(own_lift) <= n):
        return [Spec(**given)]  # which says what is wrong
    specs: list[Spec] = []
    refusal = None
    for blocks in _BLOCKS:
        tried = {spec.lift for spec in specs}
        lifts = _lifts_near(n, k, blocks, given) if "lift" in left_open else [int(own_lift)]
        for lift in (lift for lift in lifts if lift not in tried):
            try:
                specs += _feasible(given, _structures(n, k, lift, given, left_open), len(_PUNCTURED_SHARES))
                break
            except InputError as error:
                refusal = error  # the last is for the lift with the fewest limits
    if not specs:
        raise refusal or AssertionError("every size has a lift")
    return specs


def _feasible(given: Mapping[str, Any], changes: Iterable[dict[str, Any]], most: int) -> list[Spec]:
    specs, refusals = [], []
    for change in changes:
        try:
            specs.append(Spec(**{**given, **change}))
        except InputError as error:
            refusals.append(error)
    if not specs:
        raise refusals[0]
    return specs[:most]


def _common_lifts(n: int, k: int) -> list[int]:
    common = math.gcd(n, k) or 1
    lifts = [lift for lift in range(1, common + 1) if common % lift == 0]
    return sorted(lifts, key=lambda lift: abs(math.log(max((n - k) / lift, 1) / _BEST_BLOCK_ROWS)))


def _lifts_near(n: int, k: int, blocks: int, given: Mapping[str, Any]) -> list[int]:
    """The best first, and lift 1 last."""
    ideal = math.sqrt(k * (n - k)) / (blocks * (n / 128) ** _GROWTH)

    def cost(lift: int) -> float:
        shortened, punctured = -k % lift / lift, (k - n) % lift > 0
        return (
            abs(math.log(lift / ideal))
            + _SHORTENING_COST * ((shortened > 0) + shortened)
            + _PART_PUNCTURED_COST * punctured
        )

    lifts = range(2, min(k, n - k, round(2 * ideal)) + 1)
    # A user's rule is written for the columns that n and k imply.
    fitting = [lift for lift in lifts if not given.get("constraint") or k % lift == 0 == n % lift]
    return [*sorted(fitting, key=cost), 1]


def _structures(
    n: int, k: int, lift: int, given: Mapping[str, Any], left_open: Collection[str]
) -> Iterator[dict[str, Any]]:
    least = (k - n) % max(lift, 1)
    counts = [
        least + lift * max(round((share * min(k, n - k) - least) / max(lift, 1)), 0) for share in _PUNCTURED_SHARES
    ]
    if str(given.get("structure")).startswith("5g"):
        counts = [least + PUNCTURED_BLOCKS * lift]
    for count in dict.fromkeys([least] if given.get("constraint") or given.get("template") else counts):
        circulants = 1 if lift == 1 else 3 if n - k + count <= _FEW_BLOCK_ROWS * lift else 2
        structure = {"lift": lift, "circulants": circulants, "punctured": count}
        yield {name: value for name, value in structure.items() if name in left_open}
        if "punctured" not in left_open:
            return
