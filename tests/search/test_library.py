import math

import numpy as np
import pytest
from scipy import optimize, stats

from zerocode import Spec, design, load_library
from zerocode.evaluation.evaluator import SELECTION, Evaluator
from zerocode.problem.design import Draft
from zerocode.report.tradeoff import pareto_front
from zerocode.report.training import mean_and_band
from zerocode.search.base import Candidates
from zerocode.search.final_report import measure_best
from zerocode.search.halving import SuccessiveHalving
from zerocode.workers.base import InProcess
from zerocode.workers.clock import Clock, work_time


def draft(*rows):
    return Draft(np.array([[int(bit) for bit in row] for row in rows], np.uint8), 1)


def entry_of(spec, *rows):
    with work_time():
        return measure_best(Evaluator(spec, SELECTION), spec.design(draft(*rows)), None, (0,), InProcess(), Clock(2))[0]


SMALL = Spec(n=7, k=4)
HAMMING, WEAK, SPARSE = (
    SMALL.design(draft(*rows))
    for rows in (
        ("1101100", "1011010", "0111001"),
        ("1111100", "1111010", "0000011"),
        ("1110000", "0001100", "0000011"),
    )
)


def test_only_valid_matrices_become_candidates():
    candidates = Candidates(Spec(n=4, k=2).family)
    empty_column, dependent, good, better = (
        draft(*rows) for rows in (("1100", "0110"), ("1111", "1111"), ("1100", "0011"), ("1110", "0011"))
    )
    candidates.offer([empty_column, dependent, good, better], [9, 9, 1, 2])
    assert [(each.edges, reward) for each, reward in candidates.ranked()] == [(5, 2), (4, 1)]


def test_a_candidate_does_not_keep_the_observations_of_its_episode_in_memory():
    family, observations = Spec(n=4, k=2).family, np.zeros((100, 7, 2, 4), np.uint8)
    observations[-1, 0] = draft("1100", "0011").base_matrix
    candidates = Candidates(family)
    candidates.offer([family.draft(observations[-1, 0])], [1])
    assert not np.shares_memory(candidates.best().base_matrix, observations)


def test_successive_halving_overturns_a_lucky_ranking():
    halving = SuccessiveHalving(Evaluator(SMALL, SELECTION), (0,), InProcess())
    assert halving.best([SPARSE, WEAK, HAMMING], Clock()) == HAMMING
    assert halving.best_of_each([[SPARSE], [WEAK, HAMMING]], Clock()) == [SPARSE, HAMMING]


def test_the_first_design_keeps_its_place_when_there_is_no_time_to_compare():
    assert SuccessiveHalving(Evaluator(SMALL, SELECTION), (0,), InProcess()).best([WEAK, HAMMING], Clock(0)) == WEAK


@pytest.mark.parametrize(
    ("channel", "ber"),
    [
        ("awgn", lambda snr: stats.norm.sf(math.sqrt(2 * snr))),
        ("rayleigh", lambda snr: (p := (1 - math.sqrt(snr / (2 + snr))) / 2) * p * (3 - 2 * p)),
    ],
)
def test_required_ebn0_of_a_repetition_code(channel, ber):
    entry, truth = (
        entry_of(Spec(n=2, k=1, channel=channel), "11"),
        optimize.brentq(lambda db: ber(10 ** (db / 10)) - 1e-3, 0, 30),
    )
    low, high = entry.required_interval
    assert low - 0.02 < truth < high + 0.02 and high - low < 0.2


def test_a_code_that_never_reaches_the_target_says_so():
    assert entry_of(Spec(n=4, k=2, punctured=2), "1100", "0011").required_ebn0_db is None


def test_a_library_indexes_and_converts_to_a_data_frame(tmp_path):
    library = design(Spec(n=6, k=3, max_edges=8), tmp_path / "run", method="random", steps=1, workers=1)
    assert library == load_library(tmp_path / "run")
    assert [library[0].code.edges, library[-1].code.edges, len(library[1:])] == [6, 8, 2]
    table = library.to_dataframe()
    assert table.loc[table["best"], "code"].item() == library.best.code
    assert (table["required_low"] < table["required_ebn0_db"]).all() and table["ber"][0] == library[0].point.ber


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
