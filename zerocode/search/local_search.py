"""Local search with the decoder in the loop.

Chains advance in rounds. Few frames make their test lenient and many make it strict, so raising the number anneals.
The worse chains drop out on the way.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from zerocode.problem.draft import Draft
from zerocode.problem.families.registry import family_of, masks_of
from zerocode.problem.flipping import flipped
from zerocode.problem.floor import forecasts
from zerocode.problem.masks import Mask, is_finished
from zerocode.problem.reward import Effort, Score, score
from zerocode.problem.spec import Spec
from zerocode.search.aim import followed
from zerocode.search.chain import Chain
from zerocode.search.clock import Clock
from zerocode.search.fresh_starts import alternate, alternate_kinds, fresh_starts
from zerocode.search.scoring import Noise, affordable_backoff, toward_rarity
from zerocode.workers.base import Workers

_FIRST_ERRORS, _ERROR_GROWTH, _FRAMES_PER_ERROR = 1500, 10, 1000
_FIRST_LEAD, _LAST_LEAD = 0.3, 1.4
_USUAL_FRAMES_PER_ERROR = 50  # the noise rises until errors are this common
_RARITY_GROWTH = 4  # of errors, to the end of the longest search with forecasts
_BENEFIT_OF_DOUBT = 0.01  # in reward, for changes that each passed their own test
_PROBE_SHARE, _FRESH_SHARE, _JUDGING_SHARE = 0.02, 0.05, 0.1
_ROUNDS, _LONGEST_ROUND_SECONDS = 12, 10.0
_TRIES_PER_CIRCULANT = 60  # a search that can afford more than this starts several chains
_MOST_CHAINS, _ONE_CHAIN_FROM = 128, 0.85
_BOTH_KINDS_UNTIL, _TOO_SHORT_FOR_BOTH = 0.45, 0.8  # in progress, and in first strictness


@dataclass(frozen=True)
class Schedule:
    """The defaults are the fixed amount of work without a clock. Progress and strictness run up to 1."""

    rounds: int = 2
    at_once: int = 2  # chains
    tries: float = 100  # of a chain in a round
    first_field: float = 1
    first_strictness: float = 0.3

    @classmethod
    def fitting(cls, seconds: float, seconds_a_try: float, circulants: int, cores: int) -> "Schedule":
        affordable = seconds * cores / seconds_a_try / (_TRIES_PER_CIRCULANT * circulants)
        return cls(
            rounds=max(_ROUNDS, math.ceil(seconds / _LONGEST_ROUND_SECONDS)),
            at_once=cores,
            tries=math.inf,
            first_field=min(max(affordable**0.75, 1), _MOST_CHAINS),
            first_strictness=1 / (1 + affordable / 2),  # a short search has no time to mend lenient choices
        )

    def starts(self, chains: list[Draft], progress: float) -> list[Draft]:
        """From chains ranked best first. Once they have been compared, idle cores run copies of the best."""
        field = round(self.first_field ** max(1 - progress / _ONE_CHAIN_FROM, 0))
        if progress < _BOTH_KINDS_UNTIL and self.first_strictness < _TOO_SHORT_FOR_BOTH:
            chains, field = alternate_kinds(chains), max(field, 2)
        count = math.ceil(field / self.at_once) * self.at_once
        return [chains[at % min(field if progress else count, len(chains))] for at in range(count)]

    def errors_and_lead(self, progress: float) -> tuple[float, float]:
        strictness = self.first_strictness + (1 - self.first_strictness) * progress
        errors = _FIRST_ERRORS * (_ERROR_GROWTH * math.sqrt(self.first_field)) ** strictness
        return errors, _FIRST_LEAD + (_LAST_LEAD - _FIRST_LEAD) * strictness


@dataclass(frozen=True)
class Standing:
    """A local search between two rounds. `met` holds the best two chains of each round, the latest first.

    Its noise is drawn at `ebn0_db`. A link's design point, `design_db`, follows the best chain.
    """

    schedule: Schedule
    ebn0_db: float
    design_db: float
    chains: list[Draft]
    met: list[Draft]
    rounds_done: int = 0

    @property
    def finalists(self) -> list[Draft]:
        return list({draft.packed(): draft for draft in self.met}.values())


def polish(spec: Spec, leaders: Sequence[Draft], seed: tuple[int, ...], workers: Workers, clock: Clock) -> list[Draft]:
    """From finished drafts, best first: where the chains stood after each round, the most promising first."""
    return go_on(spec, begin(spec, leaders, seed, workers, clock), seed, workers, clock).finalists


def begin(spec: Spec, leaders: Sequence[Draft], seed: tuple[int, ...], workers: Workers, clock: Clock) -> Standing:
    """Fit a schedule to the clock, and add fresh starts to the leaders."""
    seed, total, schedule = (*seed, Noise.POLISH), clock.remaining, Schedule()
    level = spec.ebn0_db - affordable_backoff(spec, leaders[0], seed, _USUAL_FRAMES_PER_ERROR)
    if clock.limited:
        effort = replace(_effort(_FIRST_ERRORS), seconds=total * _PROBE_SHARE)
        _, seconds_a_try = Chain(spec, masks_of(spec), level, effort, schedule.tries)((leaders[0].packed(), seed))
        seconds_a_try *= math.sqrt(spec.lift)  # a change of more edges needs more frames than the probe's
        schedule = Schedule.fitting(total, seconds_a_try, len(leaders[0].actions), workers.count)
    fresh = fresh_starts(spec, level, seed, workers, clock.part(_FRESH_SHARE))
    return Standing(schedule, level, spec.ebn0_db, alternate(leaders, fresh), [])


def go_on(
    spec: Spec,
    standing: Standing,
    seed: tuple[int, ...],
    workers: Workers,
    clock: Clock,
    save: Callable[[Standing], None] = lambda standing: None,
) -> Standing:
    """Share the clock among the rounds that are left. `save` is called after each."""
    while clock.remaining and (rounds_left := standing.schedule.rounds - standing.rounds_done):
        spec = spec.at(standing.design_db) if spec.fer else spec
        chains, leaders_score = _round(spec, standing, (*seed, Noise.POLISH), workers, clock.remaining / rounds_left)
        standing = replace(standing, chains=chains, met=chains[:2] + standing.met, rounds_done=standing.rounds_done + 1)
        standing = _with_levels_moved(spec, standing, leaders_score)
        save(standing)
    return standing


def _round(
    spec: Spec, standing: Standing, seed: tuple[int, ...], workers: Workers, seconds: float
) -> tuple[list[Draft], Score]:
    """The chains after it, best first, and the score of the first."""
    schedule, level, done, masks = standing.schedule, standing.ebn0_db, standing.rounds_done, masks_of(spec)
    progress = done / schedule.rounds
    starts, (errors, lead) = schedule.starts(standing.chains, progress), schedule.errors_and_lead(progress)
    errors *= math.sqrt(spec.lift) if math.isfinite(seconds) else 1
    effort = _effort(errors).within((1 - _JUDGING_SHARE) * seconds, len(starts), workers)
    chain = Chain(spec, masks, level, effort, schedule.tries, lead)
    ends = workers.map(chain, [(draft.packed(), (*seed, done, at)) for at, draft in enumerate(starts)])
    chains = [family_of(spec).unpack(packed) for packed in dict.fromkeys(packed for packed, _ in ends)]
    merged = _merged(spec, starts[0], chains, masks) if len(set(starts)) == 1 else []
    chains = merged + chains
    effort = _effort(4 * errors).within(_JUDGING_SHARE * seconds, len(chains), workers)
    scores = score(spec, chains, [(*seed, schedule.rounds + done)] * len(chains), effort, workers, level)
    rewards = np.array([each.reward for each in scores])
    rewards[: len(merged)] += _BENEFIT_OF_DOUBT
    order = np.argsort(-rewards, kind="stable")
    return [chains[at] for at in order], scores[order[0]]


def _with_levels_moved(spec: Spec, standing: Standing, leader: Score) -> Standing:
    """A forecast errs by a few percent, so a long search, which gets more precise, samples nearer the design point."""
    design_db = standing.design_db if spec.min_distance else followed(spec, leader.reward, standing.ebn0_db).ebn0_db
    level, schedule = standing.ebn0_db, standing.schedule
    if forecasts(spec):
        length = (1 - schedule.first_strictness) * standing.rounds_done / schedule.rounds
        rarity = leader.frames / max(leader.frame_errors, 1) / (_USUAL_FRAMES_PER_ERROR * _RARITY_GROWTH**length)
        level = toward_rarity(spec, level, rarity)
    return replace(standing, ebn0_db=min(level, design_db), design_db=design_db)


def _merged(spec: Spec, start: Draft, ends: list[Draft], masks: Sequence[Mask]) -> list[Draft]:
    """The changes of all copies of a chain together, if that is new and finished. In a large matrix they add up."""
    changes = np.flatnonzero(np.any([end.base_matrix != start.base_matrix for end in ends], axis=0))
    merged = flipped(start, changes.tolist(), masks, spec.positions.free)
    is_new = all(merged.packed() != end.packed() for end in ends)
    return [merged] if is_new and is_finished(merged, masks) else []


def _effort(errors: float) -> Effort:
    return Effort(round(errors), round(errors) * _FRAMES_PER_ERROR, importance=True)
