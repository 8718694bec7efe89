"""What a policy sees: a few byte planes, each the shape of the action grid."""

from enum import IntEnum

import numpy as np

from zerocode.kernel_cache import cached_kernel
from zerocode.problem.design import Draft
from zerocode.problem.walks import count_walks

STEPS_PER_NAT = 32  # A count c is stored as 32 ln(1 + c), which fits a byte up to c = 2,900.
# The byte for each float from 1 to 4,096 with 11 bits after its leading one, which include all whole numbers.
_BITS_OF_ONE, _BITS_OF_4096, _DROPPED_BITS = 0x3F800000, 0x45800000, 12
_FLOATS = np.arange(_BITS_OF_ONE, _BITS_OF_4096, 1 << _DROPPED_BITS, dtype=np.uint32).view(np.float32)
_BYTES = np.minimum(np.log(_FLOATS) * STEPS_PER_NAT + 0.5, 255).astype(np.uint8)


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
    weakness = 0.4 ** np.maximum(draft.column_degrees - 2.0, 0)
    _store_counts(draft.cycles_closed, planes[Plane.FOUR_CYCLES : Plane.WEAK_SIX_CYCLES])
    _store_counts(count_walks(draft.base_matrix, draft.lift, weakness)[1:], planes[Plane.WEAK_SIX_CYCLES :])
    return planes


def as_vector(planes: np.ndarray) -> np.ndarray:
    """Return planes [..., plane, row, column] as floats [..., entry], in which a count c is ln(1 + c)."""
    values = planes.astype(np.float32)
    values[..., Plane.FOUR_CYCLES :, :, :] /= STEPS_PER_NAT
    return values.reshape(*planes.shape[:-3], -1)


@cached_kernel()
def _store_counts(counts: np.ndarray, planes: np.ndarray) -> None:
    """Write the byte of each count c. The leading bits of the float 1 + c find it in a table, without a logarithm."""
    bits = (np.maximum(counts, 0) + np.float32(1)).astype(np.float32).ravel().view(np.uint32)
    entries = planes.reshape(-1)
    for at in range(len(entries)):
        entries[at] = _BYTES[min((bits[at] - _BITS_OF_ONE) >> _DROPPED_BITS, len(_BYTES) - 1)]
