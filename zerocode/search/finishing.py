"""From a search that has ended to a library: local search, the race, and figures from fresh noise."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

from zerocode.errors import InputError
from zerocode.problem.draft import Draft
from zerocode.problem.floor import forecasts
from zerocode.problem.reward import Effort
from zerocode.problem.spec import Spec
from zerocode.search.aim import aimed
from zerocode.search.base import Search
from zerocode.search.budget import Phase, TimeShares
from zerocode.search.descent import descend
from zerocode.search.distance_check import distant_enough, keeping_distance
from zerocode.search.fresh_starts import fresh_starts
from zerocode.search.library import Library
from zerocode.search.local_search import Standing, begin, go_on
from zerocode.search.measuring import measured_library, measured_link_library
from zerocode.search.polish_file import PolishFile, Polishing
from zerocode.search.race import FRAMES_PER_ERROR, Race, at_few_edge_counts
from zerocode.search.rival_code import standard_rival
from zerocode.search.scoring import Noise
from zerocode.simulation import estimator
from zerocode.simulation.points import Point, summarise

_STAGE_EFFORT = Effort(40_000, 20_000_000, importance=True)
_FINALISTS = 8
_RESCUE_SHARE = 0.4  # of the local search's time, for finding it a start where the search found none


class Finishing:
    """`head_starts` are known good drafts. `tell` hears of each long phase."""

    def __init__(
        self,
        search: Search,
        shares: TimeShares,
        file: PolishFile,
        head_starts: Sequence[Draft] = (),
        tell: Callable[[Phase], None] = lambda phase: None,
    ) -> None:
        self._search, self._shares, self._head_starts, self._tell = search, shares, head_starts, tell
        self._spec, self._workers, self._file = search.spec, search.workers, file
        self._seed = search.plan.seed, len(search.history)
        self._sampled_db = search.spec.ebn0_db  # the level at which the candidates were last ranked

    def library(self, earlier: Library | None = None) -> Library:
        """`earlier` is the library that a resumed run has already written; its codes keep a place in the race."""
        search = self._search
        ranked, growth = self._gather()
        self._sampled_db = self._spec.ebn0_db - search.backoff_db
        self._spec = aimed(self._spec, ranked[0], self._seed)
        held = [search.family.draft_of(entry.code) for entry in (earlier.best, *earlier)] if earlier else []
        held = list(filter(search.candidates.admits, held))  # a user's rule may have changed since
        finalists, descended, stages = self._polish(ranked, held) if self._shares.polishes else ([], [], {})
        self._tell(Phase.RACE)
        others, best = self._race([*descended, *ranked], held, finalists)
        spec, seed, workers, shares = self._spec, self._seed, self._workers, self._shares
        if spec.fer:
            rival = search.plan.beat.code() if search.plan.beat else standard_rival(spec)
            return replace(measured_link_library(spec, others, best, rival, seed, workers, shares), growth=growth)
        return replace(measured_library(spec, others, best, seed, workers, shares), growth=growth, stages=stages)

    def _race(self, ranked: list[Draft], held: list[Draft], finalists: list[Draft]) -> tuple[list[Draft], Draft]:
        """The winners at the other edge counts, and the best of all."""
        spec, workers, search = self._spec, self._workers, self._search
        if spec.min_distance:
            ranked, held, finalists = distant_enough(spec, ranked, held, finalists, workers)
        if spec.fer or spec.min_distance:
            ranked, held = at_few_edge_counts([*finalists[:1], *ranked], held)
        frames_per_error = FRAMES_PER_ERROR if self._shares.polishes else search.frames_per_error
        race = Race(spec, self._seed, max(spec.ebn0_db - self._sampled_db, 0), workers, frames_per_error)
        winners, best = race.winners(ranked, self._shares.clock_for(Phase.RACE), held, finalists)
        others = [draft for draft in winners if draft is not best]
        return keeping_distance(spec, others, workers) if spec.min_distance else others, best

    def _gather(self) -> tuple[list[Draft], tuple[int, ...]]:
        spec = self._spec
        self._tell(Phase.GATHERING)
        ranked, growth = self._search.conclude(self._seed, self._shares.clock_for(Phase.GATHERING))
        ranked = [*self._head_starts, *ranked] if not (ranked and self._shares.polishes) else ranked
        if not ranked and self._shares.polishes:  # under tight masks, every episode may be a dead end
            clock = self._shares.clock_for(Phase.LOCAL_SEARCH).part(_RESCUE_SHARE)
            ranked = fresh_starts(spec, spec.ebn0_db - self._search.backoff_db, self._seed, self._workers, clock)
        if not ranked:
            under = f" under {masks}" if (masks := spec.describe_masks()) else ""
            raise InputError(f"no valid code was found{under}; search for longer or relax the constraints")
        return ranked, growth

    def _polish(self, ranked: list[Draft], held: list[Draft]) -> tuple[list[Draft], list[Draft], dict[str, Point]]:
        """The finalists, better drafts for the other edge counts, and the figures of the stages before."""
        spec, seed, workers, shares = self._spec, self._seed, self._workers, self._shares
        self._tell(Phase.LOCAL_SEARCH)
        polishing = self._begun(ranked, held[:1])

        def save(standing: Standing) -> None:
            if shares.polishes:  # after Ctrl-C the rounds are hurried through, and a resume must not count them
                self._file.save(polishing._replace(standing=standing))

        standing = go_on(spec, polishing.standing, seed, workers, shares.clock_for(Phase.LOCAL_SEARCH), save)
        if spec.fer:
            self._spec = spec = spec.at(standing.design_db)
        if forecasts(spec):
            self._sampled_db = standing.ebn0_db
        finalists = [*standing.finalists[:_FINALISTS], *self._head_starts, polishing.start]
        known = [*finalists, *held, *ranked]
        descended = descend(spec, known, standing.ebn0_db, seed, workers, shares.clock_for(Phase.DESCENT))
        return finalists, descended, polishing.stages

    def _begun(self, ranked: list[Draft], held: list[Draft]) -> Polishing:
        """The stored local search, if it follows this very search; otherwise a new one, which gets its best."""
        spec, seed, workers, search = self._spec, self._seed, self._workers, self._search
        follows = len(search.history), self._shares.clock.limited
        if (stored := self._file.load()) and all(map(search.candidates.admits, stored.standing.chains)):
            if (stored.updates, stored.is_timed) == follows:
                return stored
            held = [*stored.standing.chains[:1], *held]
        race = Race(
            spec, (*seed, Noise.POLISH), max(spec.ebn0_db - self._sampled_db, 0), workers, search.frames_per_error
        )
        found = race.best(ranked, self._shares.clock_for(Phase.SHORTLIST))
        before = {"first_update": search.first_best, "before_polish": found}
        drafts = {name: draft for name, draft in before.items() if draft is not None and not spec.fer}
        effort = _STAGE_EFFORT.within(self._shares.clock_for(Phase.STAGES).remaining, len(drafts), workers)
        items = [(draft, (*seed, Noise.STAGES, at)) for at, draft in enumerate(drafts.values())]
        stages = dict(zip(drafts, workers.map(partial(_design_point, spec, effort), items), strict=True))
        leaders = [*held, *self._head_starts, found, *ranked]
        standing = begin(spec, leaders, seed, workers, self._shares.clock_for(Phase.LOCAL_SEARCH))
        return Polishing(*follows, found, stages, standing)


def _design_point(spec: Spec, effort: Effort, item: tuple[Draft, tuple[int, ...]]) -> Point:
    draft, seed = item
    job = effort.job(spec, draft.code(), seed)
    return summarise(job, estimator.run(job))
