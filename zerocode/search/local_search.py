"""Local search with the decoder in the loop.

A chain tries small random changes to its matrix and its placement, and keeps those that win a paired test. The chains
advance in rounds.
Few frames make the test lenient and many make it strict, so raising their number from round to round anneals the
search. After each round the chains are scored on new noise, and the worse ones drop out on the way.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, replace
from itertools import zip_longest
from pathlib import Path
from typing import NamedTuple

import numpy as np

from zerocode import migrations
from zerocode.evaluation.evaluator import LOCAL_SEARCH, SELECTION, Evaluator, Noise, Score, Seed
from zerocode.evaluation.paired_test import PairedTest
from zerocode.problem.design import Design
from zerocode.problem.families.registry import family_of
from zerocode.problem.masks import allow_any_order, is_finished
from zerocode.problem.moves import flipped
from zerocode.problem.placement import PlacementMoves, with_standard_orders, with_symbols_spread
from zerocode.problem.spec import Spec
from zerocode.search.sampling import rules_of_thumb, sample_designs
from zerocode.simulation.points import Point
from zerocode.storage import read_arrays, unless_damaged, write_arrays
from zerocode.workers.base import Workers
from zerocode.workers.clock import Clock, count_work, now

CHECKPOINT_NAME, CHECKPOINT_VERSION = "polish.npz", 2

# From the first round to the last, the errors in a sample grow tenfold, and a change must win by ever more standard
# errors. The first threshold lets a chain leave a local optimum, and the last keeps few changes that are losses.
_ERROR_GROWTH, _FIRST_THRESHOLD, _LAST_THRESHOLD = 10, 0.3, 1.4
_BRIEF_ERRORS, _BRIEF_THRESHOLD = 3000, 0.8  # Far from the best, gains are large, so a rough test finds them.
_RARITY_GROWTH = 4  # An extrapolation errs by a few percent, so a long search ends up sampling nearer the design SNR.
_ROUNDS, _LONGEST_ROUND_SECONDS = 12, 10.0  # A round is what `kill -9` loses, and the unit of annealing.
_PROBE_SHARE, _PROBE_TRIES = 0.02, 100  # of the time, and at most so many tries, for finding out what a try costs
_FRESH_SHARE = 0.05  # of the time, for drawing starts that owe nothing to the method
_SCORING_SHARE, _SCORING_ERRORS = 0.1, 4  # of a round's time, and times its errors, for ranking the chains after it
_BENEFIT_OF_DOUBT = 0.01  # in reward, for a sum of changes that each passed their own test
_TRIES_PER_CIRCULANT = 60  # One chain has about converged by then, so a search that can afford more starts several.
_MOST_CHAINS, _ONE_CHAIN_FROM = 128, 0.85  # The field shrinks to one chain at this progress.
# Codes with many variable nodes of degree 1 start worse and often end better than those with few, and no small change
# leads from one kind to the other. So both stay in the field up to this progress, unless the search starts too strict.
_BOTH_KINDS_UNTIL, _TOO_STRICT_FOR_BOTH = 0.45, 0.8
_MANY_OF_DEGREE_ONE = 0.55  # as a share of the check nodes, which lies between the two kinds
_TRIES_PER_SAMPLE = 200  # Then new noise is drawn, before the chain adapts to the old.
_DRAWING_SHARE = 1 / 3  # A chain spends at most this share of its time on drawing samples.
_PLACEMENT_CHANCE = 0.2  # for a try, where the placement is open; such moves are far fewer than those of the matrix
_ORDERS_SHARE, _ORDERS_ERRORS = 0.04, 8  # of the time, and times the errors, for choosing among the standard orders
_WORK_PER_MOVE, _WORK_PER_EDGE = 2e5, 500  # Making a move takes about as long as so many edge updates.


@dataclass(frozen=True)
class Schedule:
    """How a search anneals. Its progress and its strictness both run up to 1."""

    rounds: int
    at_once: int  # the chains that run side by side, one per core
    first_field: float  # the chains at the start
    first_strictness: float

    @classmethod
    def fitting(cls, seconds: float, seconds_per_try: float, circulants: int, cores: int) -> "Schedule":
        """Return the schedule for a matrix with so many circulants and the time that there is."""
        affordable_chains = seconds * cores / seconds_per_try / (_TRIES_PER_CIRCULANT * circulants)
        return cls(
            rounds=max(_ROUNDS, math.ceil(seconds / _LONGEST_ROUND_SECONDS)),
            at_once=cores,
            first_field=min(max(affordable_chains**0.75, 1), _MOST_CHAINS),
            first_strictness=1 / (1 + affordable_chains / 2),  # A short search has no time to mend lenient choices.
        )

    def starts(self, chains: list[Design], progress: float) -> list[Design]:
        """Return the chains that go on, given all of them best first. Idle cores run copies of the best."""
        field = round(self.first_field ** max(1 - progress / _ONE_CHAIN_FROM, 0))
        if progress < _BOTH_KINDS_UNTIL and self.first_strictness < _TOO_STRICT_FOR_BOTH:
            chains, field = _alternate_kinds(chains), max(field, 2)
        count = math.ceil(field / self.at_once) * self.at_once
        distinct = min(field if progress else count, len(chains))  # Before the first round, none is known to be best.
        return [chains[at % distinct] for at in range(count)]

    def errors_and_threshold(self, progress: float) -> tuple[float, float]:
        """Return the errors in a round's samples, and the standard errors by which a change must win."""
        strictness = self.first_strictness + (1 - self.first_strictness) * progress
        errors = LOCAL_SEARCH.errors * (_ERROR_GROWTH * math.sqrt(self.first_field)) ** strictness
        return errors, _FIRST_THRESHOLD + (_LAST_THRESHOLD - _FIRST_THRESHOLD) * strictness


@dataclass(frozen=True)
class State:
    """A local search between two rounds. `leaders` holds the best two chains of each round, the latest first.

    Without `changes_matrix`, only the placement is searched.
    """

    schedule: Schedule
    evaluator: Evaluator
    chains: list[Design]
    leaders: list[Design]
    rounds_done: int = 0
    changes_matrix: bool = True

    @property
    def finalists(self) -> list[Design]:
        """The distinct leaders, the most promising first."""
        return list(dict.fromkeys(self.leaders))


def improve(evaluator: Evaluator, starts: Sequence[Design], seed: Seed, workers: Workers, clock: Clock) -> list[Design]:
    """Run a whole local search from designs of one structure, best first, and return its finalists."""
    if not clock.remaining:
        return []
    return run(begin(evaluator, starts, seed, workers, clock), seed, workers, clock).finalists


def improve_briefly(
    evaluator: Evaluator, starts: Sequence[Design], seed: Seed, workers: Workers, clock: Clock
) -> list[Design]:
    """Return where a single chain from each design ends. They may differ in structure, and get equal times."""
    seed = *seed, Noise.LOCAL_SEARCH
    evaluator = evaluator.using(LOCAL_SEARCH).calibrated(starts[:1], seed).counting(_BRIEF_ERRORS)
    chain = Chain(evaluator, workers.seconds_per_item(clock.remaining, len(starts)), _BRIEF_THRESHOLD)
    return [design for design, _ in workers.map(chain, [(start, (*seed, at)) for at, start in enumerate(starts)])]


def begin(
    evaluator: Evaluator,
    starts: Sequence[Design],
    seed: Seed,
    workers: Workers,
    clock: Clock,
    changes_matrix: bool = True,
) -> State:
    """Return the state before the first round, with a schedule that fits the clock and some fresh starts."""
    seed, total, best = (*seed, Noise.LOCAL_SEARCH), clock.remaining, starts[0]
    evaluator = evaluator.using(LOCAL_SEARCH).calibrated([best], seed)
    if best.structure.has_open_placement:
        best = _in_best_order(evaluator, best, seed, workers, total * _ORDERS_SHARE)
        starts = list(dict.fromkeys([best, *starts]))
    probe = Chain(evaluator, total * _PROBE_SHARE, _FIRST_THRESHOLD, _PROBE_TRIES, changes_matrix=changes_matrix)
    _, seconds_per_try = probe((best, seed))
    seconds_per_try *= math.sqrt(best.structure.lift)  # as the rounds count that many times the probe's errors
    schedule = Schedule.fitting(total, seconds_per_try, len(best.matrix.actions), workers.count)
    fresh = []
    if changes_matrix and family_of(best.structure).needs_fresh_starts and clock.remaining:
        own = evaluator.spec.with_parts(best.structure, best.decoder)
        fresh = sample_designs(
            evaluator.using(SELECTION), [own], rules_of_thumb, seed, workers, clock.part(_FRESH_SHARE)
        )
    return State(schedule, evaluator, _alternate(starts, fresh), [], changes_matrix=changes_matrix)


def run(
    state: State, seed: Seed, workers: Workers, clock: Clock, save: Callable[[State], None] = lambda state: None
) -> State:
    """Share the clock among the rounds that are left, and return the last state. `save` is called after each round."""
    while clock.remaining and (rounds_left := state.schedule.rounds - state.rounds_done):
        chains, best_score = _round(state, (*seed, Noise.LOCAL_SEARCH), workers, clock.remaining / rounds_left)
        state = replace(state, chains=chains, leaders=chains[:2] + state.leaders, rounds_done=state.rounds_done + 1)
        state = replace(state, evaluator=_adjusted_evaluator(state, best_score))
        save(state)
    return state


def load_local_search_kernels() -> None:
    """Load or compile the kernels that only local search needs, so that no budget pays for that."""
    spec = Spec(n=8, k=4, ebn0=0)
    start = spec.design(rules_of_thumb(spec)(np.random.default_rng(0)))
    Chain(Evaluator(spec, LOCAL_SEARCH).counting(4), math.inf, _FIRST_THRESHOLD, _PROBE_TRIES)((start, (0,)))


@dataclass(frozen=True)
class Chain:
    """One chain's part of a round, as a task for a worker. It ends after `seconds` or `most_tries`."""

    evaluator: Evaluator
    seconds: float
    threshold: float
    most_tries: float = math.inf
    keeps_edge_count: bool = False
    changes_matrix: bool = True

    def __call__(self, item: tuple[Design, Seed]) -> tuple[Design, float]:
        """Return the design at the end, and the seconds that a try took."""
        started = now()
        test, tries = self.walk(*item)
        return test.incumbent, (now() - started) / tries

    def walk(self, design: Design, seed: Seed) -> tuple[PairedTest, int]:
        """Return the last paired test, whose incumbent is where the chain ended, and the number of tries."""
        clock, neighbour = Clock(self.seconds), self._moves(design, np.random.default_rng(seed))
        tries, renew_at_try, renew_at_time = 0, 0, now()
        while not tries or (tries < self.most_tries and clock.remaining):
            if tries >= renew_at_try and (drawing_from := now()) >= renew_at_time:
                test = PairedTest(self.evaluator, design, (*seed, tries), self.seconds * _DRAWING_SHARE)
                tried = {design}
                renew_at_try = tries + _TRIES_PER_SAMPLE
                renew_at_time = drawing_from + (now() - drawing_from) / _DRAWING_SHARE
            tries += 1
            count_work(_WORK_PER_MOVE + _WORK_PER_EDGE * design.matrix.edges)
            other = neighbour(design)
            if other is None or other in tried or (self.keeps_edge_count and other.matrix.edges != design.matrix.edges):
                continue
            tried.add(other)
            test.challenge(other, self.threshold)
            design = test.incumbent
        return test, tries

    def _moves(self, start: Design, generator: np.random.Generator) -> Callable[[Design], Design | None]:
        """Return a function that makes one random move, or gives None if its try led nowhere."""
        structure, family = start.structure, family_of(start.structure)
        moves = family.moves(family.masks(), generator, start.decoder.schedule == "layered")
        may_reorder = family.code_class.decoded_on_its_graph and allow_any_order(family.masks())
        placements = PlacementMoves(structure, generator, may_reorder) if structure.has_open_placement else None

        def neighbour(design: Design) -> Design | None:
            if placements and (not self.changes_matrix or generator.random() < _PLACEMENT_CHANCE):
                return placements.neighbour(design)
            matrix = moves.neighbour(design.matrix)
            return None if matrix is None else design.with_matrix(matrix)

        return neighbour


def _in_best_order(evaluator: Evaluator, design: Design, seed: Seed, workers: Workers, seconds: float) -> Design:
    """Return the design in its own order, in a standard one or with its symbols spread, whichever scores best."""
    designs = list(dict.fromkeys([with_symbols_spread(design), *with_standard_orders(design)]))
    precise = evaluator.counting(_ORDERS_ERRORS * LOCAL_SEARCH.errors)
    scores = precise.score_all(designs, seed, workers, seconds, common_noise=True)
    return designs[int(np.argmax([score.reward for score in scores]))]


def _round(state: State, seed: Seed, workers: Workers, seconds: float) -> tuple[list[Design], Score]:
    """Return the chains after one round, best first, and the score of the first."""
    schedule, done = state.schedule, state.rounds_done
    starts = schedule.starts(state.chains, done / schedule.rounds)
    errors, threshold = schedule.errors_and_threshold(done / schedule.rounds)
    errors *= math.sqrt(starts[0].structure.lift)  # A change of a whole circulant alters more frames' outcomes.
    seconds_each = workers.seconds_per_item((1 - _SCORING_SHARE) * seconds, len(starts))
    chain = Chain(state.evaluator.counting(errors), seconds_each, threshold, changes_matrix=state.changes_matrix)
    ends = workers.map(chain, [(design, (*seed, done, at)) for at, design in enumerate(starts)])
    distinct = list(dict.fromkeys(design for design, _ in ends))
    merged = _merged(starts[0], distinct) if len(set(starts)) == 1 and state.changes_matrix else []
    chains = merged + distinct
    if starts[0].structure.has_open_placement and starts[0].structure.lift > 1:
        # A circulant moves too many edges to steer clear of every symbol, so the symbols follow the matrix.
        chains = workers.map(with_symbols_spread, chains)
    scores = state.evaluator.counting(_SCORING_ERRORS * errors).score_all(
        chains, (*seed, schedule.rounds + done), workers, _SCORING_SHARE * seconds, common_noise=True
    )
    rewards = np.array([score.reward for score in scores])
    rewards[: len(merged)] += _BENEFIT_OF_DOUBT
    order = np.argsort(-rewards, kind="stable")
    return [chains[at] for at in order], scores[order[0]]


def _adjusted_evaluator(state: State, best_score: Score) -> Evaluator:
    """Return the evaluator for the next round, whose SNRs follow the best chain."""
    evaluator, schedule = state.evaluator.following(best_score), state.schedule
    if not evaluator.extrapolates:
        return evaluator
    annealed = (1 - schedule.first_strictness) * state.rounds_done / schedule.rounds
    return evaluator.adapted(best_score, slack=_RARITY_GROWTH**annealed)


def _merged(start: Design, ends: list[Design]) -> list[Design]:
    """Return the design with the changes of all copies of a chain, if it is new.

    In a large matrix their gains add up.
    """
    family = family_of(start.structure)
    is_changed = np.any([end.matrix.base_matrix != start.matrix.base_matrix for end in ends], axis=0)
    matrix = flipped(start.matrix, np.flatnonzero(is_changed).tolist(), family.masks(), family.positions.free)
    merged = ends[0].with_matrix(matrix)
    return [merged] if merged not in ends and is_finished(matrix, family.masks()) else []


def _alternate(first: Sequence[Design], second: Sequence[Design]) -> list[Design]:
    return [design for pair in zip_longest(first, second) for design in pair if design]


def _alternate_kinds(ranked: Sequence[Design]) -> list[Design]:
    """Return the designs with many and with few variable nodes of degree 1 in turn, the best one's kind first."""
    kinds = [(each.matrix.column_degrees == 1).sum() > _MANY_OF_DEGREE_ONE * each.structure.m for each in ranked]
    like_the_best = [design for design, kind in zip(ranked, kinds, strict=True) if kind == kinds[0]]
    return _alternate(like_the_best, [design for design, kind in zip(ranked, kinds, strict=True) if kind != kinds[0]])


class Checkpoint(NamedTuple):
    """What a killed local search goes on from.

    `updates` and `is_timed` say which training it follows. `start` is the best design before the search, and `stages`
    holds the figures from before it.
    """

    updates: int
    is_timed: bool
    start: Design
    stages: dict[str, Point]
    state: State
    seconds_left: float | None

    def save(self, folder: Path) -> None:
        """Write the checkpoint into a run's folder."""
        state = self.state
        record = {
            "format_version": CHECKPOINT_VERSION,
            "updates": self.updates,
            "is_timed": self.is_timed,
            "stages": {name: vars(point) for name, point in self.stages.items()},
            "schedule": asdict(state.schedule),
            "design_db": state.evaluator.spec.ebn0_db,
            "backoff_db": state.evaluator.backoff_db,
            "open_value": state.evaluator.open_value,
            "rounds_done": state.rounds_done,
            "changes_matrix": state.changes_matrix,
            "seconds_left": self.seconds_left,
        }
        designs = {"start": [self.start], "chains": state.chains, "met": state.leaders}
        arrays = {
            name: np.array([np.frombuffer(design.matrix.packed(), np.uint8) for design in some], np.uint8)
            for name, some in designs.items()
        }
        if self.start.structure.has_open_placement:
            arrays |= {
                f"{name}_orders": np.array([each.transmission_order for each in some]) for name, some in designs.items()
            }
        write_arrays(folder / CHECKPOINT_NAME, record, arrays)

    @classmethod
    def find(cls, folder: Path, spec: Spec) -> "Checkpoint | None":
        """Return the checkpoint in a run's folder, if there is one."""
        if not (path := folder / CHECKPOINT_NAME).exists():
            return None
        record, arrays = read_arrays(path, CHECKPOINT_VERSION)
        with unless_damaged(path):
            record = migrations.local_search_checkpoint(record)
            (start,), chains, leaders = (_stored_designs(spec, arrays, name) for name in ("start", "chains", "met"))
            own = spec.with_parts(objective=spec.objective.following(record["design_db"]))
            evaluator = Evaluator(own, LOCAL_SEARCH, record["backoff_db"], record["open_value"])
            schedule = Schedule(**record["schedule"])
            state = State(schedule, evaluator, chains, leaders, record["rounds_done"], record["changes_matrix"])
            stages = {name: Point.from_record(point) for name, point in record["stages"].items()}
            return cls(record["updates"], record["is_timed"], start, stages, state, record["seconds_left"])


def _stored_designs(spec: Spec, arrays: dict[str, np.ndarray], name: str) -> list[Design]:
    designs = [spec.design(spec.family.unpack(row.tobytes())) for row in arrays[name]]
    if (orders := arrays.get(f"{name}_orders")) is None:
        return designs
    return [
        replace(design, transmission_order=tuple(order)) for design, order in zip(designs, orders.tolist(), strict=True)
    ]
