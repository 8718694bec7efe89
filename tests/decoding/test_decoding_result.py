"""`Decoder.decode_in_full`, against the oracle. tests/exporting compares it with the return value of exported C."""

from dataclasses import FrozenInstanceError

import numpy as np
import oracle
import pytest

from zerocode import Code, Decoder, PolarCode, load_code

CCSDS = load_code("ccsds-128")
RULES = {
    "spa": oracle.exact_sum_product_rule,
    "min-sum": oracle.min_sum_rule(),
    "nms": oracle.min_sum_rule(scale=0.75),
    "oms": oracle.min_sum_rule(offset=0.5),
}
each_schedule = pytest.mark.parametrize("schedule", ["flooding", "layered"])


def transmission(code, ebn0_db, frames):
    """Return random codewords and their LLRs, which are exact in float32."""
    words = code.encode(np.random.default_rng(1).integers(2, size=(frames, code.k)))
    llrs = oracle.awgn_llrs(code.n, code.k / code.n, ebn0_db, frames) * (1 - 2.0 * words)
    return words, np.round(llrs * 4096) / 4096


def assert_agrees(result, expected, tolerance):
    assert (result.codewords == expected.words).all()
    assert (result.success == expected.success).all() and 0 < expected.success.mean() < 1
    assert (result.iterations == expected.iterations).all()
    np.testing.assert_allclose(result.posterior_llrs, expected.posteriors, rtol=tolerance, atol=tolerance)


@each_schedule
@pytest.mark.parametrize("name", RULES)
def test_floating_point_agrees_with_the_oracle(name, schedule):
    _, llrs = transmission(CCSDS, 2.5, 1101)  # more than one block, and no multiple of the lanes
    llrs[::50] = np.abs(llrs[::50]) / 4 + 0.25  # the simulator skips such frames, which are the all-zero word
    decoder = Decoder(CCSDS, decoder=name, schedule=schedule, iterations=4)
    result = decoder.decode_in_full(llrs)
    assert_agrees(result, oracle.decode_in_full(CCSDS.matrix, llrs, 4, RULES[name], schedule == "layered"), 2e-3)
    assert (result.codewords == decoder.decode(llrs)).all() and (result.messages == decoder.decode_message(llrs)).all()


@each_schedule
@pytest.mark.parametrize(("bits", "limit"), [(3, 8), (6, 5.5), (10, 64)])
def test_fixed_point_agrees_with_the_oracle_in_llr_units(bits, limit, schedule):
    llrs = transmission(CCSDS, 3, 300)[1].astype(np.float32)
    llrs[llrs == 0] = 1
    llrs[::50] = np.abs(llrs[::50])
    decoder = Decoder(CCSDS, decoder="nms", schedule=schedule, iterations=5, bits=bits, llr_limit=limit)
    expected = oracle.decode_in_full_in_integers(CCSDS.matrix, llrs, 5, bits, 0.75, 0, schedule == "layered", limit)
    assert_agrees(decoder.decode_in_full(llrs), expected, 1e-6)


def test_frames_too_strong_for_likelihood_ratios_keep_their_places():
    _, llrs = transmission(CCSDS, 2.5, 200)
    llrs[::3, 0] = np.copysign(45, llrs[::3, 0])
    expected = oracle.decode_in_full(CCSDS.matrix, llrs, 4, oracle.exact_sum_product_rule)
    assert_agrees(Decoder(CCSDS, iterations=4).decode_in_full(llrs), expected, 2e-3)


@pytest.mark.parametrize("degree", [2, 3, 256, 257, 3000])
@pytest.mark.parametrize("magnitude", [9, 9.3, 20, 37])
def test_a_check_of_any_degree_passes_on_its_inputs_precisely(degree, magnitude):
    """Equal inputs are the worst case for the rough scaling on ratios, whose error compounds along the row."""
    llrs = magnitude * np.random.default_rng(0).choice([-1.0, 1.0], (8, degree))
    result = Decoder(Code([[1] * degree]), iterations=1).decode_in_full(llrs)
    # Each of the other inputs is wrong with probability p, and an odd number of them with (1 - (1 - 2p)^others) / 2.
    odd = -np.expm1((degree - 1) * np.log1p(-2 / (1 + np.exp(magnitude)))) / 2
    messages = np.sign(llrs).prod(axis=1, keepdims=True) * np.sign(llrs) * np.log((1 - odd) / odd)
    np.testing.assert_allclose(result.posterior_llrs, llrs + messages, atol=0.02)


@pytest.mark.parametrize("gain", [1e-30, 0.7, 1e40])
def test_min_sum_returns_posteriors_at_the_gain_of_its_input(gain):
    _, llrs = transmission(CCSDS, 2.5, 50)
    decoder = Decoder(CCSDS, decoder="nms", iterations=4)
    scaled, plain = decoder.decode_in_full(gain * llrs), decoder.decode_in_full(llrs)
    np.testing.assert_allclose(scaled.posterior_llrs / gain, plain.posterior_llrs, atol=1e-4)


@pytest.mark.parametrize("settings", [{}, {"decoder": "nms", "bits": 6}], ids=str)
def test_a_crc_with_an_initial_value_keeps_the_signs_and_decides_success(settings):
    code = load_code(CCSDS, crc="CRC-16/CCITT-FALSE")
    words, llrs = transmission(code, 8, 40)
    decoder = Decoder(code, **settings)
    result = decoder.decode_in_full(llrs)
    assert code.coset_word.any() and result.success.all()
    assert (result.codewords == words).all() and (result.posterior_llrs * (1 - 2.0 * words) >= 0).all()

    wrong_crc = decoder.decode_in_full(np.full(code.n, 5.0))  # the all-zero word passes H, and not this CRC
    assert not wrong_crc.codewords.any() and not wrong_crc.success and wrong_crc.iterations == 1


@pytest.mark.parametrize("settings", [{}, {"decoder": "nms", "bits": 6}], ids=str)
def test_osd_changes_the_words_and_the_success_but_not_the_posteriors(settings):
    _, llrs = transmission(CCSDS, 2, 200)
    alone, with_osd = (Decoder(CCSDS, iterations=6, osd=osd, **settings).decode_in_full(llrs) for osd in (None, 1))
    assert 0.1 < alone.success.mean() < 0.9 and with_osd.success.all()
    assert not (with_osd.codewords @ CCSDS.matrix.T % 2).any()
    assert (with_osd.iterations == alone.iterations).all() and (with_osd.posterior_llrs == alone.posterior_llrs).all()


def test_fewer_than_k_non_zero_llrs_are_a_failure_even_with_a_codeword():
    llrs = 5.0 * (np.arange(128) < np.array([[0], [63], [64]]))
    result = Decoder(CCSDS, osd=0).decode_in_full(llrs)
    assert not (result.codewords @ CCSDS.matrix.T % 2).any() and result.success.tolist() == [False, False, True]


def test_a_polar_decoder_reports_its_crc_and_has_no_iterations_or_posteriors():
    code = PolarCode(32, range(16, 32), 4)
    _, llrs = transmission(code, 1, 300)
    result = Decoder(code, list_size=2).decode_in_full(llrs)
    assert result.iterations is None and result.posterior_llrs is None
    assert (result.success == (code.encode(result.messages) == result.codewords).all(axis=1)).all()
    assert 0 < result.success.mean() < 1


@pytest.mark.parametrize("leading", [(), (0,), (2, 3)])
def test_the_result_is_frozen_and_has_the_leading_axes_of_the_llrs(leading):
    code = load_code("5g-128-64")
    result = Decoder(code).decode_in_full(np.full((*leading, 128), 3.0))
    assert result.success.shape == result.iterations.shape == leading and result.messages.shape == (*leading, 64)
    assert result.codewords.shape == result.posterior_llrs.shape == (*leading, code.n)
    with pytest.raises(FrozenInstanceError):
        result.success = None
