"""The codes with other numbers of edges than the best one, which trade error rate for decoding cost.

At a fixed SNR a library has a code for every edge count, and descents improve them all. For a target FER it has a few,
and each gets a short design of its own, since a sparser code needs another structure: above all, fewer punctured bits.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np

from zerocode.errors import InputError
from zerocode.evaluation.evaluator import ROUGH, SELECTION, Evaluator, Noise, Seed
from zerocode.problem.design import Design
from zerocode.problem.families.registry import family_of
from zerocode.problem.masks import is_finished
from zerocode.problem.spec import Spec
from zerocode.search import local_search
from zerocode.search.halving import SuccessiveHalving
from zerocode.search.sampling import Sampler, sample_designs
from zerocode.workers.base import Workers
from zerocode.workers.clock import Clock

_MOST_EDGE_COUNTS = 8  # for a library whose codes are costly to design, to check or to measure
_SPARSEST = 0.72  # as a share of the best code's edges; below it, the required Eb/N0 rises by whole decibels
_LEAST_CORE_SECONDS, _USUAL_EDGES = 1.5, 400  # A shorter design for so many edges leaves too much to chance.
# The shares of the time for one edge count: for sampling, and then of what is left for the shortlist and local search.
_SAMPLING_SHARE, _SHORTLIST_SHARE, _LOCAL_SEARCH_SHARE = 0.45, 0.35, 0.8
_DESCENTS = 8  # Each then covers few enough edge counts that its start still matters at its end.
_DESCENT_ERRORS, _DESCENT_THRESHOLD = 2000, 1.0  # A descent has no time to anneal, so its test is fairly strict.
_REMOVALS = 5  # So many edges are tried when one has to go.


def by_edge_count(designs: Iterable[Design]) -> list[list[Design]]:
    """Return one group of designs for each edge count, keeping their order."""
    groups: dict[int, list[Design]] = {}
    for design in designs:
        groups.setdefault(design.edges, []).append(design)
    return list(groups.values())


def few_edge_counts(groups: list[list[Design]], best_edges: int) -> list[list[Design]]:
    """Return the group with the best code's edges, and evenly spaced ones of those with fewer."""
    ratio, next_edges = _SPARSEST ** (1 / _MOST_EDGE_COUNTS), float(best_edges)
    kept: list[list[Design]] = []
    for group in sorted(groups, key=lambda group: -group[0].edges):
        if group[0].edges <= next_edges and len(kept) <= _MOST_EDGE_COUNTS:
            kept.append(group)
            next_edges = group[0].edges * ratio
    return kept


def design_each_edge_count(
    evaluator: Evaluator,
    specs: Sequence[Spec],
    best_edges: int,
    sampler: Sampler,
    polishes: bool,
    seed: Seed,
    workers: Workers,
    clock: Clock,
) -> list[Design]:
    """Return a design for each of a few edge counts below the best code's, in the best of the specs' structures.

    There are as many as the time allows. Each is compared at the design SNR that the one before it required.
    """
    least_seconds = _LEAST_CORE_SECONDS * max(best_edges / _USUAL_EDGES, 0.1) / workers.count
    counts = min(int(clock.remaining / least_seconds), _MOST_EDGE_COUNTS)
    evaluator, designs, edges = evaluator.using(ROUGH), [], best_edges
    for done in range(counts):
        edges = min(math.ceil(best_edges * _SPARSEST ** ((done + 1) / counts)), edges - 1)
        limited = _with_edge_limit(specs, edges)
        if not limited or not clock.remaining:
            break
        own, noise = clock.part(1 / (counts - done)), (*seed, Noise.TRADE_OFF, done)
        if not (ranked := sample_designs(evaluator, list(limited), sampler, noise, workers, own.part(_SAMPLING_SHARE))):
            continue
        evaluator = evaluator.at_target(ranked[0], noise).calibrated(ranked[:1], noise)
        best = _best_of_samples(evaluator, ranked, polishes, noise, workers, own)
        original = next(spec for variant, spec in limited.items() if variant.structure == best.structure)
        designs.append(replace(best, structure=original.structure))
        edges = best.edges
    return designs


def _with_edge_limit(specs: Sequence[Spec], edges: int) -> dict[Spec, Spec]:
    """Return each spec that can have so few edges, under its variant with that limit."""
    variants = {}
    for spec in specs:
        try:
            variants[spec.replace(max_edges=edges)] = spec
        except InputError:
            continue
    return variants


def _best_of_samples(
    evaluator: Evaluator, ranked: list[Design], polishes: bool, seed: Seed, workers: Workers, clock: Clock
) -> Design:
    halving = SuccessiveHalving(evaluator, seed, workers)
    shortlist = clock.part(_SHORTLIST_SHARE if polishes else 1)
    best = halving.best(halving.affordable(ranked, shortlist), shortlist)
    if not polishes:
        return best
    starts = [best, *(design for design in ranked if design.structure == best.structure)]
    improved = local_search.improve(evaluator, starts, seed, workers, clock.part(_LOCAL_SEARCH_SHARE))
    return halving.best(list(dict.fromkeys([best, *improved[:2]])), clock)


def descend(evaluator: Evaluator, ranked: Sequence[Design], seed: Seed, workers: Workers, clock: Clock) -> list[Design]:
    """Return designs that are likely better than the given ones at their edge counts. Those are ranked best first.

    A descent improves a matrix without changing its edge count, takes out the edge that it can best spare, and repeats.
    So what it gains at one count carries over to those below.
    """
    best_by_edges = {design.matrix.edges: design for design in reversed(ranked)}
    leaders = [best_by_edges[edges] for edges in sorted(best_by_edges, reverse=True)]
    if len(leaders) < 2 or not clock.remaining:
        return []
    # One descent starts at the best design of all, and the others are spaced evenly from it.
    apart, lift = math.ceil(len(leaders) / max(_DESCENTS, workers.count)), ranked[0].structure.lift
    starts = list(dict.fromkeys([leaders[0], *leaders[leaders.index(ranked[0]) % apart :: apart]]))
    stops = [*(start.matrix.edges for start in starts[1:]), leaders[-1].matrix.edges - lift]
    counts = (starts[0].matrix.edges - stops[-1]) // lift
    seconds = clock.remaining * workers.count / (counts + apart * (workers.count - 1))  # The last may run alone.
    descent = _Descent(evaluator.using(SELECTION).counting(_DESCENT_ERRORS), seconds, (*seed, Noise.TRADE_OFF))
    return [design for designs in workers.map(descent, list(zip(starts, stops, strict=True))) for design in designs]


@dataclass(frozen=True)
class _Descent:
    """A task for a worker, which goes from a design down to just above an edge count. `seconds` are for each count."""

    evaluator: Evaluator
    seconds: float
    seed: Seed

    def __call__(self, item: tuple[Design, int]) -> list[Design]:
        (design, stop), designs = item, []
        counts = (design.matrix.edges - stop) // design.structure.lift
        clock, generator = Clock(counts * self.seconds), np.random.default_rng((*self.seed, stop))
        for done in range(counts):
            seconds = clock.remaining / (counts - done)
            chain = local_search.Chain(self.evaluator, seconds, _DESCENT_THRESHOLD, keeps_edge_count=True)
            test, _ = chain.walk(design, (*self.seed, design.matrix.edges))
            designs.append(test.incumbent)
            sparser = list(islice(_with_an_edge_less(test.incumbent, generator), _REMOVALS))
            if not sparser or not clock.remaining:
                break
            design = min(sparser, key=test.loss_of)
        return designs


def _with_an_edge_less(design: Design, generator: np.random.Generator) -> Iterator[Design]:
    """Yield finished designs with one circulant less. A variable node of high degree can best spare one."""
    family, matrix = family_of(design.structure), design.matrix
    actions = np.flatnonzero(matrix.base_matrix & family.positions.free)
    degrees = matrix.column_degrees[actions % design.structure.columns]
    order = np.argsort(-2 * np.log(degrees) - generator.gumbel(size=len(actions)))
    for action in actions[order[degrees[order] > 1]]:
        if is_finished(sparser := matrix.without(action), family.masks()):
            yield design.with_matrix(sparser)
