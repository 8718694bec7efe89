"""The structure search: choosing the lifting size, the circulants per block and the puncturing that were left open."""

import math
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from typing import Any

from zerocode.errors import InputError
from zerocode.evaluation.evaluator import SELECTION, Evaluator, Noise, Seed
from zerocode.problem.constraints.users_rule import rule_file
from zerocode.problem.design import Design
from zerocode.problem.objective import objective_type
from zerocode.problem.spec import FullStructure, Spec
from zerocode.problem.structure import Structure
from zerocode.search import local_search
from zerocode.search.halving import SuccessiveHalving
from zerocode.search.sampling import Sampler, first_evaluator, sample_designs
from zerocode.workers.base import Workers
from zerocode.workers.clock import Clock

OPEN_WITH_RATE_MATCHING = ("lift", "circulants", "punctured")

_LIFTS_TRIED = 4  # without rate matching, where only the common divisors of n and k can serve
_BEST_BLOCK_ROWS = 6  # Fewer leave too little choice of degrees, and more make the search slow.
# With rate matching, a rate-1/2 code of 128 bits gets a lifting size for each of these numbers of message blocks.
# For longer codes the numbers grow as this power of the length.
_MESSAGE_BLOCKS, _BLOCK_GROWTH = (4, 8), 0.25
# How large a miss of the ideal lifting size, as a logarithm, is worth it to avoid shortening or a part-punctured block.
_SHORTENING_COST, _PART_PUNCTURED_COST = 0.25, 0.08
_PUNCTURED_SHARES = (0.25, 0.0, 0.5)  # of the message or the parity bits, whichever are fewer; 5G's lie between
_FEW_BLOCK_ROWS = 3  # With so few, a variable node of degree 6 needs three circulants in a block.
# The shares of the time for sampling: without local search, and with it, which then gets the rest.
_SAMPLING_SHARE, _SAMPLING_SHARE_BEFORE_LOCAL_SEARCH = 0.8, 0.3
_SHORTLIST_SHARE = 0.3  # of a structure's sampling time, for finding the best of its samples
_COMPARING_SHARE, _COMPARING_ERRORS = 0.1, 20_000  # Structures differ by 10% or so, and these errors resolve 2%.
_LEAST_COMPARING_SECONDS = 0.1


def candidate_specs(keywords: Mapping[str, Any], left_open: Collection[str]) -> list[Spec]:
    """Return a spec for each structure to try, the likeliest first. If none is feasible, a refusal is raised."""
    given = {name: value for name, value in keywords.items() if name not in left_open}
    is_rate_matched = objective_type(given).has_target_fer
    sizes = FullStructure.taken_from(given | {"is_rate_matched": is_rate_matched, "template": None})
    if not is_rate_matched:
        return _feasible(given, ({"lift": lift} for lift in _common_divisors(sizes)))[:_LIFTS_TRIED]
    if sizes.dimension >= sizes.n:
        return [Spec(**given)]  # It says what is wrong.
    specs: list[Spec] = []
    refusals = []
    for blocks in _MESSAGE_BLOCKS:
        tried = {spec.structure.lift for spec in specs}
        lifts = _lifts_near(sizes, blocks) if "lift" in left_open else [sizes.lift]
        for lift in (lift for lift in lifts if lift not in tried):
            try:
                specs += _feasible(given, _choices_at(lift, sizes, left_open, bool(given.get("template"))))
                break
            except InputError as error:
                refusals.append(error)
    if not specs:
        raise refusals[-1]  # The last is for the lifting size with the fewest limits.
    return specs


def choose_structure(
    specs: Sequence[Spec], sampler: Sampler, polishes: bool, seed: Seed, workers: Workers, clock: Clock
) -> tuple[Evaluator, list[Design]]:
    """Return an evaluator at the design SNR, and the best design of each structure that gave one, best first.

    Every structure gets a short search, and the better half of them a longer one.
    """
    seed = *seed, Noise.STRUCTURE
    sampling = clock.part(_SAMPLING_SHARE_BEFORE_LOCAL_SEARCH if polishes else _SAMPLING_SHARE)
    evaluator = first_evaluator(specs[0], sampler, seed, sampling.part(1 / len(specs)))
    fields: list[list[Design]] = []  # the designs of each structure, best first
    for at, spec in enumerate(specs):
        if fields and not clock.remaining:
            break
        own = sampling.part(1 / (len(specs) - at))
        if ranked := sample_designs(evaluator, [spec], sampler, seed, workers, own.part(1 - _SHORTLIST_SHARE)):
            halving = SuccessiveHalving(evaluator, seed, workers)
            fields.append([halving.best(halving.affordable(ranked, own), own), *ranked])
    if not fields:
        return evaluator, []
    evaluator = evaluator.using(SELECTION).counting(_COMPARING_ERRORS).calibrated(fields[0][:1], seed)
    running = len(fields)
    for rounds_left in (2, 1):
        this_round, noise = clock.part(1 / rounds_left), (*seed, rounds_left)
        improving = this_round.part(1 - _COMPARING_SHARE if polishes else 0)
        for at, field in enumerate(fields[:running]):
            field[:0] = local_search.improve(evaluator, field, noise, workers, improving.part(1 / (running - at)))
        seconds = max(this_round.remaining, _LEAST_COMPARING_SECONDS)
        scores = evaluator.score_all([field[0] for field in fields[:running]], noise, workers, seconds)
        fields[:running] = [fields[at] for at in sorted(range(running), key=lambda at: -scores[at].reward)]
        running = math.ceil(running / 2)
    return evaluator.at_target(fields[0][0], seed), [field[0] for field in fields]


def _feasible(given: Mapping[str, Any], choices: Iterable[dict[str, Any]]) -> list[Spec]:
    specs, refusals = [], []
    for choice in choices:
        try:
            specs.append(Spec(**{**given, **choice}))
        except InputError as error:
            refusals.append(error)
    if not specs:
        raise refusals[0]
    return specs


def _common_divisors(sizes: Structure) -> list[int]:
    """Return the lifting sizes that divide n and k, those that leave nearest the best number of block rows first."""
    common = math.gcd(sizes.n, sizes.dimension)
    lifts = [lift for lift in range(1, common + 1) if common % lift == 0]
    return sorted(lifts, key=lambda lift: abs(math.log(max(sizes.m / lift, 1) / _BEST_BLOCK_ROWS)))


def _lifts_near(sizes: Structure, message_blocks: int) -> list[int]:
    """Return lifting sizes that give about so many message blocks, the best first and 1 last."""
    n, k = sizes.n, sizes.dimension
    ideal = math.sqrt(k * (n - k)) / (message_blocks * (n / 128) ** _BLOCK_GROWTH)

    def cost(lift: int) -> float:
        shortened_share = -k % lift / lift
        shortening = _SHORTENING_COST * (1 + shortened_share) if shortened_share else 0
        puncturing = _PART_PUNCTURED_COST if (k - n) % lift else 0
        return abs(math.log(lift / ideal)) + shortening + puncturing

    lifts: Iterable[int] = range(2, min(k, n - k, round(2 * ideal)) + 1)
    if rule_file(sizes):  # A user's rule is written for the columns that n and k imply.
        lifts = [lift for lift in lifts if k % lift == 0 == n % lift]
    return [*sorted(lifts, key=cost), 1]


def _choices_at(
    lift: int, sizes: Structure, left_open: Collection[str], has_template: bool
) -> Iterator[dict[str, Any]]:
    """Yield the values of the open keywords at one lifting size, for each number of punctured columns to try."""
    n, k = sizes.n, sizes.dimension
    least = sizes.model_copy(update={"lift": lift}).least_punctured
    counts = [least + lift * max(round((share * min(k, n - k) - least) / lift), 0) for share in _PUNCTURED_SHARES]
    if sizes.is_like_5g or has_template or rule_file(sizes):
        counts = [least]
    for count in dict.fromkeys(counts if "punctured" in left_open else counts[:1]):
        circulants = 1 if lift == 1 else 3 if n - k + count <= _FEW_BLOCK_ROWS * lift else 2
        choice = {"lift": lift, "circulants": circulants, "punctured": count}
        yield {name: value for name, value in choice.items() if name in left_open}
