"""From a finished search to a library: polish its best matrices, race them, and measure what each stage gained."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from zerocode.construction.clock import Clock
from zerocode.construction.draft import Draft
from zerocode.construction.library import Library, build_library
from zerocode.construction.polish import polish
from zerocode.construction.profiles import fresh_starts
from zerocode.construction.race import Race
from zerocode.construction.scoring import Effort, Noise
from zerocode.construction.search import Search
from zerocode.construction.spec import Spec
from zerocode.errors import InputError
from zerocode.simulation import estimator
from zerocode.simulation.points import Point, summarise
from zerocode.workers.base import Workers

_STAGE_EFFORT = Effort(40_000, 20_000_000, importance=True)
_FINALISTS = 8


@dataclass(frozen=True)
class Harvest:
    """`earlier` is the library that a resumed run has already written. `head_starts` are also polished."""

    seed: tuple[int, ...]
    workers: Workers
    polishing: bool
    earlier: Library | None = None
    head_starts: Sequence[Draft] = ()
    tell: Callable[[str], None] = lambda phase: None

    def of(self, search: Search, clock: Clock) -> Library:
        spec = search.spec
        self.tell("gathering")
        ranked, growth = search.conclude(self.seed, clock.part(0.1 if self.polishing and search.history else 0.25))
        ranked = ranked or list(self.head_starts)
        if not ranked and self.polishing and spec.family == "ldpc":  # under tight masks, all may be dead ends
            ranked = fresh_starts(spec, spec.ebn0_db - search.backoff_db, self.seed, self.workers, clock.part(0.3))
        if not ranked:
            masks = spec.describe_masks()
            raise InputError(
                f"no valid code was found{f' under {masks}' * bool(masks)}; search for longer or relax the constraints"
            )
        codes = [entry.code for entry in (self.earlier.best, *self.earlier)] if self.earlier else []
        # A user's rule may have changed since.
        holders = [draft for code in codes if search.candidates.admits(draft := Draft.of(code, spec.lift))]
        finalists, stages = self._polish(search, ranked, holders[:1], clock) if self.polishing else ([], {})
        self.tell("measuring")
        race = Race(spec, self.seed, search.backoff_db, self.workers)
        library = build_library(spec, ranked, race, self.seed, self.workers, clock, holders, finalists)
        return replace(library, growth=growth, stages=stages)

    def _polish(
        self, search: Search, ranked: list[Draft], held: list[Draft], clock: Clock
    ) -> tuple[list[Draft], dict[str, Point]]:
        spec = search.spec
        self.tell("polishing")
        race = Race(spec, (*self.seed, Noise.POLISH), search.backoff_db, self.workers)
        found = race.best(ranked, clock.part(0.04))
        before = {"first_update": search.first_best, "before_polish": found}
        drafts = {name: draft for name, draft in before.items() if draft is not None}
        effort = _STAGE_EFFORT.within(clock.remaining * 0.02, len(drafts), self.workers)
        items = [(spec, effort, draft, (*self.seed, Noise.STAGES, at)) for at, draft in enumerate(drafts.values())]
        stages = dict(zip(drafts, self.workers.map(_measure, items), strict=True))
        leaders = [*held, *self.head_starts, found, *ranked]
        polished = polish(spec, leaders, self.seed, self.workers, clock.part(0.8))
        return [*polished[:_FINALISTS], *self.head_starts, found], stages


def _measure(item: tuple[Spec, Effort, Draft, tuple[int, ...]]) -> Point:
    spec, effort, draft, seed = item
    job = effort.job(spec, draft.code(), seed)
    return summarise(job, estimator.run(job))
