"""Mean-shift importance sampling around error events: small sets of bits whose joint noise makes the decoder fail.

Annealing can miss an error event that is rare in strong noise and dominant in weak noise. Such events are small, so a
search of the Tanner graph can list candidates. For each, `find_instantons` looks for its instanton: the noise vector of
least energy on those bits that defeats the decoder with no other noise. The instantons are the means of the sampling
density. Noise is in standard deviations, and a vector's energy is half its squared norm.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from zerocode.codes.analysis.measures import largest_lift
from zerocode.codes.code import Code
from zerocode.simulation.rare.annealing import Sample
from zerocode.simulation.rare.failure_region import FailureRegion

# Each sample costs a pass over all components. With a large lifting size, the least number of orbits takes precedence.
_MOST_COMPONENTS, _FEWEST_ORBITS = 8000, 100
# A component's share is exp(-_TEMPERING × energy). An instanton is only a rough guide to an event's probability, so
# the factor is below 1, which gives the less likely events more samples.
_TEMPERING = 0.5
_VECTORS_AT_ONCE, _SETS_AT_ONCE = 256, 1024  # these bound the size of the dense temporary arrays

_LARGEST_SHIFT, _BISECTIONS = 3.0, 5  # in symbol amplitudes; the bisections resolve it to about a tenth of one
# Each round of the random search is (the share of the instantons that take part, lowest energy first; tries for each).
_SEARCH_ROUNDS = ((1, 10), (1 / 3, 24), (1 / 12, 60))
_SCATTER, _SHRINK = (
    0.25,
    0.975,
)  # a try scatters the entries log-normally by the first, and scales the norm by the second


@dataclass(frozen=True)
class ShiftMixture:
    """The sampling density: a mixture of unit-variance normal densities, one for each error event."""

    shifts: sparse.csr_array  # [component, n]: the means
    shares: np.ndarray  # [component]: the mixture's probabilities, which sum to 1

    @classmethod
    def of(cls, instantons: sparse.csr_array, code: Code) -> "ShiftMixture":
        """Return the mixture of the instantons of lowest energy, each with all its quasi-cyclic shifts."""
        lift, energies = largest_lift(code), _energies(instantons)
        chosen = np.argsort(energies, kind="stable")[: max(_MOST_COMPONENTS // lift, _FEWEST_ORBITS)]
        columns = np.arange(code.n)
        block_starts = columns - columns % lift
        rotated = [instantons[chosen][:, block_starts + (columns + step) % lift] for step in range(lift)]
        shares = np.tile(np.exp(_TEMPERING * (energies.min() - energies[chosen])) + 1e-30, lift)
        return cls(sparse.vstack(rotated, format="csr"), shares / shares.sum())

    def mixed(self, other: "ShiftMixture", share: float) -> "ShiftMixture":
        """Return the mixture in which `other` has that share, and this one the rest."""
        shares = np.concatenate([(1 - share) * self.shares, share * other.shares])
        return ShiftMixture(sparse.vstack([self.shifts, other.shifts], format="csr"), shares)

    def sample(self, frames: int, region: FailureRegion, ratio_floor: float) -> Sample:
        """Draw noise from the mixture, and return its failures. Their weights sum to the FER near the error events.

        With r the mixture's density over the channel's, a vector's weight is 1 / (r + `ratio_floor`) and not 1 / r.
        That bounds the weights, but leaves out the part of each vector's probability that `uncounted_share` gives.
        """
        vectors = region.normal(frames)
        shifts = self.shifts[region.generator.choice(len(self.shares), frames, p=self.shares)].tocoo()
        vectors[shifts.row, shifts.col] += shifts.data
        counts = region.wrong_bits(vectors)
        vectors, counts = vectors[counts > 0], counts[counts > 0]
        return Sample(vectors, counts, 1 / (self._density_ratios(vectors) + ratio_floor) / frames)

    def uncounted_share(self, vectors: np.ndarray, ratio_floor: float) -> np.ndarray:
        """Return the share of each vector's probability that `sample` leaves for another estimator to count."""
        return ratio_floor / (self._density_ratios(vectors) + ratio_floor)

    def _density_ratios(self, vectors: np.ndarray) -> np.ndarray:
        """Return the mixture's density over the channel's at each vector, by log-sum-exp over the components."""
        offsets = (np.log(self.shares) - _energies(self.shifts)).astype(np.float32)[:, None]
        ratios = np.empty(len(vectors))
        for start in range(0, len(vectors), _VECTORS_AT_ONCE):
            part = slice(start, start + _VECTORS_AT_ONCE)
            logs = self.shifts @ np.ascontiguousarray(vectors[part].T)
            logs += offsets
            largest = logs.max(axis=0)
            logs -= largest
            scaled = np.exp(np.maximum(logs, -60, out=logs), out=logs).sum(axis=0)
            ratios[part] = scaled * np.exp(np.minimum(largest, 600).astype(float))
        return ratios


def find_instantons(sets: Iterable[tuple[int, ...]], region: FailureRegion) -> sparse.csr_array | None:
    """Return an approximate instanton [set, n] for each set of columns that can cause a failure, or None if none can.

    Of sets that are quasi-cyclic shifts of each other, only one is kept. The search starts with the same shift on all
    bits of a set. It then reshapes the best ones, because in some sets a few bits of high degree do most of the harm.
    """
    transmitted_parts = (tuple(column for column in each if region.is_sent[column]) for each in sets)
    distinct = _orbit_representatives(filter(None, transmitted_parts), largest_lift(region.job.code))
    parts = [
        _least_equal_shifts(distinct[start : start + _SETS_AT_ONCE], region)
        for start in range(0, len(distinct), _SETS_AT_ONCE)
    ]
    if not (count := sum(part.shape[0] for part in parts)):
        return None
    instantons = sparse.vstack(parts, format="csr")
    for share, tries in _SEARCH_ROUNDS:
        instantons = instantons[np.argsort(_energies(instantons), kind="stable")]
        best = int(np.ceil(count * share))
        parts = [
            _reshaped(instantons[start : min(start + _SETS_AT_ONCE, best)], tries, region)
            for start in range(0, best, _SETS_AT_ONCE)
        ]
        instantons = sparse.vstack([*parts, instantons[best:]], format="csr")
    return instantons


def _energies(shifts: sparse.csr_array) -> np.ndarray:
    return shifts.power(2).sum(axis=1).astype(float) / 2


def _least_equal_shifts(sets: Sequence[tuple[int, ...]], region: FailureRegion) -> sparse.csr_array:
    """Bisect for the least equal shift of each set's bits that causes a failure. Drop the sets that never fail."""
    sizes = [len(each) for each in sets]
    shifts = sparse.csr_array(
        (np.full(sum(sizes), -1, np.float32), np.concatenate(sets), np.cumsum([0, *sizes])), (len(sets), region.n)
    )
    background = _tie_breaking_noise(len(sets), region)
    high = np.full(len(sets), _LARGEST_SHIFT * region.amplitude, np.float32)
    low, has_failed = np.zeros_like(high), np.zeros(len(sets), bool)
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        fails = _causes_failure(shifts, shifts.data * np.repeat(middle, sizes), background, region)
        low, high = np.where(fails, low, middle), np.where(fails, middle, high)
        has_failed |= fails
    shifts.data *= np.repeat(high, sizes)
    return shifts[np.flatnonzero(has_failed)]


def _reshaped(shifts: sparse.csr_array, tries: int, region: FailureRegion) -> sparse.csr_array:
    """Lower each row's energy by random search, which keeps every try that still causes a failure."""
    sizes, starts = np.diff(shifts.indptr), shifts.indptr[:-1]
    background = _tie_breaking_noise(shifts.shape[0], region)
    for _ in range(tries):
        tried = shifts.data * np.exp(_SCATTER * region.generator.standard_normal(shifts.nnz, np.float32))
        scales = _SHRINK * np.sqrt(np.add.reduceat(shifts.data**2, starts) / np.add.reduceat(tried**2, starts))
        tried *= np.repeat(scales, sizes)
        fails = _causes_failure(shifts, tried, background, region)
        shifts.data = np.where(np.repeat(fails, sizes), tried, shifts.data)
    return shifts


def _causes_failure(
    pattern: sparse.csr_array, values: np.ndarray, background: np.ndarray, region: FailureRegion
) -> np.ndarray:
    """Return whether each row of `background` fails once `values` are written at the non-zero places of `pattern`."""
    vectors = background.copy()
    vectors[np.repeat(np.arange(len(vectors)), np.diff(pattern.indptr)), pattern.indices] = values
    return region.wrong_bits(vectors) > 0


def _tie_breaking_noise(frames: int, region: FailureRegion) -> np.ndarray:
    """Return noise [frames, n] that is just strong enough to break ties. A punctured bit's LLR is tiny already."""
    return region.normal(frames) * np.where(region.is_sent, 1e-3, 1).astype(np.float32)


def _orbit_representatives(sets: Iterable[tuple[int, ...]], lift: int) -> list[tuple[int, ...]]:
    """Return one set of columns for each orbit under the quasi-cyclic shift.

    The representative is the lexically least of the shifts that put a member at the start of the set's first block.
    """

    def rotated(columns: tuple[int, ...], step: int) -> tuple[int, ...]:
        return tuple(sorted(column - column % lift + (column - step) % lift for column in columns))

    representatives = []
    for each in sets:
        steps = [column % lift for column in each if column // lift == each[0] // lift]
        representatives.append(min(rotated(each, step) for step in steps))
    return list(dict.fromkeys(representatives))
