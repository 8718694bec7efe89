"""The Cortex-M4 instructions that each step of an exported decoder takes at most.

Every count is a sum over the loops of the C templates. The instructions per pass of a loop were counted in QEMU, for
GCC 12 at -O2. They were then raised until the total lay at least 3% above the costliest frame on each of 380
links, which leaves room for other codes and for branches that those frames did not take. `tests/firmware/test_cost.py`
checks the totals on other links, and fails if a change to a template calls for new counts.
"""

from math import comb, log2
from typing import NamedTuple

from zerocode.decoding.fallback.retries import ENOUGH_CODEWORDS
from zerocode.decoding.fallback.stages import summed_iterations
from zerocode.decoding.settings import DecoderSettings
from zerocode.firmware.arrays import BYTES
from zerocode.firmware.shape import Shape
from zerocode.firmware.tables import is_correction_tabulated
from zerocode.firmware.workspace import Types, is_sum_product, retries_of


class _CheckUpdate(NamedTuple):
    """The instructions of a check rule for each edge, under either schedule, and for each row."""

    layered: float
    flooding: float
    row: float


_FIXED_MIN_SUM = _CheckUpdate(layered=23.4, flooding=22.2, row=25.5)
_FLOAT_MIN_SUM = _CheckUpdate(layered=32.2, flooding=25.4, row=15)
_SUM_PRODUCT = _CheckUpdate(layered=98.5, flooding=92.3, row=43)


class Steps(NamedTuple):
    """The instructions of each step. A step that the decoder lacks has 0.

    Attributes:
        frame: Reading the LLRs, the acceptance test, and writing the result.
        run: Starting a run of belief propagation, and checking its CRC.
        iteration: One iteration, with its test for a codeword.
        sums: Summing the posteriors of the first iterations.
        fallback: What retries and OSD share, and choosing the bits to force.
        osd: Ordered-statistics decoding.
    """

    frame: float
    run: float
    iteration: float
    sums: float
    fallback: float
    osd: float

    @classmethod
    def of(cls, shape: Shape, settings: DecoderSettings) -> "Steps":
        """Return the counts for a code of this shape."""
        reading, test, summing = (45, 60, 12) if settings.bits else (51, 82, 6)  # for each column
        message_bytes = shape.edges * BYTES[Types.of(shape, settings.bits).level]
        return cls(
            frame=300 + shape.n * (reading + test * settings.limits_false_alarms),
            run=6 * shape.n + message_bytes + 14 * shape.dimension * bool(shape.crc),
            iteration=_check_update(shape, settings) + _variable_update(shape, settings) + _syndrome(shape),
            sums=summing * shape.n * summed_iterations(settings) if settings.has_fallback else 0,
            fallback=_fallback(shape, settings) if settings.has_fallback else 0,
            osd=0 if settings.osd is None else _elimination(shape) + _osd_search(shape, settings),
        )


def _check_update(shape: Shape, settings: DecoderSettings) -> float:
    rule = _SUM_PRODUCT if is_sum_product(settings) else _FIXED_MIN_SUM if settings.bits else _FLOAT_MIN_SUM
    is_layered, saturates = settings.schedule == "layered", Types.of(shape, settings.bits).saturates
    per_edge = (rule.layered if is_layered else rule.flooding) + 20 * saturates
    computes_correction = bool(settings.bits and not is_correction_tabulated(shape, settings.bits))
    per_row = rule.row + 15 * computes_correction
    looping = (12 if settings.bits else 7) * shape.looped_edges
    return per_edge * shape.edges + per_row * shape.m + 25.3 * shape.runs + looping


def _variable_update(shape: Shape, settings: DecoderSettings) -> float:
    if settings.bits and settings.schedule == "layered":
        return 0
    breaking_ties = 0 if settings.bits else 5 * shape.n
    return 9 * shape.edges + 5 * shape.m + 14 * shape.runs + 2 * shape.n + breaking_ties


def _syndrome(shape: Shape) -> float:
    if shape.blocks:
        return 3 * shape.blocks * shape.lift + 13 * shape.circulants + 18 * -(-shape.m // shape.lift)
    return 3 * shape.edges + 14 * shape.m + 5 * shape.runs


def _fallback(shape: Shape, settings: DecoderSettings) -> float:
    retries = retries_of(shape, settings)
    candidates = min(retries + (settings.osd is not None), ENOUGH_CODEWORDS)
    shared = shape.n * (15 + 20 * candidates)
    if not retries:
        return shared
    most_moves = retries * (shape.n - retries / 2)  # of the insertion sort, if every column displaces all others
    return shared + 17 * shape.edges + 16 * shape.m + 30 * shape.n + 9 * most_moves


def _elimination(shape: Shape) -> float:
    sorting = 21 * shape.n * log2(shape.n)
    filling = 14 * shape.edges + 70 * shape.m + 25 * shape.n
    reducing = 7 * shape.osd_words * (shape.edges + 2 * shape.n)
    pivoting = (8 + 6 * shape.osd_words) * shape.rank**2 / 2
    return sorting + filling + reducing + pivoting


def _osd_search(shape: Shape, settings: DecoderSettings) -> float:
    if not settings.osd:
        return 0
    with_flips = [comb(shape.dimension, flips) for flips in range(settings.osd + 1)]
    per_group = 4.7 if settings.bits and not shape.looped_words else 5.4
    # Beyond 255 columns, the offsets into the workspace no longer fit into the instructions that load from it.
    per_candidate = 8 + per_group * shape.row_groups + 3.2 * bool(shape.crc) + 8.5 * (shape.n > 255)
    per_inner_loop = 55 + 7 * shape.osd_words
    return 40 * shape.m + per_candidate * sum(with_flips[1:]) + per_inner_loop * sum(with_flips[:-1])
