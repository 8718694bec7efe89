"""What the planner sees. Each step has a few inputs, and each of its choices a few features.

Rows are check nodes, and columns are variable nodes. A check node with a variable node of degree 1 is an outer row, and
the others are the core. An outer row passes on little more than that node's noisy LLR, and rules out no message, so
good codes treat the two kinds differently.

Where the channel treats some transmitted bits differently from others, the planner also sees each column's bit level
and fading block. A row is a root check of a column if no other of its columns lies in the same fading block. It then
recovers that column when the block fades.
"""

import math
from typing import NamedTuple

import numpy as np
from numba import njit

from zerocode.channels.bounds import gaussian_margin
from zerocode.decoding.lanes import load_quad, store_quad
from zerocode.problem.growing import Graph, circulants_in
from zerocode.problem.spec import Spec
from zerocode.problem.structure import ROOT_CHECK

DEGREES = np.array([1, 2, 3, 4, 5, 6, 7, 8, 10, 12, 16, 24])  # The planner gives each block column one of these.
# The two kinds of code have no variable node of degree 1, or many. They lie too far apart for small steps to join them.
KINDS, INPUTS_PER_KIND, _FIXED_DEGREE = 2, 7, 14
# Where each group of inputs begins, for a step that draws a row. The first four are one-hot.
DEGREE, CORE_ROWS, OUTER_ROWS, LAST_EDGES, IS_PUNCTURED, PROGRESS, SUMMARY, CONTEXT = 0, 6, 9, 12, 15, 16, 17, 21
# Those of the channel stand last, so that weights from before they existed keep their places.
IS_MESSAGE, RELIABILITY, LACKS_ROOT, INPUTS = range(CONTEXT + 20, CONTEXT + 24)
# And of a row's features. The first count walks from the column; each would close a cycle of 4, 6, 8 or 10 edges.
PLAIN_CYCLES, WEAK_CYCLES, CORE_CYCLES, WEAKEST_CYCLES = 0, 2, 6, 10
LOAD, IS_EMPTY, SHARES_BLOCK, NEIGHBOURS, IS_OUTER, HAS_TWOS, LOAD_AMONG_LIKE = 14, 16, 17, 18, 23, 24, 26
PLACE = LOAD_AMONG_LIKE + 2  # in the order of a layered schedule
HAS_PUNCTURED, SAME_FADE, IS_ROOT, SPOILS_ROOT, FADES_MET, UNRELIABLE, FEATURES = range(PLACE + 1, PLACE + 8)
_LENGTHS = 4
# Cycles through low-degree columns make low-weight codewords and trapping sets. So for each column that it passes,
# a walk of each of the four kinds is weighed by one of these to the power of degree - 2.
_WEAKNESS = np.array([1.0, 0.45, 0.6, 0.15])
_CORE_WALKS = 2  # the kind that passes no outer row
_CLASSES = 5  # of column: degree 1, 2, 3, more, and punctured

fast = njit(fastmath=True, error_model="numpy", _nrt=False)


class Slots(NamedTuple):
    """Where each block column is transmitted. All of it is neutral on a channel that treats every slot alike.

    `fades` holds its fading block, or -1 without any. `reliabilities` runs from 1 for QAM's best bit level to -1.
    """

    is_punctured: np.ndarray
    is_message: np.ndarray
    fades: np.ndarray
    reliabilities: np.ndarray


class Columns(NamedTuple):
    """What follows from the chosen degree distribution.

    `neighbours` counts each block row's columns of each class so far. `in_fade` [block row, fading block] counts its
    columns in each fading block, `messages_in_fade` those with message bits, and `unreliable` its weak bit levels.
    """

    degrees: np.ndarray
    classes: np.ndarray
    weights: np.ndarray  # [n, 4], for walks
    neighbours: np.ndarray
    summary: np.ndarray
    room: tuple[np.ndarray, ...]  # for counting walks
    slots: Slots
    in_fade: np.ndarray
    messages_in_fade: np.ndarray
    unreliable: np.ndarray


def context_of(spec: Spec) -> np.ndarray:
    """Return what sets one problem apart from another, held near the range that the general policy was trained on."""
    structure, decoder, channel, layout = spec.structure, spec.decoder, spec.channel.model, spec.structure.layout
    ebn0_db = spec.ebn0_db_on_awgn
    has_bit_levels = any(layout.reliabilities)
    features = [
        math.log2(structure.transmitted / 128) / 1.6,
        (structure.rate - 0.5) * 4,
        math.log2(decoder.iterations * (1.8 if decoder.schedule == "layered" else 1) / 15) / 1.6,
        (ebn0_db - 4.5) / 1.5,
        spec.objective.kind == "fer",
        spec.objective.count == "info",
        decoder.decoder != "spa",
        decoder.decoder == "nms",  # Its scale weakens light columns most.
        decoder.schedule == "layered",
        math.log2(max(gaussian_margin(structure.size, ebn0_db), 1) / 5.5) * 1.5,  # how much a floor matters
        min((structure.edge_budget or math.inf) / structure.columns - 4, 0),
        math.log2(structure.lift) / 4,
        math.log2(structure.m / structure.lift / 16) / 2,
        (structure.girth or 4) / 4 - 1,
        len(structure.punctured) / structure.columns * 8,
        channel.is_fading,
        3 / layout.blocks if channel.takes_blocks else 0,
        layout.bits_per_symbol / 4 * has_bit_levels,
        layout.bits_per_symbol / 4 * (not has_bit_levels and not channel.modulation.is_antipodal),
        structure.structure == ROOT_CHECK,
    ]
    return np.clip(np.array(features, np.float32), -1.5, 1.5) / 2


def slots_of(spec: Spec) -> Slots:
    """Return what is true of most bits of each block column."""
    structure, layout = spec.structure, spec.structure.layout
    count, block_of_slot = (
        structure.columns // structure.lift,
        structure.block_columns[list(structure.transmission_order)],
    )
    is_punctured = np.isin(np.arange(structure.columns), structure.punctured).reshape(count, -1).mean(axis=1) > 0.5
    is_message = (np.arange(count) * structure.lift < structure.dimension) & layout.order_matters
    fades = np.where(layout.has_few_blocks & ~is_punctured, structure.bits_in_blocks().argmax(axis=0), -1)
    reliabilities = np.bincount(block_of_slot, layout.slot_reliabilities(structure.transmitted), count) / structure.lift
    return Slots(is_punctured, is_message, fades, reliabilities.astype(np.float32))


def degree_inputs(spec: Spec, fixed_degrees: np.ndarray) -> np.ndarray:
    """Return the inputs [kind, block column, input] of the steps that choose the degrees.

    A good code has about as many variable nodes of low degree as check nodes, so a column's place is measured in those.
    """
    place = (np.arange(len(fixed_degrees)) + 0.5) * spec.structure.lift
    from_end = (spec.structure.columns - place) / spec.structure.m
    near = [np.maximum(1 - np.abs(from_end - middle) * 3, 0) for middle in (0, 1 / 3, 2 / 3, 1)]
    own = np.transpose([np.ones(len(place)), *near, from_end > 1, np.exp(-place / spec.structure.m * 4)])
    inputs = np.zeros((KINDS, len(place), INPUTS), np.float32)
    for kind in range(KINDS):
        inputs[kind, :, kind * INPUTS_PER_KIND : (kind + 1) * INPUTS_PER_KIND] = own
    slots = slots_of(spec)
    inputs[..., IS_PUNCTURED], inputs[..., _FIXED_DEGREE] = slots.is_punctured, np.minimum(fixed_degrees, 4) / 2
    inputs[..., CONTEXT:IS_MESSAGE] = context_of(spec)
    inputs[..., IS_MESSAGE], inputs[..., RELIABILITY] = slots.is_message, slots.reliabilities
    return inputs


def kind_inputs(spec: Spec) -> np.ndarray:
    """Return the inputs [1, input] of the step that chooses the kind of code."""
    return np.pad(context_of(spec), (CONTEXT, INPUTS - IS_MESSAGE))[None]


def _degree_features() -> np.ndarray:
    features = np.eye(FEATURES, len(DEGREES), dtype=np.float32)
    features[len(DEGREES)] = np.log(DEGREES / 3)
    return features


# [feature, choice]. The kinds have features of their own, so that one head serves both.
DEGREE_FEATURES, KIND_FEATURES = _degree_features(), np.eye(FEATURES, KINDS, -len(DEGREES) - 1, dtype=np.float32)


def columns_of(degrees: np.ndarray, slots: Slots, graph: Graph) -> Columns:
    """Return what follows from the degrees of the block columns."""
    punctured = slots.is_punctured
    classes = np.where(punctured, _CLASSES - 1, np.clip(degrees, 1, 4) - 1)
    # A punctured bit adds no weight to a codeword, so it counts as one of lower degree.
    weights = _WEAKNESS ** np.maximum(degrees - 2.0 - 2 * punctured, 0)[:, None]
    blocks = graph.base_matrix.reshape(len(graph.base_matrix), -1, graph.lift).sum(axis=2)
    neighbours = (blocks @ np.eye(_CLASSES)[classes]).astype(np.float32)
    light = np.bincount(degrees, minlength=3)[1:3] / len(blocks) * 2 - 1
    summary = np.array([*light, degrees.mean() - 3, math.log(degrees.max() / 6)], np.float32)
    counts = len(graph.rows), len(graph.to_columns), len(graph.to_rows), len(graph.to_rows)
    room = tuple(np.ones((count, 4), np.float32) for count in counts)
    by_column = weights.repeat(graph.lift, axis=0).astype(np.float32)
    is_in_fade = (slots.fades[:, None] == np.arange(slots.fades.max() + 1)).astype(int)
    in_fade, messages_in_fade = (blocks @ each for each in (is_in_fade, is_in_fade * slots.is_message[:, None]))
    of_channel = (
        in_fade.astype(np.int64),
        messages_in_fade.astype(np.int64),
        blocks @ np.maximum(-slots.reliabilities, 0),
    )
    return Columns(degrees, classes, by_column, neighbours, summary, room, slots, *of_channel)


@fast
def note_edge(columns: Columns, block_row: int, block_column: int) -> None:
    """Count a new circulant among its block row's neighbours."""
    slots, fade = columns.slots, columns.slots.fades[block_column]
    columns.neighbours[block_row, columns.classes[block_column]] += 1
    columns.unreliable[block_row] += max(-slots.reliabilities[block_column], 0)
    if fade >= 0:
        columns.in_fade[block_row, fade] += 1
        columns.messages_in_fade[block_row, fade] += slots.is_message[block_column]


@fast
def see_column(graph: Graph, columns: Columns, block_column: int, progress: float, inputs: np.ndarray) -> None:
    """Fill a step's inputs, but for the context."""
    degree, so_far, outer = columns.degrees[block_column], graph.column_degrees[block_column], 0
    for block_row in range(len(graph.row_degrees)):
        outer += circulants_in(graph, block_row, block_column) * (columns.neighbours[block_row, 0] > 0)
    core = so_far - outer
    inputs[DEGREE + min(degree, 5) - 1 + (degree > 6)] = 1
    inputs[CORE_ROWS + min(core, 2)], inputs[OUTER_ROWS + min(outer, 2)] = 1, 1
    if so_far == degree - 1:
        inputs[LAST_EDGES + min(core, 2)] = 1
    inputs[IS_PUNCTURED], inputs[PROGRESS] = columns.classes[block_column] == _CLASSES - 1, 2 * progress - 1
    for at in range(len(columns.summary)):
        inputs[SUMMARY + at] = columns.summary[at]
    slots, fade = columns.slots, columns.slots.fades[block_column]
    inputs[IS_MESSAGE], inputs[RELIABILITY] = slots.is_message[block_column], slots.reliabilities[block_column]
    if fade >= 0 and slots.is_message[block_column]:
        inputs[LACKS_ROOT] = 1
        for block_row in range(len(graph.row_degrees)):
            if columns.in_fade[block_row, fade] == 1 and circulants_in(graph, block_row, block_column):
                inputs[LACKS_ROOT] = 0


@fast
def see_rows(graph: Graph, columns: Columns, block_column: int, features: np.ndarray) -> None:
    """Fill `features` [feature, row]."""
    _count_walks(graph, columns, block_column, features)
    _see_fades(graph, columns, block_column, features)
    z, block_rows, outer_rows, outer_load = graph.lift, len(graph.row_degrees), 0, 0
    for block_row in range(block_rows):
        if columns.neighbours[block_row, 0] > 0:
            outer_rows, outer_load = outer_rows + 1, outer_load + graph.row_degrees[block_row]
    total_load = graph.edges[0] / z
    like_loads = (total_load - outer_load) / max(block_rows - outer_rows, 1), outer_load / max(outer_rows, 1)
    for block_row in range(block_rows):
        load, near = graph.row_degrees[block_row], columns.neighbours[block_row]
        is_outer, taken = int(near[0] > 0), circulants_in(graph, block_row, block_column)
        excess = min(max(load - total_load / block_rows, -4.0), 4.0)
        own_excess = min(max(load - like_loads[is_outer], -3.0), 3.0)
        for row in range(block_row * z, (block_row + 1) * z):
            features[LOAD, row], features[LOAD + 1, row] = excess / 2, excess * excess / 8
            features[IS_EMPTY, row], features[SHARES_BLOCK, row] = load == 0, min(taken, 2)
            for at in range(_CLASSES):
                features[NEIGHBOURS + at, row] = min(near[at], 8) / 2
            features[IS_OUTER, row], features[PLACE, row] = is_outer, (2 * block_row + 1) / block_rows - 1
            features[HAS_PUNCTURED, row] = near[_CLASSES - 1] > 0
            features[HAS_TWOS, row], features[HAS_TWOS + 1, row] = near[1] > 0, near[1] > 1
            features[LOAD_AMONG_LIKE + is_outer, row], features[LOAD_AMONG_LIKE + 1 - is_outer, row] = own_excess / 2, 0


@fast
def _see_fades(graph: Graph, columns: Columns, block_column: int, features: np.ndarray) -> None:
    fade = columns.slots.fades[block_column]
    for block_row in range(len(graph.row_degrees)):
        same = columns.in_fade[block_row, fade] if fade >= 0 else 0
        spoils_root, fades_met = same == 1 and columns.messages_in_fade[block_row, fade] == 1, 0.0
        for other in range(columns.in_fade.shape[1]):
            fades_met += (columns.in_fade[block_row, other] > 0) / columns.in_fade.shape[1]
        for row in range(block_row * graph.lift, (block_row + 1) * graph.lift):
            features[SAME_FADE, row], features[IS_ROOT, row] = min(same, 4) / 2, fade >= 0 and same == 0
            features[SPOILS_ROOT, row], features[FADES_MET, row] = spoils_root, fades_met
            features[UNRELIABLE, row] = min(columns.unreliable[block_row], 6) / 2


@fast
def _count_walks(graph: Graph, columns: Columns, block_column: int, features: np.ndarray) -> None:
    """Count weighted non-backtracking walks, four kinds at once. A fourth root evens out their counts."""
    m, first = features.shape[1], block_column * graph.lift
    all_edges, at_column, at_row, row_weights = columns.room
    last_step = all_edges[: graph.edges[0]]  # the walks that end along each edge
    _clear(last_step)
    _clear(at_column)
    for kind in range(4):
        at_column[first, kind] = 1 / columns.weights[first, kind]
    for block_row in range(len(graph.row_degrees)):
        for row in range(block_row * graph.lift, (block_row + 1) * graph.lift):
            row_weights[row, _CORE_WALKS] = columns.neighbours[block_row, 0] == 0
    _step_along(graph.columns, graph.rows, at_column, columns.weights, last_step, at_row)
    for length in range(_LENGTHS):
        _step_along(graph.rows, graph.columns, at_row, row_weights, last_step, at_column)
        _step_along(graph.columns, graph.rows, at_column, columns.weights, last_step, at_row)
        for kind, feature in enumerate((PLAIN_CYCLES, WEAK_CYCLES, CORE_CYCLES, WEAKEST_CYCLES)):
            if kind or length < WEAK_CYCLES:
                counts = features[feature + length]
                for row in range(m):
                    counts[row] = at_row[row, kind] * row_weights[row, kind]
                for row in range(m):
                    counts[row] = np.sqrt(np.sqrt(max(counts[row], np.float32(0))))


@fast
def _step_along(
    tails: np.ndarray,
    heads: np.ndarray,
    here: np.ndarray,
    weights: np.ndarray,
    last_step: np.ndarray,
    there: np.ndarray,
) -> None:
    _clear(there)
    for edge in range(len(last_step)):
        tail, head = tails[edge], heads[edge]
        walks = (load_quad(here, tail) - load_quad(last_step, edge)) * load_quad(weights, tail)
        store_quad(last_step, edge, walks)
        store_quad(there, head, load_quad(there, head) + walks)


@fast
def _clear(quads: np.ndarray) -> None:
    for at in range(len(quads)):
        for kind in range(4):
            quads[at, kind] = 0
