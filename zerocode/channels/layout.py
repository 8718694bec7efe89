"""How a channel groups the transmitted bits into symbols and fading blocks, and the orders in which bits fill them.

A slot is a place in the order of transmission. Slots fill the symbols in turn, and a symbol's first bit is its most
significant. A slot's place within its symbol is its bit level.
"""

import math
from collections.abc import Callable
from typing import Literal, NamedTuple

import numpy as np

from zerocode.errors import InputError

Interleaver = Literal["none", "round-robin", "random", "5g"]
# With more fading blocks than this, each is too short to hold whole block columns, and errors need many deep fades.
MOST_PLANNED_BLOCKS = 8


class Size(NamedTuple):
    """A code's transmitted length, and its message bits."""

    transmitted: int
    k: int

    @property
    def rate(self) -> float:
        """The message bits per transmitted bit."""
        return self.k / self.transmitted


class Layout(NamedTuple):
    """What a channel does to some slots and not to others.

    `reliabilities` has a figure for each bit level, from 1 for the best protected to -1 for the worst, or zeros if all
    are alike. `order_matters` is False where every slot has independent noise of the same strength. With
    `has_unknown_memory`, slots may fade together in a way that the channel does not state.
    """

    reliabilities: tuple[float, ...] = (0.0,)
    blocks: int = 1
    order_matters: bool = False
    has_unknown_memory: bool = False

    @property
    def bits_per_symbol(self) -> int:
        """The number of bit levels."""
        return len(self.reliabilities)

    @property
    def has_few_blocks(self) -> bool:
        """Whether a frame has several fading blocks, and so few that a design assigns its columns to them."""
        return 1 < self.blocks <= MOST_PLANNED_BLOCKS

    def symbols(self, transmitted: int) -> int:
        """Return the number of symbols in a frame. The last one may be padded."""
        return -(-transmitted // self.bits_per_symbol)

    def check(self, transmitted: int) -> None:
        """Refuse a frame that is too short to reach every fading block."""
        if self.blocks > (symbols := self.symbols(transmitted)):
            raise InputError(f"a frame of {symbols} symbols cannot fill {self.blocks} blocks; use {symbols} or fewer")

    def symbol_blocks(self, transmitted: int) -> np.ndarray:
        """Return the fading block of each symbol. Symbol i of N lies in block ⌊i L / N⌋."""
        symbols = self.symbols(transmitted)
        return np.arange(symbols) * self.blocks // symbols

    def slot_blocks(self, transmitted: int) -> np.ndarray:
        """Return the fading block of each slot."""
        return self.symbol_blocks(transmitted).repeat(self.bits_per_symbol)[:transmitted]

    def slot_reliabilities(self, transmitted: int) -> np.ndarray:
        """Return the reliability of each slot's bit level."""
        return np.resize(self.reliabilities, transmitted)

    def interleaved(self, interleaver: Interleaver, transmitted: int) -> np.ndarray:
        """Return which bit a standard interleaver puts in each slot."""
        return INTERLEAVERS[interleaver](self, transmitted)

    def dealt(self, groups: np.ndarray) -> np.ndarray:
        """Return which bit goes in each slot, if the fading blocks take whole groups of bits in turn.

        `groups` numbers each bit's group. A group is split only where a block has no room left for all of it. Within a
        block, the first bits take the first bit level. Each level has its symbols in a random order, or the bits of a
        symbol would lie at fixed offsets, which some circulants join.
        """
        transmitted = len(groups)
        blocks = self.slot_blocks(transmitted)
        room, block_of_bit = np.bincount(blocks), np.empty(transmitted, int)
        for group in dict.fromkeys(groups.tolist()):
            bits = np.flatnonzero(groups == group)
            while len(bits):
                block = room.argmax()
                taken, bits = bits[: room[block]], bits[room[block] :]
                block_of_bit[taken], room[block] = block, room[block] - len(taken)
        levels, bit_in_slot = np.arange(transmitted) % self.bits_per_symbol, np.empty(transmitted, int)
        shuffled = np.where(levels, self.interleaved("random", transmitted), np.arange(transmitted))
        bit_in_slot[np.lexsort((shuffled, levels, blocks))] = np.argsort(block_of_bit, kind="stable")
        return bit_in_slot

    def largest_diversity(self, size: Size) -> int:
        """Return the Singleton bound on the diversity: one more than the blocks that can be lost and leave k bits."""
        lost_bits = np.sort(np.bincount(self.slot_blocks(size.transmitted)))[::-1].cumsum()
        return 1 + int((size.transmitted - lost_bits >= size.k).sum())


def _in_order(layout: Layout, transmitted: int) -> np.ndarray:
    return np.arange(transmitted)


def _round_robin(layout: Layout, transmitted: int) -> np.ndarray:
    """The bits are dealt to the symbols in turn, and the symbols are taken from the fading blocks in turn."""
    if layout.has_unknown_memory:  # A square array of symbols then sets neighbouring bits as far apart as it can.
        layout = layout._replace(blocks=math.isqrt(layout.symbols(transmitted)))
    symbols, levels = np.divmod(np.arange(transmitted), layout.bits_per_symbol)
    blocks = layout.slot_blocks(transmitted)
    within_block = symbols - symbols[np.searchsorted(blocks, blocks)]
    return np.argsort(np.lexsort((blocks, within_block, levels)))


def _random(layout: Layout, transmitted: int) -> np.ndarray:
    """Each length has one fixed permutation, from a generator that NumPy never changes."""
    return np.random.RandomState(transmitted).permutation(transmitted)


def _new_radio(layout: Layout, transmitted: int) -> np.ndarray:
    """The bits are dealt to the symbols in their order, as in section 5.4.2.2 of TS 38.212."""
    return _round_robin(Layout(layout.reliabilities), transmitted)


INTERLEAVERS: dict[Interleaver, Callable[[Layout, int], np.ndarray]] = {
    "none": _in_order,
    "round-robin": _round_robin,
    "random": _random,
    "5g": _new_radio,
}
