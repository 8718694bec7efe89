"""The evaluator's loss and its SNRs, and the paired test."""

import math
from functools import partial

import numpy as np
import pytest

from zerocode import Spec, load_code, simulate
from zerocode.evaluation.evaluator import ENVIRONMENT, LOCAL_SEARCH, PRECISE, Evaluator
from zerocode.evaluation.paired_test import PairedTest
from zerocode.methods.rollouts import general_sampler
from zerocode.problem.objective import OperatingPoint, TargetFer
from zerocode.search.sampling import first_evaluator
from zerocode.simulation.estimator import error_shares
from zerocode.simulation.hard_frames import HardFrames
from zerocode.workers.clock import Clock

SIZE = {"n": 128, "k": 64, "lift": 16, "circulants": 2}


def design_of(name, spec):
    return spec.design(spec.family.draft_of(load_code(name)))


def evaluator_for(spec, backoff_db=0.0):
    return Evaluator(spec, LOCAL_SEARCH, backoff_db).counting(3000)


@pytest.mark.parametrize("name", ["ccsds-128", "zerocode-128"])
def test_an_extrapolation_from_a_lower_snr_is_near_the_measured_rate(name):
    spec = Spec(**SIZE, fer=1e-4, iterations=30, ebn0=4.8)
    (point,) = simulate(name, 4.8, iterations=30, count="info", importance=True, frame_errors=3000)
    assert evaluator_for(spec, 1.2).score(design_of(name, spec), (0,)).error_rate == pytest.approx(point.fer, rel=0.6)


def test_an_extrapolation_sees_the_floor_that_the_plain_rate_hides():
    """zerocode-128 has codewords of weight 8, and CCSDS has none below 14, so their curves cross."""

    def margin(ebn0):
        spec = Spec(**SIZE, fer=1e-8, ebn0=ebn0)
        evaluator = evaluator_for(spec, ebn0 - 3)
        ours, theirs = (evaluator.score(design_of(name, spec), (0,)).reward for name in ("zerocode-128", "ccsds-128"))
        return ours - theirs

    assert margin(3) > 0.5 and margin(8) < -0.5


def test_a_score_that_time_cut_short_does_not_flatter():
    spec = Spec(**SIZE, ebn0=4)
    hurried, full = (
        Evaluator(spec, ENVIRONMENT).score(design_of("ccsds-128", spec), (0,), limit) for limit in (0, math.inf)
    )
    assert hurried.frames < full.frames and hurried.reward < full.reward


def test_the_sampling_snr_is_one_at_which_errors_can_be_counted():
    specs = [Spec(**SIZE, ebn0=ebn0) for ebn0 in (3, 8, 10)]
    low, high, higher = (Evaluator(spec, PRECISE).calibrated([design_of("ccsds-128", spec)], (0,)) for spec in specs)
    assert low.sampling_db == 3 and 4.5 < high.sampling_db < 7
    assert higher.sampling_db == pytest.approx(high.sampling_db, abs=0.3)
    assert high.rarity / 5 < high.score(design_of("ccsds-128", specs[1]), (1,)).rarity < 1.3 * high.rarity


@pytest.mark.parametrize("guess", [-3, 4, 15])
def test_the_design_snr_is_found_from_afar(guess):
    spec = Spec(**SIZE, fer=1e-4, ebn0=guess)
    assert evaluator_for(spec).at_target(design_of("ccsds-128", spec), (0,)).spec.ebn0_db == pytest.approx(
        4.86, abs=0.25
    )


def test_an_open_scale_follows_the_design_and_a_given_one_stays():
    """A code with many variable nodes of low degree wants a scale well above the usual 0.75."""
    spec = Spec(**SIZE, decoder="nms", objective="fer", iterations=8, ebn0=3)
    design, usual = design_of("zerocode-128", spec), evaluator_for(spec).counting(20_000)
    tuned = usual.tuned_to(design, (0,))
    (point,) = simulate(design.code(), 3, frame_errors=20_000, **spec.link.keywords() | {"scale": tuned.open_value})
    assert tuned.score(design, (1,)).error_rate == pytest.approx(point.fer, rel=0.05)
    assert tuned.open_value > 0.8 and point.fer < 0.95 * usual.score(design, (1,)).error_rate
    fixed = spec.replace(scale=0.5)
    assert evaluator_for(fixed).tuned_to(design_of("zerocode-128", fixed), (0,)).open_value is None


@pytest.mark.parametrize("seed", range(3))
def test_the_first_design_snr_is_near_what_good_codes_require(seed):
    """5G requires 3.56 dB, while a random matrix with punctured columns may require 9."""
    decoder = {"decoder": "nms", "schedule": "layered", "iterations": 20}
    spec = Spec(n=256, k=128, fer=1e-4, lift=16, circulants=2, punctured=32, **decoder)
    assert first_evaluator(spec, general_sampler(spec), (seed,), Clock()).spec.ebn0_db == pytest.approx(3.56, abs=0.3)


@pytest.mark.parametrize("fields", [{}, {"objective": "fer", "channel": "bsc", "ebn0": 6}, {"count": "info"}])
def test_hard_frames_are_few_and_unbiased_for_their_own_code_and_for_another(fields):
    spec = Spec(**SIZE, **{"ebn0": 4} | fields)
    evaluator, own, kind = evaluator_for(spec).counting(20_000), design_of("ccsds-128", spec), spec.objective.kind
    jobs = [evaluator.job(design, spec.points[0], (0,)) for design in (own, own.with_matrix(own.matrix.without(0)))]
    frames = HardFrames(jobs[0])
    for job in jobs:
        (point,) = simulate(job.code, spec.ebn0_db, frame_errors=10_000, **spec.link.keywords())
        losses = frames.losses(job, partial(error_shares, job, job.code, kind))
        assert losses.sum() == pytest.approx(point.rate(kind), rel=0.07)
        assert np.count_nonzero(losses) > len(frames) / 10


def test_a_codeword_below_the_least_distance_loses_a_paired_test_that_its_code_would_win():
    def winner(**more):
        spec = Spec(**SIZE, iterations=20, ebn0=3, objective="fer", **more)
        test = PairedTest(evaluator_for(spec), design_of("ccsds-128", spec), (0,))
        test.challenge(design_of("zerocode-128", spec), 1.0)
        return test.incumbent.code()

    assert winner() == winner(min_distance=8) == load_code("zerocode-128")
    assert winner(min_distance=9) == load_code("ccsds-128")


class TwoLengths(TargetFer):
    def points(self, structure, channel):
        return OperatingPoint(128, 3.0, weight=1), OperatingPoint(112, 3.5, weight=3)


def test_an_objective_with_two_lengths_is_the_weighted_power_mean_of_both():
    plain = Spec(**SIZE, fer=1e-2, iterations=20)
    spec = plain.with_parts(objective=TwoLengths(**dict(plain.objective)))
    designs = [design_of(name, spec) for name in ("zerocode-128", "ccsds-128")]
    settings = {"iterations": 20, "count": "info", "frame_errors": 3000}
    rewards = []
    for design in designs:
        whole, shorter = simulate(design.code(), 3, **settings) + simulate(
            design.code(), 3.5, punctured="112-127", **settings
        )
        rewards.append(-math.log((whole.fer**6 + 3 * shorter.fer**6) / 4) / 6)
        assert evaluator_for(spec).score(design, (0,)).reward == pytest.approx(rewards[-1], abs=0.15)
    for incumbent, candidate in (designs, designs[::-1]):
        test = PairedTest(evaluator_for(spec), incumbent, (0,))
        test.challenge(candidate, 1.0)
        assert test.incumbent == designs[np.argmax(rewards)]
