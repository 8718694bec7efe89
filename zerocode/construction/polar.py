"""What the design loop needs for polar codes: the spec's checks, the partial order, and swaps."""

from typing import TYPE_CHECKING, Any

import numpy as np

from zerocode.codes import polar, reliability
from zerocode.errors import InputError

if TYPE_CHECKING:
    from zerocode.construction.spec import Spec

MAX_LENGTH = 1024
DEFAULTS: dict[str, Any] = {"decoder": "scl", "modulation": "qpsk", "objective": "fer"}
DEFAULT_ESN0_DB = 3.0
_ONLY_FOR_MATRICES = (
    *("girth", "max_degree", "min_degree", "max_check_degree", "max_edges", "lift", "circulants"),
    *("structure", "template", "constraint", "punctured", "schedule", "iterations"),
)
_RANKS_OF_DOUBT = 0.6  # times √n: how far apart in polarisation weight two positions may well change places


def check(spec: "Spec") -> None:
    polar.check_length(spec.n, MAX_LENGTH)
    polar.check_crc(spec.crc)
    for name in _ONLY_FOR_MATRICES:
        if getattr(spec, name) != type(spec).model_fields[name].default:
            raise InputError(f"{name} does not apply to a polar code; leave it out")
    if spec.decoder not in ("sc", "scl"):
        raise InputError(f"decoder {spec.decoder} is for matrices; use scl or sc for a polar code")
    if spec.k + spec.crc >= spec.n:
        raise InputError(f"k = {spec.k} and a CRC of {spec.crc} bits leave nothing frozen at n = {spec.n}; lower one")


def prior_scores(n: int) -> np.ndarray:
    """Logits that fall along the order of polarisation weight."""
    return -np.argsort(reliability.polarisation_weight(n)) / (_RANKS_OF_DOUBT * n**0.5)


def lacks_a_better_position(selected: np.ndarray) -> np.ndarray:
    """For each position, whether one that is a step above it in the universal partial order is not selected.

    A step sets a bit, or moves a one to the zero just above it.
    """
    positions, lacking = np.arange(len(selected)), np.zeros(len(selected), bool)
    for place in range(len(selected).bit_length() - 1):
        above = positions | 1 << place
        lacking |= (above != positions) & (selected[above] == 0)
        if place:
            movable = positions >> (place - 1) & 3 == 1
            lacking |= movable & (selected[positions ^ 3 << (place - 1)] == 0)
    return lacking
