import math

import numpy as np
import pytest
from scipy import optimize, stats

from zerocode import Code, Spec
from zerocode.problem.design import Draft
from zerocode.problem.reward import Effort
from zerocode.report.tradeoff import pareto_front
from zerocode.report.training import mean_and_band
from zerocode.search.assessment import assess
from zerocode.search.base import Candidates
from zerocode.search.clock import Clock
from zerocode.search.halving import Race
from zerocode.workers.base import InProcess


def draft(*rows):
    return Draft(np.array([[int(bit) for bit in row] for row in rows], np.uint8), 1)


def test_only_valid_matrices_become_candidates():
    candidates = Candidates(Spec(n=4, k=2))
    empty_column, dependent, good, better = (
        draft(*rows) for rows in (("1100", "0110"), ("1111", "1111"), ("1100", "0011"), ("1110", "0011"))
    )
    candidates.offer([empty_column, dependent, good, better], [9, 9, 1, 2])
    assert [(each.edges, reward) for each, reward in candidates.ranked()] == [(5, 2), (4, 1)]


def test_the_race_overturns_a_lucky_ranking():
    hamming, weak = draft("1101100", "1011010", "0111001"), draft("1111100", "1111010", "0000011")
    sparse = draft("1110000", "0001100", "0000011")
    winners, best = Race(Spec(n=7, k=4), (0,), 0, InProcess()).winners([sparse, weak, hamming], Clock())
    assert (winners, best) == ([sparse, hamming], hamming)


def test_earlier_winners_keep_their_place_when_there_is_no_time_to_race():
    holder, newcomer = draft("1101100", "1011010", "0111001"), draft("1111100", "1111010", "0000011")
    assert Race(Spec(n=7, k=4), (0,), 0, InProcess()).winners([newcomer], Clock(0), [holder]) == ([holder], holder)


@pytest.mark.parametrize(
    ("channel", "ber"),
    [
        ("awgn", lambda snr: stats.norm.sf(math.sqrt(2 * snr))),
        ("rayleigh", lambda snr: (p := (1 - math.sqrt(snr / (2 + snr))) / 2) * p * (3 - 2 * p)),
    ],
)
def test_required_ebn0_of_a_repetition_code(channel, ber):
    entry = assess(Spec(n=2, k=1, channel=channel), Effort(8000, 10**7), 1, (Code([[1, 1]]), (0,)))
    assert entry.required_ebn0_db == pytest.approx(
        optimize.brentq(lambda db: ber(10 ** (db / 10)) - 1e-3, 0, 30), abs=0.06
    )


def test_a_code_that_never_reaches_the_target_says_so():
    entry = assess(Spec(n=4, k=2, punctured=2), Effort(200), 1, (Code([[1, 1, 0, 0], [0, 0, 1, 1]]), (0,)))
    assert entry.required_ebn0_db is None


def test_pareto_front():
    assert pareto_front([(3, 5.0), (1, 6.0), (2, 6.0), (3, 4.0), (5, 4.5), (6, 3.0)]) == [(1, 6.0), (3, 4.0), (6, 3.0)]


def test_the_band_is_students_interval_over_the_runs_that_got_that_far():
    steps, mean, margin = mean_and_band([([0, 10], [1, 1]), ([0, 20], [2, 2]), ([5, 30], [6, 6]), ([0, 40], [4, 4])])
    assert (steps[0], steps[-1]) == (0, 20)
    assert mean[-1] == 4
    assert (mean[0] - margin[0], mean[0] + margin[0]) == pytest.approx(
        stats.ttest_1samp([1, 2, 6, 4], 0).confidence_interval()
    )


@pytest.mark.parametrize("ends", [(10, 20), (10, 20, 30)])
def test_a_band_of_few_runs_ends_with_the_shortest(ends):
    steps, _, _ = mean_and_band([([0, end], [0, end]) for end in ends])
    assert steps[-1] == 10
