"""Polar encoding, decoding, the classical orders and the files."""

import json
from itertools import product

import numpy as np
import oracle
import polar_oracle
import pytest
from support import REFERENCE, needs_reference

from zerocode import Decoder, InputError, PolarCode, inspect, load_code, save_code, simulate
from zerocode.channels.bounds import signal_to_noise
from zerocode.codes.named import reliability

CRC6, CRC4 = [1, 1, 0, 0, 0, 0, 1], [1, 0, 0, 1, 1]


def by_weight(n, size, crc=0):
    return PolarCode(n, reliability.polarisation_weight(n)[:size], crc)


def noisy_words(code, frames, ebn0_db=1):
    sent = code.encode(np.random.default_rng(1).integers(2, size=(frames, code.k)))
    return sent, oracle.awgn_llrs(code.n, code.k / code.n, ebn0_db, frames) * (1.0 - 2 * sent)


@pytest.mark.parametrize(("crc", "polynomial"), [(0, [1]), (4, CRC4), (6, CRC6)])
def test_the_encoder_is_the_kronecker_power_and_its_codewords_satisfy_the_checks(crc, polynomial):
    code = by_weight(32, 18, crc)
    messages, u = np.random.default_rng(0).integers(2, size=(20, 18 - crc)), np.zeros((20, 32), int)
    u[:, code.information] = [[*message, *polar_oracle.crc(message, polynomial)] for message in messages]
    assert (code.encode(messages) == u @ polar_oracle.generator(32) % 2).all()
    assert not (code.encode(messages) @ code.matrix.T % 2).any()
    assert oracle.rank(code.matrix) == 32 - code.k


@pytest.mark.parametrize(("crc", "check"), [(8, 0xF4), (16, 0x31C3)])
def test_the_crcs_give_their_published_check_values(crc, check):
    code = by_weight(128, 72 + crc, crc)
    u = code.encode(np.unpackbits(np.frombuffer(b"123456789", np.uint8))) @ polar_oracle.generator(128) % 2
    assert int("".join(map(str, u[list(code.information[72:])])), 2) == check


@pytest.mark.parametrize(
    ("n", "size", "list_size", "crc"),
    [(2, 1, 1, 0), (16, 9, 1, 0), (32, 16, 2, 0), (32, 20, 8, 4), (16, 12, 32, 0), (128, 64, 4, 0), (128, 9, 2, 6)],
)
def test_the_decoder_equals_the_plain_one_frame_by_frame(n, size, list_size, crc):
    code = by_weight(n, size, crc)
    sent, llrs = noisy_words(code, 40 if n < 128 else 8, 0)
    decoded = Decoder(code, list_size=list_size).decode(llrs)
    polynomial = {4: CRC4, 6: CRC6}.get(crc)
    assert decoded.tolist() == [
        polar_oracle.decode(each, code.information, list_size, polynomial).tolist() for each in llrs
    ]
    assert (decoded != sent).any()


@pytest.mark.parametrize(("n", "seed"), list(product((8, 16, 64, 256), range(3))))
def test_a_list_of_every_codeword_is_maximum_likelihood(n, seed):
    code = PolarCode(n, np.random.default_rng(seed).choice(n, 5, replace=False))
    _, llrs = noisy_words(code, 300, -1)
    words = code.encode(list(product((0, 1), repeat=5)))
    assert (Decoder(code, list_size=32).decode(llrs) == words[(llrs @ words.T).argmin(axis=1)]).all()


def test_the_all_zero_word_stands_for_any_and_a_crc_helps_a_long_list():
    plain, checked = by_weight(128, 64), by_weight(128, 70, 6)
    zero, any_word = (simulate(checked, 2, count="info", random_codewords=flag)[0] for flag in (False, True))
    assert any_word.ber == pytest.approx(zero.ber, rel=0.12)
    without, with_crc = (simulate(code, 3, frame_errors=300)[0] for code in (plain, checked))
    assert with_crc.fer_interval[1] < without.fer_interval[0]
    assert simulate(plain, 3, importance=True, frame_errors=5000)[0].fer == pytest.approx(without.fer, rel=0.2)


@needs_reference
@pytest.mark.parametrize("name", ["Polar_N1024_K512_SC_5G", "Polar_N128_K96_SC", "sionna Reed Muller"])
def test_published_curves(name):
    from agreement import compare

    (curve,) = (each for each in json.loads((REFERENCE / "curves.json").read_text()) if each["name"].startswith(name))
    scores = [score for _, score in compare(curve | {"points": curve["points"][::3]}, REFERENCE, 5 * 10**6)]
    assert len(scores) >= 3 and np.abs(scores).max() < 3.5


def test_the_classical_orders():
    assert reliability.polarisation_weight(16).tolist() == [15, 14, 13, 11, 7, 12, 10, 9, 6, 5, 3, 8, 4, 2, 1, 0]
    assert reliability.new_radio(8).tolist() == [7, 6, 5, 3, 4, 2, 1, 0]
    assert sorted(reliability.new_radio(1024)) == list(range(1024))
    assert inspect(PolarCode(128, reliability.reed_muller(128)[:64]))["minimum_distance"] == 16


def test_the_gaussian_approximation_ranks_positions_as_a_genie_aided_decoder_does():
    llrs = oracle.awgn_llrs(16, 0.5, 0, 3000)
    errors = np.array([np.mean([polar_oracle.next_llr(each, [0] * at) < 0 for each in llrs[:600]]) for at in range(16)])
    assert np.diff(errors[reliability.gaussian_approximation(16, signal_to_noise(0, 0.5))]).min() > -0.03


@pytest.mark.parametrize(
    "content",
    [
        "3 5 6 7",
        "7\r\n3\r\n5\r\n6\r\n",
        "[3, 5, 6, 7]\n",
        "index\n3.0\n5.0\n6.0\n7.0",
        "8\nawgn\n0.5\n7 6 5 3 4 2 1 0\n",
    ],
)
def test_lists_as_people_save_them(tmp_path, content):
    (tmp_path / "a").write_text(content)
    code = load_code(tmp_path / "a", k=4)
    assert (code.n, code.information) == (8, (3, 5, 6, 7))


def test_both_formats_round_trip(tmp_path):
    code = PolarCode(64, [0, 9, 17, 20, 21, 22], 4)
    for name in ("a.idx", "a.pc", "a.alist"):
        save_code(code, tmp_path / name)
    assert load_code(tmp_path / "a.idx") == load_code(tmp_path / "a.pc", k=2, crc=4) == code
    assert (load_code(tmp_path / "a.alist").matrix == code.matrix).all()
    length, channel, _, order = (tmp_path / "a.pc").read_text().splitlines()
    assert (length, channel, sorted(map(int, order.split()))) == ("64", "awgn", list(range(64)))


@pytest.mark.parametrize(
    ("content", "flags", "message"),
    [
        ("3 5 5 7", "", "index 5 is repeated"),
        ("3 5 6 9", "--n 8", "index 9 is out of range for length 8"),
        ("4 6 7 8", "", "count from 0"),
        ("3 5 6 -7", "", "index -7 is out of range"),
        ("3 5 6 7", "--n 12", "power of two, and 12 is not; use 8 or 16"),
        ("3 5 6 99999999999", "", "out of range"),
        ("3 5 6 7", "--k 3", "lists 4 positions"),
        ("3 5 6 7", "--crc 5", "no CRC of 5 bits"),
        ("6\nawgn\n*\n5 4 3 2 1 0", "--k 2", "power of two"),
        ("4\nawgn\n*\n3 2 2 0", "--k 2", "repeated"),
        ("4\nawgn\n*\n3 2 1", "--k 2", "ranks 3 of 4"),
        ("4\nawgn\n*\n3 2 1 0", "", "--k"),
    ],
)
def test_a_bad_set_is_refused(refusal, tmp_path, content, flags, message):
    (tmp_path / "a.txt").write_text(content)
    assert message in refusal("inspect", "a.txt", *flags.split())


def test_simulate_and_inspect_take_a_set(cli, tmp_path):
    (tmp_path / "a.txt").write_text("3 5 6 7")
    figures = json.loads(cli("inspect", "a.txt", "--json").out)
    assert figures.items() >= {"n": 8, "k": 4, "minimum_distance": 4, "partial_order": True}.items()
    assert "3x4 1x8" in cli("inspect", "a.txt").out
    assert "SCL-4" in cli("simulate", "a.txt", "--ebn0", 2, "--list-size", 4).out
    with pytest.raises(InputError, match="needs a polar code"):
        simulate(load_code("ccsds-128"), 3, decoder="scl")
    with pytest.raises(InputError, match="power of two up to 32"):
        simulate(by_weight(8, 4), 3, list_size=3)
