"""A code together with its decoder and its channel."""

from dataclasses import replace
from typing import NamedTuple

from zerocode.codes.code import Code
from zerocode.firmware.cost import CostModel
from zerocode.simulation.curve import MOST_FRAMES
from zerocode.simulation.estimator import Job, mean_work
from zerocode.simulation.link import LinkSettings


class Receiver(NamedTuple):
    """A decoder and its channel, with the code whose rows are in the order in which that decoder visits them."""

    code: Code
    link: LinkSettings

    def job(self, seed: tuple[int, ...]) -> Job:
        """Return a job whose Eb/N0 and number of errors are still to be set."""
        return Job(self.code, self.link, self.code.k, 0.0, seed, 1, MOST_FRAMES)

    def mean_instructions(self, model: CostModel, ebn0_db: float) -> int:
        """Return the mean instructions per frame of the exported decoder at this Eb/N0, by its code's cost model."""
        work = mean_work(replace(self.job((0,)), ebn0_db=ebn0_db))
        assert work
        return model.mean_instructions(self.link, *work)
