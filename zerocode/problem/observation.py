"""What a policy sees: a few byte planes, each the shape of the action grid."""

from enum import IntEnum

import numpy as np

from zerocode.problem.design import Draft
from zerocode.problem.walks import count_walks

STEPS_PER_NAT = 32  # A count c is stored as 32 ln(1 + c), which fits a byte up to c = 2,900.


class Plane(IntEnum):
    """The planes of an observation. Every family has the first two."""

    EDGES = 0
    ALLOWED = 1
    FOUR_CYCLES = 2
    SIX_CYCLES = 3
    EIGHT_CYCLES = 4
    # Cycles through variable nodes of low degree make low-weight codewords, so they are also counted with weights.
    WEAK_SIX_CYCLES = 5
    WEAK_EIGHT_CYCLES = 6


def observe_matrix(draft: Draft, allowed: np.ndarray) -> np.ndarray:
    """Return the planes [plane, block row, column] of an LDPC draft."""
    planes = np.empty((len(Plane), *allowed.shape), np.uint8)
    planes[Plane.EDGES], planes[Plane.ALLOWED] = draft.base_matrix, allowed
    planes[Plane.FOUR_CYCLES : Plane.WEAK_SIX_CYCLES] = _to_bytes(draft.cycles_closed)
    weakness = 0.4 ** np.maximum(draft.column_degrees - 2.0, 0)
    planes[Plane.WEAK_SIX_CYCLES :] = _to_bytes(count_walks(draft.base_matrix, draft.lift, weakness)[1:])
    return planes


def _to_bytes(counts: np.ndarray) -> np.ndarray:
    return np.minimum(np.log(np.maximum(counts, 0) + 1) * STEPS_PER_NAT + 0.5, 255)
