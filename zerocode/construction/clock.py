"""A deadline that several phases share."""

import math
import time


class Clock:
    """Without a limit, phases fall back on fixed amounts of work, and so repeat exactly."""

    def __init__(self, seconds: float = math.inf) -> None:
        self.deadline = time.monotonic() + seconds

    @property
    def limited(self) -> bool:
        return math.isfinite(self.deadline)

    @property
    def remaining(self) -> float:
        return max(self.deadline - time.monotonic(), 0.0)

    def shorten(self, seconds: float) -> None:
        self.deadline = min(self.deadline, time.monotonic() + seconds)

    def part(self, share: float) -> "Clock":
        """A clock for a share of what remains. It also ends when this one is shortened."""
        return _Part(self, share)


class _Part(Clock):
    def __init__(self, whole: Clock, share: float) -> None:
        super().__init__(whole.remaining * share)
        self._whole = whole

    @property
    def remaining(self) -> float:
        return min(super().remaining, self._whole.remaining * 0.6)
