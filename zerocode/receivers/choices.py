"""The decoders among which the search chooses: those that have the user's fixed settings and use up the budget.

More iterations and more retries never do harm, so a decoder always gets as many as fit. What is left to choose is the
arithmetic, the order of OSD, and how the iterations are divided among the retries.
"""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple, Self

from zerocode.codes.code import Code
from zerocode.decoding.base import MAX_RETRIES, TUNABLE
from zerocode.decoding.belief_propagation import (
    MIN_SUM,
    NORMALISED_MIN_SUM,
    NORMALISED_OFFSET_MIN_SUM,
    OFFSET_MIN_SUM,
    SUM_PRODUCT,
)
from zerocode.decoding.fallback.osd import is_affordable
from zerocode.decoding.settings import DecoderSettings
from zerocode.errors import InputError
from zerocode.firmware.cost import CostModel
from zerocode.receivers.budget import ProcessorBudget, Usage, UsageOf
from zerocode.settings import flag_of
from zerocode.simulation.link import LinkSettings
from zerocode.simulation.tuning import neighbouring_values

SEARCHED_RULE = NORMALISED_OFFSET_MIN_SUM.name  # The other forms of min-sum are special cases of it.
# A byte holds each of these widths, so they cost the same. The finest comes first, as it has the lowest error floor.
_WIDTHS = (8, 7, 6, 5, None)
_OSD_ORDERS = (None, 0, 1, 2, 3, 4)
_FIRST_RUN_LENGTH = 16  # in iterations; the best lay between 10 and 40 for codes of 128 to 648 bits
_RETRY_STEP = 1.6  # The numbers of runs of two neighbours differ by this factor.
# Beyond these, a decoder gains a few hundredths of a dB, and takes long to simulate.
_LONGEST_RUN, _MOST_TOTAL_ITERATIONS = 500, 5000
_UNLIMITED_TOTAL_ITERATIONS = 500  # These stand in for a limit on the instructions, where none is given.


def fixed_settings(given: Mapping[str, Any]) -> dict[str, Any]:
    """Check those of the given settings that belong to a decoder, and return them as a decoder has them."""
    checked = DecoderSettings.taken_from({"decoder": SEARCHED_RULE, **given})
    return {name: value for name, value in checked if name in given}


class CodeSize(NamedTuple):
    """What the choice of a decoder must know of a code, beside its cost."""

    columns: int
    transmitted: int
    k: int
    crc: int


@dataclass(frozen=True)
class Choices:
    """The decoders for one code and budget. `fixed` holds the settings that the user gave, as a decoder has them."""

    size: CodeSize
    usage_of: UsageOf
    budget: ProcessorBudget
    fixed: Mapping[str, Any]

    @classmethod
    def for_code(cls, code: Code, budget: ProcessorBudget, given: Mapping[str, Any]) -> Self:
        """Return the choices in which those of the `given` settings that belong to a decoder are fixed."""
        size = CodeSize(code.n, code.shortest_length, code.k, code.crc)
        return cls(size, partial(_usage, CostModel(code)), budget, fixed_settings(given))

    def first_guess(self, link: LinkSettings) -> LinkSettings | None:
        """Return a usually good decoder for the link's channel, or None if not even the cheapest one fits."""
        start = self._plainest(link).model_copy(update={"iterations": _FIRST_RUN_LENGTH})
        return self.variant(start) or next(self.other_arithmetic(start), None)

    def cheapest(self, link: LinkSettings) -> LinkSettings:
        """Return the decoder that has the fixed settings and otherwise costs least, whether it fits or not."""
        return self._completed(self._plainest(link))

    def refusal(self, link: LinkSettings, subject: str) -> InputError:
        """Return the error for a budget into which no decoder of `subject` fits."""
        instructions, ram = self.usage_of(self.cheapest(link))
        limit = "max_ram" if self.budget.admits((instructions, 0)) else "max_instructions"
        needs = f"{ram:,} bytes of RAM" if limit == "max_ram" else f"{instructions:,} instructions"
        flags = ", or give fewer decoder flags" if self.fixed else ""
        return InputError(f"the cheapest decoder of {subject} needs {needs}; raise {flag_of(limit)}{flags}")

    def variant(self, link: LinkSettings, **changes: Any) -> LinkSettings | None:
        """Return the decoder with some changes, and with as many retries and then iterations as fit.

        None means that it does not fit, or that it would change a fixed setting.
        """
        if any(self.fixed.get(name, value) != value for name, value in changes.items()):
            return None
        link = link.model_copy(update=changes | dict(self.fixed))
        if link.osd is not None and not is_affordable(self.size.columns, self.size.k + self.size.crc, link.osd):
            return None
        total = _MOST_TOTAL_ITERATIONS if self.budget.max_instructions else _UNLIMITED_TOTAL_ITERATIONS
        if "retries" not in self.fixed and "retries" not in changes:
            up_to = min(total // link.iterations - 1, self.size.columns, MAX_RETRIES)
            link = self._filled(link, "retries", up_to)
        if "iterations" not in self.fixed:
            link = self._filled(link, "iterations", min(max(total // (link.retries + 1), 1), _LONGEST_RUN))
        link = self._completed(link)
        return link if link.iterations and self.budget.admits(self.usage_of(link)) else None

    def nearest(self, link: LinkSettings) -> LinkSettings | None:
        """Return the decoder most like one that was found for a similar code."""
        return self.variant(link) or self.variant(link, osd=None) or self.first_guess(link)

    def other_osd_orders(self, link: LinkSettings) -> Iterator[LinkSettings]:
        """Yield the decoder with the highest two orders of OSD that fit, and without it. Lower orders save little."""
        lowest_first = list(self._variants(link, ({"osd": order} for order in _OSD_ORDERS)))
        yield from (*reversed(lowest_first[-2:]), *lowest_first[:1])

    def other_retries(self, link: LinkSettings) -> Iterator[LinkSettings]:
        """Yield the decoder with more and shorter runs, with fewer and longer ones, and with a single run."""
        runs = link.retries + 1
        more, fewer = max(round(runs * _RETRY_STEP), runs + 1), min(round(runs / _RETRY_STEP), runs - 1)
        counts = [count - 1 for count in (more, fewer, 1) if 1 <= count <= min(self.size.columns, MAX_RETRIES)]
        return self._variants(link, ({"retries": count} for count in counts))

    def other_corrections(self, link: LinkSettings) -> Iterator[LinkSettings]:
        """Yield the decoder with the neighbouring scales and offsets."""
        open_names = [name for name in TUNABLE if name in link.decoder_type.reads and name not in self.fixed]
        for values in neighbouring_values({name: getattr(link, name) for name in open_names}, link.osd is not None):
            yield link.model_copy(update=values)

    def other_arithmetic(self, link: LinkSettings) -> Iterator[LinkSettings]:
        """Yield the decoder with the other check rule, and with each other word width."""
        min_sum = self._plainest(link)
        options = [
            {"decoder": min_sum.decoder, "bits": bits} for bits in _WIDTHS if "bits" in min_sum.decoder_type.reads
        ]
        if not self.fixed.keys() & {*TUNABLE, "llr_limit"}:
            options.insert(0, {"decoder": SUM_PRODUCT.name, "bits": None})
        is_fixed_point = "llr_limit" in self.fixed
        return self._variants(link, (option for option in options if option["bits"] or not is_fixed_point))

    def simplified(self, link: LinkSettings) -> LinkSettings:
        """Return the same decoder under its usual name: min-sum with a scale of 1 has only an offset, and so on."""
        if link.decoder != SEARCHED_RULE or "decoder" in self.fixed:
            return link
        with_scale, without = (
            (NORMALISED_OFFSET_MIN_SUM, OFFSET_MIN_SUM) if link.offset else (NORMALISED_MIN_SUM, MIN_SUM)
        )
        kind = without if link.scale == 1 else with_scale
        unused = {name: None for name in TUNABLE if name not in kind.reads}
        return link.model_copy(update={"decoder": kind.name, **unused})

    def _plainest(self, link: LinkSettings) -> LinkSettings:
        """Return one layered iteration of min-sum in fixed point, as far as the fixed settings allow that."""
        usual = {"decoder": SEARCHED_RULE, "schedule": "layered", "iterations": 1, "retries": 0}
        link = link.model_copy(update=usual | dict.fromkeys([*TUNABLE, "osd", "bits"]) | dict(self.fixed))
        is_open = "bits" in link.decoder_type.reads and "bits" not in self.fixed
        return link.model_copy(update={"bits": _WIDTHS[0]}) if is_open else link

    def _variants(self, link: LinkSettings, changes: Iterable[dict[str, Any]]) -> Iterator[LinkSettings]:
        return filter(None, (self.variant(link, **each) for each in changes))

    def _filled(self, link: LinkSettings, name: str, up_to: int) -> LinkSettings:
        count = self.budget.most(name, link, lambda decoder: self.usage_of(self._completed(decoder)), up_to)
        return link.model_copy(update={name: count})

    def _completed(self, link: Any) -> Any:
        """Return the decoder with the defaults that follow from its other settings and from the code."""
        derived = {name: self.fixed.get(name) for name in ("llr_limit", "max_false_alarm")}
        link = link.model_copy(update=derived | link.usual_values)
        return link.fitted_to(self.size.k, self.size.transmitted, self.size.crc)


def _usage(model: CostModel, decoder: DecoderSettings) -> Usage:
    return model.instructions(decoder), model.ram(decoder)
