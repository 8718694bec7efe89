"""The trade-off between a decoder's cost and the Eb/N0 that it requires: the work of `zerocode tune-decoder`.

The user's budget is one rung of a ladder of budgets. Each rung gets a search of its own, and then every decoder is
measured on new noise.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from copy import copy
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Self

from zerocode.channels.axes import Axis
from zerocode.codes.code import Code, with_order
from zerocode.codes.record import DECODER_KEYS
from zerocode.decoding.belief_propagation import NORMALISED_MIN_SUM
from zerocode.decoding.decoder import false_alarm_rate
from zerocode.decoding.fallback.false_alarms import FalseAlarms
from zerocode.firmware.cost import Cost, CostModel
from zerocode.receivers.budget import ProcessorBudget
from zerocode.receivers.choices import Choices
from zerocode.receivers.receiver import Receiver
from zerocode.receivers.search import DecoderSearch
from zerocode.simulation.link import LinkSettings, checked_size
from zerocode.simulation.points import false_alarm_fields
from zerocode.simulation.required_snr import RequiredSnr, Target, Waterfall, required_with_overtime
from zerocode.simulation.sampling import Timed
from zerocode.workers.base import InProcess, Workers
from zerocode.workers.clock import Clock

USUAL_DECODER = {"decoder": NORMALISED_MIN_SUM.name, "schedule": "layered", "iterations": 20}
_RUNG_FACTOR = 3  # Each such step in the instructions gains about 0.1 to 0.3 dB.
_MOST_RUNGS_BELOW, _FEWEST_ITERATIONS = 4, 4  # A cheaper decoder loses whole decibels.
# The shares of what is left of the time: for the searches, and for measuring the chosen decoder.
_SEARCH_SHARE, _CHOSEN_SHARE = 0.55, 0.3
_FINE_DB, _COARSE_DB = 0.015, 0.025  # the half widths of the intervals, if the time allows
_LEAST_SECONDS, _OVERTIME = 0.5, 1.0  # A decoder gets this long, and this share more rather than go without a figure.


@dataclass(frozen=True)
class MeasuredDecoder:
    """A decoder with its figures, from noise that played no part in choosing it.

    Attributes:
        code: The code, with this decoder as its `designed_for` and its rows in the decoder's order.
        required: The Eb/N0 that it requires for the target FER.
        cost: Its worst-case `instructions` per frame on a Cortex-M4, and its bytes of `ram` and `flash`.
        mean_instructions: The mean per frame at the required Eb/N0.
        false_alarms: The `rate` at which it accepts pure noise, with the `interval` of that.
    """

    code: Code
    link: LinkSettings
    required: RequiredSnr
    cost: Cost
    mean_instructions: int | None
    false_alarms: FalseAlarms

    @property
    def axis(self) -> Axis:
        """The axis on which its noise levels are shown."""
        return Receiver(self.code, self.link).job(()).axis

    def as_record(self) -> dict[str, Any]:
        """Return its settings and figures, as the JSON has them."""
        required, axis = self.required, self.axis
        return {
            "decoder": self.link.decoder_keywords(),
            "ebn0_db": required.ebn0_db,
            "interval": required.interval,
            **axis.own_figures("required", required.ebn0_db, required.interval),
            **self.cost._asdict(),
            "mean_instructions": self.mean_instructions,
            **false_alarm_fields(self.false_alarms),
            "convention": self.link.describe(len(self.code.punctured)),
            "warning": required.warning,
        }


@dataclass(frozen=True)
class TunedDecoder:
    """The result of `tune_decoder`.

    Attributes:
        best: The best decoder within the budget. `code` is its code.
        ladder: The best decoder for each of several budgets, the cheapest first. `best` is one of them.
        beside: The decoders to compare it with: the one "before" tuning, and where they differ from the best, the same
            with "no retries" but as many iterations in all, and the same with "no test" of acceptance.
    """

    budget: ProcessorBudget
    best: MeasuredDecoder
    ladder: tuple[MeasuredDecoder, ...]
    beside: Mapping[str, MeasuredDecoder]

    @property
    def code(self) -> Code:
        """The code with the best decoder, which `export`, `simulate` and `Decoder` then use."""
        return self.best.code

    @property
    def gain(self) -> tuple[float, tuple[float, float]] | None:
        """How many dB less the best decoder requires than the one before tuning, and the 95% interval of that."""
        return self.best.required.gain_over(self.beside["before"].required)

    def as_record(self) -> dict[str, Any]:
        """Return all figures, as `zerocode tune-decoder --json` prints them."""
        gain_db, gain_interval = self.gain or (None, None)
        return {
            "code": self.code.name,
            "fer": self.best.required.target.value,
            **dict(self.budget),
            "best": self.best.as_record(),
            "gain_db": gain_db,
            "gain_interval": gain_interval,
            "ladder": [each.as_record() for each in self.ladder],
            "beside": {name: each.as_record() for name, each in self.beside.items()},
        }


@dataclass(frozen=True)
class Tuning:
    """A checked request to tune a decoder. `before` is the code's own decoder, or else the usual one."""

    before: Receiver
    choices: Choices
    target: Target
    seed: int

    @classmethod
    def of(cls, code: Code, fer: float, budget: ProcessorBudget, seed: int, settings: Mapping[str, Any]) -> Self:
        """Return the request in which the decoder's `settings` are fixed, or raise InputError if none can fit."""
        channel = {name: value for name, value in settings.items() if name not in DECODER_KEYS}
        usual = {} if code.designed_for.keys() & set(DECODER_KEYS) else USUAL_DECODER
        link = LinkSettings.for_code(code, count="info", **usual, **channel)
        # An interleaver becomes the code's own order, which its file can hold.
        before = Receiver(with_order(code, link.order_for(code)), link.replace(interleaver=None))
        before.code.qam_interleaver = None
        checked_size(code, link)
        choices = Choices.for_code(before.code, budget, settings)
        choices.cheapest(link).check_fits(code)
        if not choices.first_guess(link):
            raise choices.refusal(link, code.name)
        return cls(before, choices, Target(fer), seed)

    def run(self, workers: Workers, clock: Clock, show: Callable[[str], None] = lambda stage: None) -> TunedDecoder:
        """Search and measure within the clock's time. `show` gets a few words as each stage begins."""
        rungs = self._rungs()
        show(f"searching the decoders for {len(rungs)} budgets" if len(rungs) > 1 else "searching the decoders")
        best, *others = self._search(rungs, workers, clock.remaining * _SEARCH_SHARE)
        show("measuring them on fresh noise")
        chosen = _measured(best, self.target, (self.seed, 1), workers, clock.remaining * _CHOSEN_SHARE, _FINE_DB)
        plainer = best.link.plainer_decoders(best.code)
        beside = {"before": self.before} | {label: best._replace(link=link) for label, link in plainer.items()}
        items = list(enumerate([*beside.values(), *others]))
        seconds = workers.seconds_per_item(clock.remaining, len(items))
        measured = workers.map(partial(_measured_on_one_core, self.target, self.seed, seconds), items)
        by_cost = {each.cost.instructions: each for each in (*measured[len(beside) :], chosen)}
        ladder = tuple(by_cost[instructions] for instructions in sorted(by_cost))
        return TunedDecoder(self.choices.budget, chosen, ladder, dict(zip(beside, measured, strict=False)))

    def _rungs(self) -> list[Choices]:
        """Return the choices under the user's budget, and then under a larger one and some smaller ones."""
        own, link = self.choices, self.before.link
        first = own.first_guess(link)
        assert first
        instructions = own.usage_of(first)[0]
        limit = own.budget.max_instructions
        is_used_up = limit and limit < _RUNG_FACTOR * instructions
        top, steps = (limit, [-1]) if limit and is_used_up else (instructions, [])
        rungs = {first: own}
        for step in (*steps, *range(1, _MOST_RUNGS_BELOW + 1)):
            budget = own.budget.replace(max_instructions=max(round(top / _RUNG_FACTOR**step), 1))
            guess = (rung := replace(own, budget=budget)).first_guess(link)
            if guess and guess.without_retries().iterations >= _FEWEST_ITERATIONS:
                rungs.setdefault(guess, rung)
        return list(rungs.values())

    def _search(self, rungs: Sequence[Choices], workers: Workers, seconds: float) -> list[Receiver]:
        """Return the best receiver on each rung. The first has a core to itself, or half the time on a single core."""
        other_cores, others = max(workers.count - 1, 1), len(rungs) - 1
        seconds /= 2 if workers.count == 1 and others else 1
        searches = []
        for at, rung in enumerate(rungs):
            start = Receiver(self.before.code, rung.first_guess(self.before.link) or self.before.link)
            own_seconds = seconds / math.ceil(others / other_cores) if at else seconds
            searches.append(DecoderSearch(start, rung, self.target, (self.seed, 0, at), own_seconds))
        found = workers.map(DecoderSearch.best, searches)
        return [receiver._replace(link=self.choices.simplified(receiver.link)) for receiver in found]


def _measured_on_one_core(target: Target, seed: int, seconds: float, item: tuple[int, Receiver]) -> MeasuredDecoder:
    at, receiver = item
    return _measured(receiver, target, (seed, 2, at), InProcess(), seconds, _COARSE_DB)


def _measured(
    receiver: Receiver, target: Target, seed: tuple[int, ...], workers: Workers, seconds: float, precision_db: float
) -> MeasuredDecoder:
    (code, link), job, clock = receiver, receiver.job(seed), Clock(seconds)
    false_alarms, model = false_alarm_rate(code, link), CostModel(code)
    waterfall = Waterfall(job, Timed(workers, max(clock.remaining, _LEAST_SECONDS)), precision_db)
    required = required_with_overtime(waterfall, target, max(_OVERTIME * seconds, _LEAST_SECONDS))
    with_decoder = copy(code)
    with_decoder.designed_for = link.as_designed_for(target.value, required.ebn0_db)
    mean_instructions = None if required.ebn0_db is None else receiver.mean_instructions(model, required.ebn0_db)
    return MeasuredDecoder(with_decoder, link, required, model.cost(link), mean_instructions, false_alarms)
