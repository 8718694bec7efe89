"""What an export's README reports: measured error rates and false alarms, and the modelled cost."""

import math
from dataclasses import replace
from typing import NamedTuple

from zerocode.channels.layout import Size
from zerocode.codes.code import Code
from zerocode.codes.rate_matching.prefixes import first_bits
from zerocode.decoding.decoder import false_alarm_rate
from zerocode.firmware.cost import Cost, CostModel
from zerocode.receivers.receiver import Receiver
from zerocode.report.decoders import NOT_CYCLES, describe_cost
from zerocode.simulation.curve import measure
from zerocode.simulation.estimator import Job, frame_cost
from zerocode.simulation.link import LinkSettings
from zerocode.simulation.points import Point, describe_false_alarms
from zerocode.workers.base import InProcess

# The table of error rates is good to ±14%, and ends where a point would take more than its share of the work.
_ERRORS, _FEWEST_ERRORS, _LOWEST_FER, _MOST_POINTS = 200, 50, 2e-4, 14
_TOP_FER = 0.1  # The table begins where the bound has this FER.
_WORK_PER_POINT = 3e9  # edge updates: a second or two, which the decoders that are compared share


class Evidence(NamedTuple):
    """The figures of one link.

    Attributes:
        points: The error rates down the waterfall, as far as a few seconds of plain sampling go.
        without_test: The same points without the acceptance test. It is empty if there is no test.
        without_retries: The same points with the retries' iterations given to the first run. It is empty without any.
        false_alarms: The rate at which noise is accepted, in words.
        cost: The worst-case instructions, the RAM and the flash.
        mean_instructions: The mean at the last point.
        last_point: That point's level and FER, in words.
        shorter: For a rate-compatible code, the code at each of its shorter lengths, with its error rates.
    """

    points: list[Point]
    without_test: list[Point]
    without_retries: list[Point]
    false_alarms: str
    cost: Cost
    mean_instructions: int
    last_point: str
    shorter: list[tuple[Code, list[Point]]]

    @classmethod
    def of(cls, code: Code, link: LinkSettings, model: CostModel) -> "Evidence":
        """Measure the link."""
        plainer = link.plainer_decoders(code)
        jobs, points = _waterfall(code, link, _WORK_PER_POINT / (1 + len(plainer)))
        # The other decoders get the same noise, so that a small difference shows.
        without_test, without_retries = (
            [measure(replace(job, link=plainer[label]), InProcess()) for job in jobs] if label in plainer else []
            for label in ("no test", "no retries")
        )
        job = jobs[-1]
        mean = Receiver(code, link).mean_instructions(model, job.ebn0_db)
        fer = f"{points[-1].fer:.1e}" if points[-1].fer else f"below {points[-1].fer_interval[1]:.1e}"
        last_point = f"{job.axis.noun} {job.axis.value(job.ebn0_db):.4g}{job.axis.unit}, where the FER is {fer}"
        false_alarms = describe_false_alarms(false_alarm_rate(code, link))
        prefixes = [first_bits(code, length) for length in code.lengths[:-1]]
        shorter = [(prefix, _waterfall(prefix, link, _WORK_PER_POINT / len(code.lengths))[1]) for prefix in prefixes]
        return cls(points, without_test, without_retries, false_alarms, model.cost(link), mean, last_point, shorter)

    def summary(self) -> str:
        """Return the cost and the false-alarm rate as a few lines of text."""
        return (
            f"It takes {describe_cost(self.cost, self.mean_instructions)}. The mean is at {self.last_point}.\n"
            f"{NOT_CYCLES}\n"
            f"The decoder {self.false_alarms}."
        )


def _waterfall(code: Code, link: LinkSettings, work_per_point: float) -> tuple[list[Job], list[Point]]:
    size, jobs, points = Size(code.transmitted_length, code.k), list[Job](), list[Point]()
    step = max(round(2 / link.model.steepness(size)) / 4, 0.25)
    level = round(2 * (link.model.first_guess_db(size, _TOP_FER) or 0.0)) / 2
    while len(points) < _MOST_POINTS:
        job = Job(code, link, code.k, level, (0, len(points)), _ERRORS, 0, counts_rejections=True)
        jobs.append(replace(job, max_frames=math.ceil(work_per_point / frame_cost(job))))
        points.append(point := measure(jobs[-1], InProcess()))
        if point.frame_errors < _FEWEST_ERRORS or point.fer < _LOWEST_FER:
            break
        level += step * (2 if point.fer > 0.5 else 1)
    return jobs, points
