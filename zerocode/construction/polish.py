"""Local search with the decoder in the loop.

Each chain tries small changes, and keeps one when it does better on the same noisy frames. Few frames make that
test lenient and many make it strict, so raising their number anneals. The worse chains drop out on the way.
"""

import math
import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from zerocode.construction.clock import Clock
from zerocode.construction.constraints import Constraint, constraints_of, is_finished
from zerocode.construction.draft import Draft
from zerocode.construction.flipping import flipped
from zerocode.construction.moves import Moves
from zerocode.construction.profiles import alternate, alternate_kinds, fresh_starts
from zerocode.construction.scoring import Effort, Noise, affordable_backoff, score
from zerocode.construction.spec import Spec
from zerocode.simulation.hard_frames import HardFrames
from zerocode.simulation.workers import Workers

_FIRST_ERRORS, _ERROR_GROWTH, _FRAMES_PER_ERROR = 1500, 10, 1000
_LOOKS = np.array([0, 1, 2, 4, 8, 16, 32]) / 32  # shares of the frames after which a poor change is dropped
_TRIES_ON_ONE_SAMPLE, _TRIES_WITHOUT_CLOCK = 200, 100
_FIRST_LEAD, _LAST_LEAD = 0.3, 1.4  # in standard errors, for a change to be kept
_USUAL_FRAMES_PER_ERROR = 50  # the noise rises until errors are this common
_BENEFIT_OF_DOUBT = 0.01  # in reward, for changes that each passed their own test
_FRESH_SHARE = 0.05
_ROUNDS, _LONGEST_ROUND_SECONDS = 12, 10.0
_TRIES_PER_CIRCULANT = 60  # a search that can afford more than this starts several chains
_MOST_CHAINS, _ONE_CHAIN_FROM = 128, 0.85
_BOTH_KINDS_UNTIL, _TOO_SHORT_FOR_BOTH = 0.45, 0.8  # in progress, and in first strictness
_WITHOUT_CLOCK = {"chains": 2, "rounds": 2}


@dataclass(frozen=True)
class _Climb:
    """A stretch of one chain, as a task for a worker. It ends after `tries` or at the effort's seconds."""

    spec: Spec
    constraints: Sequence[Constraint]
    ebn0_db: float
    effort: Effort
    tries: float = math.inf
    lead: float = _FIRST_LEAD

    def __call__(self, item: tuple[bytes, tuple[int, ...]]) -> tuple[bytes, float]:
        """The packed matrix at its end, and the seconds that a try took."""
        (packed, seed), spec, started = item, self.spec, time.monotonic()
        draft, tries = Draft.unpack(packed, spec), 0
        moves = Moves(self.constraints, spec.positions.free, np.random.default_rng(seed))
        while not tries or (tries < self.tries and time.monotonic() - started < self.effort.seconds):
            if tries % _TRIES_ON_ONE_SAMPLE == 0:  # new noise, before the chain adapts to the old
                effort = replace(self.effort, seconds=self.effort.seconds / 3)
                frames = HardFrames(effort.job(spec, draft.code(), (*seed, tries), self.ebn0_db))
                losses, seen = frames.losses(draft.code(), spec.objective), {draft.packed()}
            tries += 1
            if (other := moves.neighbour(draft)) is not None and other.packed() not in seen:
                seen.add(other.packed())
                if (lower := _losses_if_lower(other, losses, frames, spec.objective, self.lead)) is not None:
                    draft, losses = other, lower
        return draft.packed(), (time.monotonic() - started) / tries


def _losses_if_lower(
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


def polish(
    spec: Spec,
    leaders: Sequence[Draft],
    seed: tuple[int, ...],
    workers: Workers,
    clock: Clock,
) -> list[Draft]:
    """From finished drafts, best first: where the chains stood after each round, the most promising first."""
    seed, total = (*seed, Noise.POLISH), clock.remaining
    level = spec.ebn0_db - affordable_backoff(spec, leaders[0], seed, _USUAL_FRAMES_PER_ERROR)
    climb = _Climb(spec, constraints_of(spec), level, _effort(_FIRST_ERRORS), _TRIES_WITHOUT_CLOCK)
    if clock.limited:
        probe = replace(climb, effort=replace(climb.effort, seconds=total / 50))
        _, seconds_a_try = probe((leaders[0].packed(), seed))
        affordable = total * workers.count / seconds_a_try / (_TRIES_PER_CIRCULANT * leaders[0].edges / spec.lift)
        first_field, fewest = min(max(affordable**0.75, 1), _MOST_CHAINS), workers.count
        first_strictness = 1 / (1 + affordable / 2)  # a short search has no time to mend lenient choices
        rounds, climb = max(_ROUNDS, math.ceil(total / _LONGEST_ROUND_SECONDS)), replace(climb, tries=math.inf)
    else:
        first_strictness, first_field, fewest, rounds = 0.3, 1, _WITHOUT_CLOCK["chains"], _WITHOUT_CLOCK["rounds"]
    fresh = fresh_starts(spec, level, seed, workers, clock.part(_FRESH_SHARE)) if spec.family == "ldpc" else []
    chains = alternate(leaders, fresh)
    met: list[Draft] = []
    for done in range(rounds):
        if not clock.remaining:
            break
        progress = done / rounds
        field = round(first_field ** max(1 - progress / _ONE_CHAIN_FROM, 0))
        if progress < _BOTH_KINDS_UNTIL and first_strictness < _TOO_SHORT_FOR_BOTH:
            chains, field = alternate_kinds(chains), max(field, 2)
        # Idle cores run copies of the best chains.
        count = math.ceil(field / fewest) * fewest
        starts = [chains[at % min(field if done else count, len(chains))] for at in range(count)]
        strictness = first_strictness + (1 - first_strictness) * progress
        effort = _effort(_FIRST_ERRORS * (_ERROR_GROWTH * math.sqrt(first_field)) ** strictness)
        lead = _FIRST_LEAD + (_LAST_LEAD - _FIRST_LEAD) * strictness
        seconds = clock.remaining / (rounds - done)
        task = replace(climb, effort=effort.within(0.9 * seconds, len(starts), workers), lead=lead)
        ends = workers.map(task, [(draft.packed(), (*seed, done, at)) for at, draft in enumerate(starts)])
        chains = [Draft.unpack(packed, spec) for packed in dict.fromkeys(packed for packed, _ in ends)]
        merged = _merged(spec, starts[0], chains, climb.constraints) if len(set(starts)) == 1 else []
        chains = merged + chains
        judging = _effort(4 * effort.frame_errors).within(0.1 * seconds, len(chains), workers)
        scores = score(spec, chains, [(*seed, rounds + done)] * len(chains), judging, workers, level)
        rewards = np.array([reward for reward, _ in scores])
        rewards[: len(merged)] += _BENEFIT_OF_DOUBT
        chains = [chains[at] for at in np.argsort(-rewards, kind="stable")]
        met = chains[:2] + met
    return list({draft.packed(): draft for draft in met}.values())


def _merged(spec: Spec, start: Draft, ends: list[Draft], constraints: Sequence[Constraint]) -> list[Draft]:
    """The changes of all copies of a chain together, if that is new and finished. In a large matrix they add up."""
    changes = np.flatnonzero(np.any([end.first_rows != start.first_rows for end in ends], axis=0))
    merged = flipped(start, changes.tolist(), constraints, spec.positions.free)
    is_new = all(merged.packed() != end.packed() for end in ends)
    return [merged] if is_new and is_finished(merged, constraints) else []


def _effort(errors: float) -> Effort:
    return Effort(round(errors), round(errors) * _FRAMES_PER_ERROR, importance=True)
