"""Retries: restarts of belief propagation with one doubtful bit forced."""

import json

import numpy as np
import oracle
import pytest

from zerocode import Decoder, compare, load_code, simulate

LAYERED = {"decoder": "nms", "scale": 0.75, "schedule": "layered"}


def plain_retries(matrix, llrs, iterations, retries):
    """Follow docs/simulator.md for one frame, in float64, and return the word."""

    def run(values, limit=iterations):
        return oracle.decode_in_full(matrix, values[None], limit, oracle.min_sum_rule(0.75), layered=True)

    if (first := run(llrs)).success[0]:
        return first.words[0]
    summed = min(iterations, 8)
    sums = sum(run(llrs, limit).posteriors[0] for limit in range(1, summed + 1))
    unsatisfied = (matrix @ (sums < 0) % 2) @ matrix
    doubt = (np.abs(sums) + 2 * summed * np.abs(llrs).mean()) / (matrix.sum(axis=0) + 4 * unsatisfied)
    found = []
    for column in np.argsort(doubt)[:retries]:
        forced = llrs.copy()
        forced[column] = -np.sign(sums[column]) * 2 * np.abs(llrs).max()
        if len(found) < 2 and (again := run(forced)).success[0]:
            found.append(again.words[0])
    return min(found, key=lambda word: word @ llrs) if found else first.words[0]


@pytest.mark.parametrize(("iterations", "retries"), [(3, 1), (10, 6)])
def test_it_follows_the_rule_of_the_manual(iterations, retries):
    code, llrs = load_code("zerocode-32"), oracle.awgn_llrs(32, 0.5, 0.5, 120)
    decoded = Decoder(code, iterations=iterations, retries=retries, **LAYERED).decode(llrs)
    expected = [plain_retries(code.matrix.astype(int), frame, iterations, retries) for frame in llrs]
    assert (decoded == expected).all()
    assert (decoded != Decoder(code, iterations=iterations, **LAYERED).decode(llrs)).any(axis=1).sum() > 5


@pytest.mark.parametrize(
    "link",
    [
        {"retries": 4, "iterations": 4, "decoder": "nms", "bits": 3},
        {"retries": 4, "iterations": 4, "channel": "bsc"},
        {"retries": 4, "iterations": 4, "decoder": "oms", "bits": 5, "osd": 1, "crc": 4},
        {"osd": 2, "iterations": 2, "decoder": "min-sum", "bits": 2},
        {"osd": 2, "iterations": 2, "decoder": "nms", "bits": 3},
        {"osd": 2, "iterations": 2, "channel": "bsc"},
    ],
    ids=str,
)
def test_no_tie_among_retries_or_in_osd_favours_the_all_zero_word(link):
    settings = {"frame_errors": 4000, "punctured": 2, **link}
    zeros, random = (
        simulate("zerocode-32", 3, random_codewords=each, seed=each, **settings)[0] for each in (False, True)
    )
    assert zeros.fer == pytest.approx(random.fer, rel=0.07)


def test_on_erasures_a_retry_guesses_no_better_than_a_receiver_can():
    code, generator = load_code("zerocode-64"), np.random.default_rng(0)
    (point,) = simulate(code, erasure=0.42, retries=4, iterations=20, frame_errors=3000)
    words = code.encode(generator.integers(2, size=(10_000, code.k)))
    llrs = np.where(generator.random(words.shape) < 0.42, 0, 32 - 64.0 * words)
    lost = (Decoder(code, retries=4, iterations=20).decode(llrs) != words).any(axis=1)
    assert point.fer == pytest.approx(lost.mean(), rel=0.08)


def test_they_beat_as_many_iterations_in_one_run_and_are_shown_beside_them(cli):
    flags = "--decoder", "nms", "--schedule", "layered", "--iterations", 20, "--retries", 16, "--workers", 1
    printed = json.loads(cli("simulate", "5g-128-64", "--ebn0", 2.5, "--frame-errors", 400, *flags, "--json").out)
    (own,), (twin,) = printed["points"], printed["beside"]
    assert "up to 16 retries" in own["convention"] and "340 iterations" in twin["convention"]
    assert own["fer_interval"][1] < twin["fer_interval"][0]
    assert "5g-128-64, no retries" in cli("simulate", "5g-128-64", "--ebn0", 1, "--frame-errors", 20, *flags).out


def test_a_comparison_counts_the_iterations_of_all_runs():
    figures = compare("zerocode-32", 0.1, iterations=2, retries=5, workers=1, **LAYERED)
    (own,), (twin,) = figures["codes"][0]["needed"], figures["beside"][0]["needed"]
    assert own["mean_iterations"] > 2 and "12 iterations" in figures["beside"][0]["convention"]
    assert twin["mean_iterations"] < 12


@pytest.mark.slow
def test_rare_event_sampling_agrees_with_counting():
    link = {"iterations": 8, "retries": 4, **LAYERED}
    (counted,), (rare,) = (simulate("zerocode-64", 5, frame_errors=200, rare=each, **link) for each in (False, True))
    assert counted.fer_interval[0] < rare.fer_interval[1] and rare.fer_interval[0] < counted.fer_interval[1]
    assert rare.fer_interval[1] < simulate("zerocode-64", 5, frame_errors=200, **link | {"retries": 0})[0].fer
