"""The table with which an exported decoder walks through circulants without computing a column.

Along a circulant, column minus row is constant until the circulant wraps around or meets a missing column. That
difference is an entry of the table. A run is a stretch of rows of one layer that all have the same entries.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from zerocode.codes.analysis.layers import Layers
from zerocode.codes.code import Code


class Runs(NamedTuple):
    """H as runs of rows. Row r of run i has its ones at r + `entries[first_entries[i]:][:degrees[i]]`."""

    lift: int
    is_cut: bool  # whether rows or columns are missing from the circulants
    entries: list[int]
    first_rows: list[int]
    first_entries: list[int]
    degrees: list[int]

    @classmethod
    def of(cls, code: Code, layers: Layers) -> "Runs | None":
        """Return the table, or None if H has no circulants.

        Within a layer the entries form a queue: those that end first stand first, and new ones join at the back. Only
        missing columns can break that order, and the run then gets a list of its own.
        """
        first_rows = first_rows_of_runs(code, layers).tolist()
        if not first_rows:
            return None
        starts, columns, layer_starts = code.graph.row_start, code.graph.columns, set(layers.row_start.tolist())
        wanted = [{column - row for column in columns[starts[row] : starts[row + 1]].tolist()} for row in first_rows]
        borders = [at for at, row in enumerate(first_rows) if row in layer_starts]
        entries, first_entries = list[int](), list[int]()
        for start, stop in pairwise([*borders, len(first_rows)]):
            queue: list[int] = []
            for at in range(start, stop):
                kept = [entry for entry in queue if entry in wanted[at]]
                kept = kept if queue[len(queue) - len(kept) :] == kept else []
                joining = _first_to_end_first(wanted[at].difference(kept), wanted[at:stop])
                first_entries.append(len(entries) - len(kept))
                entries += joining
                queue = kept + joining
        is_cut = layers.padded_edges != code.edges or code.m % layers.lift != 0
        return cls(layers.lift, is_cut, entries, first_rows, first_entries, [len(each) for each in wanted])


def first_rows_of_runs(code: Code, layers: Layers) -> np.ndarray:
    """Return the first row of each run, or none if H is stored as column lists.

    The C counts a row's entries from the posterior with the row's own number, so H may not have more rows than columns.
    """
    if layers.lift == 1 or code.m > code.n:
        return np.zeros(0, int)
    rows, degrees, stride = code.graph.rows.astype(np.int64), code.row_degrees, code.n + 1
    edges = rows * stride + code.graph.columns
    before = edges - stride - 1
    is_first = np.diff(degrees, prepend=-1) != 0
    is_first[rows[edges[np.searchsorted(edges, before)] != before]] = True
    is_first[layers.row_start[:-1]] = True
    return np.flatnonzero(is_first)


def _first_to_end_first(entries: set[int], later_runs: list[set[int]]) -> list[int]:
    def lifetime(entry: int) -> int:
        return next((at for at, run in enumerate(later_runs) if entry not in run), len(later_runs))

    return sorted(sorted(entries), key=lifetime)
