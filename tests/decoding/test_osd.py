"""Ordered-statistics decoding, and CRCs on matrices."""

import json
from itertools import combinations

import numpy as np
import oracle
import pytest
from support import REFERENCE, needs_reference

import zerocode
from zerocode import Code, Decoder, InputError, PolarCode, Spec, load_code, save_code, simulate
from zerocode.codes.crc import parse_crc
from zerocode.decoding.fallback.osd import checks_of, decode_frames


def small_code(seed, n, m):
    """Return a random code whose first row is repeated, so that H is rank-deficient."""
    matrix = np.random.default_rng(seed).random((m, n)) < 0.35
    return Code(np.vstack([matrix, matrix[:1]]))


def plain_osd(words, allowed, llrs, sums, order):
    """Return the nearest allowed codeword within `order` flips on the basis, or None if there is none."""
    by_reliability = np.argsort(np.abs(sums), kind="stable")
    basis = []
    for column in by_reliability[::-1]:
        if oracle.rank(words[:, [*basis, column]].T) > len(basis):
            basis.append(column)
    near = allowed & ((words[:, basis] != (sums[basis] < 0)).sum(axis=1) <= order)
    return words[near][(words[near] @ llrs).argmin()] if near.any() else None


@pytest.mark.parametrize("order", range(5))
@pytest.mark.parametrize("crc", [0, "3:0x3"])
def test_it_finds_the_nearest_word_of_its_list(order, crc):
    code, generator = load_code(small_code(order, 14, 7), crc=crc), np.random.default_rng(0)
    words = oracle.codewords(code.matrix)
    allowed = (code.encode(code.message_of(words)) == words).all(axis=1)
    llrs = generator.normal(0.3, 2, (60, 14))
    sums, decoded = llrs + generator.normal(0, 1.5, llrs.shape), np.full(llrs.shape, 9, np.uint8)
    decode_frames(checks_of(code), llrs < 0, np.abs(llrs), sums, order, decoded)
    for frame, word in enumerate(decoded):
        expected = plain_osd(words, allowed, llrs[frame], sums[frame], order)
        assert (word == (9 if expected is None else expected)).all()


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("schedule", ["flooding", "layered"])
def test_at_order_k_it_is_maximum_likelihood_wherever_propagation_fails(seed, schedule):
    code = next(each for at in range(99) if (each := small_code(100 * seed + at, 13, 9)).k == 4)
    words, llrs = oracle.codewords(code.matrix), oracle.awgn_llrs(13, 0.3, -2, 500)
    alone, decoded = (Decoder(code, iterations=2, schedule=schedule, osd=osd).decode(llrs) for osd in (None, 4))
    failed = (alone @ code.matrix.T % 2).any(axis=1)
    assert failed.sum() > 50 and (decoded[~failed] == alone[~failed]).all()
    assert (decoded[failed] == words[(llrs[failed] @ words.T).argmin(axis=1)]).all()


def test_the_signs_that_fixed_point_gives_to_zeros_favour_no_word():
    code, frames = load_code("zerocode-32"), 20_000
    levels = np.rint(oracle.awgn_llrs(32, 0.5, 3, frames) / 2).clip(-3, 3) * 2
    decoder, sent = (
        Decoder(code, decoder="min-sum", bits=3, osd=1),
        code.encode(np.random.default_rng(1).integers(2, size=(frames, 16))),
    )
    on_zeros, on_random = (
        decoder.decode(levels).any(axis=1),
        (decoder.decode(levels * (1 - 2.0 * sent)) != sent).any(axis=1),
    )
    assert (levels == 0).mean() > 0.1 and on_zeros.sum() > 500
    assert abs(on_zeros.sum() - on_random.sum()) < 3 * np.sqrt((on_zeros != on_random).sum())


@pytest.mark.parametrize(
    ("source", "published"),
    [("ccsds-128", 1.32e-4), pytest.param(REFERENCE / "deployed/tanner_155_64.alist", 6.37e-5, marks=needs_reference)],
)
@pytest.mark.slow
def test_order_three_comes_near_maximum_likelihood_and_never_below(source, published):
    (point,) = simulate(source, 3, iterations=25, osd=3, frame_errors=150)
    assert published < point.fer_interval[1] and point.fer < 3 * published


@pytest.mark.parametrize(
    ("given", "polynomial"), [(6, 0x61), (16, 0x11021), ("16:0x18005", 0x18005), ("x^5+x^2+1", 0x25)]
)
def test_a_crc_follows_the_message_in_a_codeword_of_the_matrix(given, polynomial):
    code, bits = load_code("ccsds-128", crc=given), polynomial.bit_length() - 1
    message = np.random.default_rng(0).integers(2, size=64 - bits)
    word = code.encode(message)
    assert code.k == 64 - bits and not (code.matrix @ word % 2).any() and (code.message_of(word) == message).all()
    assert word[code.free_positions[code.k :]].tolist() == oracle.crc(message, polynomial, bits)
    polar = PolarCode(64, range(20, 64), given)
    assert not (polar.matrix @ polar.encode(message[: polar.k]) % 2).any()


def test_the_catalogued_check_value_of_a_crc():
    """CRC-16/XMODEM of "123456789"."""
    message = np.unpackbits(np.frombuffer(b"123456789", np.uint8))
    assert np.packbits(message @ parse_crc(16).of_unit_messages(72) % 2).tobytes().hex() == "31c3"


def test_ft8s_crc_covers_82_bits():
    message = np.random.default_rng(0).integers(2, size=77)
    assert (message @ parse_crc("FT8").of_unit_messages(77) % 2).tolist() == oracle.crc(
        [*message, *[0] * 5], 0x6757, 14
    )


@pytest.mark.parametrize("given", [5, "0x1021", "16:0x31021", "8:0x06", "33:0x1", "x^3+x", "crc", -1, "1.5", "²"])
def test_a_crc_that_could_be_misread_is_refused(given):
    with pytest.raises(InputError, match=r"is not a CRC|there is no CRC"):
        load_code("ccsds-128", crc=given)


def test_a_crc_costs_rate_selects_candidates_and_leaves_few_errors_undetected(cli, tmp_path):
    flags = "--ebn0", 2, "--iterations", 10, "--count", "info", "--frame-errors", 2000, "--json"
    (alone,), (listed,) = (
        json.loads(cli("simulate", "zerocode-64", "--crc", 6, *more, *flags).out)["points"]
        for more in (["--max-false-alarm", 1], ["--osd", 1, "--max-false-alarm", 1])
    )
    assert listed["esn0_db"] == pytest.approx(2 + 10 * np.log10(26 / 64))
    assert listed["fer"] < alone["fer"] / 2
    assert alone["undetected"] < alone["fer"] / 2**6 and alone["undetected"] < listed["undetected"] < listed["fer"]

    code = load_code("zerocode-64", crc=6)
    words = Decoder(code, iterations=10, osd=1, max_false_alarm=1).decode(oracle.awgn_llrs(64, 26 / 64, 2, 30_000))
    passes = (code.encode(code.message_of(words)) == words).all(axis=1)
    assert (passes & words.any(axis=1)).mean() == pytest.approx(listed["undetected"], rel=0.2)
    assert "Undetected" in cli("simulate", "zerocode-64", "--crc", 6, "--ebn0", 2).out
    assert "undetected" not in cli("simulate", "zerocode-64", "--ebn0", 2, "--json").out


def test_a_crc_is_kept_in_a_code_file_and_counts_toward_the_distance(tmp_path):
    save_code(code := load_code("zerocode-32", crc="5:0x15"), tmp_path / "a.json")
    messages = np.array(
        [[bit in ones for bit in range(11)] for size in range(1, 12) for ones in combinations(range(11), size)]
    )
    figures = zerocode.inspect(tmp_path / "a.json")
    assert (figures["k"], figures["crc"]) == (11, 5)
    assert figures["distance"]["upper"] == code.encode(messages).sum(axis=1).min() > 5


@pytest.mark.slow
def test_a_design_for_osd_with_a_crc(tmp_path):
    spec = Spec(n=40, k=14, crc=6, fer=1e-2, osd=1, lift=4, iterations=6)
    library = zerocode.design(spec, tmp_path, method="peg", steps=30, polish=True, workers=1)
    best = load_code(tmp_path / "best.json")
    assert (best.n, best.k, best.crc, best.rank) == (40, 14, 6, 20) and library.reference.name == "5g-40-20"
    (point,) = simulate(best, library.best.required_ebn0_db, osd=1, iterations=6, count="info")
    assert point.fer == pytest.approx(1e-2, rel=0.15) and zerocode.load_library(tmp_path).best.point.undetected > 0


def test_too_many_candidates_are_refused_at_once(refusal):
    assert "lower the order" in refusal("simulate", "wifi-1944-972", "--osd", 4, "--ebn0", 1)
    assert "osd = '5' is not allowed" in refusal("simulate", "ccsds-128", "--osd", 5, "--ebn0", 1)
