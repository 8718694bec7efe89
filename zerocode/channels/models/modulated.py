"""What the channels with Gaussian noise share: they carry any modulation, and differ only in their fading."""

import math
from abc import abstractmethod

import numpy as np
from scipy.special import ndtr

from zerocode.channels.base import Batch, Channel, Received, Weights
from zerocode.channels.bounds import information_margin
from zerocode.channels.layout import Layout, Size
from zerocode.channels.modulations.base import Fading
from zerocode.channels.modulations.information import bit_channel
from zerocode.channels.noise import Stream
from zerocode.decoding.lanes import LANES, in_lanes
from zerocode.kernel_cache import cached_kernel


class Modulated(Channel):
    """Symbols that fade, and then get Gaussian noise. The bound is that of a channel without memory."""

    takes_any_modulation = True

    @abstractmethod
    def fading(self, batch: Batch, symbols: int) -> tuple[Fading, Weights]:
        """Return the gains of a batch, and the function that gives the importance weights of its frames."""

    def receive(self, batch: Batch, bits: np.ndarray | None) -> Received:
        modulation, transmitted = self.modulation, batch.size.transmitted
        symbols = self.layout.symbols(transmitted)
        slots = symbols * modulation.bits
        if bits is not None:
            sent = in_lanes(np.pad(bits, ((0, 0), (0, slots - transmitted))).astype(np.float32))
        else:
            sent = batch.buffer("zeros", slots) if modulation.is_symmetric else batch.uniform(Stream.SCRAMBLER, slots)
        fading, weights = self.fading(batch, symbols)
        by_slot = modulation.llrs(sent.reshape(-1, slots, LANES), fading, self.esn0(batch.size, batch.ebn0_db), batch)
        llrs = batch.buffer("LLRs", batch.columns)
        _deinterleave(by_slot, batch.order, llrs)
        return Received(llrs, weights)

    def receiver_notes(self) -> str:
        return self.modulation.receiver_notes(self.is_fading)

    @property
    def layout(self) -> Layout:
        modulation = self.modulation
        shares_noise = modulation.bits > 1 and not modulation.is_antipodal
        shares_fades = self.blocks > 1 or (modulation.bits > 1 and self.is_fading and not self.takes_blocks)
        return Layout(modulation.reliabilities, self.blocks, order_matters=shares_noise or shares_fades)

    def equivalent_snr(self, size: Size, ebn0_db: float) -> float:
        *_, bhattacharyya = bit_channel(self.modulation, self.is_fading).at(self.esn0(size, ebn0_db))
        return -2 * math.log(bhattacharyya)

    def uncoded_ber(self, ebn0_db: float) -> float:
        return self.modulation.uncoded_ber(self.modulation.bits * 10 ** (ebn0_db / 10), self.is_fading)

    def bound_fer(self, size: Size, ebn0_db: float) -> float:
        information, variance, _ = bit_channel(self.modulation, self.is_fading).at(self.esn0(size, ebn0_db))
        return float(ndtr(-information_margin(size, information, variance)))


@cached_kernel()
def _deinterleave(by_slot: np.ndarray, order: np.ndarray, llrs: np.ndarray) -> None:
    """Copy LLRs [group, slot, lane] to their columns in `llrs` [frame, column]."""
    for group in range(len(by_slot)):
        for lane in range(LANES):
            frame = llrs[group * LANES + lane]
            for slot in range(len(order)):
                frame[np.uint32(order[slot])] = by_slot[group, slot, lane]
