"""One chain of the local search: try small changes, and keep those that do better on the same noisy frames."""

import math
import time
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from zerocode.problem.families.registry import family_of
from zerocode.problem.masks import Mask
from zerocode.problem.reward import Effort
from zerocode.problem.spec import Spec
from zerocode.search.contest import Contest

_TRIES_ON_ONE_SAMPLE = 200


@dataclass(frozen=True)
class Chain:
    """A stretch of one chain, as a task for a worker. It ends after `tries` or at the effort's seconds."""

    spec: Spec
    masks: Sequence[Mask]
    ebn0_db: float
    effort: Effort
    tries: float = math.inf
    lead: float = 0.3  # in standard errors, for a change to be kept

    def __call__(self, item: tuple[bytes, tuple[int, ...]]) -> tuple[bytes, float]:
        """The packed matrix at its end, and the seconds that a try took."""
        (packed, seed), spec, started = item, self.spec, time.monotonic()
        draft, tries = family_of(spec).unpack(packed), 0
        moves = family_of(spec).moves(self.masks, np.random.default_rng(seed))
        while not tries or (tries < self.tries and time.monotonic() - started < self.effort.seconds):
            if tries % _TRIES_ON_ONE_SAMPLE == 0:  # new noise, before the chain adapts to the old
                effort = replace(self.effort, seconds=self.effort.seconds / 3)
                contest, seen = Contest(spec, draft, effort, (*seed, tries), self.ebn0_db), {draft.packed()}
            tries += 1
            if (other := moves.neighbour(draft)) is not None and other.packed() not in seen:
                seen.add(other.packed())
                contest.challenge(other, self.lead)
                draft = contest.holder
        return draft.packed(), (time.monotonic() - started) / tries
