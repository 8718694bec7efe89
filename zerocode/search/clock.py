"""A deadline that several phases share."""

import math
import time


class Clock:
    """Without a limit, phases fall back on fixed amounts of work, and so repeat exactly."""

    def __init__(self, seconds: float = math.inf) -> None:
        self.deadline = time.monotonic() + seconds
        self._parts: list[tuple[Clock, float]] = []

    @property
    def limited(self) -> bool:
        return math.isfinite(self.deadline)

    @property
    def remaining(self) -> float:
        return max(self.deadline - time.monotonic(), 0.0)

    def shorten(self, seconds: float) -> None:
        self.deadline = min(self.deadline, time.monotonic() + seconds)
        for part, share in self._parts:
            part.shorten(seconds * min(share, 0.5))

    def part(self, share: float) -> "Clock":
        """A clock for a share of what remains. It is shortened with this one."""
        self._parts.append((Clock(self.remaining * share), share))
        return self._parts[-1][0]
