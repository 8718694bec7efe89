"""A randomised greedy search for small trapping sets: sets of variable nodes that leave few checks unsatisfied.

The search is not exhaustive, and it looks only at the graph. Whether a set traps a given decoder has to be simulated.
"""

import numpy as np

from zerocode.codes.analysis.measures import largest_lift
from zerocode.codes.code import Code
from zerocode.codes.graph import Adjacency
from zerocode.kernel_cache import cached_kernel

_MAX_SIZE = 20  # variable nodes per set; the work of growing a set rises with the square of its size
# The scale of the noise in the choice of the next node, in unsatisfied checks. Each run draws one of these, so that
# some runs are nearly greedy and others explore.
_TEMPERATURES = (0.4, 0.8, 1.5)
_VISITS_PER_SET = 1e4  # edge visits allowed per set requested, which makes about half a second for 20,000 sets


def trapping_sets(code: Code, most: int) -> list[tuple[int, ...]]:
    """Return up to `most` sets of variable nodes: for each size, those found that leave the fewest checks unsatisfied.

    For a quasi-cyclic code, the search starts only from the first node of each block, so it lists only some of the
    cyclic shifts of a set.
    """
    largest, generator = min(_MAX_SIZE, code.n), np.random.default_rng(0)
    visits_per_run = largest * code.edges / code.m * code.edges / code.n * 8
    runs = int(np.clip(_VISITS_PER_SET * most / (visits_per_run + 1), 1, 300 * code.n))
    starts = np.resize(np.arange(0, code.n, largest_lift(code)), runs)
    temperatures = generator.choice(_TEMPERATURES, len(starts))
    grown, unsatisfied = _grow(code.graph.adjacency, code.graph.rows, starts, temperatures, largest, generator)
    sets: list[tuple[int, ...]] = []
    for size in range(1, largest + 1):
        reached = np.flatnonzero(grown[:, size - 1] >= 0)
        distinct, firsts = np.unique(np.sort(grown[reached, :size]), axis=0, return_index=True)
        order = np.lexsort((generator.random(len(firsts)), unsatisfied[reached[firsts], size - 1]))
        sets += map(tuple, distinct[order[: most // largest]].tolist())
    return sets


@cached_kernel()
def _grow(
    graph: Adjacency,
    rows: np.ndarray,
    starts: np.ndarray,
    temperatures: np.ndarray,
    largest: int,
    generator: np.random.Generator,
) -> tuple[np.ndarray, np.ndarray]:
    """Grow a set from each start node, always adding the neighbour that leaves the fewest checks unsatisfied.

    Exponential noise, scaled by the run's temperature, perturbs each choice. Return two arrays [start, largest]: the
    nodes in the order added, padded with -1 where a run ended early, and the number of unsatisfied checks after each.
    """
    row_start, columns, column_start, by_column = graph
    grown, unsatisfied = np.full((len(starts), largest), -1, np.int32), np.zeros((len(starts), largest), np.int32)
    is_odd, is_taken = np.zeros(len(row_start) - 1, np.bool_), np.zeros(len(column_start) - 1, np.bool_)
    change = np.diff(column_start).astype(np.int64)  # the change in unsatisfied checks if a node were added

    def toggle(column: int) -> None:
        is_taken[column] ^= True
        for row in rows[by_column[column_start[column] : column_start[column + 1]]]:
            is_odd[row] ^= True
            for other in columns[row_start[row] : row_start[row + 1]]:
                change[other] += -2 if is_odd[row] else 2

    for run, column in enumerate(starts):
        size = count = 0
        while column >= 0 and size < largest:
            count += change[column]
            toggle(column)
            grown[run, size], unsatisfied[run, size] = column, count
            size, column, best = size + 1, -1, np.inf
            for member in grown[run, :size]:
                for at in range(column_start[member], column_start[member + 1]):
                    row = rows[by_column[at]]
                    for edge in range(row_start[row], row_start[row + 1] if is_odd[row] else row_start[row]):
                        other = columns[edge]
                        # The noise is capped at 6, so none is drawn for a node that could not win.
                        if not is_taken[other] and change[other] - 6 * temperatures[run] < best:
                            cost = change[other] - temperatures[run] * min(generator.standard_exponential(), 6)
                            if cost < best:
                                column, best = np.int64(other), cost
        for member in grown[run, :size]:
            toggle(member)
    return grown, unsatisfied
