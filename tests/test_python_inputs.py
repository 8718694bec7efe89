"""What people pass to the Python functions."""

import warnings

import numpy as np
import pytest
import scipy.sparse
from support import HAMMING

import zerocode
from zerocode import Code, Decoder, InputError, PolarCode, Spec, load_code, simulate
from zerocode.errors import InputWarning

CCSDS = load_code("ccsds-128")
pytestmark = pytest.mark.filterwarnings("error::zerocode.errors.InputWarning")


def noisy(code, deviation, frames=1000):
    generator = np.random.default_rng(0)
    messages = generator.integers(2, size=(frames, code.k))
    words = code.encode(messages)
    return messages, words, 1 - 2.0 * words + generator.normal(0, deviation, words.shape)


@pytest.mark.parametrize("form", ["array", "list", "csr", "old csc", "lil", "name", "path", "text"])
def test_any_form_of_a_code_works_wherever_a_code_does(tmp_path, form):
    zerocode.save_code(CCSDS, tmp_path / "a.alist")
    given = {
        "array": CCSDS.matrix,
        "list": CCSDS.matrix.tolist(),
        "csr": scipy.sparse.csr_array(CCSDS.matrix),
        "old csc": scipy.sparse.csc_matrix(CCSDS.matrix > 0),
        "lil": scipy.sparse.lil_array(CCSDS.matrix),
        "name": "ccsds-128",
        "path": tmp_path / "a.alist",
        "text": str(tmp_path / "a.alist"),
    }[form]
    zerocode.save_code(given, tmp_path / "b.npy")
    assert load_code(tmp_path / "b.npy") == CCSDS
    assert simulate(given, 1)[0].bit_errors == simulate(CCSDS, 1)[0].bit_errors
    llrs = noisy(CCSDS, 0.8, 50)[2]
    assert (Decoder(given).decode(llrs) == Decoder(CCSDS).decode(llrs)).all()


def test_inspect_takes_a_sparse_matrix():
    assert zerocode.inspect(scipy.sparse.csr_array(HAMMING)) == zerocode.inspect(Code(HAMMING))


def test_a_design_starts_from_a_sparse_matrix(tmp_path):
    start = scipy.sparse.csr_array(HAMMING)
    library = zerocode.design(Spec(n=7, k=4), tmp_path, start=start, method="genetic", steps=1, workers=1)
    assert library.best.code.k == 4


@pytest.mark.parametrize("given", [None, 3, [[1, 1], [1]], [1, 0, 1], {"H": 1}, scipy.sparse.csr_array(2 * HAMMING)])
def test_what_is_no_code_is_refused(given):
    with pytest.raises(InputError):
        Decoder(given)


@pytest.mark.parametrize(
    ("given", "levels"), [("10", [10]), ("3.5", [3.5]), ("1:3", [1, 2, 3]), (np.array(2), [2]), (range(2), [0, 1])]
)
def test_levels_in_any_form(given, levels):
    assert [point.ebn0_db for point in simulate(CCSDS, given, max_frames=64)] == levels


@pytest.mark.parametrize(
    "code", [CCSDS, load_code("5g-bg2-z2"), PolarCode(8, [3, 5, 6, 7]), PolarCode(32, range(16, 32), 4)]
)
def test_one_call_returns_the_message(code):
    messages, _, received = noisy(code, 0.1, 20)
    assert (
        Decoder(
            code,
        ).decode_message(9 * received)
        == messages
    ).all()


def test_a_punctured_code_takes_the_llrs_of_the_bits_sent():
    code = load_code("5g-bg2-z2")
    messages, _, received = noisy(code, 0.3, 20)
    assert (Decoder(code, iterations=20).decode_message(9 * received[:, 4:]) == messages).all()


def test_bits_and_unsigned_values_draw_a_warning():
    _, words, _ = noisy(CCSDS, 0, 5)
    for llrs in (words, 1 - 2 * words, words.astype(float), words.tolist()):
        with pytest.warns(InputWarning, match="none says 1"):
            Decoder(CCSDS).decode(llrs)
    assert not Decoder(CCSDS).decode(np.ones(128)).any()


def test_probabilities_draw_a_warning_but_the_llrs_of_the_zero_codeword_do_not():
    llrs = 2 / 0.3 * noisy(CCSDS, 0.3**0.5, 20)[2]
    for soft in (1 / (1 + np.exp(llrs)), np.abs(llrs), np.clip(128 - 8 * llrs, 0, 255).astype(int)):
        with pytest.warns(InputWarning, match="no soft value is negative"):
            Decoder(CCSDS).decode(soft)
    with warnings.catch_warnings(action="error"):
        Decoder(CCSDS).decode(np.random.default_rng(0).normal(20, 5, (20, 128)))


def test_an_idle_keyword_draws_a_warning():
    for call in (Decoder, lambda code, **settings: simulate(code, 0, **settings)):
        with pytest.warns(InputWarning, match="scale has no effect"):
            call(CCSDS, decoder="min-sum", scale=0.8)


@pytest.mark.parametrize(
    ("code", "settings"),
    [
        (CCSDS, {"decoder": "min-sum", "iterations": 20}),
        (CCSDS, {"decoder": "nms", "schedule": "layered", "iterations": 20}),
        (PolarCode(32, range(16, 32)), {}),
    ],
)
@pytest.mark.parametrize("quantised", [False, True])
def test_min_sum_decides_alike_at_any_gain(code, settings, quantised):
    _, words, received = noisy(code, 0.7)
    received = np.rint(7 * received) if quantised else received
    received[:, :2], received[:, 2] = 0, np.where(words[:, 2], -np.inf, np.inf)
    decoder = Decoder(code, **settings)
    decided = decoder.decode(received)
    assert 0.01 < (decided != words).any(axis=1).mean() < 0.9
    for gain in (1e-30, 1e-3, 0.7, 1000, 1e40):
        assert (decoder.decode(received * gain) == decided).all(), gain


def test_large_whole_soft_values_lose_no_more_frames():
    _, words, received = noisy(CCSDS, 0.6, 2000)
    decoder = Decoder(CCSDS, decoder="nms", iterations=20)
    lost = [
        (decoder.decode(values) != words).any(axis=1).sum() for values in (received, (received * 1024).astype(np.int16))
    ]
    assert lost[1] <= lost[0] + 1 < 20
