"""The erasure channel and its own axis."""

import json

import numpy as np
import pytest
from scipy import stats

from zerocode import Code, compare, load_code, simulate
from zerocode.channels.layout import Size
from zerocode.channels.registry import ChannelSettings


def test_a_repetition_code_is_lost_when_all_its_bits_are_erased():
    (point,) = simulate(Code([[1, 1, 0], [0, 1, 1]]), erasure=0.3, frame_errors=5000)
    assert (point.erasure, point.fer) == (0.3, pytest.approx(0.3**3, rel=0.05))


@pytest.mark.parametrize("decoder", ["spa", "nms"])
def test_belief_propagation_loses_the_frames_that_a_peeling_decoder_cannot_finish(decoder):
    matrix, unknown = load_code("ccsds-128").matrix.astype(int), np.random.default_rng(0).random((4000, 128)) < 0.36
    for _ in range(64):
        unknown &= (unknown @ matrix.T == 1) @ matrix == 0
    (point,) = simulate("ccsds-128", erasure=0.36, iterations=64, decoder=decoder, frame_errors=3000)
    assert point.fer == pytest.approx(unknown.any(axis=1).mean(), rel=0.08)


def test_the_bound_is_met_by_a_code_whose_distance_is_the_largest_possible():
    model = ChannelSettings(channel="erasure").model
    erased = np.arange(2, 5)
    exact = stats.binom.pmf(erased, 4, 0.2) @ (1 - 2.0 ** (1 - erased))
    assert model.bound_fer(Size(4, 3), model.ebn0_at(Size(4, 3), 0.2)) == pytest.approx(exact)


def test_compare_gives_the_erasure_probability_that_a_code_tolerates(cli):
    (figures,) = compare([Code([[1, 1]])], 0.02, channel="erasure", workers=1)["codes"][0]["needed"]
    assert figures["required_erasure_low"] < figures["required_erasure"] < figures["required_erasure_high"]
    assert (figures["required_erasure"], figures["bound_erasure"]) == pytest.approx((0.02**0.5, 0.2), abs=0.004)
    printed = cli("compare", "zerocode-32", "--channel", "erasure", "--fer", 0.1, "--workers", 1, "--plot", "a.html")
    assert "Tolerated erasures" in " ".join(printed.out.split()) and "dB" not in printed.out


def test_simulate_shows_the_probabilities_that_it_was_given(cli, refusal):
    flags = "simulate", "zerocode-32", "--erasure", "0.2:0.1:0.4"
    assert [point["erasure"] for point in json.loads(cli(*flags, "--json").out)["points"]] == [0.2, 0.3, 0.4]
    assert "dB" not in cli(*flags, "--plot", "a.html").out
    assert "between 0 and 1" in refusal("simulate", "zerocode-32", "--erasure", 30)
    assert "needs channel erasure" in refusal(*flags, "--channel", "awgn")
