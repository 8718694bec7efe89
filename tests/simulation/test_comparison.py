import json
import math

import pytest
from scipy.special import ndtri
from support import ROOT

from zerocode import Code, compare, simulate
from zerocode.channels.bounds import signal_to_noise, transmitted_weights, union_estimate
from zerocode.channels.layout import Size
from zerocode.channels.registry import ChannelSettings
from zerocode.errors import InputWarning

REPETITION = Code([[1, 1, 0], [0, 1, 1]])
POLAR = ROOT / "tests/data/inputs/ref_polar_info.txt"


@pytest.mark.parametrize(
    ("n", "published"), [(128, (2.476, 2.919, 3.577)), (256, (1.915, 2.262, 2.796)), (512, (1.468, 1.731, 2.144))]
)
def test_the_normal_approximation_gives_the_published_figures(n, published):
    bounds = [ChannelSettings().model.bound_db(Size(n, n // 2), fer) for fer in (1e-3, 1e-4, 1e-6)]
    assert bounds == pytest.approx(published, abs=0.002)


def test_the_union_estimate_counts_the_bits_sent_and_is_exact_for_one_word():
    assert transmitted_weights([(0, 1, 2), (1, 2, 3), (4, 5)], [0]) == {2: 2, 3: 1}
    assert union_estimate({3: 1}, signal_to_noise(9.588, 1 / 3)) == pytest.approx(1e-5, rel=0.01)


@pytest.mark.slow
def test_a_repetition_code_needs_what_theory_says_by_each_kind_of_sampling():
    targets = [1e-12, 1e-2, 2e-6]
    (code,) = compare([REPETITION], targets, workers=1)["codes"]
    assert [each["fer"] for each in code["needed"]] == targets
    assert {each["sampling"] for each in code["needed"]} == {"plain", "importance", "rare events"}
    for each in code["needed"]:
        (low, high), truth = each["interval"], 10 * math.log10(ndtri(each["fer"]) ** 2 / 2)
        assert low - 0.01 < truth < high + 0.01 and high - low < 0.09


@pytest.mark.slow
def test_intervals_cover_a_closed_form():
    truth = 10 * math.log10(ndtri(1e-2) ** 2 / 2)
    intervals = [
        compare(REPETITION, 1e-2, workers=1, seed=seed)["codes"][0]["needed"][0]["interval"] for seed in range(100)
    ]
    assert 90 <= sum(low <= truth <= high for low, high in intervals) < 100


@pytest.mark.parametrize("channel", ["rayleigh", "bsc"])
def test_other_channels_have_a_bound_of_their_own(channel):
    (needed,) = compare("5g-64-32", 1e-2, channel=channel, workers=1)["codes"][0]["needed"]
    (point,) = simulate("5g-64-32", needed["ebn0_db"], channel=channel, count="info", seed=9, frame_errors=5000)
    assert 0.5 < needed["gap_db"] < 3 and point.fer == pytest.approx(1e-2, rel=0.08)


def test_a_target_that_is_never_reached_is_said_to_be():
    with pytest.warns(InputWarning, match="no Eb/N0"):
        (needed,) = compare([Code([[0, 1, 1]], punctured=(0,))], 1e-2, workers=1)["codes"][0]["needed"]
    assert needed["ebn0_db"] is None


@pytest.mark.slow
def test_the_command_takes_both_families_and_each_gets_its_decoder(cli):
    printed = cli("compare", "5g-32-16", POLAR, "--fer", 1e-1, 1e-2, "--decoder", "nms", "--iterations", 9, "--json")
    ldpc, polar = json.loads(printed.out)["codes"]
    assert "warning" not in printed.err and "normalised" in ldpc["convention"] and "SCL-8" in polar["convention"]
    assert (ldpc["n"], ldpc["k"], ldpc["punctured"], polar["edges"], polar["distance"]["upper"]) == (32, 16, 6, None, 4)
    needed = ldpc["needed"][1]
    (point,) = simulate("5g-32-16", needed["ebn0_db"], decoder="nms", iterations=9, count="info", frame_errors=5000)
    assert point.fer == pytest.approx(1e-2, rel=0.1) and needed["bound_db"] < needed["ebn0_db"]
    assert 1 < needed["mean_iterations"] < ldpc["needed"][0]["mean_iterations"] < 9


def test_different_sizes_draw_a_warning_and_bad_targets_a_refusal(cli, refusal):
    printed = cli("compare", "zerocode-32", "5g-40-16", "--fer", 0.1, "--workers", 1)
    assert "(32,16) and (40,16)" in printed.err and "Required Eb/N0" in printed.out
    assert "from 1e-15 to 0.5" in refusal("compare", "zerocode-32", "--fer", 4)


def test_codes_come_alone_or_in_any_iterable():
    rows = [[1, 1, 0], [0, 1, 1]]
    for given, count in [(rows, 1), (REPETITION.matrix, 1), ([rows, rows], 2), (iter([REPETITION, rows]), 2)]:
        assert [code["n"] for code in compare(given, 0.1, workers=1)["codes"]] == [3] * count
