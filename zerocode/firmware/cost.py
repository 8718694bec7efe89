"""The cost model of exported C on a Cortex-M4: instructions per frame, RAM and flash.

It needs no ARM tools. The instructions and the RAM are upper bounds, and the flash is an estimate.
"""

import math
from functools import cached_property
from typing import NamedTuple

from zerocode.codes.analysis.layers import Layers
from zerocode.codes.code import Code
from zerocode.decoding.belief_propagation import min_sum_rule
from zerocode.decoding.fallback.stages import summed_iterations
from zerocode.decoding.fixed_point import Arithmetic
from zerocode.decoding.settings import DecoderSettings
from zerocode.firmware.encoding import MAX_GUESSES
from zerocode.firmware.instructions import Steps
from zerocode.firmware.shape import Shape
from zerocode.firmware.tables import MatrixTables, correction_tables
from zerocode.firmware.workspace import Workspace, is_sum_product, retries_of

_USUAL_MARGIN = 1.09  # The bounds on the steps lie this far above the count for a typical frame.


class Cost(NamedTuple):
    """The worst-case instructions per frame, and the bytes of RAM and of flash."""

    instructions: int
    ram: int
    flash: int


class CostModel:
    """The cost of any decoder of one code. A known `lift` skips the search for the lifting size."""

    def __init__(self, code: Code, lift: int | None = None) -> None:
        self._code, self._layers = code, Layers.of(code, lift)
        self._shape = Shape.of(code, self._layers)

    def instructions(self, settings: DecoderSettings) -> int:
        """Return the most instructions that a frame takes, through any of the decode functions."""
        return _most_instructions(self._shape, settings)

    def mean_instructions(
        self, settings: DecoderSettings, iterations: float, failed_share: float, osd_share: float
    ) -> int:
        """Return the mean instructions per frame.

        `iterations` is the mean over all runs of a frame. The shares are those of the frames whose first run fails,
        and of the frames that reach OSD.
        """
        steps = Steps.of(self._shape, settings)
        runs = 1 + failed_share * retries_of(self._shape, settings) / 2  # A failed frame uses about half of them.
        first_run = steps.frame + steps.sums * min(iterations / summed_iterations(settings), 1)
        later = failed_share * steps.fallback + osd_share * steps.osd
        return round((first_run + runs * steps.run + iterations * steps.iteration + later) / _USUAL_MARGIN)

    def ram(self, settings: DecoderSettings) -> int:
        """Return the bytes of the workspace, and of the deepest stack of the decoder or the encoder."""
        return _ram(self._shape, settings)

    def table_bytes(self, settings: DecoderSettings) -> int:
        """Return the bytes of the tables of H, of the encoder and of min-sum's correction."""
        rule = min_sum_rule(settings.decoder, settings)
        if not (rule and settings.bits):
            return self._matrix_bytes
        corrections = correction_tables(self._shape, settings.bits, Arithmetic.of(rule, settings))
        return self._matrix_bytes + sum(table.size for table in corrections.values())

    def cost(self, settings: DecoderSettings) -> Cost:
        """Return the worst-case instructions, the RAM and the flash."""
        flash = _program_bytes(self._shape, settings) + self.table_bytes(settings)
        return Cost(self.instructions(settings), self.ram(settings), round(flash, -2))

    @cached_property
    def _matrix_bytes(self) -> int:
        return MatrixTables(self._code, self._layers).size


def rough_cost(m: int, n: int, edges: int, lift: int, settings: DecoderSettings) -> tuple[int, int]:
    """Return upper bounds on the worst-case instructions and on the RAM, from the sizes of H alone."""
    shape = Shape.costliest(m, n, edges, lift)
    return _most_instructions(shape, settings), _ram(shape, settings)


def _most_instructions(shape: Shape, settings: DecoderSettings) -> int:
    steps, runs = Steps.of(shape, settings), 1 + retries_of(shape, settings)
    each_run = steps.run + settings.iterations * steps.iteration
    return math.ceil(steps.frame + runs * each_run + steps.sums + steps.fallback + steps.osd)


def _ram(shape: Shape, settings: DecoderSettings) -> int:
    # The constants bound the stack frames that QEMU showed. OSD keeps a few vectors of rows on the stack.
    decoder = 264 + (0 if settings.osd is None else 26 * shape.osd_words)
    encoder = 144 + (shape.n + min(shape.m, MAX_GUESSES)) // 8  # a packed codeword, and a bit for each guess
    return Workspace.of(shape, settings).size + max(decoder, encoder)


def _program_bytes(shape: Shape, settings: DecoderSettings) -> int:
    """Return the size of the machine code, by a fit to the object files of 330 random links."""
    check_rule = 0 if is_sum_product(settings) else 66 * shape.unrolled
    syndrome = 16 * shape.lift if shape.blocks else 18 * shape.unrolled
    size = 1800 + 150 * bool(settings.bits) + check_rule + syndrome + 190 * bool(shape.crc)
    size += 800 * bool(settings.retries) + 530 * settings.limits_false_alarms
    if settings.osd is not None:
        written_out = 8 if shape.looped_words else shape.row_groups
        search = 300 + 45 * written_out + 150 * (settings.osd > 1) if settings.osd else 0
        size += 1100 + 80 * shape.osd_words + search
    return size
