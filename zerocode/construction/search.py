"""What a run needs of any method, learned or not."""

import math
from collections.abc import Callable
from pathlib import Path
from typing import Any

from zerocode.construction.candidates import Candidates
from zerocode.construction.clock import Clock
from zerocode.construction.draft import Draft
from zerocode.construction.spec import Spec


class Search:
    """It advances in updates, each a row of `history`, and keeps the best matrices that it meets.

    `candidates` are scored `backoff_db` below the design point. `first_best` led them after the first update.
    """

    spec: Spec
    history: list[dict[str, Any]]
    candidates: Candidates
    backoff_db: float = 0.0
    first_best: Draft | None = None
    steps: int = 0
    device: str = "cpu"

    def update(
        self, progress: float = 0.0, deadline: float = math.inf, interrupted: Callable[[], bool] = lambda: False
    ) -> bool:
        """False if it has nothing more to try, or was stopped first.

        `progress` runs from 0 to 1, and `deadline` is on time.monotonic().
        """
        return False

    def conclude(self, seed: tuple[int, ...], clock: Clock) -> tuple[list[Draft], tuple[int, ...]]:
        """The candidates for the library, best first; and the actions of one episode, if there are episodes."""
        return [draft for draft, _ in self.candidates.ranked()], ()

    def save(self, folder: Path) -> None:
        """Write what a resume needs."""

    def restore(self, folder: Path) -> None:
        """Go on from what `save` wrote, if it has."""

    def close(self) -> None:
        """Free what the garbage collector would not."""
