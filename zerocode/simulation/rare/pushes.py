"""The weakest push on a set of bits that makes the decoder fail with no other noise: the set's instanton."""

from collections.abc import Iterable, Sequence

import numpy as np
from scipy import sparse

from zerocode.codes.analysis.measures import largest_lift
from zerocode.simulation.rare.failures import Failures

_LARGEST_PUSH = 3.0  # in symbol amplitudes
_HALVINGS = 5
# Each round reshapes the best share of the pushes, by so many tries. A try scatters the entries and shrinks the whole.
_ROUNDS = ((1, 10), (1 / 3, 24), (1 / 12, 60))
_SCATTER, _SHRINK = 0.25, 0.975
_AT_ONCE = 1024


def weakest_pushes(sets: Iterable[tuple[int, ...]], failures: Failures) -> sparse.csr_array | None:
    """A row for each set that can be made to fail, in deviations. Of sets that are shifts of each other, one stays.

    An even push would misjudge sets in which a few bits of high degree do the harm.
    """
    sent = filter(None, (tuple(filter(failures.is_sent.__getitem__, each)) for each in sets))
    distinct = _one_of_each_orbit(sent, largest_lift(failures.job.code))
    parts = [_even(distinct[start : start + _AT_ONCE], failures) for start in range(0, len(distinct), _AT_ONCE)]
    if not (count := sum(part.shape[0] for part in parts)):
        return None
    pushes = sparse.vstack(parts, format="csr")
    for share, tries in _ROUNDS:
        pushes, best = pushes[np.argsort(energies_of(pushes), kind="stable")], int(np.ceil(count * share))
        parts = [_reshaped(pushes[at : min(at + _AT_ONCE, best)], tries, failures) for at in range(0, best, _AT_ONCE)]
        pushes = sparse.vstack([*parts, pushes[best:]], format="csr")
    return pushes


def energies_of(pushes: sparse.csr_array) -> np.ndarray:
    return pushes.power(2).sum(axis=1).astype(float) / 2


def _even(sets: Sequence[tuple[int, ...]], failures: Failures) -> sparse.csr_array:
    """By bisection."""
    sizes = [len(each) for each in sets]
    units = sparse.csr_array(
        (np.full(sum(sizes), -1, np.float32), np.concatenate(sets), np.cumsum([0, *sizes])), (len(sets), failures.n)
    )
    high, ties = np.full(len(sets), _LARGEST_PUSH * failures.amplitude, np.float32), _ties(len(sets), failures)
    low, ever = np.zeros_like(high), np.zeros(len(sets), bool)
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        fails = _fails(units, units.data * np.repeat(middle, sizes), ties, failures)
        low, high, ever = np.where(fails, low, middle), np.where(fails, middle, high), ever | fails
    units.data *= np.repeat(high, sizes)
    return units[np.flatnonzero(ever)]


def _reshaped(pushes: sparse.csr_array, tries: int, failures: Failures) -> sparse.csr_array:
    sizes, starts, ties = np.diff(pushes.indptr), pushes.indptr[:-1], _ties(pushes.shape[0], failures)
    for _ in range(tries):
        tried = pushes.data * np.exp(_SCATTER * failures.generator.standard_normal(pushes.nnz, np.float32))
        scales = _SHRINK * np.sqrt(np.add.reduceat(pushes.data**2, starts) / np.add.reduceat(tried**2, starts))
        tried *= np.repeat(scales, sizes)
        pushes.data = np.where(np.repeat(_fails(pushes, tried, ties, failures), sizes), tried, pushes.data)
    return pushes


def _fails(pattern: sparse.csr_array, values: np.ndarray, ties: np.ndarray, failures: Failures) -> np.ndarray:
    vectors = ties.copy()
    vectors[np.repeat(np.arange(len(ties)), np.diff(pattern.indptr)), pattern.indices] = values
    return failures.wrong_bits(vectors) > 0


def _ties(frames: int, failures: Failures) -> np.ndarray:
    """Just enough noise to break them."""
    return failures.normal(frames) * np.where(failures.is_sent, 1e-3, 1).astype(np.float32)


def _one_of_each_orbit(sets: Iterable[tuple[int, ...]], size: int) -> list[tuple[int, ...]]:
    """Each shifted so that a member of its first block is that block's first column; of those, the least."""
    firsts = []
    for each in sets:
        steps = [column % size for column in each if column // size == each[0] // size]
        firsts.append(min(tuple(sorted(at - at % size + (at - step) % size for at in each)) for step in steps))
    return list(dict.fromkeys(firsts))
