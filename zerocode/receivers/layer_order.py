"""The order in which a layered decoder visits the rows of H. It changes the decoder, and leaves the code as it is.

Whole layers move, so that a quasi-cyclic matrix keeps its table of shifts.
"""

from collections.abc import Iterator
from copy import copy

import numpy as np

from zerocode.codes.analysis.layers import Layers
from zerocode.codes.code import Code, from_edges, from_mother
from zerocode.codes.mother import Mother

_MOST_LAYERS_TO_MOVE = 24  # With more, the place of one layer makes no difference that a sample could show.


def sorted_orders(code: Code) -> Iterator[Code]:
    """Yield the code with its layers sorted by rules of thumb, and reversed.

    A check with two unknown bits sends nothing, so layers with few punctured bits do best first. So do those of low
    degree, whose messages are the strongest.
    """
    layers = Layers.of(code).rows
    first_rows = [layer.start for layer in layers]
    on_punctured = np.isin(code.graph.columns, code.punctured)
    punctured = np.bincount(code.graph.rows[on_punctured], minlength=code.m)[first_rows]
    degrees = code.row_degrees[first_rows]
    to_give = np.where(punctured, punctured, np.inf)  # A layer without any can do nothing to recover them.
    orders = (np.lexsort((degrees, to_give)), np.lexsort((degrees, punctured)), np.arange(len(layers))[::-1])
    for order in dict.fromkeys(map(tuple, orders)):
        yield _with_layers(code, [layers[at] for at in order])


def moved_layers(code: Code) -> Iterator[Code]:
    """Yield the code with one layer moved to the front or to the end."""
    layers = Layers.of(code).rows
    for at, layer in enumerate(layers if len(layers) <= _MOST_LAYERS_TO_MOVE else []):
        others = layers[:at] + layers[at + 1 :]
        yield from (_with_layers(code, order) for order in ([layer, *others], [*others, layer]) if order != layers)


def _with_layers(code: Code, layers: list[range]) -> Code:
    """Return a copy of the code with its rows in the order of these layers. It keeps a mother code that still fits."""
    new_row, reordered = np.argsort(np.concatenate(layers)), copy(code)
    rows_moved = from_edges((code.m, code.n), new_row[code.graph.rows], code.graph.columns)
    reordered.graph, reordered.mother = rows_moved.graph, None
    if code.mother and code.shortened:
        mother = Mother.from_shortened(reordered.graph, code.mother.lift, code.shortened)
        reordered.mother = mother if from_mother(mother) == rows_moved else None
    return reordered
