"""The required Eb/N0 under a deadline. The clock reads work time, so these tests do not depend on the machine."""

import math

import pytest
from scipy.special import ndtri

from zerocode import Code, load_code, simulate
from zerocode.simulation.estimator import Job
from zerocode.simulation.link import LinkSettings
from zerocode.simulation.required_snr import Target, Waterfall
from zerocode.simulation.sampling import Timed
from zerocode.workers.base import InProcess
from zerocode.workers.clock import work_time


def job_for(code, seed, **link):
    return Job(code, LinkSettings(count="info", **link), code.k, 0.0, (seed,), 1, 10**12)


def required(job, fer, guess_db, seconds):
    with work_time():
        waterfall = Waterfall(job, Timed(InProcess(), seconds), precision_db=0.012)
        waterfall.start_near(Target(fer), guess_db)
        return waterfall.required_snr(Target(fer))


@pytest.mark.parametrize(("fer", "seconds"), [(1e-3, 0.002), (1e-4, 0.02)])
def test_a_hurried_interval_covers_a_closed_form_and_rests_on_enough_errors(fer, seconds):
    truth, repetition = 10 * math.log10(ndtri(fer) ** 2 / 2), Code([[1, 1, 0], [0, 1, 1]])
    found = [required(job_for(repetition, seed), fer, truth + 0.6 * (seed % 3 - 1), seconds) for seed in range(60)]
    listed = [each for each in found if each.ebn0_db is not None]
    assert len(listed) > 40 and all(each.point.has_enough_errors for each in listed)
    assert sum(each.interval[0] <= truth <= each.interval[1] for each in listed) >= 0.9 * len(listed)


def test_without_the_time_for_enough_errors_there_is_no_figure():
    found = required(job_for(load_code("ccsds-128"), 0, iterations=20), 1e-6, 6.0, seconds=0.03)
    assert found.ebn0_db is None and "too rare" in found.warning


def test_degenerate_weights_give_way_to_plain_sampling():
    """In a long code, the shifts of a few bits decide no frame, and the weights only scatter."""
    code, settings = load_code("wifi-1944-972"), {"iterations": 8, "decoder": "min-sum", "schedule": "layered"}
    job = Job(code, LinkSettings(**settings), code.k, 2.6, (0,), 12, 10**12)
    with pytest.warns(UserWarning, match="degenerate"):
        simulate(code, 2.6, importance=True, frame_errors=96, **settings)
    with work_time():
        point = Timed(InProcess(), 8).point(job, expected_fer=3e-3, is_precise=True)
    assert not point.importance and point.is_sound
