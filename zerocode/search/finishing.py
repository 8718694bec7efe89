"""From a search that has ended to a library: local search, the race, and figures from fresh noise."""

from collections.abc import Callable, Sequence
from functools import partial

from zerocode.errors import InputError
from zerocode.problem.draft import Draft
from zerocode.problem.reward import Effort
from zerocode.problem.spec import Spec
from zerocode.search.assessment import Entry, assess
from zerocode.search.base import Search
from zerocode.search.budget import Phase, TimeShares
from zerocode.search.descent import descend
from zerocode.search.fresh_starts import fresh_starts
from zerocode.search.library import Library, named_code
from zerocode.search.local_search import Standing, begin, go_on
from zerocode.search.polish_file import PolishFile, Polishing
from zerocode.search.race import FRAMES_PER_ERROR, Race
from zerocode.search.scoring import Noise
from zerocode.simulation import estimator
from zerocode.simulation.points import Point, summarise

_STAGE_EFFORT = Effort(40_000, 20_000_000, importance=True)
_ENTRY_EFFORT = Effort(frame_errors=2000, max_frames=2_000_000)
_BEST_EFFORT = Effort(frame_errors=20_000, max_frames=50_000_000)
_ENTRY_BEYOND_DB, _BEST_BEYOND_DB = 1, 2  # how far a curve goes past the design point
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

    def library(self, earlier: Library | None = None) -> Library:
        """`earlier` is the library that a resumed run has already written; its codes keep a place in the race."""
        search = self._search
        ranked, growth = self._gather()
        held = [search.family.draft_of(entry.code) for entry in (earlier.best, *earlier)] if earlier else []
        held = list(filter(search.candidates.admits, held))  # a user's rule may have changed since
        finalists, descended, stages = self._polish(ranked, held) if self._shares.polishes else ([], [], {})
        self._tell(Phase.RACE)
        frames_per_error = FRAMES_PER_ERROR if finalists else search.frames_per_error
        race = Race(self._spec, self._seed, search.backoff_db, self._workers, frames_per_error)
        winners, best = race.winners([*descended, *ranked], self._shares.clock_for(Phase.RACE), held, finalists)
        entries, best_entry = self._measure(winners, best)
        return Library(self._spec, entries, best_entry, growth, stages)

    def _gather(self) -> tuple[list[Draft], tuple[int, ...]]:
        spec = self._spec
        self._tell(Phase.GATHERING)
        ranked, growth = self._search.conclude(self._seed, self._shares.clock_for(Phase.GATHERING))
        ranked = ranked or list(self._head_starts)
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
        race = Race(spec, (*seed, Noise.POLISH), search.backoff_db, workers, search.frames_per_error)
        found = race.best(ranked, self._shares.clock_for(Phase.SHORTLIST))
        before = {"first_update": search.first_best, "before_polish": found}
        drafts = {name: draft for name, draft in before.items() if draft is not None}
        effort = _STAGE_EFFORT.within(self._shares.clock_for(Phase.STAGES).remaining, len(drafts), workers)
        items = [(draft, (*seed, Noise.STAGES, at)) for at, draft in enumerate(drafts.values())]
        stages = dict(zip(drafts, workers.map(partial(_design_point, spec, effort), items), strict=True))
        leaders = [*held, *self._head_starts, found, *ranked]
        standing = begin(spec, leaders, seed, workers, self._shares.clock_for(Phase.LOCAL_SEARCH))
        return Polishing(*follows, found, stages, standing)

    def _measure(self, winners: list[Draft], best: Draft) -> tuple[tuple[Entry, ...], Entry]:
        spec, workers = self._spec, self._workers
        items = {each.edges: (named_code(spec, each), (*self._seed, Noise.REPORT, each.edges)) for each in winners}
        best_item = items.pop(best.edges)
        effort = _ENTRY_EFFORT.within(self._shares.clock_for(Phase.MEASURING).remaining, len(items), workers)
        others = workers.map(partial(assess, spec, effort, _ENTRY_BEYOND_DB), list(items.values()))
        seconds = max(self._shares.clock_for(Phase.MEASURING_BEST).remaining, 1)
        best_entry = assess(spec, _BEST_EFFORT.within(seconds, 1, workers), _BEST_BEYOND_DB, best_item)
        return tuple(sorted([*others, best_entry], key=lambda entry: entry.code.edges)), best_entry


def _design_point(spec: Spec, effort: Effort, item: tuple[Draft, tuple[int, ...]]) -> Point:
    draft, seed = item
    job = effort.job(spec, draft.code(), seed)
    return summarise(job, estimator.run(job))
