"""Progressive edge growth (Hu, Eleftheriou and Arnold, 2005), plain and quasi-cyclic.

Variable nodes get their edges from the lowest degree up. Each edge goes to a check node that is as far from its
variable node as any, and among those to one of least degree. In a quasi-cyclic code, an edge brings its circulant.
"""

from collections.abc import Sequence
from functools import partial

import numpy as np

from zerocode.decoding.lanes import kernel
from zerocode.kernel_cache import cached_kernel
from zerocode.methods.baselines.base import Baseline
from zerocode.methods.baselines.degrees import degree_range, degree_sequences
from zerocode.problem.design import Draft
from zerocode.problem.growing import Graph, Growing, Limits, add, distance_once_added, find_distances, find_open_rows
from zerocode.problem.spec import Spec

_KEPT, _BUILT_PER_UPDATE = 6, 24  # Each kept degree sequence gets four variants per update.
_TRIES_FOR_A_START = 20  # One or two changed degrees nearly always give full rank.


class Peg(Baseline):
    """PEG with the user's degree distribution, or else with Richardson's and mutations of the best ones so far."""

    def advance(self, generator: np.random.Generator, errors: int) -> tuple[Sequence[Draft], np.ndarray]:
        kept, kept_degrees = self.leaders(), list(self.state.get("degrees", ()))
        if kept and self.config.degrees is None:
            sequences = [self._mutated(kept_degrees[at % len(kept)], generator) for at in range(_BUILT_PER_UPDATE)]
        else:
            given = degree_sequences(self.config.degrees, self.spec.structure)
            sequences = [given[at % len(given)] for at in range(_BUILT_PER_UPDATE if kept else len(given))]
        items = list(zip(sequences, generator.integers(2**62, size=len(sequences)).tolist(), strict=True))
        drafts = kept + self.workers.map(partial(_grow_item, self.spec), items)
        rewards = self.score(drafts, errors)
        finished = [self.candidates.admits(draft) for draft in drafts]
        best = np.lexsort((-rewards, np.logical_not(finished)))[:_KEPT]
        self.state["matrices"] = np.array([drafts[at].base_matrix for at in best])
        self.state["degrees"] = np.array(kept_degrees + sequences)[best]
        return self.leaders(), rewards[best]

    def leaders(self) -> list[Draft]:
        return self.drafts_in("matrices")

    def _mutated(self, degrees: np.ndarray, generator: np.random.Generator) -> np.ndarray:
        """Return the degrees with a few or many nodes of one degree given another. One time in five, none changes."""
        changed = degrees.copy()
        for _ in range(generator.choice([0, 1, 1, 2, 2])):
            alike = np.flatnonzero(changed == generator.choice(changed))
            changed[alike[: round(len(alike) ** generator.random())]] += generator.choice([-2, -1, 1, 2])
        return np.sort(np.clip(changed, *degree_range(self.spec.structure)))[::-1]


def classical_start(spec: Spec, generator: np.random.Generator) -> Draft:
    """Return the start for a method that changes a matrix: PEG with degree 3, as far as the masks allow."""
    degrees = np.clip(np.full(spec.structure.columns // spec.structure.lift, 3), *degree_range(spec.structure))
    for _ in range(_TRIES_FOR_A_START):
        if (draft := grow(spec, degrees, generator)).is_valid():
            break
        degrees[generator.integers(len(degrees))] += generator.choice([-1, 1])  # regular matrices often lack rank
        degrees = np.clip(degrees, *degree_range(spec.structure))
    return draft


def _grow_item(spec: Spec, item: tuple[np.ndarray, int]) -> Draft:
    return grow(spec, item[0], np.random.default_rng(item[1]))


def grow(spec: Spec, degrees: np.ndarray, generator: np.random.Generator) -> Draft:
    """Return PEG's matrix for a degree per block column. A column stays short if the masks leave it no room."""
    growing = Growing(spec.family)
    order = growing.order(degrees)
    graph = growing.graph(len(order))
    for limits, start, stop in growing.stretches(graph, len(order)):
        _add_best_edges(graph, limits, order[start:stop], generator.random((stop - start, spec.structure.m)))
    return growing.draft(graph)


@cached_kernel()
def _add_best_edges(graph: Graph, limits: Limits, block_columns: np.ndarray, tie_breaks: np.ndarray) -> None:
    m, longest = tie_breaks.shape[1], 2 * tie_breaks.shape[1]  # no shortest path has more edges
    is_open = np.empty(m, np.bool_)
    for step, column in enumerate(block_columns):
        best, best_distance = -1, limits.girth - 2
        open_rows = find_open_rows(graph, limits, column, is_open)
        find_distances(graph, column, longest, graph.edges[0])
        far = graph.to_rows.copy()
        for _ in range(open_rows):
            row = _farthest(graph, far, is_open, tie_breaks[step])
            if far[row] <= best_distance:
                break
            distance = distance_once_added(graph, row, column, longest) if graph.lift > 1 else far[row]
            if distance > best_distance:
                best, best_distance = row, distance
            is_open[row] = False
        if best >= 0:
            add(graph, best, column)


@kernel
def _farthest(graph: Graph, far: np.ndarray, is_open: np.ndarray, tie_breaks: np.ndarray) -> int:
    """Return the farthest of the open check nodes, and of several the one of least degree."""
    best, best_load = -1, 0.0
    for row in range(len(far)):
        load = graph.row_degrees[row // graph.lift] + tie_breaks[row]
        if is_open[row] and (best < 0 or far[row] > far[best] or (far[row] == far[best] and load < best_load)):
            best, best_load = row, load
    return best
