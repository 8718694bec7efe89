"""A run's budget, and how its time is shared among the stages of a design."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager
from enum import Enum, auto
from typing import NamedTuple

from pydantic import Field

from zerocode.search.config import SearchConfig
from zerocode.settings import Settings
from zerocode.workers.base import InWorkTime, Workers
from zerocode.workers.clock import Clock, work_time


class Stage(Enum):
    """The stages of a design, in their order. pipeline.py says what each does."""

    STRUCTURE = auto()
    TRAINING = auto()
    ROLLOUTS = auto()
    SHORTLIST = auto()
    LOCAL_SEARCH = auto()
    TRADE_OFF = auto()
    SELECTION = auto()
    DECODERS = auto()
    ENTRIES = auto()
    FINAL_REPORT = auto()


class Overheads(NamedTuple):
    """The seconds that a run takes whatever its budget. Writing includes the report, MLflow and stopping Ray."""

    start_up: float
    writing: float


WITH_OWN_RAY = Overheads(start_up=12, writing=8)
WITH_LOCAL_POOL = Overheads(start_up=3, writing=1.2)
AS_TRIAL = Overheads(start_up=0, writing=2)
_WRITING_SECONDS_PER_BLOCK_COLUMN = 0.02  # A library has about two codes per block column.

# The final report has a reserve of its own. Of the rest, choosing the structure takes its percentage first, and the
# other stages divide what it leaves in proportion to theirs. Time that a stage does not use goes to the later ones.
# fmt: off
_PERCENT = {
    #                      with training   without
    #        local search:  yes   no       yes   no
    Stage.STRUCTURE:      ((25,   25),    (50,   50)),
    Stage.TRAINING:       ((29,   74),    ( 0,    0)),
    Stage.ROLLOUTS:       (( 5,    4),    (25,   25)),
    Stage.SHORTLIST:      (( 3,    0),    ( 4,    0)),
    Stage.LOCAL_SEARCH:   ((47,    0),    (52,    0)),
    Stage.TRADE_OFF:      (( 6,    6),    ( 7,   10)),
    Stage.SELECTION:      (( 5,   10),    ( 6,   31)),
    Stage.DECODERS:       ((20,   20),    (40,   40)),  # only under a processor's budget
    Stage.ENTRIES:        (( 3,    3),    ( 3,   19)),
}
# fmt: on
# For a target FER, each edge count gets a short design of its own, and measuring its code takes half that time.
_PERCENT_FOR_A_TARGET = {Stage.TRADE_OFF: 13, Stage.ENTRIES: 6}
_FOR_SPARSER_CODES = (Stage.TRADE_OFF, Stage.ENTRIES)
# A rate-compatible code gains most from local search, which alone sees what each row does at each length.
_PERCENT_FOR_LENGTHS = {
    Stage.STRUCTURE: (25, 35),
    Stage.TRAINING: (8, 0),
    Stage.ROLLOUTS: (2, 4),
    Stage.LOCAL_SEARCH: (75, 90),
}
# A local search that only changes the placement has few moves to try.
_PERCENT_FOR_PLACEMENT = {Stage.SHORTLIST: 6, Stage.LOCAL_SEARCH: 15}
# With fewer core-seconds per bit, local search ties with training or loses to it (docs/results.md).
_LEAST_LOCAL_SEARCH_SECONDS_PER_BIT = 0.6
_LEAST_FINISHING_SECONDS = 3.0  # A run always leaves a library, past its budget if need be.
_MOST_SELECTION_SECONDS = 1200.0  # By then, selection and measurement have reached their limits of precision.
_REPORT_SHARE, _MOST_REPORT_SECONDS = 0.1, 240.0  # of the whole budget; the figures are then good to ±0.012 dB
_FIXED_SNR_REPORT_SHARE = 0.03  # That report has no reference code and no error floor.
# The least seconds in which two cores measure a code of 128 bits at a target above 1e-5, above 5e-7, and below that.
_REPORT_SECONDS, _LOW_TARGET_REPORT_SECONDS, _RARE_REPORT_SECONDS = 3.0, 12.0, 40.0
# Without minutes, the stages around training get work time for the code's size, and more after a longer training.
_WORK_SECONDS_PER_COLUMN, _WORK_SECONDS_PER_STEP = 0.04, 1e-4
_MEASURING_WORK_SECONDS = 20.0  # The measurements then end on their counts of errors, well within this time.


class Budget(Settings):
    """`minutes` bounds the whole run, resumes included, and `steps` bounds training. The first to end counts."""

    minutes: float | None = Field(default=None, gt=0)
    steps: int | None = Field(default=None, ge=1)

    @property
    def is_set(self) -> bool:
        """Whether it has either limit."""
        return self.minutes is not None or self.steps is not None

    def exceeds(self, other: "Budget") -> bool:
        """Return whether it raises or lifts a limit of the other budget."""
        limits = (self.minutes, other.minutes), (self.steps, other.steps)
        return any(old is not None and (new is None or new > old) for new, old in limits)

    def describe(self) -> str:
        """Return text such as "5 min or 3,000 steps"."""
        limits = [f"{self.minutes:.3g} min" if self.minutes else "", f"{self.steps:,} steps" if self.steps else ""]
        return " or ".join(filter(None, limits))


class Timetable(ABC):
    """It gives each stage its clock and its workers.

    `trains` and `searches_locally` say whether those two stages take a share.
    """

    def __init__(self, config: SearchConfig, trains: bool) -> None:
        self._config, self.trains, self.searches_locally = config, trains, config.training.polish
        self.searches_locally |= config.spec.structure.has_open_placement

    @staticmethod
    def of(config: SearchConfig, budget: Budget, spent: float, trains: bool, overheads: Overheads) -> "Timetable":
        """Return the timetable for a budget of which `spent` seconds are gone."""
        if budget.minutes is None:
            return WorkTimetable(config, trains, budget.steps or 0)
        return WallTimetable(config, trains, budget.minutes * 60, spent, overheads)

    @abstractmethod
    @contextmanager
    def stage(self, stage: Stage, workers: Workers) -> Iterator[tuple[Workers, Clock]]:
        """Provide the workers and the clock for a stage that begins now."""

    @property
    def is_repeatable(self) -> bool:
        """Whether the stages run in work time, so that a seed gives the same library every time."""
        return isinstance(self, WorkTimetable)

    @property
    def seconds_left(self) -> float:
        """The wall time that is left of the whole budget."""
        return math.inf

    @property
    def training_seconds_left(self) -> float:
        """The wall time that is left for training."""
        return math.inf

    @abstractmethod
    def drop_brief_local_search(self, cores: float) -> None:
        """Give the local search's time to the other stages, if it is too little to help."""

    def end_training(self, has_trained: bool, steps_ran_out: bool) -> None:
        """Note how training ended, which changes what the later stages get."""
        self.trains = has_trained

    def percent(self, stage: Stage) -> int:
        """Return a stage's share of the time."""
        if stage is Stage.DECODERS and not self._config.spec.budget.is_set:
            return 0
        if stage in _FOR_SPARSER_CODES and not self._config.lists_sparser_codes:
            return 0
        if self._config.spec.structure.is_rate_compatible and self.searches_locally and stage in _PERCENT_FOR_LENGTHS:
            return _PERCENT_FOR_LENGTHS[stage][0 if self.trains else 1]
        if self._config.designs_each_edge_count and stage in _PERCENT_FOR_A_TARGET:
            return _PERCENT_FOR_A_TARGET[stage]
        with_local_search, without = _PERCENT[stage][0 if self.trains else 1]
        if not self.searches_locally:
            return without
        return with_local_search if self._config.training.polish else _PERCENT_FOR_PLACEMENT.get(stage, without)

    def _percent_from(self, first: Stage) -> int:
        return sum(self.percent(stage) for stage in _PERCENT if stage.value >= first.value)

    def _least_report_seconds(self) -> float:
        spec = self._config.spec
        if spec.objective.needs_rare_events:
            return _RARE_REPORT_SECONDS
        if not spec.objective.has_target_fer:
            return _REPORT_SECONDS / 3
        seconds = _LOW_TARGET_REPORT_SECONDS if spec.objective.target.value < 1e-5 else _REPORT_SECONDS
        return seconds * max(spec.structure.columns / 256, 1) * math.sqrt(len(spec.points))


class WallTimetable(Timetable):
    """The timetable of a run with minutes."""

    def __init__(self, config: SearchConfig, trains: bool, total: float, spent: float, overheads: Overheads) -> None:
        super().__init__(config, trains)
        structure = config.spec.structure
        writing = overheads.writing + _WRITING_SECONDS_PER_BLOCK_COLUMN * structure.columns / structure.lift
        share = _REPORT_SHARE if config.spec.objective.has_target_fer else _FIXED_SNR_REPORT_SHARE
        least = max(min(self._least_report_seconds(), total / 2), 1.0)
        self._report_seconds = min(max(total * share, least), _MOST_REPORT_SECONDS)
        self._clock = Clock(total - spent - writing - self._report_seconds)
        self._seconds_from_training = max(total - overheads.start_up - writing - self._report_seconds, 0)
        if config.left_open:
            self._seconds_from_training *= 1 - self.percent(Stage.STRUCTURE) / 100

    @contextmanager
    def stage(self, stage: Stage, workers: Workers) -> Iterator[tuple[Workers, Clock]]:
        if stage is Stage.FINAL_REPORT:
            yield workers, Clock(self._clock.remaining + self._report_seconds)
        else:
            percent_to_come = 100 if stage is Stage.STRUCTURE else self._percent_from(stage)
            yield workers, self._clock.part(self.percent(stage) / max(percent_to_come, 1))

    @property
    def seconds_left(self) -> float:
        return self._clock.remaining + self._report_seconds

    @property
    def training_seconds_left(self) -> float:
        return max(self._clock.remaining - self._finishing_seconds, 0.0)

    def drop_brief_local_search(self, cores: float) -> None:
        core_seconds = cores * self._planned_seconds(self.percent(Stage.LOCAL_SEARCH))
        self.searches_locally &= core_seconds >= _LEAST_LOCAL_SEARCH_SECONDS_PER_BIT * self._config.spec.n

    def end_training(self, has_trained: bool, steps_ran_out: bool) -> None:
        """Of two budgets the first to end counts, so minutes that the steps left over are not used."""
        seconds = min(self._clock.remaining, self._finishing_seconds) if steps_ran_out else self._clock.remaining
        self._clock = Clock(max(seconds, _LEAST_FINISHING_SECONDS))
        super().end_training(has_trained, steps_ran_out)

    @property
    def _finishing_seconds(self) -> float:
        """The time that is set aside for the stages between training and the final report."""
        improving = self._planned_seconds(self.percent(Stage.LOCAL_SEARCH) + self.percent(Stage.TRADE_OFF))
        selecting = self._planned_seconds(self._percent_from(Stage.ROLLOUTS)) - improving
        return max(improving + min(selecting, _MOST_SELECTION_SECONDS), _LEAST_FINISHING_SECONDS)

    def _planned_seconds(self, percent: int) -> float:
        return self._seconds_from_training * percent / self._percent_from(Stage.TRAINING)


class WorkTimetable(Timetable):
    """The timetable of a run without minutes. Each stage gets a fixed amount of work time, whatever the others used."""

    def __init__(self, config: SearchConfig, trains: bool, steps: int) -> None:
        super().__init__(config, trains)
        self._seconds = _WORK_SECONDS_PER_COLUMN * config.spec.structure.columns + _WORK_SECONDS_PER_STEP * steps

    def drop_brief_local_search(self, cores: float) -> None:
        """Do nothing, since local search here takes no time from training."""

    @contextmanager
    def stage(self, stage: Stage, workers: Workers) -> Iterator[tuple[Workers, Clock]]:
        if stage is Stage.ENTRIES:
            seconds = _MEASURING_WORK_SECONDS
        elif stage is Stage.FINAL_REPORT:
            seconds = 2 * self._least_report_seconds() + self._seconds * _REPORT_SHARE
        else:
            seconds = self._seconds * self.percent(stage) / self._percent_from(Stage.ROLLOUTS)
        with work_time():
            yield InWorkTime(workers), Clock(seconds)
