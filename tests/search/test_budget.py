import math
from itertools import product

import pytest

from zerocode import Spec
from zerocode.methods.registry import INSTANT
from zerocode.methods.rollouts import general_sampler
from zerocode.runs.config import resolve_config
from zerocode.search.budget import AS_TRIAL, WITH_OWN_RAY, Budget, Stage, Timetable
from zerocode.search.config import SearchConfig, Training
from zerocode.search.structures import OPEN_WITH_RATE_MATCHING, candidate_specs, choose_structure
from zerocode.workers.base import InProcess, InWorkTime
from zerocode.workers.clock import Clock, Interrupted, count_work, interrupt, now, work_time

FINISHING = [stage for stage in Stage if stage.value > Stage.TRAINING.value]


@pytest.fixture(autouse=True)
def _time_stands_still():
    with work_time():
        yield


def timetable_of(minutes, spent=0, trains=True, polish=True, overheads=AS_TRIAL, **config):
    config = SearchConfig(spec=Spec(n=32, k=16), training=Training(polish=polish), **config)
    return Timetable.of(config, Budget(minutes=minutes), spent, trains, overheads)


def spend(timetable, stage):
    """Let a stage use all of its time, and return that."""
    if stage is Stage.TRAINING:
        seconds = timetable.training_seconds_left
    else:
        with timetable.stage(stage, InProcess()) as (_, clock):
            seconds = clock.remaining
    count_work(seconds * 1e9)
    return seconds


@pytest.mark.parametrize(("trains", "polish"), list(product((True, False), repeat=2)))
def test_the_stages_fill_the_budget_but_for_writing(trains, polish):
    timetable = timetable_of(10, trains=trains, polish=polish)
    seconds = {stage: spend(timetable, stage) for stage in (Stage.TRAINING, *FINISHING)}
    assert 596 < sum(seconds.values()) < 598
    assert (seconds[Stage.TRAINING] > 100, seconds[Stage.LOCAL_SEARCH] > 250) == (trains, polish)
    assert seconds[Stage.FINAL_REPORT] > 5


@pytest.mark.parametrize(("cores", "is_kept"), [(0.5, False), (2, True)])
def test_a_local_search_too_brief_to_help_leaves_its_time_to_training(cores, is_kept):
    timetable = timetable_of(1)
    timetable.drop_brief_local_search(cores)
    assert timetable.searches_locally == is_kept
    assert timetable.training_seconds_left == timetable_of(1, polish=is_kept).training_seconds_left


@pytest.mark.parametrize(
    ("keywords", "relies"),
    [({}, False), ({"method": "instant"}, False), ({"warm_start": "none"}, True), ({"min_distance": 6}, True)],
)
def test_only_a_planner_with_a_warm_start_does_without_local_search(keywords, relies):
    assert resolve_config({"n": 32, "k": 16} | keywords).relies_on_local_search == relies


def test_a_resume_does_not_train_again_for_a_share_of_what_is_left():
    assert timetable_of(10, spent=100).training_seconds_left == pytest.approx(
        timetable_of(10).training_seconds_left - 100
    )
    assert timetable_of(10, spent=300).training_seconds_left == 0


def test_the_start_up_and_the_structure_search_are_paid_by_all_stages():
    after_start_up = timetable_of(1, spent=WITH_OWN_RAY.start_up, overheads=WITH_OWN_RAY)
    after_structure = timetable_of(10, left_open=("lift",))
    assert after_start_up.training_seconds_left / after_start_up.seconds_left == pytest.approx(0.29, abs=0.02)
    spend(after_structure, Stage.STRUCTURE)
    assert after_structure.training_seconds_left / after_structure.seconds_left == pytest.approx(0.29, abs=0.02)


def test_steps_that_end_first_leave_the_other_minutes_unused():
    timetable = timetable_of(600, polish=False)
    timetable.end_training(True, steps_ran_out=True)
    assert timetable.seconds_left < 600 * 60 / 8


def test_without_minutes_every_stage_has_a_fixed_amount_of_work():
    timetable = timetable_of(None)
    first, again = ([spend(timetable, stage) for stage in FINISHING if stage is not Stage.DECODERS] for _ in range(2))
    assert first == again and 0 < min(first) <= max(first) < math.inf == timetable.training_seconds_left


@pytest.mark.parametrize(("n", "seconds"), [(32, 15), (128, 15), (256, 30), (512, 60), (2048, 60)])
def test_an_instant_design_has_the_time_that_the_manual_gives(n, seconds):
    assert INSTANT.default_budget(SearchConfig(spec=Spec(n=n, k=n // 2, lift=n // 8))).minutes * 60 == seconds


def test_the_structure_search_of_a_long_code_keeps_to_its_clock_and_obeys_an_interrupt():
    specs = candidate_specs({"n": 2048, "k": 1024, "fer": 1e-3, "iterations": 20}, OPEN_WITH_RATE_MATCHING)
    arguments = specs, general_sampler(specs[0]), (0,), InWorkTime(InProcess())
    _, leaders = choose_structure(*arguments, Clock(4))
    assert leaders and now() < 6
    interrupt.set()
    try:
        with pytest.raises(Interrupted):
            choose_structure(*arguments, Clock(1000))
    finally:
        interrupt.clear()
