"""Transmitting only the first bits of a code, shortening it, and the lengths of a rate-compatible one."""

import json
from pathlib import Path

import numpy as np
import oracle
import pytest
from builders import rate_compatible

import zerocode
from zerocode import Code, InputError, load_code, save_code
from zerocode.codes.code import with_message_at, with_order
from zerocode.codes.rate_matching.prefixes import with_lengths
from zerocode.errors import InputWarning


@pytest.mark.parametrize(("longest", "k"), [(192, 64), (640, 128), (200, 50)])
def test_the_first_bits_of_a_5g_code_are_the_standards_shorter_code(longest, k):
    for sent in range(k + k // 4, longest, 13):
        assert load_code(f"5g-{longest}-{k}", sent=sent) == load_code(f"5g-{sent}-{k}")


def random_code(generator):
    """Twelve columns with any puncturing, message positions and order."""
    code = Code(np.hstack([generator.random((7, 5)) < 0.4, np.eye(7) + np.tril(generator.random((7, 7)) < 0.2, -1)]))
    code = with_message_at(code, tuple(generator.permutation(5).tolist()))
    code.punctured = ((), (0,), (2, 11))[generator.integers(3)]
    return with_order(code, generator.permutation(code.sent_columns)) if generator.random() < 0.5 else code


@pytest.mark.parametrize("seed", range(40))
def test_a_cut_code_transmits_what_the_whole_one_does_for_the_same_message(seed):
    generator = np.random.default_rng(seed)
    whole, shorten = random_code(generator), int(generator.integers(3))
    kept = ~np.isin(whole.sent_columns, whole.information_positions[5 - shorten :])
    sent = int(generator.integers(6 - shorten, kept.sum() + 1))
    cut, messages = load_code(whole, sent=sent, shorten=shorten), generator.integers(2, size=(30, 5 - shorten))
    expected = whole.interleave(whole.encode(np.pad(messages, [(0, 0), (0, shorten)])))[:, kept][:, :sent]
    assert (cut.k, cut.transmitted_length) == (5 - shorten, sent)
    assert (cut.interleave(cut.encode(messages)) == expected).all()


def test_idle_checks_go_one_after_another_and_change_no_decision():
    whole = rate_compatible(k=16, n=[24, 48], lift=4, circulants=2, punctured=4)
    cut, llrs = load_code(whole, sent=30), oracle.awgn_llrs(30, 16 / 30, 1, 300)
    assert (cut.m, cut.n, cut.lengths) == (whole.m - 18, whole.n - 18, (24, 30)) and cut.edges < whole.edges
    settings = {"iterations": 1, "schedule": "flooding"}
    with_zeros = zerocode.Decoder(whole, **settings).decode_in_full(np.pad(llrs, [(0, 0), (0, 18)]))
    alone = zerocode.Decoder(whole, sent=30, **settings).decode_in_full(llrs)
    assert alone.posterior_llrs == pytest.approx(with_zeros.posterior_llrs[:, : cut.n], abs=1e-3)


def test_a_crc_covers_the_message_that_shortening_leaves():
    code, message = load_code("5g-128-64", crc=11, shorten=8), np.arange(45) % 3 == 0
    assert (code.k, code.crc, code.transmitted_length) == (45, 11, 120)
    assert code.encode(message)[45:56].tolist() == list(oracle.crc(message.astype(int).tolist(), 0xE21, 11))


def test_every_command_reads_the_code_as_transmitted(cli):
    flags = "5g-192-64", "--shorten", 8, "--sent", 120
    expected = load_code("5g-192-64", shorten=8, sent=120)
    facts = json.loads(cli("inspect", *flags, "--json").out)
    assert (facts["k"], facts["edges"], facts["rate"]) == (56, expected.edges, 56 / 120)
    assert expected.edges < load_code("5g-128-64").edges
    cli("convert", *flags, "cut.json")
    assert load_code("cut.json") == expected
    points = [json.loads(cli("simulate", *each, "--ebn0", 1, "--json").out) for each in (flags, ["cut.json"])]
    assert points[0]["points"][0]["frames"] == points[1]["points"][0]["frames"]
    cli("export", *flags, "--c", "c", "--iterations", 2)
    assert "#define LINK_N 120" in Path("c/link.h").read_text()
    compared = json.loads(cli("compare", *flags, "5g-120-56", "--fer", 0.1, "--workers", 1, "--json").out)
    assert [(each["n"], each["k"]) for each in compared["codes"]] == [(120, 56)] * 2


@pytest.mark.parametrize(
    ("flags", "remedy"),
    [
        (["5g-128-64", "--sent", 129], "from 65 to 128"),
        (["5g-128-64", "--sent", 64], "from 65 to 128"),
        (["5g-128-64", "--shorten", 64], "63 or less"),
        (["5g-128-64", "--shorten", -1], "shorten = -1"),
        (["polar.json", "--sent", 6], "for LDPC codes"),
        (["polar.json", "--shorten", 1], "for LDPC codes"),
    ],
)
def test_impossible_cuts_are_refused(refusal, flags, remedy):
    save_code(zerocode.PolarCode(8, (3, 5, 6, 7)), "polar.json")
    assert remedy in refusal("inspect", *flags)


def test_a_code_file_keeps_the_lengths_and_other_formats_warn(tmp_path):
    code = with_lengths(load_code("5g-192-64"), (130, 160, 192))
    save_code(code, tmp_path / "code.json")
    assert load_code(tmp_path / "code.json") == code != load_code("5g-192-64")
    with pytest.warns(InputWarning, match="lengths"):
        save_code(code, tmp_path / "code.alist")
    assert load_code(code, shorten=4).lengths == (126, 156, 188)
    assert not load_code(code, punctured=24).lengths and not load_code(code, sent=130).lengths


@pytest.mark.parametrize("lengths", [[192], [160, 130, 192], [130, 160], [80, 192]])
def test_lengths_that_the_matrix_cannot_serve_are_refused(tmp_path, lengths):
    save_code("5g-192-64", tmp_path / "code.json")
    record = json.loads((tmp_path / "code.json").read_text())
    (tmp_path / "code.json").write_text(json.dumps(record | {"lengths": lengths}))
    with pytest.raises(InputError, match="length"):
        load_code(tmp_path / "code.json")
