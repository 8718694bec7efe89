"""Block fading: its error rates, its importance sampling, its outage probability, interleavers and diversity."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import integrate, optimize

from zerocode import Code, compare, inspect, load_code, simulate
from zerocode.channels.layout import INTERLEAVERS, Layout, Size
from zerocode.channels.registry import ChannelSettings
from zerocode.simulation.curve import curve_jobs
from zerocode.simulation.diversity import diversity

NODES, WEIGHTS = np.polynomial.hermite_e.hermegauss(101)


def repetition(n):
    return Code(np.eye(n - 1, n, dtype=int) + np.eye(n - 1, n, 1, dtype=int))


def combined_ber(ebn0_db, branches):
    """Maximal-ratio combining of BPSK in Rayleigh fading."""
    snr = 10 ** (ebn0_db / 10) / branches
    p = (1 - math.sqrt(snr / (1 + snr))) / 2
    return p**branches * sum(math.comb(branches - 1 + j, j) * (1 - p) ** j for j in range(branches))


@pytest.mark.parametrize(("blocks", "ebn0_db"), [(1, 30), (2, 24), (4, 16), (8, 12)])
def test_importance_sampling_gives_the_rate_of_maximal_ratio_combining(blocks, ebn0_db):
    (point,) = simulate(repetition(8), ebn0_db, blocks=blocks, importance=True, frame_errors=100_000)
    assert point.fer == pytest.approx(combined_ber(ebn0_db, blocks), rel=0.06) and not point.warning
    assert point.frames * point.fer < point.effective_errors  # which is what plain sampling would have seen


@pytest.mark.filterwarnings("ignore:the importance weights are degenerate")  # A few of the 400 short runs say so.
def test_the_intervals_of_importance_sampling_cover():
    points = [
        simulate(repetition(4), 22, blocks=2, importance=True, frame_errors=2000, seed=seed)[0] for seed in range(400)
    ]
    covered = np.mean([low <= combined_ber(22, 2) <= high for low, high in (point.fer_interval for point in points)])
    assert 0.92 <= covered < 1


@pytest.mark.parametrize("settings", [{"blocks": 2}, {"blocks": 4, "modulation": "16qam"}, {"blocks": 16}], ids=str)
def test_importance_sampling_agrees_with_plain_sampling_on_a_real_code(settings):
    ebn0_db = 7 if settings["blocks"] == 16 else 15
    plain, weighted = (
        simulate("zerocode-128-64", ebn0_db, iterations=10, interleaver="random", **more, **settings)[0]
        for more in ({"frame_errors": 3000}, {"frame_errors": 20_000, "importance": True})
    )
    assert weighted.fer == pytest.approx(plain.fer, rel=0.08)


def test_fer_1e_5_takes_few_frames():
    (point,) = simulate("root-check-128-64", 29.3, blocks=2, importance=True, count="info", frame_errors=20_000)
    assert 5e-6 < point.fer < 2e-5 and point.frames < 150_000 and point.fer_interval[1] < 1.4 * point.fer


def bpsk_information(esn0):
    return 1 - WEIGHTS @ np.logaddexp(0, -4 * esn0 - math.sqrt(8 * esn0) * NODES) / WEIGHTS.sum() / math.log(2)


@pytest.mark.parametrize(("k", "ebn0_db"), [(64, 10), (64, 17.8), (64, 35), (32, 15), (96, 25)])
def test_the_outage_probability_of_two_blocks_is_that_of_a_quadrature(k, ebn0_db):
    esn0, needed = 10 ** (ebn0_db / 10) * k / 128, k / 64

    def outage_given(first):
        lacking = needed - bpsk_information(first)
        if not 1e-12 < lacking < 1 - 1e-12:
            return float(lacking > 0.5)
        return -math.expm1(-optimize.brentq(lambda snr: bpsk_information(snr) - lacking, 0, 100) / esn0)

    near = integrate.quad(lambda snr: outage_given(snr) * math.exp(-snr / esn0) / esn0, 0, 30, points=[0.1, 1, 5])[0]
    expected = near + outage_given(30) * math.exp(-30 / esn0)
    found = ChannelSettings(channel="block-fading", blocks=2).model.bound_fer(Size(128, k), ebn0_db)
    assert found == pytest.approx(expected, rel=0.015)


def test_the_outage_probability_of_unequal_blocks_is_that_of_a_simulation():
    snrs = np.random.default_rng(0).exponential(10**0.8 * 0.4, (400_000, 7))
    grid = np.geomspace(1e-5, 100, 400)
    information = np.interp(snrs, grid, list(map(bpsk_information, grid))) @ np.bincount(np.arange(30) * 7 // 30)
    found = ChannelSettings(channel="block-fading", blocks=7).model.bound_fer(Size(30, 12), 8)
    assert found == pytest.approx((information < 12).mean(), rel=0.08)


@pytest.mark.parametrize("interleaver", INTERLEAVERS)
@pytest.mark.parametrize("layout", [Layout(), Layout((1, 1, -1, -1), 3), Layout(has_unknown_memory=True)])
def test_an_interleaver_sends_each_bit_once(layout, interleaver):
    assert sorted(layout.interleaved(interleaver, 50)) == list(range(50))


def test_round_robin_deals_the_bits_to_the_blocks_and_whole_groups_stay_together():
    layout = Layout(blocks=3)
    assert (layout.interleaved("round-robin", 30) % 3 == layout.slot_blocks(30)).all()
    assert (layout.dealt(np.arange(30) // 5) // 5 % 3 == layout.slot_blocks(30)).all()


@pytest.mark.parametrize(
    ("blocks", "k", "most"), [(2, 64, 2), (2, 65, 1), (4, 64, 3), (4, 32, 4), (4, 96, 2), (3, 43, 2)]
)
def test_the_singleton_bound_on_diversity(blocks, k, most):
    assert Layout(blocks=blocks).largest_diversity(Size(128, k)) == most


def test_the_classical_root_check_code_is_regular_and_has_full_diversity_where_5g_has_not():
    code = load_code("root-check-128-64")
    assert (set(code.column_degrees), set(code.row_degrees), inspect(code)["girth"]) == ({3}, {6}, 6)
    root_check, new_radio = (curve_jobs(each, 0, blocks=2, count="info")[0] for each in (code, load_code("5g-128-64")))
    assert (diversity(root_check), diversity(new_radio)) == (2, 1)
    assert diversity(replace(root_check, link=root_check.link.replace(count="all"))) == 1  # Its parity bits have none.
    assert diversity(curve_jobs(repetition(8), 0, blocks=4)[0]) == 4


def test_compare_gives_each_code_its_best_interleaver_and_shows_the_outage_limit():
    found = compare(["5g-128-64", "root-check-128-64"], 0.03, blocks=4, iterations=10, workers=1)["codes"]
    new_radio, root_check = (each["needed"][0] for each in found)
    assert new_radio["interleaver"] != "none" and "interleaver" in found[0]["convention"]
    in_order = compare("5g-128-64", 0.03, blocks=4, iterations=10, interleaver="none", workers=1)["codes"][0]
    assert in_order["needed"][0]["ebn0_db"] > new_radio["ebn0_db"] + 1 > root_check["bound_db"] + 2


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--channel", "block-fading"], "add --blocks"),
        (["--channel", "awgn", "--blocks", 2], "has no blocks"),
        (["--blocks", 0], "blocks = 0"),
        (["--blocks", 33, "--modulation", "16qam"], "32 symbols cannot fill 33 blocks"),
        (["--modulation", "128fsk"], "'64fsk'"),
        (["--interleaver", "helical"], "'round-robin'"),
        (["--modulation", "16qam", "--importance"], "no importance sampling for 16-QAM on AWGN"),
        (["--blocks", 2, "--rare"], "rare-event sampling is for BPSK"),
    ],
)
def test_refusals(refusal, flags, words):
    assert words in refusal("simulate", "ccsds-128", "--ebn0", 5, *flags)
