"""The cost model of exported C on a Cortex-M4: instructions per frame, RAM and flash."""

from math import comb
from typing import NamedTuple

from zerocode.codes.analysis.layers import Layers
from zerocode.codes.code import Code
from zerocode.decoding.settings import DecoderSettings


class Cost(NamedTuple):
    """The worst-case instructions per frame, and the bytes of RAM and of flash."""

    instructions: int
    ram: int
    flash: int


def _parts(m: int, n: int, edges: int, settings: DecoderSettings) -> tuple[int, int, int, int]:
    per_edge = 130 if settings.decoder == "spa" else 34 if settings.bits else 55
    iteration = edges * (per_edge + 8 * (settings.schedule == "flooding"))
    has_fallback = settings.retries or settings.osd is not None
    reliability = (min(4, settings.iterations) * iteration + 150 * n) if has_fallback else 0
    words = (m + 31) // 32
    candidates = sum(comb(max(n - m, 0), flips) for flips in range((settings.osd or 0) + 1))
    osd = 0 if settings.osd is None else m * n * (4 + 3 * words) + candidates * (20 + 30 * words)
    return 80 * n, iteration, reliability, osd


def rough_cost(m: int, n: int, edges: int, lift: int, settings: DecoderSettings) -> tuple[int, int]:
    """Return upper bounds on the worst-case instructions and on the RAM, from the sizes of H alone."""
    frame, iteration, reliability, osd = _parts(m, n, edges, settings)
    ram = 200 + (3 * n + edges if settings.bits else 4 * (2 * n + edges))
    ram += 3 * n * bool(reliability) + 4 * n * ((m + 31) // 32) * bool(osd)
    return frame + (1 + settings.retries) * settings.iterations * iteration + reliability + osd, ram


class CostModel:
    """The cost of any decoder of one code. A known `lift` skips the search for the lifting size."""

    def __init__(self, code: Code, lift: int | None = None) -> None:
        self._layers = Layers.of(code, lift)
        self._sizes = code.m, code.n, self._layers.padded_edges

    def instructions(self, settings: DecoderSettings) -> int:
        """Return the most instructions that a frame takes, through any of the decode functions."""
        return rough_cost(*self._sizes, self._layers.lift, settings)[0]

    def mean_instructions(
        self, settings: DecoderSettings, iterations: float, retry_share: float, osd_share: float
    ) -> int:
        """Return the mean instructions per frame."""
        frame, iteration, reliability, osd = _parts(*self._sizes, settings)
        return round(frame + iterations * iteration + max(retry_share, osd_share) * reliability + osd_share * osd)

    def ram(self, settings: DecoderSettings) -> int:
        """Return the bytes of the workspace and of the decoder's stack."""
        return rough_cost(*self._sizes, self._layers.lift, settings)[1]

    def table_bytes(self, settings):
        return 1

    def cost(self, settings: DecoderSettings) -> Cost:
        """Return the worst-case instructions, the RAM and the flash."""
        return Cost(self.instructions(settings), self.ram(settings), 3000 + self._sizes[2] // self._layers.lift * 2)
