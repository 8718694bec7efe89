import json
import math
import tracemalloc
from dataclasses import replace
from itertools import islice

import numpy as np
import oracle
import pytest
from agreement import compare, usable_curves
from scipy import stats
from support import HAMMING, REFERENCE, needs_reference

from zerocode import Code, InputError, load_code, simulate
from zerocode.channels.bounds import signal_to_noise
from zerocode.simulation import estimator
from zerocode.simulation.curve import curve_jobs
from zerocode.simulation.link import checked_rate
from zerocode.simulation.statistics import Tally
from zerocode.workers.clock import Clock
from zerocode.workers.ray_session import ray_session

CCSDS = load_code("ccsds-128")
REPETITION = Code([[1, 1, 0], [0, 1, 1]])


def q(x):
    return stats.norm.sf(x)


def uncoded(n):
    return Code(np.zeros((1, n), int))


def agrees(point, ber, tolerance=0.0):
    """Within four standard errors, about."""
    low, high = point.ber_interval
    return abs(point.ber - ber) <= high - low + tolerance * ber


def test_counts_equal_the_oracles_on_the_same_noise():
    (job,) = curve_jobs(CCSDS, 3)
    llrs = job.open_channel().llrs(0, 2048)
    wrong = oracle.decode(CCSDS.matrix, llrs, 5)
    for count, counted in (("all", wrong), ("info", wrong[:, :64])):
        last = np.flatnonzero(counted.any(axis=1))[99]
        (point,) = simulate(CCSDS, 3, frame_errors=100, count=count, iterations=5)
        assert (point.frames, point.frame_errors, point.bit_errors) == (last + 1, 100, counted[: last + 1].sum())
        assert point.ber == pytest.approx(counted[: last + 1].mean())
        fails_a_check = (wrong[: last + 1].astype(int) @ CCSDS.matrix.T % 2).any(axis=1)
        assert point.rejected == pytest.approx(fails_a_check.mean()) and fails_a_check.sum() >= 100


@pytest.mark.parametrize(
    ("code", "settings", "ber"),
    [
        (uncoded(50), {"ebn0": 6}, q(math.sqrt(2 * 10**0.6))),
        (uncoded(50), {"ebn0": -3}, q(math.sqrt(2 * 10**-0.3))),
        (uncoded(50), {"esn0": 6, "modulation": "qpsk"}, q(math.sqrt(10**0.6))),
        (uncoded(51), {"ebn0": 10, "channel": "rayleigh"}, (1 - math.sqrt(10 / 11)) / 2),
        (uncoded(51), {"ebn0": 10, "channel": "rayleigh", "modulation": "qpsk"}, (1 - math.sqrt(10 / 11)) / 2),
        (REPETITION, {"ebn0": 4}, q(math.sqrt(2 * 10**0.4))),
        (REPETITION, {"esn0": 0}, q(math.sqrt(6))),
        (REPETITION, {"ebn0": 4, "punctured": [1]}, q(math.sqrt(2 * 10**0.4))),
        (REPETITION, {"crossover": 0.1}, 3 * 0.1**2 * 0.9 + 0.1**3),
        (Code([[1, 1]]), {"crossover": 0.1, "decoder": "min-sum"}, 0.1),  # half of the ties are lost
        (Code([[1, 1]]), {"crossover": 0.1}, 0.1),
        (CCSDS, {"crossover": 0.5}, 0.5),
        (Code([[0, 0, 1, 1]]), {"ebn0": 30, "punctured": 1}, 0.5 / 4),  # an undecided bit is no correct bit
    ],
)
def test_closed_forms(code, settings, ber):
    assert agrees(simulate(code, frame_errors=20_000, **settings)[0], ber)


def test_fading_diversity_follows_theory_and_qpsk_pairs_fade_together():
    flip = (1 - math.sqrt(5 / 6)) / 2  # each of the two branches has half the energy
    settings = {"ebn0": 10, "channel": "rayleigh", "frame_errors": 5000}
    assert agrees(simulate(Code([[1, 1]]), **settings)[0], flip**2 * (3 - 2 * flip))
    assert agrees(simulate(Code([[1, 1]]), modulation="qpsk", **settings)[0], (1 - math.sqrt(10 / 11)) / 2)


def test_punctured_bits_do_not_count_as_sent():
    matrix = np.eye(24, 40, dtype=int) + np.eye(24, 40, 16, dtype=int)  # k = 16
    code = load_code(matrix, punctured=8)
    assert code == load_code(matrix, punctured=" 0 - 6, 7 ")
    assert signal_to_noise(0, checked_rate(code)) == 1
    llrs = curve_jobs(code, 0)[0].open_channel().llrs(0, 8192)
    assert np.abs(llrs[:, :8]).max() <= 1e-4
    assert (llrs[:, 8:].mean(), llrs[:, 8:].var()) == pytest.approx((2, 4), rel=0.01)


@pytest.mark.parametrize(
    "settings",
    [
        {"ebn0": 3},
        {"ebn0": 3, "decoder": "oms", "bits": 3, "schedule": "layered", "count": "info"},
        {"ebn0": 6, "channel": "rayleigh", "punctured": 8},
        {"crossover": 0.05, "decoder": "min-sum"},
        {"crossover": 0.05, "decoder": "min-sum", "bits": 4, "punctured": 4},
    ],
    ids=str,
)
def test_random_codewords_give_the_rates_of_the_zero_word(settings):
    (zero,) = simulate(CCSDS, frame_errors=3000, **settings)
    assert agrees(simulate(CCSDS, frame_errors=3000, random_codewords=True, seed=1, **settings)[0], zero.ber)


def test_no_error_gives_a_bound_at_the_frame_cap():
    (point,) = simulate(CCSDS, 20, max_frames=10_001)
    assert (point.frames, point.frame_errors, point.ber) == (10_001, 0, 0)
    assert point.ber_interval == point.fer_interval == (0, pytest.approx(1 - 0.025 ** (1 / 10_001)))


def test_the_fer_interval_is_clopper_pearsons():
    (point,) = simulate(CCSDS, 3, max_frames=300)
    assert point.fer_interval == pytest.approx(tuple(stats.binomtest(point.frame_errors, 300).proportion_ci()))


@pytest.mark.parametrize(
    "stop", [{"frame_errors": 100}, {"max_frames": 8000}, {"frame_errors": 600, "importance": True}]
)
def test_intervals_cover_the_truth_95_times_in_100(stop):
    """Two repetition codes side by side: errors come in clusters of 3 or 9 bits, at known rates."""
    matrix = np.delete(np.eye(12, dtype=int) + np.eye(12, k=1, dtype=int), [2, 11], axis=0)
    short, long = (q(math.sqrt(length * 2 / 6 * 10**0.6)) for length in (3, 9))
    points = [simulate(Code(matrix), 6, iterations=9, seed=seed, **stop)[0] for seed in range(1000)]
    for rate, truth in (("ber", (3 * short + 9 * long) / 12), ("fer", 1 - (1 - short) * (1 - long))):
        bounds = np.array([getattr(point, f"{rate}_interval") for point in points])
        assert 0.93 <= np.mean((bounds[:, 0] <= truth) & (truth <= bounds[:, 1])) <= 0.98
        assert np.mean([getattr(point, rate) for point in points]) == pytest.approx(truth, rel=0.02)


@pytest.mark.parametrize(
    ("code", "settings"),
    [
        (Code(HAMMING), {"ebn0": 7}),
        (CCSDS, {"ebn0": 4.5}),
        (CCSDS, {"ebn0": 4.5, "decoder": "nms", "schedule": "layered", "count": "info"}),
        (CCSDS, {"crossover": 0.02}),
        (load_code("5g-bg2-z2"), {"ebn0": 6}),
    ],
)
def test_importance_sampling_agrees_with_plain_sampling(code, settings):
    (plain,) = simulate(code, iterations=5, frame_errors=4000, **settings)
    (weighted,) = simulate(code, iterations=5, frame_errors=100_000, importance=True, seed=1, **settings)
    assert agrees(plain, weighted.ber, tolerance=0.02)
    assert weighted.fer == pytest.approx(plain.fer, rel=0.08)
    assert weighted.warning is None


def test_importance_sampling_reaches_rates_that_plain_sampling_cannot():
    (point,) = simulate(REPETITION, 11, importance=True, max_frames=100_000)
    assert agrees(point, q(math.sqrt(2 * 10**1.1)))
    assert point.ber_interval[1] < 2 * point.ber < 1e-6


def test_degenerate_weights_warn_and_the_interval_still_holds_the_truth():
    chain = Code((np.eye(16, dtype=int) + np.eye(16, k=1, dtype=int))[:-1])  # an error needs half of its bits moved
    for seed in range(20):
        with pytest.warns(UserWarning, match="degenerate"):
            (point,) = simulate(chain, 13, iterations=16, importance=True, max_frames=2000, seed=seed)
        assert point.ber_interval[1] > q(math.sqrt(2 * 10**1.3))


@pytest.mark.slow
def test_a_seed_gives_the_same_counts_for_any_number_of_workers():
    def outcomes(workers, seed=0):
        cases = [{"frame_errors": 700}, {"max_frames": 30_001}, {"importance": True}]
        points = [point for case in cases for point in simulate(CCSDS, [3, 5], workers=workers, seed=seed, **case)]
        return [(point.frames, point.frame_errors, point.bit_errors, pytest.approx(point.ber)) for point in points]

    alone = outcomes(1)
    with ray_session(2):
        assert outcomes(2) == alone
    assert outcomes(1, seed=1) != alone


def test_a_point_does_not_depend_on_its_neighbours():
    assert replace(simulate(CCSDS, [2, 3])[1], seconds=0) == replace(simulate(CCSDS, 3)[0], seconds=0)


def test_memory_does_not_grow_with_frames():
    def peak(frames):
        tracemalloc.start()
        simulate(CCSDS, 1, frame_errors=10**9, max_frames=frames)
        return tracemalloc.get_traced_memory()[1], tracemalloc.stop()

    peak(64)
    assert peak(400_000)[0] < 1.2 * peak(4000)[0]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({}, "exactly one"),
        ({"ebn0": 1, "esn0": 1}, "exactly one"),
        ({"ebn0": math.nan}, "out of range"),
        ({"ebn0": 1, "max_frames": math.inf}, "1 to 1e14"),
        ({"crossover": 0.6}, "0.5"),
        ({"ebn0": 1, "bits": 4}, "min-sum"),
        ({"ebn0": 1, "punctured": [128]}, "0 to 127"),
        ({"ebn0": 1, "punctured": "9-3"}, "rising"),
        ({"ebn0": 1, "punctured": "1 2"}, "not understood"),
        ({"ebn0": 1, "punctured": "1" * 60 + "x"}, "not understood"),
        ({"ebn0": 1, "iteration": 3}, "did you mean 'iterations'"),
        ({"ebn0": 1, "channel": "rayleigh", "importance": True}, "no importance sampling"),
    ],
)
def test_bad_settings(settings, message):
    with pytest.raises(InputError, match=message):
        simulate(CCSDS, **settings)


def test_ccsds_gives_the_published_figure():
    (point,) = simulate(CCSDS, 5, iterations=5, frame_errors=4000)
    assert -math.log(point.ber) == pytest.approx(9.65, abs=0.08)


@needs_reference
def test_the_ddpg_matrix_gives_the_papers_figure():
    (point,) = simulate(
        load_code(REFERENCE / "matrices/tian/DRL_32_16_chk_rd.txt"), 5, iterations=8, frame_errors=20_000
    )
    assert point.ber == pytest.approx(1.0e-3, rel=0.04)


@needs_reference
def test_the_cheap_points_of_the_published_curves():
    curves = usable_curves(json.loads((REFERENCE / "curves.json").read_text()))
    scores = [z for curve in curves for _, z in compare(curve, REFERENCE, bits=3 * 10**6)]
    assert len(scores) > 50
    assert max(map(abs, scores)) < 4


@pytest.mark.parametrize(("frame_errors", "seconds_left"), [(500, 4.0), (0, 2.0)])
def test_little_work_is_handed_out_past_the_end_that_a_jobs_pace_foretells(frame_errors, seconds_left):
    job = replace(curve_jobs(CCSDS, 5, frame_errors=1000)[0], seconds=4.0)
    halfway, clock = Tally(job.counted_bits, frames=1_000_000, frame_errors=frame_errors), Clock(seconds_left)
    past_the_end = (
        stretch for stretch in estimator._stretches(job, halfway, clock, cores=2) if stretch.stop > 2_000_000
    )
    *_, last_in_flight = islice(past_the_end, 4)
    assert last_in_flight.stop < 2_200_000
