"""A design's placement: which of its columns carry the message, and the slot in which each is transmitted."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np
from scipy.optimize import linear_sum_assignment

from zerocode.channels.layout import INTERLEAVERS
from zerocode.codes.code import Code
from zerocode.problem.design import Design, Draft
from zerocode.problem.structure import Structure

_SWAPS_PER_BLOCK = 8  # An order that so many swaps have not found is unlikely to exist.
_ANY_SWAP_CHANCE = 0.3
# Each degree above 2 halves the weight of a walk through a variable node, and two more edges take it to a fifth.
# On 8-FSK the FER hardly changes when either is halved or doubled.
_WEAKNESS, _LONGER_WALK = 0.5, 0.2
_SPREADING_PASSES = 3  # Later passes change few assignments.


def message_first(draft: Draft, k: int, pinned_columns: Collection[int]) -> Draft:
    """Return the draft with its block columns in an order in which the first k columns can hold the message.

    The blocks of highest degree come first, since their bits are the most reliable, and swaps do the rest.
    Blocks with a pinned column stay. If that leaves no way, the draft is returned as it was.
    """
    if draft.check:
        return _with_message_moved(draft, k, pinned_columns)
    z, blocks = draft.lift, draft.blocks.shape[1]
    movable, order = _movable_blocks(draft, pinned_columns), np.arange(blocks)
    order[movable] = movable[np.argsort(-draft.column_degrees[::z][movable], kind="stable")]
    mother_columns = np.delete(np.arange(blocks * z), draft.form.shortened)
    generator = np.random.default_rng(0)  # a fixed rule for the swaps could go round in a circle
    for _ in range(_SWAPS_PER_BLOCK * blocks):
        ordered = _in_order(draft, order)
        positions = ordered.code().free_positions
        if positions[-1] < k:
            return ordered
        # A block past the first k columns with message bits in it depends on those after it. It changes places with
        # one that has had to take parity bits. Now and then any two do, as the fault may lie with another.
        late, early = mother_columns[positions[positions >= k]], np.setdiff1d(np.arange(k), positions)
        if generator.random() < _ANY_SWAP_CHANCE:
            late, early = mother_columns[k:], np.arange(k)
        sides = [np.intersect1d(columns // z, movable) for columns in (late, early)]
        if all(map(len, sides)):
            pair = [generator.choice(side) for side in sides]
            order[pair] = order[pair[::-1]]
    return draft


def _with_message_moved(draft: Draft, k: int, pinned_columns: Collection[int]) -> Draft:
    """Move the blocks that hold the message to the front, if each of its bits then keeps its column of H.

    A CRC ties the message bits together, so any other choice of them would be another code, with another distance.
    """
    z, blocks = draft.lift, draft.blocks.shape[1]
    movable, order = _movable_blocks(draft, pinned_columns), np.arange(blocks)
    message = np.delete(np.arange(blocks * z), draft.form.shortened)[draft.code().free_positions]
    order[movable] = movable[np.argsort(~np.isin(movable, message // z), kind="stable")]
    moved_to = np.argsort(order)[message // z] * z + message % z
    return _in_order(draft, order) if np.array_equal(moved_to, np.arange(k)) else draft


def _movable_blocks(draft: Draft, pinned_columns: Collection[int]) -> np.ndarray:
    return np.setdiff1d(np.arange(draft.blocks.shape[1]), np.array(list(pinned_columns), int) // draft.lift)


def _in_order(draft: Draft, order: np.ndarray) -> Draft:
    return replace(draft, base_matrix=draft.blocks[:, order].reshape(len(draft.base_matrix), -1))


class PlacementMoves:
    """The moves of local search that change where the bits are transmitted, and which of them carry the message.

    They act on whole block columns, as the effect of moving a single bit of a quasi-cyclic code is too small to
    measure. `may_reorder` says whether block columns may change places in the matrix. An extension keeps its slots.
    """

    def __init__(self, structure: Structure, generator: np.random.Generator, may_reorder: bool) -> None:
        structure = structure.core
        self._structure, self._generator, layout = structure, generator, structure.layout
        sent, blocks = np.sort(structure.transmission_order), structure.block_columns
        self._sent_columns = {block: sent[blocks[sent] == block] for block in np.unique(blocks[sent]).tolist()}
        whole = [block for block, columns in self._sent_columns.items() if len(columns) == structure.lift]
        message_blocks = -(-structure.dimension // structure.lift)
        self._whole = (
            [each for each in whole if each < message_blocks],
            [each for each in whole if each >= message_blocks],
        )
        self._slot_kinds = _slot_kinds(structure)
        if layout.has_unknown_memory or (layout.bits_per_symbol > 1 and structure.lift == 1):
            self._slot_kinds = np.arange(len(sent))
        self._kinds = [self._swap, self._swap]
        if may_reorder and all(self._whole):
            self._kinds.append(self._exchange_roles)

    def neighbour(self, design: Design) -> Design | None:
        """Return a design with another placement, or None if this try led nowhere."""
        return self._kinds[self._generator.integers(len(self._kinds))](design)

    def _swap(self, design: Design) -> Design | None:
        """Let two block columns take each other's slots, as far as the shorter one reaches."""
        first, second = (self._sent_columns[block] for block in self._generator.choice(list(self._sent_columns), 2))
        first, second = first[: len(second)], second[: len(first)]
        return self._moved(design, np.concatenate([first, second]), np.concatenate([second, first]))

    def _exchange_roles(self, design: Design) -> Design:
        """Let a block of parity bits carry the message in place of another. Half of the time, both keep their slots."""
        pair = [int(self._generator.choice(blocks)) for blocks in self._whole]
        order = np.arange(design.matrix.blocks.shape[1])
        order[pair] = pair[::-1]
        design = design.with_matrix(_in_order(design.matrix, order))
        if self._generator.random() < 0.5:
            return design
        first, second = (self._sent_columns[block] for block in pair)
        return self._moved(design, np.concatenate([first, second]), np.concatenate([second, first])) or design

    def _moved(self, design: Design, leaving: np.ndarray, arriving: np.ndarray) -> Design | None:
        """Return the design in which each arriving column has the slot of a leaving one, if that changes anything."""
        order = np.array(design.transmission_order)
        slot_of = np.empty(order.max() + 1, int)
        slot_of[order] = np.arange(len(order))
        if np.array_equal(self._slot_kinds[slot_of[leaving]], self._slot_kinds[slot_of[arriving]]):
            return None
        order[slot_of[leaving]] = arriving
        return replace(design, transmission_order=tuple(order.tolist()))


def with_standard_orders(design: Design) -> list[Design]:
    """Return the design, and then the same matrix under each standard interleaver that gives another order."""
    layout, count = design.structure.layout, design.structure.core.transmitted
    sent, extension = np.sort(design.transmission_order[:count]), design.transmission_order[count:]
    orders = [(*sent[layout.interleaved(name, count)].tolist(), *extension) for name in INTERLEAVERS]
    return [replace(design, transmission_order=order) for order in dict.fromkeys([design.transmission_order, *orders])]


def with_symbols_spread(design: Design) -> Design:
    """Return the design with the bits of each symbol far apart in the Tanner graph. Each keeps its level and its block.

    The bits of a symbol often fail together, so a symbol acts like one more check node, and closes cycles of its own.
    One bit level at a time is assigned to the symbols anew, at the least cost in short cycles.
    """
    layout, code, order = design.structure.layout, design.code(), np.array(design.transmission_order)
    count = design.structure.core.transmitted  # An extension keeps its slots.
    width, whole = layout.bits_per_symbol, count // layout.bits_per_symbol
    if width == 1 or not code.decoded_on_its_graph:
        return design
    symbols, closeness = order[: whole * width].reshape(whole, width), _closeness(code)  # `symbols` is a view.
    blocks = layout.symbol_blocks(count)[:whole]
    blocks = blocks if layout.has_few_blocks else np.zeros_like(blocks)
    for level in np.tile(np.arange(width), _SPREADING_PASSES):
        for members in (np.flatnonzero(blocks == block) for block in np.unique(blocks)):
            moving, staying = symbols[members, level], np.delete(symbols[members], level, axis=1)
            _, assigned = linear_sum_assignment(closeness[:, moving][staying].sum(axis=1))
            symbols[members, level] = moving[assigned]
    return replace(design, transmission_order=tuple(order.tolist()))


def _closeness(code: Code) -> np.ndarray:
    """Return a weighted count [n, n] of the walks of 2, 4 and 6 edges between variable nodes."""
    matrix = code.graph.to_sparse().astype(np.float32)
    adjacent = (matrix.T @ matrix).tolil()
    adjacent.setdiag(0)
    # A punctured bit adds no weight to a codeword, so it counts as one of lower degree.
    weights = _WEAKNESS ** np.maximum(code.column_degrees - 2.0 - 2 * np.isin(np.arange(code.n), code.punctured), 0)
    step, walks = adjacent.tocsr() * weights, adjacent.toarray()
    total = walks.copy()
    for _ in range(2):
        walks = _LONGER_WALK * (step @ walks)
        total += walks
    return total * np.sqrt(np.outer(weights, weights))


def _slot_kinds(structure: Structure) -> np.ndarray:
    """Return a number for each slot, which is the same for slots of one fading block and one reliability."""
    layout, count = structure.layout, structure.transmitted
    return 3 * layout.slot_blocks(count) + layout.slot_reliabilities(count)
