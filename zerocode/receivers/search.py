"""The search for the best decoder within one budget.

It changes one kind of setting at a time, and keeps a change that loses fewer of the same noisy frames. Each round draws
a new and larger sample of frames, near the Eb/N0 that the best decoder so far requires.
"""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise

import numpy as np

from zerocode.codes.code import Code
from zerocode.receivers import layer_order
from zerocode.receivers.choices import Choices
from zerocode.receivers.receiver import Receiver
from zerocode.simulation.curve import MOST_FRAMES
from zerocode.simulation.estimator import error_shares
from zerocode.simulation.hard_frames import HardFrames
from zerocode.simulation.link import LinkSettings
from zerocode.simulation.required_snr import Target, Waterfall
from zerocode.simulation.sampling import Timed
from zerocode.simulation.tuning import countable
from zerocode.workers.base import InProcess
from zerocode.workers.clock import Clock

_ROUND_SHARES = (0.3, 1.0)  # of the time that is left
_LOCATING_SHARE, _SAMPLE_SHARE = 0.08, 0.08  # of a round's time; a candidate takes up to as long as the sample did
_MOST_ERRORS = 10_000  # They tell decoders apart to a few thousandths of a dB.
_LEAST_FER = 1e-5  # No sample in the time of a search holds enough errors below it.
_LOOKS = (0, 1 / 8, 3 / 8, 1)  # the shares of the sample after which a candidate may be dropped
_THRESHOLD = 1.0  # A candidate wins if it is ahead by so many standard errors.


Neighbours = Callable[[Receiver], Iterable[Receiver]]


@dataclass(frozen=True)
class DecoderSearch:
    """A task for one core, which improves `start` for about `seconds`. It is pickled and sent to workers."""

    start: Receiver
    choices: Choices
    target: Target
    seed: tuple[int, ...]
    seconds: float
    orders_layers: bool = True

    def best(self) -> Receiver:
        """Return the best receiver that was found."""
        best, clock = self.start, Clock(self.seconds)
        for done, share in enumerate(_ROUND_SHARES):
            this_round = clock.part(share)
            test = _PairedTest(best, self._sample(best, (*self.seed, done), this_round.remaining), self.target)
            test.improve(self._moves(), this_round)
            best = test.incumbent
        if best.link.osd is not None and best.link.limits_false_alarms:
            # The more candidates OSD tries, the stricter its acceptance test must be, and that can undo its gain.
            test = _PairedTest(best, test.frames, self.target, with_acceptance_test=True)
            for link in self.choices.other_osd_orders(best.link):
                test.challenge(best._replace(link=link))
        return test.incumbent

    def _moves(self) -> list[Neighbours]:
        """Return the kinds of change, those that usually gain most first."""
        choices = self.choices
        of_links = choices.other_osd_orders, choices.other_corrections, choices.other_retries, choices.other_arithmetic
        moves: list[Neighbours] = [partial(_with_links, others) for others in of_links]
        if self.orders_layers and self.start.link.schedule == "layered":
            moves += [partial(_with_codes, layer_order.sorted_orders), partial(_with_codes, layer_order.moved_layers)]
        return moves

    def _sample(self, receiver: Receiver, seed: tuple[int, ...], seconds: float) -> HardFrames:
        """Return frames at the Eb/N0 of the target, or as near below it as errors are common enough."""
        job = receiver._replace(link=receiver.link.without_acceptance_test()).job(seed)
        waterfall = Waterfall(job, Timed(InProcess(), seconds * _LOCATING_SHARE))
        ebn0_db = waterfall.rough_snr(self.target._replace(value=max(self.target.value, _LEAST_FER)))
        sample = countable(replace(job, ebn0_db=ebn0_db, seconds=seconds * _SAMPLE_SHARE))
        return HardFrames(
            replace(sample, frame_errors=_MOST_ERRORS, max_frames=MOST_FRAMES, seconds=seconds * _SAMPLE_SHARE)
        )


class _PairedTest:
    """A sample of frames, and the receiver that has done best on it so far."""

    def __init__(
        self, incumbent: Receiver, frames: HardFrames, target: Target, with_acceptance_test: bool = False
    ) -> None:
        self.incumbent, self.frames, self._kind, self._is_tested = incumbent, frames, target.kind, with_acceptance_test
        self._parts = [slice(round(start * len(frames)), round(stop * len(frames))) for start, stop in pairwise(_LOOKS)]
        self._losses, self._tried = list(self._losses_of(incumbent)), {incumbent}

    def improve(self, moves: list[Neighbours], clock: Clock) -> None:
        """Make each kind of change for as long as it wins, and start over until none does or the time is up."""
        before = None
        while before != self.incumbent:
            before = self.incumbent
            for neighbours in moves:
                while any(clock.remaining and self.challenge(each) for each in neighbours(self.incumbent)):
                    pass

    def challenge(self, candidate: Receiver) -> bool:
        """Make the candidate the incumbent if it is clearly better, and return whether it is."""
        if candidate in self._tried:
            return False
        self._tried.add(candidate)
        losses, difference, variance = [], 0.0, 0.0
        for own, held, share in zip(self._losses_of(candidate), self._losses, _LOOKS[1:], strict=True):
            losses.append(own)
            difference, variance = difference + (own - held).sum(), variance + ((own - held) ** 2).sum()
            # At the first look it may be behind by a little, and at the last it must be ahead by the threshold.
            if difference > math.sqrt(variance) * (1 - (1 + _THRESHOLD) * math.sqrt(share)):
                return False
        if difference < 0:
            self.incumbent, self._losses = candidate, losses
        return difference < 0

    def _losses_of(self, receiver: Receiver) -> Iterator[np.ndarray]:
        link = receiver.link if self._is_tested else receiver.link.without_acceptance_test()
        job = receiver._replace(link=link).job(())
        return (self.frames.losses(job, partial(error_shares, job, job.code, self._kind), part) for part in self._parts)


def _with_links(others: Callable[[LinkSettings], Iterable[LinkSettings]], receiver: Receiver) -> Iterator[Receiver]:
    return (receiver._replace(link=link) for link in others(receiver.link))


def _with_codes(others: Callable[[Code], Iterable[Code]], receiver: Receiver) -> Iterator[Receiver]:
    return (receiver._replace(code=code) for code in others(receiver.code))
