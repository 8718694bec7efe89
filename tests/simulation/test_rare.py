"""Rare-event sampling, against closed forms and plain sampling. Small frame budgets keep these quick."""

import csv
import json

import numpy as np
import pytest
from rare_coverage import repetitions
from scipy.integrate import quad
from scipy.special import ndtr
from support import HAMMING, ROOT

from zerocode import Code, PolarCode, load_code, simulate
from zerocode.channels.bounds import signal_to_noise
from zerocode.simulation.curve import curve_jobs, measure
from zerocode.simulation.rare.annealing import Annealing, plan_probabilities
from zerocode.simulation.rare.failure_region import FailureRegion
from zerocode.workers.base import InProcess
from zerocode.workers.pool import local_pool


def rare(code, level, max_frames=300_000, **settings):
    return simulate(code, level, rare=True, max_frames=max_frames, **settings)[0]


def holds(point, truth, rate="fer", widest=1.6):
    """With a little room, as a 95% interval misses now and then."""
    low, high = getattr(point, f"{rate}_interval")
    return low / 1.05 < truth < 1.05 * high < widest * low


@pytest.mark.parametrize(("length", "level"), [(2, 12), (3, 15), (9, 15)])
def test_a_repetition_code_far_below_plain_sampling(length, level):
    code, level, iterations, truth = repetitions([length], level)
    point = rare(code, level, iterations=iterations)
    assert holds(point, truth) and holds(point, truth, "ber")
    assert [(each.kind, each.bits, each.columns) for each in point.culprits] == [
        ("codeword", length, tuple(range(length)))
    ]


def test_uncoded_bits_are_followed_past_the_tail_of_the_noise_generator():
    assert holds(rare([[0, 0]], 16), 2 * ndtr(-(signal_to_noise(16, 1) ** 0.5)))  # 8.9 deviations


def test_a_single_parity_check():
    """Under min-sum a frame fails when the two least LLRs add up to less than 0."""
    n, amplitude = 8, signal_to_noise(12, 7 / 8) ** 0.5

    def least_is(y):
        density = np.exp(-((y - amplitude) ** 2) / 2) / np.sqrt(2 * np.pi)
        others_above = ndtr(amplitude - y) ** (n - 1) * -np.expm1(
            (n - 1) * np.log1p(-(ndtr(-y - amplitude) - ndtr(y - amplitude)) / ndtr(amplitude - y))
        )
        return n * density * others_above

    truth = quad(least_is, -amplitude, 0, epsabs=0)[0]
    assert truth < 1e-11 and holds(rare(np.ones((1, n)), 12, decoder="min-sum"), truth)


@pytest.mark.slow
def test_annealing_alone_is_unbiased():
    code, level, iterations, truth = repetitions([3, 4, 4, 4], 13)
    (job,) = curve_jobs(code, level, iterations=iterations)
    annealing = Annealing.within(15_000, plan_probabilities(FailureRegion(job, (0,))), code.n)
    runs = np.array([annealing.run(FailureRegion(job, (seed,))).weights.sum() for seed in range(1, 81)])
    assert abs(runs.mean() - truth) < 3 * runs.std() / 80**0.5 < 0.25 * truth


@pytest.mark.slow
def test_intervals_cover_where_failures_compete():
    code, level, iterations, truth = repetitions([4] + [5] * 6, 13)
    points = [rare(code, level, 40_000, iterations=iterations, seed=seed) for seed in range(20)]
    assert sum(low < truth < high for low, high in (point.fer_interval for point in points)) >= 17
    assert all(point.culprits[0].columns == (0, 1, 2, 3) for point in points)


@pytest.mark.parametrize(
    ("code", "level", "settings"),
    [
        ("ccsds-128", 4.5, {"iterations": 20}),
        ("5g-64-32", 5, {"decoder": "nms", "schedule": "layered", "count": "info", "iterations": 10}),
        ("zerocode-32", 6, {"decoder": "oms", "bits": 4}),
        (PolarCode(32, [15, 23, *range(25, 32), 22, 21, 19]), 4, {"list_size": 2}),
        (Code(HAMMING), 0, {}),
    ],
    ids=str,
)
@pytest.mark.slow
def test_it_agrees_with_plain_sampling(code, level, settings):
    (plain,), point = simulate(code, level, **settings), rare(code, level, **settings)
    assert (point.fer, point.ber) == pytest.approx((plain.fer, plain.ber), rel=0.2)
    assert sum(culprit.share for culprit in point.culprits) == pytest.approx(1, abs=0.01)


@pytest.mark.slow
def test_it_names_the_known_trapping_sets_of_tanners_code():
    code = load_code(ROOT / "tests/data/inputs/ref_3x5_with_header.qc")
    worst = rare(code, 7, 600_000, iterations=30).culprits[0]
    assert (worst.kind, worst.bits, worst.checks) == ("trapping set", 8, 2)
    assert (code.matrix[:, list(worst.columns)].sum(axis=1) % 2).sum() == 2


@pytest.mark.slow
def test_it_says_when_it_cannot_tell():
    with pytest.warns(UserWarning, match="disagree too much"):
        rare("5g-128-64", 8, 20_000, iterations=30)
    with pytest.warns(UserWarning, match="below 1e-40"):
        assert rare(Code(HAMMING), 25).fer == 0


@pytest.mark.slow
def test_any_number_of_workers_gives_the_same_point():
    (job,) = curve_jobs(load_code("zerocode-32"), 9, rare=True, max_frames=100_000)
    with local_pool(2) as pool:
        shared, alone = measure(job, pool), measure(job, InProcess())
    assert (shared.fer, shared.frames, shared.culprits) == (alone.fer, alone.frames, alone.culprits)


def test_the_command(cli, refusal, tmp_path):
    words = "simulate", "zerocode-32", "--ebn0", 10, "--max-frames", 1e5
    assert "codewords of weight 5" in cli(*words, "--rare", "--csv", "a.csv", "--plot", "a.html").out
    assert "codewords" in next(csv.DictReader((tmp_path / "a.csv").read_text().splitlines()))["culprits"]
    plain, point = (json.loads(cli(*words, "--json", *more).out)["points"][0] for more in ([], ["--rare"]))
    assert point.keys() - plain.keys() == {"culprits"} and plain.keys() - point.keys() == {
        "rejected",
        "rejected_interval",
    }
    assert 0 < point["fer"] < 1e-8
    assert "on AWGN" in refusal(*words, "--rare", "--channel", "bsc")
