"""A run's budget, and how its time is shared."""

import math
from enum import Enum, auto
from typing import NamedTuple

from pydantic import Field

from zerocode.search.clock import Clock
from zerocode.search.plan import Plan
from zerocode.search.scoring import is_too_rare_to_sample
from zerocode.settings import Settings


class Phase(Enum):
    START_UP = auto()
    LIFTS = auto()
    TRAINING = auto()
    GATHERING = auto()  # of the search's best drafts; for a policy, by rollouts
    SHORTLIST = auto()  # a first race, for the start of the local search
    STAGES = auto()  # measuring the best code before the local search
    LOCAL_SEARCH = auto()
    DESCENT = auto()  # local search at the other edge counts
    RACE = auto()
    MEASURING = auto()  # the library's other codes
    MEASURING_BEST = auto()


class FixedCosts(NamedTuple):
    """The seconds that a run takes whatever its budget. Writing includes the report, MLflow and stopping Ray."""

    start_up: float
    writing: float


WITH_OWN_RAY = FixedCosts(start_up=12, writing=8)
WITH_LOCAL_POOL = FixedCosts(start_up=5, writing=4)
AS_TRIAL = FixedCosts(start_up=0, writing=2)
# The rest is shared in percent. Choosing the structure takes its share first, and the others divide what it leaves.
# Time that a phase does not use goes to the later ones.
# fmt: off
_SHARES = {
    #                     with training     without
    #       local search:  yes   no        yes   no
    Phase.LIFTS:          ((25,  25),     (50,   50)),
    Phase.TRAINING:       ((29,  76),     ( 0,    0)),
    Phase.GATHERING:      (( 5,   4),     (25,   25)),
    Phase.SHORTLIST:      (( 2,   0),     ( 3,    0)),
    Phase.STAGES:         (( 1,   0),     ( 1,    0)),
    Phase.LOCAL_SEARCH:   ((47,   0),     (52,    0)),
    Phase.DESCENT:        (( 5,   0),     ( 5,    0)),
    Phase.RACE:           (( 6,  14),     ( 8,   41)),
    Phase.MEASURING:      (( 3,   3),     ( 3,   19)),
    Phase.MEASURING_BEST: (( 2,   3),     ( 3,   15)),
}
# fmt: on
_WRITING_SECONDS_A_BLOCK_COLUMN = 0.02  # a library has about two codes for each
_LEAST_FINISHING_SECONDS = 5.0  # past the budget if need be: a run always leaves a library
_MOST_MEASURING_SECONDS = 1200.0  # by then the figures have reached their frame limits
# Of the whole, for a link's final figures; and their least and most seconds, without and with rare-event sampling.
_VERDICT_SHARE, _VERDICT_SECONDS, _RARE_VERDICT_SECONDS = 0.06, (2.5, 60.0), (40.0, 240.0)


class Budget(Settings):
    """`minutes` bounds the whole run, resumes included; `steps` bounds training. The first to end counts."""

    minutes: float | None = Field(default=None, gt=0)
    steps: int | None = Field(default=None, ge=1)

    @property
    def is_set(self) -> bool:
        return self.minutes is not None or self.steps is not None

    def exceeds(self, other: "Budget") -> bool:
        limits = (self.minutes, other.minutes), (self.steps, other.steps)
        return any(old is not None and (new is None or new > old) for new, old in limits)

    def describe(self) -> str:
        limits = [
            f"{self.minutes:.3g} min" if self.minutes else "",
            f"{self.steps:,} steps" if self.steps else "",
        ]
        return " or ".join(filter(None, limits))


class TimeShares:
    """Deals out the time that is left of a budget, phase by phase."""

    def __init__(self, plan: Plan, budget: Budget, spent: float, trains: bool, costs: FixedCosts) -> None:
        self.trains, self.polishes = trains, plan.training.polish
        total = (budget.minutes or math.inf) * 60
        writing = costs.writing + _WRITING_SECONDS_A_BLOCK_COLUMN * plan.spec.columns / plan.spec.lift
        self.verdict_seconds = _verdict_seconds(plan, total)
        closing = writing + (self.verdict_seconds if budget.minutes else 0)
        self.clock = Clock(total - spent - closing)
        working = max(total - costs.start_up - closing, 0)
        if plan.left_open:
            working *= 1 - self._share(Phase.LIFTS) / 100
        self._finishing_seconds = self._kept_from_training(working) if self.clock.limited else 0.0

    @property
    def training_left(self) -> float:
        return max(self.clock.remaining - self._finishing_seconds, 0.0)

    def clock_for(self, phase: Phase) -> Clock:
        """For a phase that begins now."""
        if phase is Phase.LIFTS:
            return self.clock.part(self._share(phase) / 100)
        to_come = sum(self._share(later) for later in _SHARES if later.value >= phase.value)
        return self.clock.part(self._share(phase) / to_come) if self._share(phase) else Clock(0)

    def end_training(self, has_trained: bool, steps_ran_out: bool) -> None:
        """Of two budgets the first to end counts, so minutes that the steps left over are not used."""
        self.trains = has_trained
        if self.clock.limited:
            seconds = min(self.clock.remaining, self._finishing_seconds if steps_ran_out else math.inf)
            self.clock = Clock(max(seconds, _LEAST_FINISHING_SECONDS))

    def hurry(self) -> None:
        """Finish in the least time, without local search. Safe in a signal handler."""
        self.polishes, self.verdict_seconds = False, 0.0
        self.clock.shorten(_LEAST_FINISHING_SECONDS)

    def _share(self, phase: Phase) -> int:
        return _SHARES[phase][not self.trains][not self.polishes]

    def _kept_from_training(self, working: float) -> float:
        local_search = working * (self._share(Phase.LOCAL_SEARCH) + self._share(Phase.DESCENT)) / 100
        the_rest = working * (1 - self._share(Phase.TRAINING) / 100) - local_search
        return max(local_search + min(the_rest, _MOST_MEASURING_SECONDS), _LEAST_FINISHING_SECONDS)


def _verdict_seconds(plan: Plan, total: float) -> float:
    if not plan.spec.fer:
        return 0.0
    least, most = _RARE_VERDICT_SECONDS if is_too_rare_to_sample(plan.spec) else _VERDICT_SECONDS
    return min(max(total * _VERDICT_SHARE, least), most) if math.isfinite(total) else math.inf
