"""Progressive edge growth (Hu, Eleftheriou and Arnold, 2005), plain and quasi-cyclic.

Columns are filled from the lowest degree up. Each edge goes to a row as far from its column as any,
and among those to one of least degree. Under a lift an edge brings its whole circulant.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from zerocode.baselines.degrees import degree_range, degree_sequences
from zerocode.baselines.rival import Rival
from zerocode.kernel_cache import cached_kernel
from zerocode.problem.draft import Draft
from zerocode.problem.families.registry import family_of
from zerocode.problem.masks import Mask, allowed_actions
from zerocode.problem.moves import fill_columns
from zerocode.problem.spec import Spec

_UNREACHED = 2**30
_KEPT, _BUILT_AN_UPDATE = 6, 24
_TRIES_FOR_A_START = 20


class Peg(Rival):
    """It keeps to `degrees` if given. Otherwise it starts from Richardson's and mutates the best sequences."""

    def advance(self, generator: np.random.Generator, errors: int) -> tuple[Sequence[Draft], np.ndarray]:
        kept, kept_degrees = self.leaders(), list(self.state.get("degrees", ()))
        if kept and self.plan.degrees is None:
            sequences = [self._mutated(kept_degrees[at % len(kept)], generator) for at in range(_BUILT_AN_UPDATE)]
        else:
            given = degree_sequences(self.plan.degrees, self.spec)
            sequences = [given[at % len(given)] for at in range(_BUILT_AN_UPDATE if kept else len(given))]
        items = list(zip(sequences, generator.integers(2**62, size=len(sequences)).tolist(), strict=True))
        drafts = kept + self.workers.map(partial(_grow_item, self.spec, self.masks), items)
        rewards = self.score(drafts, errors)
        finished = [self.candidates.admits(draft) for draft in drafts]
        best = np.lexsort((-rewards, np.logical_not(finished)))[:_KEPT]
        self.state["matrices"] = np.array([drafts[at].first_rows for at in best])
        self.state["degrees"] = np.array(kept_degrees + sequences)[best]
        return self.leaders(), rewards[best]

    def leaders(self) -> list[Draft]:
        return self.drafts_in("matrices")

    def _mutated(self, degrees: np.ndarray, generator: np.random.Generator) -> np.ndarray:
        """Some columns of one degree take another, a few or many of them. One time in five, none does."""
        changed = degrees.copy()
        for _ in range(generator.choice([0, 1, 1, 2, 2])):
            alike = np.flatnonzero(changed == generator.choice(changed))
            changed[alike[: round(len(alike) ** generator.random())]] += generator.choice([-2, -1, 1, 2])
        return np.sort(np.clip(changed, *degree_range(self.spec)))[::-1]


def classical_start(spec: Spec, masks: Sequence[Mask], generator: np.random.Generator) -> Draft:
    """For a method that changes a matrix and was given none: columns of degree 3, as far as the masks allow."""
    degrees = np.clip(np.full(spec.n // spec.lift, 3), *degree_range(spec))
    for _ in range(_TRIES_FOR_A_START):
        if (draft := grow(spec, masks, degrees, generator)).is_valid():
            break
        degrees[generator.integers(len(degrees))] += generator.choice([-1, 1])  # regular matrices often lack rank
        degrees = np.clip(degrees, *degree_range(spec))
    return draft


def _grow_item(spec: Spec, masks: Sequence[Mask], item: tuple[np.ndarray, int]) -> Draft:
    return grow(spec, masks, item[0], np.random.default_rng(item[1]))


def grow(spec: Spec, masks: Sequence[Mask], degrees: np.ndarray, generator: np.random.Generator) -> Draft:
    """`degrees` has one entry a block column. A column stays short if the masks leave it no room."""
    z = spec.lift

    def extend(draft: Draft, block_column: int) -> Draft | None:
        allowed = allowed_actions(draft, masks)[:, block_column * z : (block_column + 1) * z]
        return _with_best_edge(draft, block_column * z, allowed, generator) if allowed.any() else None

    return replace(fill_columns(family_of(spec).start(), degrees, spec.min_degree or 0, extend))  # without its caches


def _with_best_edge(draft: Draft, column: int, allowed: np.ndarray, generator: np.random.Generator) -> Draft:
    z, n, (block_rows, shifts) = draft.lift, draft.first_rows.shape[1], np.nonzero(allowed)
    rows = block_rows * z + -shifts % z  # where each circulant meets the block's first column
    distances = _distances(draft, column, -1)[rows]
    loads = draft.first_rows.sum(axis=1)[block_rows]
    best, best_distance = draft, -1
    for at in np.lexsort((generator.random(len(rows)), loads, -distances)):
        if distances[at] <= best_distance:
            break
        grown = draft.with_action(block_rows[at] * n + column + shifts[at])
        # The circulant's other edges may open a shorter way.
        distance = _distances(grown, column, rows[at])[rows[at]] if z > 1 else distances[at]
        if distance > best_distance:
            best, best_distance = grown, distance
    return best


def _distances(draft: Draft, column: int, unused_row: int) -> np.ndarray:
    code = draft.code()
    return _breadth_first(*code.graph.adjacency, code.graph.rows, column, unused_row)


@cached_kernel()
def _breadth_first(
    row_start: np.ndarray,
    columns: np.ndarray,
    column_start: np.ndarray,
    by_column: np.ndarray,
    rows: np.ndarray,
    root: int,
    unused_row: int,
) -> np.ndarray:
    """Edges from the column `root` to each row, without the edge between `root` and `unused_row`."""
    distances, depths = np.full(len(row_start) - 1, _UNREACHED), np.full(len(column_start) - 1, -1)
    queue, head, depths[root] = [np.int64(root)], 0, 0
    while head < len(queue):
        column = queue[head]
        head += 1
        for row in rows[by_column[column_start[column] : column_start[column + 1]]]:
            if distances[row] == _UNREACHED and not (column == root and row == unused_row):
                distances[row] = depths[column] + 1
                for other in columns[row_start[row] : row_start[row + 1]]:
                    if depths[other] < 0:
                        depths[other] = depths[column] + 2
                        queue.append(np.int64(other))
    return distances
