"""Error counts, and the rates and 95% intervals that follow from them."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from scipy.special import betaincinv

_TAIL = 0.025  # on each side of a 95% interval


class Errors(NamedTuple):
    """The lost frames in a stretch of `frames` frames, in order, and the rejected ones, which fail a check."""

    frames: int
    positions: np.ndarray
    wrong_bits: np.ndarray
    weights: np.ndarray
    is_undetected: np.ndarray  # It passes every check. This is tested only with a CRC or with the rejections.
    rejected_positions: np.ndarray = np.zeros(0, np.int64)
    rejected_weights: np.ndarray = np.zeros(0)

    def first(self, count: int) -> "Errors":
        """Cut the stretch right after its `count`-th error, if it has that many."""
        if len(self.positions) < count:
            return self
        frames = int(self.positions[count - 1]) + 1
        is_kept = self.rejected_positions < frames
        return Errors(
            frames,
            self.positions[:count],
            self.wrong_bits[:count],
            self.weights[:count],
            self.is_undetected[:count],
            self.rejected_positions[is_kept],
            self.rejected_weights[is_kept],
        )

    @staticmethod
    def join(stretches: list["Errors"]) -> "Errors":
        """Return consecutive stretches as one."""
        starts = np.cumsum([0] + [stretch.frames for stretch in stretches])
        moved = [
            each._replace(positions=each.positions + start, rejected_positions=each.rejected_positions + start)
            for each, start in zip(stretches, starts, strict=False)
        ]
        _, *arrays = zip(*moved, strict=True)
        return Errors(int(starts[-1]), *map(np.concatenate, arrays))


@dataclass
class Sums:
    """The running sums of one value per frame, which is zero for a correct frame."""

    total: float = 0.0
    squares: float = 0.0
    largest: float = 0.0

    def add(self, values: np.ndarray) -> None:
        if len(values):
            self.total += float(values.sum())
            self.squares += float((values * values).sum())
            self.largest = max(self.largest, float(values.max()))

    @property
    def effective_count(self) -> float:
        """The number of equal values that would give the same relative precision."""
        return self.total**2 / self.squares if self.squares else 0.0


@dataclass
class Tally:
    """The counts of a simulation so far. The sums are weighted, and the plain counts are not."""

    counted_bits: int
    frames: int = 0
    frame_errors: int = 0
    bit_errors: int = 0
    seconds: float = 0.0
    per_frame: Sums = field(default_factory=Sums)
    per_bit: Sums = field(default_factory=Sums)
    undetected: Sums = field(default_factory=Sums)
    rejected: Sums = field(default_factory=Sums)

    def add(self, errors: Errors) -> None:
        self.frames += errors.frames
        self.rejected.add(errors.rejected_weights)
        if len(errors.positions):
            self.frame_errors += len(errors.positions)
            self.bit_errors += int(errors.wrong_bits.sum())
            self.per_frame.add(errors.weights)
            self.undetected.add(errors.weights[errors.is_undetected])
            self.per_bit.add(errors.weights * errors.wrong_bits / self.counted_bits)


def interval(sums: Sums, frames: int, weighted: bool = False) -> tuple[float, float]:
    """Return the Clopper-Pearson interval at the effective sample size (Korn and Graubard).

    For plain frame errors this is the exact binomial interval. For bit errors, which cluster in frames,
    the sample size comes from the variance between frames. With no error, nothing is known of the
    clusters, and the bound is that of the FER. Weights have a long upper tail, so for them the upper end
    allows for one more error as heavy as the heaviest seen (Fay and Feuer).
    """
    upper = sums
    if weighted and sums.total:
        upper = Sums(sums.total + sums.largest, sums.squares + sums.largest**2)
    errors, trials = _as_binomial(sums, frames)
    low = betaincinv(errors, trials - errors + 1, _TAIL) if errors else 0.0
    errors, trials = _as_binomial(upper, frames)
    high = betaincinv(errors + 1, trials - errors, 1 - _TAIL) if errors < trials else 1.0
    return float(low), float(high)


def _as_binomial(sums: Sums, frames: int) -> tuple[float, float]:
    """Return the errors and the trials of the binomial sample that has the same mean and variance."""
    mean = min(sums.total / frames, 1.0)
    variance = sums.squares / frames - mean**2
    trials = frames * mean * (1 - mean) / variance if variance > 1e-9 * mean**2 and mean < 1 else frames
    return mean * trials, trials
