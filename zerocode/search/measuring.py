"""From a race's winners to a library, with figures from fresh noise."""

from collections.abc import Sequence
from functools import partial

from zerocode.codes.code import Code
from zerocode.problem.draft import Draft
from zerocode.problem.reward import Effort
from zerocode.problem.spec import Spec
from zerocode.search.aim import aimed
from zerocode.search.assessment import assess
from zerocode.search.budget import Phase, TimeShares
from zerocode.search.clock import Clock
from zerocode.search.library import Library, named_code
from zerocode.search.scoring import Noise, is_too_rare_to_sample
from zerocode.search.verdict import link_entry, measured_rival, other_entries, verdict_on
from zerocode.simulation.tuning import best_value, best_value_for
from zerocode.workers.base import Workers

_ENTRY_EFFORT = Effort(frame_errors=2000, max_frames=2_000_000)
_BEST_EFFORT = Effort(frame_errors=20_000, max_frames=50_000_000)
_ENTRY_BEYOND_DB, _BEST_BEYOND_DB = 1, 2  # how far a curve goes past the design point
# Of one core, to find what a link's code of 500 edges needs: without and with rare-event sampling.
_LINK_ENTRY_SECONDS, _RARE_ENTRY_SECONDS, _USUAL_EDGES = 0.5, 15.0, 500
_RARE_ENTRIES_WITHOUT_CLOCK = 1
_BEST_SHARE, _RIVAL_SHARE, _LEAST_SECONDS = 0.3, 0.35, 0.5  # of what is left for the verdict
_TUNING_SHARE, _LEAST_TUNING_SECONDS = 0.1, 0.3  # for finding an open scale or offset; a rival gets as long


def measured_library(
    spec: Spec, others: Sequence[Draft], best: Draft, seed: tuple[int, ...], workers: Workers, shares: TimeShares
) -> Library:
    seconds = max(shares.clock.remaining * _TUNING_SHARE, _LEAST_TUNING_SECONDS)
    job = Effort(seconds=seconds).job(spec, best.code(), (*seed, Noise.REPORT))
    spec = spec.model_copy(update=best_value(job, spec.objective))
    *items, best_item = [(named_code(spec, each), (*seed, Noise.REPORT, each.edges)) for each in (*others, best)]
    effort = _ENTRY_EFFORT.within(shares.clock_for(Phase.MEASURING).remaining, len(items), workers)
    entries = workers.map(partial(assess, spec, effort, _ENTRY_BEYOND_DB), items)
    seconds = max(shares.clock_for(Phase.MEASURING_BEST).remaining, 1)
    best_entry = assess(spec, _BEST_EFFORT.within(seconds, 1, workers), _BEST_BEYOND_DB, best_item)
    return Library(spec, tuple(sorted([*entries, best_entry], key=lambda entry: entry.code.edges)), best_entry)


def measured_link_library(
    spec: Spec,
    others: Sequence[Draft],
    best: Draft,
    rival: Code | None,
    seed: tuple[int, ...],
    workers: Workers,
    shares: TimeShares,
) -> Library:
    """Of the others, as many as the time allows, the nearest to the best in edges first."""
    clock, tuning_seconds = shares.clock, max(shares.verdict_seconds * _TUNING_SHARE, _LEAST_TUNING_SECONDS)
    untuned = spec
    if spec.open_parameter:
        job = Effort(seconds=tuning_seconds).job(aimed(spec, best, seed), best.code(), (*seed, Noise.REPORT))
        spec = spec.model_copy(update=best_value_for(job, spec.fer or 0, workers))
    others = sorted(others, key=lambda draft: abs(draft.edges - best.edges))[: _affordable(spec, best, workers, clock)]
    # Shortening can leave two drafts with one edge count.
    by_edges = {draft.code().edges: draft for draft in (*others, best)}
    items = {
        edges: (aimed(spec, draft, seed), named_code(spec, draft), (*seed, Noise.REPORT, edges))
        for edges, draft in by_edges.items()
    }
    best_item = items.pop(best.code().edges)
    entries = other_entries(list(items.values()), workers, clock)

    clock, noise = Clock(clock.remaining + shares.verdict_seconds), (*seed, Noise.VERDICT)
    best_share, rival_share = (0.5, 0.9) if is_too_rare_to_sample(spec) else (_BEST_SHARE, _RIVAL_SHARE)
    best_entry = link_entry(*best_item, workers, max(clock.remaining * best_share, _LEAST_SECONDS), is_best=True)
    spec = spec.at(best_entry.point.ebn0_db or 0)
    seconds = max(clock.remaining * rival_share, _LEAST_SECONDS)
    held_against = None
    if rival is not None:
        held_against = measured_rival(untuned.at(spec.ebn0_db), rival, (*noise, 0), workers, seconds, tuning_seconds)
    verdict = verdict_on(spec, best_entry.code, held_against, (*noise, 1), workers, clock)
    entries = [entry for entry in entries if entry.required_ebn0_db is not None]
    in_order = tuple(sorted([*entries, best_entry], key=lambda entry: entry.code.edges))
    return Library(spec, in_order, best_entry, verdict=verdict)


def _affordable(spec: Spec, best: Draft, workers: Workers, clock: Clock) -> int | None:
    is_rare = is_too_rare_to_sample(spec)
    if not clock.limited:
        return _RARE_ENTRIES_WITHOUT_CLOCK if is_rare else None
    seconds = (_RARE_ENTRY_SECONDS if is_rare else _LINK_ENTRY_SECONDS) * max(best.edges / _USUAL_EDGES, 1)
    return int(clock.remaining / seconds) * workers.count
