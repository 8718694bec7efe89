"""The structure search: choosing the lifting size, the circulants per block, the puncturing and any template."""

import math
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from statistics import geometric_mean
from typing import Any

from zerocode.channels.registry import ChannelSettings, channel_implied_by
from zerocode.errors import InputError
from zerocode.evaluation.evaluator import Evaluator, Noise, Seed
from zerocode.problem.constraints.users_rule import rule_file
from zerocode.problem.design import Design
from zerocode.problem.objective import objective_type
from zerocode.problem.spec import FullStructure, Spec, derived_fields
from zerocode.problem.structure import ROOT_CHECK, Structure
from zerocode.search.halving import SuccessiveHalving
from zerocode.search.local_search import improve_briefly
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
_SPLIT_COST = 0.3  # the same for block columns that would lie in two fading blocks
_PUNCTURED_SHARES = (0.25, 0.0, 0.5)  # of the message or the parity bits, whichever are fewer; 5G's lie between
_PUNCTURED_SHARES_OF_LENGTHS = (0.5, 0.25, 0.375)  # An extension needs punctured columns for its rows to meet.
_FEW_BLOCK_ROWS = 3  # With so few, a variable node of degree 6 needs three circulants in a block.
_ROUNDS = 3  # Each drops the worse half of the structures.
_FIRST_EVALUATOR_SHARE = 0.1  # of the time, at most
# The shares of what is left of a round's time: for drawing designs, and for finding the best of each structure.
# The rest is for ranking those.
_SAMPLING_SHARE, _SHORTLIST_SHARE = 0.6, 0.4
_IMPROVING_SHARE = 0.88  # in place of the first of those, as local search leaves only two designs per structure


def candidate_specs(keywords: Mapping[str, Any], left_open: Collection[str]) -> list[Spec]:
    """Return a spec for each structure to try, the likeliest first. If none is feasible, a refusal is raised."""
    given = {name: value for name, value in keywords.items() if name not in left_open}
    channel = ChannelSettings.taken_from(channel_implied_by(given) | given)
    sizes = FullStructure.taken_from(given | derived_fields(objective_type(given), channel) | {"template": None})
    if not sizes.is_rate_matched:
        return _feasible(given, ({"lift": lift} for lift in _common_divisors(sizes)))[:_LIFTS_TRIED]
    if sizes.dimension >= sizes.lengths[0]:
        return [Spec(**given)]  # It says what is wrong.
    specs = _rate_matched_specs(given, sizes, left_open)
    if "structure" in left_open and sizes.layout.has_few_blocks:
        # Where the rate allows root checks, they come first, since other matrices can be worse by many decibels.
        with suppress(InputError):
            rooted = sizes.model_copy(update={"structure": ROOT_CHECK})
            specs[:0] = _rate_matched_specs(given | {"structure": ROOT_CHECK}, rooted, left_open)
    return specs


def _rate_matched_specs(given: dict[str, Any], sizes: Structure, left_open: Collection[str]) -> list[Spec]:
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
    specs: Sequence[Spec], sampler: Sampler, seed: Seed, workers: Workers, clock: Clock, polishes: bool = False
) -> tuple[Evaluator, list[Design]]:
    """Return an evaluator that suits the best design, and the best design of each structure that gave one, best first.

    A structure is judged by the best of its random designs. Each round draws more of them, for fewer structures.
    Random rate-compatible designs are far from the best, and favour the structures with the fewest choices. So with
    `polishes`, their later rounds improve the best design of each structure by local search.
    """
    seed = *seed, Noise.STRUCTURE
    evaluator = first_evaluator(specs[0], sampler, seed, clock.part(_FIRST_EVALUATOR_SHARE))
    running, leaders = list(specs), list[Design]()
    for done in range(_ROUNDS):
        if leaders and not clock.remaining:
            break
        this_round, noise = clock.part(1 / (_ROUNDS - done)), (*seed, done)
        if leaders and polishes and specs[0].structure.is_rate_compatible:
            starts = [each for each in leaders if each.structure in {spec.structure for spec in running}]
            evaluator = evaluator.at_target(starts[0], noise)
            drawn = improve_briefly(evaluator, starts, noise, workers, this_round.part(_IMPROVING_SHARE))
        else:
            drawn = sample_designs(evaluator, running, sampler, noise, workers, this_round.part(_SAMPLING_SHARE))
        if not (shortlists := _shortlists(running, leaders, drawn)):
            continue
        halving = SuccessiveHalving(evaluator, noise, workers)
        ranked = halving.ranked(halving.best_of_each(shortlists, this_round.part(_SHORTLIST_SHARE)), this_round)
        (best, evaluator), ranks = ranked[0], [design for design, _ in ranked]
        leaders = ranks + [each for each in leaders if each.structure not in {spec.structure for spec in running}]
        better_half = [design.structure for design in ranks[: math.ceil(len(ranks) / 2)]]
        running = [spec for spec in running if spec.structure in better_half]
    return evaluator.at_target(best, seed) if leaders else evaluator, leaders


def _shortlists(specs: Sequence[Spec], leaders: list[Design], drawn: list[Design]) -> list[list[Design]]:
    """Return the designs that compete to lead each structure: its leader so far, and the best few that were drawn."""
    shortlists = []
    for spec in specs:
        earlier, new = ([each for each in some if each.structure == spec.structure] for some in (leaders, drawn))
        shortlists.append(earlier + new[: math.isqrt(len(new))])
    return list(filter(None, shortlists))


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


def _typical_length(sizes: Structure) -> int:
    """Return the transmitted length, or of several the one whose parity bits are the geometric mean of theirs."""
    return sizes.dimension + round(geometric_mean(length - sizes.dimension for length in sizes.lengths))


def _lifts_near(sizes: Structure, message_blocks: int) -> list[int]:
    """Return lifting sizes that give about so many message blocks, the best first and 1 last."""
    n, k = _typical_length(sizes), sizes.dimension
    ideal = math.sqrt(k * (n - k)) / (message_blocks * (n / 128) ** _BLOCK_GROWTH)

    def cost(lift: int) -> float:
        shortened_share = -k % lift / lift
        shortening = _SHORTENING_COST * (1 + shortened_share) if shortened_share else 0
        puncturing = _PART_PUNCTURED_COST * sum((k - length) % lift > 0 for length in sizes.lengths)
        is_split = sizes.layout.has_few_blocks and n % (lift * sizes.layout.blocks)
        return abs(math.log(lift / ideal)) + shortening + puncturing + (_SPLIT_COST if is_split else 0)

    lifts: Iterable[int] = range(2, min(k, sizes.lengths[0] - k, round(2 * ideal)) + 1)
    if rule_file(sizes):  # A user's rule is written for the columns that n and k imply.
        lifts = [lift for lift in lifts if k % lift == 0 == sizes.n % lift]
    return [*sorted(lifts, key=cost), 1]


def _choices_at(
    lift: int, sizes: Structure, left_open: Collection[str], has_template: bool
) -> Iterator[dict[str, Any]]:
    """Yield the values of the open keywords at one lifting size, for each number of punctured columns to try."""
    n, k = sizes.n, sizes.dimension
    least = sizes.model_copy(update={"lift": lift}).least_punctured
    shares = _PUNCTURED_SHARES_OF_LENGTHS if sizes.is_rate_compatible else _PUNCTURED_SHARES
    counts = [least + lift * max(round((share * min(k, n - k) - least) / lift), 0) for share in shares]
    if sizes.is_like_5g or sizes.structure == ROOT_CHECK or has_template or rule_file(sizes):
        counts = [least]
    for count in dict.fromkeys(counts if "punctured" in left_open else counts[:1]):
        circulants = 1 if lift == 1 else 3 if sizes.lengths[0] - k + count <= _FEW_BLOCK_ROWS * lift else 2
        choice = {"lift": lift, "circulants": circulants, "punctured": count}
        yield {name: value for name, value in choice.items() if name in left_open}
