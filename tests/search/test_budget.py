import math
from itertools import product

import pytest

from zerocode import Spec
from zerocode.search.budget import AS_TRIAL, WITH_OWN_RAY, Budget, Phase, TimeShares
from zerocode.search.config import Plan
from zerocode.search.config import Training

FINISHING = [phase for phase in Phase if phase.value > Phase.TRAINING.value]


def shares_of(minutes, spent=0, trains=True, polish=True, costs=AS_TRIAL, **plan):
    plan = Plan(spec=Spec(n=32, k=16), training=Training(polish=polish), **plan)
    return TimeShares(plan, Budget(minutes=minutes), spent, trains, costs)


def seconds_by_phase(shares):
    """If each phase uses all its time."""
    seconds = {Phase.TRAINING: shares.training_left}
    shares.clock.deadline -= shares.training_left
    shares.end_training(shares.trains, steps_ran_out=False)
    for phase in FINISHING:
        seconds[phase] = shares.clock_for(phase).remaining
        shares.clock.deadline -= seconds[phase]
    return seconds


@pytest.mark.parametrize(("trains", "polish"), list(product((True, False), repeat=2)))
def test_the_phases_fill_the_budget_but_for_writing(trains, polish):
    seconds = seconds_by_phase(shares_of(10, trains=trains, polish=polish))
    assert 596 < sum(seconds.values()) < 598
    assert (seconds[Phase.TRAINING] > 100, seconds[Phase.LOCAL_SEARCH] > 250) == (trains, polish)
    assert seconds[Phase.MEASURING_BEST] > 5


def test_a_resume_does_not_train_again_for_a_share_of_what_is_left():
    assert shares_of(10, spent=100).training_left == pytest.approx(shares_of(10).training_left - 100, abs=0.5)
    assert shares_of(10, spent=300).training_left == 0


def test_start_up_and_lifts_are_paid_by_all_phases():
    after_start_up = shares_of(1, spent=WITH_OWN_RAY.start_up, costs=WITH_OWN_RAY)
    assert after_start_up.training_left / after_start_up.clock.remaining == pytest.approx(0.29, abs=0.01)
    lifts = shares_of(10, auto_lift=True).clock_for(Phase.LIFTS).remaining
    after_lifts = shares_of(10, spent=lifts, auto_lift=True)
    assert after_lifts.training_left / after_lifts.clock.remaining == pytest.approx(0.29, abs=0.01)


def test_steps_that_end_first_leave_the_other_minutes_unused():
    shares = shares_of(600, polish=False)
    shares.end_training(True, steps_ran_out=True)
    assert shares.clock.remaining == pytest.approx(1200, abs=1)


def test_without_minutes_no_phase_has_a_deadline_until_an_interrupt():
    shares = shares_of(None)
    shares.end_training(True, steps_ran_out=True)
    assert {shares.clock_for(phase).remaining for phase in FINISHING} == {math.inf}
    shares.hurry()
    assert shares.clock_for(Phase.LOCAL_SEARCH).remaining == 0 < shares.clock_for(Phase.RACE).remaining < 5
