"""The rate at which pure noise is accepted, and the acceptance test that limits it."""

import json

import numpy as np
import oracle
import pytest

from zerocode import Decoder, InputError, load_code

OSD = {"decoder": "nms", "schedule": "layered", "iterations": 10, "osd": 2}


def accepted_share(decoder, code, noise):
    return decoder.decode_in_full(code.deinterleave(noise)).success.mean()


def gaussian(frames, length, deviation=2.0):
    return np.random.default_rng(7).normal(0, deviation, (frames, length))


def test_without_a_test_osd_accepts_what_the_crc_lets_through():
    code = load_code("5g-128-64", crc=16)
    decoder = Decoder(code, max_false_alarm=1, **OSD)
    candidates = 1 + 64 + 64 * 63 // 2
    rate, (low, high) = decoder.false_alarm_rate()
    assert rate == pytest.approx(1 - (1 - 2**-16) ** candidates, rel=0.2)  # three standard errors
    assert low - 0.005 < accepted_share(decoder, code, gaussian(6000, 128)) < high + 0.005


@pytest.mark.parametrize("bits", [None, 6])
@pytest.mark.parametrize("deviation", [0.5, 2, 10])
def test_with_a_crc_the_default_keeps_the_rate_below_a_thousandth_at_any_gain(bits, deviation):
    code = load_code("zerocode-64", crc=8)
    decoder = Decoder(code, bits=bits, **OSD)
    assert decoder.settings.max_false_alarm == 1e-3
    assert accepted_share(decoder, code, gaussian(20_000, 64, deviation)) < 1e-3


def test_the_reported_rate_is_what_other_noise_shows():
    code = load_code("zerocode-64")
    decoder = Decoder(code, max_false_alarm=0.02, **OSD)
    (low, high), seen = decoder.false_alarm_rate().interval, accepted_share(decoder, code, gaussian(20_000, 64))
    assert 0.004 < seen < 0.02 and 0.85 * low < seen < 1.15 * high


def test_the_gain_of_the_input_changes_no_verdict():
    code = load_code("zerocode-64")
    decoder, llrs = Decoder(code, max_false_alarm=1e-4, **OSD), oracle.awgn_llrs(64, 0.5, 2, 2000)
    verdicts = [decoder.decode_in_full(gain * llrs).success for gain in (1, 2**-10, 64)]
    assert 0.2 < verdicts[0].mean() < 0.8 and (verdicts[0] == verdicts[1]).all() and (verdicts[0] == verdicts[2]).all()


def test_a_long_crc_needs_no_test():
    assert Decoder("5g-128-64", crc="CRC-32", **OSD).settings.max_false_alarm is None


def test_simulate_shows_the_rate_and_what_the_test_costs(cli):
    flags = "zerocode-64", "--ebn0", 2, "--osd", 1, "--max-false-alarm", 1e-5, "--frame-errors", 300, "--workers", 1
    printed = json.loads(cli("simulate", *flags, "--json").out)
    (tested,), (untested,) = printed["points"], printed["beside"]
    assert 1e-6 < tested["false_alarm"] < 1e-5 and untested["false_alarm"] > 0.99
    assert untested["fer_interval"][1] < tested["fer_interval"][0]
    assert "of the frames of pure noise" in cli("simulate", *flags).out


def test_a_rate_that_no_decoder_can_reach_is_refused():
    with pytest.raises(InputError, match="only 16 redundant bits"):
        Decoder("zerocode-32", max_false_alarm=1e-6)
