"""Small sets of columns that fail few checks. Whether they trap a decoder is for the decoder to show."""

import numpy as np

from zerocode.codes.analysis.measures import largest_lift
from zerocode.codes.code import Code
from zerocode.codes.graph import Adjacency
from zerocode.kernel_cache import cached_kernel

_LARGEST = 20
_TEMPERATURES = (0.4, 0.8, 1.5)  # of the choice of the next column, in failed checks
_VISITS_A_SET = 1e4  # edges visited for each set asked for; half a second for 20,000


def trapping_sets(code: Code, most: int) -> list[tuple[int, ...]]:
    """Of each size, those that fail the fewest checks. Under a lift, only some shifts of a set are listed."""
    largest, generator = min(_LARGEST, code.n), np.random.default_rng(0)
    visits = largest * code.edges / code.m * code.edges / code.n * 8
    starts = np.resize(
        np.arange(0, code.n, largest_lift(code)), int(np.clip(_VISITS_A_SET * most / (visits + 1), 1, 300 * code.n))
    )
    temperatures = generator.choice(_TEMPERATURES, len(starts))
    grown, failed = _grow(code.graph.adjacency, code.graph.rows, starts, temperatures, largest, generator)
    sets: list[tuple[int, ...]] = []
    for size in range(1, largest + 1):
        reached = np.flatnonzero(grown[:, size - 1] >= 0)
        distinct, firsts = np.unique(np.sort(grown[reached, :size]), axis=0, return_index=True)
        order = np.lexsort((generator.random(len(firsts)), failed[reached[firsts], size - 1]))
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
    """From each start, add the column that leaves the fewest checks failed, give or take some chance.

    Returns the columns in order, -1 past a codeword, and the failed checks after each.
    """
    row_start, columns, column_start, by_column = graph
    grown, failed = np.full((len(starts), largest), -1, np.int32), np.zeros((len(starts), largest), np.int32)
    is_odd, is_taken = np.zeros(len(row_start) - 1, np.bool_), np.zeros(len(column_start) - 1, np.bool_)
    change = np.diff(column_start).astype(np.int64)  # in failed checks, if the column were added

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
            grown[run, size], failed[run, size] = column, count
            size, column, best = size + 1, -1, np.inf
            for member in grown[run, :size]:
                for at in range(column_start[member], column_start[member + 1]):
                    row = rows[by_column[at]]
                    for edge in range(row_start[row], row_start[row + 1] if is_odd[row] else row_start[row]):
                        other = columns[edge]
                        if not is_taken[other] and change[other] - 6 * temperatures[run] < best:
                            cost = change[other] - temperatures[run] * min(generator.standard_exponential(), 6)
                            if cost < best:
                                column, best = np.int64(other), cost
        for member in grown[run, :size]:
            toggle(member)
    return grown, failed
