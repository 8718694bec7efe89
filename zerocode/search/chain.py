"""One chain of the local search: try small changes, and keep those that do better on the same noisy frames."""

import math
import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from zerocode.problem.draft import Draft
from zerocode.problem.families.registry import family_of
from zerocode.problem.masks import Mask
from zerocode.problem.reward import Effort
from zerocode.problem.spec import Spec
from zerocode.simulation.hard_frames import HardFrames

_LOOKS = np.array([0, 1, 2, 4, 8, 16, 32]) / 32  # shares of the frames after which a poor change is dropped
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
                frames = HardFrames(effort.job(spec, draft.code(), (*seed, tries), self.ebn0_db))
                losses, seen = frames.losses(draft.code(), spec.objective), {draft.packed()}
            tries += 1
            if (other := moves.neighbour(draft)) is not None and other.packed() not in seen:
                seen.add(other.packed())
                if (lower := losses_if_lower(other, losses, frames, spec.objective, self.lead)) is not None:
                    draft, losses = other, lower
        return draft.packed(), (time.monotonic() - started) / tries


def losses_if_lower(
    draft: Draft, to_beat: np.ndarray, frames: HardFrames, objective: str, lead: float
) -> np.ndarray | None:
    """A sequential paired test: it allows a deficit of one standard error at first, and asks for a lead at last."""
    code, losses = draft.code(), np.zeros(len(frames))
    for share, (start, stop) in zip(_LOOKS[1:], pairwise((_LOOKS * len(frames)).astype(int)), strict=True):
        losses[start:stop] = frames.losses(code, objective, start, stop)
        gaps = losses[:stop] - to_beat[:stop]
        if gaps.sum() > math.sqrt(np.square(gaps).sum()) * (1 - (1 + lead) * math.sqrt(share)):
            return None
    return losses if losses.sum() < to_beat.sum() else None
