"""Designs under a processor budget, where a code with fewer edges can afford more iterations.

The search for the code uses one decoder, which is tuned on an early design, and gives each candidate as many of its
iterations as fit. The best design and the reference code then get searches of their own.
"""

from bisect import bisect_left
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import lru_cache, partial
from typing import Any

from zerocode.decoding.settings import DecoderSettings
from zerocode.firmware.cost import rough_cost
from zerocode.problem.design import Design
from zerocode.problem.spec import Spec
from zerocode.problem.structure import Structure
from zerocode.receivers.budget import ProcessorBudget
from zerocode.receivers.choices import Choices, CodeSize
from zerocode.receivers.receiver import Receiver
from zerocode.receivers.search import DecoderSearch
from zerocode.simulation.link import LinkSettings
from zerocode.simulation.tuning import with_some_interleaver
from zerocode.workers.base import Workers

Fixed = Mapping[str, Any]  # the decoder's settings that the user gave

# Mean variable-node degrees: the least at which a code is of any use, a usual one, and one that no search exceeds.
_LEAST_DEGREE, _USUAL_DEGREE, _HIGHEST_DEGREE = 2, 3.3, 8
# A search decodes with at most the cost of so many iterations and of any OSD that the user fixed. Codes rank alike
# under a costlier decoder.
_MOST_SEARCH_ITERATIONS = 150
_SPARSE_FACTOR = 1.5  # A library's sparsest code can afford about so many times the iterations of its best one.


def link_within_budget(spec: Spec, design: Design) -> LinkSettings:
    """Return the design's link with as many of its iterations as fit. If none does, it has only one, and so loses."""
    link, structure = spec.link_with(design.decoder), design.structure
    sizes = structure.m, structure.columns, design.matrix.edges, structure.lift
    return _cut_to(spec.budget, link, sizes) if spec.budget.is_set else link


def fits_budget(spec: Spec, fixed: Fixed, design: Design) -> bool:
    """Return whether the design has a decoder with the fixed settings within the budget."""
    if not spec.budget.is_set:
        return True
    choices = _rough_choices(spec, design.structure, design.matrix.edges, fixed)
    return spec.budget.admits(choices.usage_of(choices.cheapest(spec.link)))


def keywords_for_budget(specs: Sequence[Spec], fixed: Fixed) -> dict[str, Any]:
    """Return a first decoder for a search over these structures, and any limit that the budget sets on the edges."""
    spec = max(specs, key=lambda each: _most_edges(each, fixed))
    structure, most_edges = spec.structure, _most_edges(spec, fixed)
    if most_edges < (fewest := _LEAST_DEGREE * structure.columns):
        raise _rough_choices(spec, structure, fewest, fixed).refusal(spec.link, "a useful code of this size")
    choices = _rough_choices(spec, structure, min(round(_USUAL_DEGREE * structure.columns), most_edges), fixed)
    guess = _for_the_search(choices, spec.link).first_guess(spec.link) or choices.cheapest(spec.link)
    keywords = dict(_search_decoder(guess, fixed))
    if most_edges < _HIGHEST_DEGREE * structure.columns:
        keywords["max_edges"] = min(most_edges - len(structure.shortened), structure.max_edges or most_edges)
    return keywords


def decoder_for_the_search(
    spec: Spec, fixed: Fixed, design: Design, seed: tuple[int, ...], seconds: float
) -> DecoderSettings:
    """Return the decoder with which to search for the code, tuned on an early design."""
    code = design.code()
    choices = _for_the_search(Choices.for_code(code, spec.budget, fixed), spec.link)
    if not (start := choices.first_guess(spec.link)):
        return spec.decoder
    search = DecoderSearch(Receiver(code, start), choices, spec.objective.target, seed, seconds, orders_layers=False)
    return _search_decoder(search.best().link, fixed)


def with_tuned_decoders(
    spec: Spec,
    fixed: Fixed,
    designs: Sequence[Design],
    reference: Receiver | None,
    seed: tuple[int, ...],
    workers: Workers,
    seconds: float,
) -> tuple[list[Design], Receiver | None]:
    """Return the designs and the reference code, each with its own decoder for the budget.

    The first design and the reference code get equally long searches. The other designs get the first one's kind of
    decoder. The rows of a design keep their order, which local search has chosen and its constraints may fix.
    """
    target, choices = spec.objective.target, [Choices.for_code(each.code(), spec.budget, fixed) for each in designs]
    starts = [(Receiver(designs[0].code(), choices[0].first_guess(spec.link) or spec.link), choices[0])]
    if reference and reference.code.decoded_on_its_graph:
        starts.append(_start_for_reference(reference, spec.budget, fixed))
    seconds = workers.seconds_per_item(seconds, len(starts))
    searches = [DecoderSearch(*start, target, seed, seconds, orders_layers=at > 0) for at, start in enumerate(starts)]
    best, *theirs = workers.map(DecoderSearch.best, searches)
    links = [best.link, *(each.nearest(best.link) for each in choices[1:])]
    tuned = [
        replace(design, decoder=_decoder_of(choices[0].simplified(link), fixed))
        for design, link in zip(designs, links, strict=True)
        if link
    ]
    if reference and theirs:
        link = choices[0].simplified(theirs[0].link).replace(interleaver=reference.link.interleaver)
        reference = Receiver(theirs[0].code, link)
    return tuned, reference


def _start_for_reference(reference: Receiver, budget: ProcessorBudget, fixed: Fixed) -> tuple[Receiver, Choices]:
    """Return where the reference code's search starts. A limit that it cannot meet is raised to what it needs."""
    choices, link = Choices.for_code(reference.code, budget, fixed), with_some_interleaver(reference.job(())).link
    needs = zip(budget, choices.usage_of(choices.cheapest(link)), strict=True)
    choices = replace(
        choices, budget=ProcessorBudget(**{name: limit and max(limit, least) for (name, limit), least in needs})
    )
    return Receiver(reference.code, choices.first_guess(link) or link), choices


@lru_cache(maxsize=1024)
def _cut_to(budget: ProcessorBudget, link: LinkSettings, sizes: tuple[int, int, int, int]) -> LinkSettings:
    plain = link.model_copy(update={"retries": 0, "osd": None})
    for option in (link, plain):
        if iterations := budget.most("iterations", option, partial(rough_cost, *sizes), link.iterations):
            return option.model_copy(update={"iterations": iterations})
    return plain.model_copy(update={"iterations": 1})


def _rough_choices(spec: Spec, structure: Structure, edges: int, fixed: Fixed) -> Choices:
    size = CodeSize(structure.columns, structure.lengths[0], structure.k, structure.dimension - structure.k)
    return Choices(size, partial(rough_cost, structure.m, structure.columns, edges, structure.lift), spec.budget, fixed)


def _most_edges(spec: Spec, fixed: Fixed) -> int:
    """Return the most edges of a mother code whose cheapest decoder fits."""

    def is_too_many(edges: int) -> bool:
        choices = _rough_choices(spec, spec.structure, edges, fixed)
        return not spec.budget.admits(choices.usage_of(choices.cheapest(spec.link)))

    return bisect_left(range(1, _HIGHEST_DEGREE * spec.structure.columns + 1), True, key=is_too_many)


def _for_the_search(choices: Choices, link: LinkSettings) -> Choices:
    """Return the choices under a budget that a search for the code can afford to simulate."""
    cheapest = choices.cheapest(link)
    longest = cheapest.model_copy(update={"iterations": _MOST_SEARCH_ITERATIONS, "retries": 0})
    instructions = max(choices.usage_of(longest)[0], choices.usage_of(cheapest)[0])
    limit = min(instructions, choices.budget.max_instructions or instructions)
    return replace(choices, budget=choices.budget.replace(max_instructions=limit))


def _search_decoder(link: LinkSettings, fixed: Fixed) -> DecoderSettings:
    """Return the decoder with enough iterations for a sparser code. `link_within_budget` cuts them to what fits."""
    iterations = fixed.get("iterations", round(_SPARSE_FACTOR * link.iterations))
    return _decoder_of(link, fixed).replace(iterations=iterations)


def _decoder_of(link: LinkSettings, fixed: Fixed) -> DecoderSettings:
    """Return a link's decoder without the defaults that follow from the code, as a spec holds it."""
    return DecoderSettings.taken_from(dict(link) | {name: fixed.get(name) for name in ("llr_limit", "max_false_alarm")})
