"""The export of a rate-compatible code, whose one decoder must be that of each length."""

import ctypes
import re

import numpy as np
import oracle
import pytest
from builders import rate_compatible
from compiled import CORTEX_M4, STRICT, Compiled, emulate, hard_frames, needs, silently
from support import ROOT

from zerocode import Decoder, InputError, export, load_code
from zerocode.codes.rate_matching.prefixes import with_lengths
from zerocode.decoding.fallback import false_alarms
from zerocode.exporting import evidence
from zerocode.exporting.vectors import Outcomes, Status
from zerocode.firmware.cost import CostModel
from zerocode.simulation import estimator

pytestmark = needs("gcc")
SIX_BITS = {"decoder": "nms", "schedule": "layered", "bits": 6, "iterations": 8}
CODES = {
    "blocks": lambda: rate_compatible(k=32, n=[48, 64, 96], lift=8, circulants=2, punctured=8),
    "shortened": lambda: rate_compatible(k=30, n=[47, 61, 90], lift=7, circulants=2),
    "no lift": lambda: rate_compatible(k=16, n=[28, 48]),
    "large blocks": lambda: rate_compatible(k=120, n=[200, 320], lift=40, circulants=2),
    "interleaved": lambda: rate_compatible(k=32, n=[48, 96], lift=8, circulants=2, modulation="16qam", crc=4),
    "5g": lambda: with_lengths(load_code("5g-192-64", crc=11), (96, 128, 192)),
}


@pytest.fixture(autouse=True)
def brief_readme(monkeypatch):
    monkeypatch.setattr(evidence, "_WORK_PER_POINT", 1e6)
    monkeypatch.setattr(estimator, "_WORK_FOR_MEAN", 1e6)
    monkeypatch.setattr(false_alarms, "_WORK", 1e6)


def received(code, length, ebn0_db=1.5, frames=100):
    """Messages, and the LLRs of their first bits."""
    messages = np.random.default_rng(length).integers(2, size=(frames, code.k))
    signs = 1 - 2.0 * code.interleave(code.encode(messages))[:, :length]
    return messages, (oracle.awgn_llrs(length, code.k / length, ebn0_db, frames) * signs).astype(np.float32)


def self_test(folder, *flags):
    silently("gcc", *STRICT, *flags, "link.c", "link_selftest.c", "-o", "selftest", cwd=folder)
    assert "vectors pass" in silently(folder / "selftest")


@pytest.mark.parametrize(
    ("name", "more"),
    [
        *((name, {}) for name in CODES),
        ("blocks", {"schedule": "flooding", "decoder": "oms", "retries": 5, "osd": 2}),
        ("shortened", {"bits": 10, "osd": 1}),
        ("no lift", {"retries": 100}),
        ("5g", {"osd": 2, "max_false_alarm": 1}),
    ],
    ids=str,
)
def test_every_length_decodes_bit_for_bit_as_the_simulator_decodes_that_code(tmp_path, name, more):
    code, settings = CODES[name](), SIX_BITS | {"max_false_alarm": 1} | more
    export(code, tmp_path, **settings)
    link, settings = Compiled(tmp_path), Decoder(code, **settings).settings
    for length in {*code.lengths, code.lengths[0] + 1, code.lengths[0] + 11, code.lengths[-1] - 1}:
        prefix, (messages, llrs) = load_code(code, sent=length), received(code, length)
        assert (link.encode(messages)[:, :length] == prefix.interleave(prefix.encode(messages))).all()
        expected = Outcomes.of(prefix, settings, prefix.deinterleave(llrs))
        not_yet_sent = [(0, 0), (0, link.n - length)]
        by_count = link.decode_packed(np.pad(llrs, not_yet_sent, constant_values=-9), received=length)
        for decoded, statuses, iterations, corrected_bits in (by_count, link.decode_packed(np.pad(llrs, not_yet_sent))):
            assert (decoded == prefix.message_of(expected.words)).all() and (statuses == expected.statuses).all()
            assert (corrected_bits == expected.corrected_bits).all()
            assert (iterations == expected.first_iterations)[statuses == Status.FOUND_BY_BP].all()
        assert (link.decode(np.pad(llrs, not_yet_sent))[0] == by_count[0]).all()
    self_test(tmp_path, "-fsanitize=address,undefined", "-fno-sanitize-recover=all")
    self_test(tmp_path, "-DLINK_NO_FLOAT")
    tested = re.search(r"RECEIVED_BITS\[\d+\] = \{([^}]*)", (tmp_path / "link_selftest.c").read_text())[1]
    assert set(map(int, re.findall(r"\d+", tested))) == set(code.lengths)


@pytest.mark.parametrize("settings", [{}, {"decoder": "oms", "schedule": "layered", "retries": 2, "osd": 1}], ids=str)
def test_floating_point_decodes_every_length_and_any_count_is_safe(tmp_path, settings):
    code = CODES["shortened"]()
    export(code, tmp_path, **settings)
    link = Compiled(tmp_path)
    for length in (47, 50, 90):
        _, llrs = received(code, length, 3, frames=400)
        expected = Decoder(code, sent=length, **settings).decode_in_full(llrs)
        messages, used = link.decode(np.pad(llrs, [(0, 0), (0, 90 - length)]))
        assert ((used > 0) == expected.success).mean() > 0.98 < (messages == expected.messages)[used > 0].mean()
    assert (link.decode_packed(llrs, received=10**9)[0] == messages).all()
    assert {*link.decode_packed(llrs, received=0)[1], *link.decode_packed(llrs, received=29)[1]} == {Status.NO_CODEWORD}
    self_test(tmp_path, "-fsanitize=address,undefined", "-fno-sanitize-recover=all")


def test_the_acceptance_test_limits_false_alarms_at_every_length(tmp_path):
    code, settings = CODES["blocks"](), SIX_BITS | {"osd": 1, "max_false_alarm": 1e-2}
    export(code, tmp_path, **settings)
    link, noise = Compiled(tmp_path), np.random.default_rng(0).normal(0, 3, (3000, 96)).astype(np.float32)
    for length in (48, 55, 64, 80, 96):
        assert (link.decode_packed(noise, received=length)[1] <= Status.FOUND_BY_OSD).mean() < 1e-2
        messages, llrs = received(code, length, 6)
        decoded, statuses, *_ = link.decode_packed(np.pad(llrs, [(0, 0), (0, 96 - length)]))
        assert ((decoded == messages).all(axis=1) & (statuses <= Status.FOUND_BY_OSD)).mean() > 0.9
    self_test(tmp_path)


def test_combining_adds_and_saturates(tmp_path):
    export(CODES["no lift"](), tmp_path, **SIX_BITS | {"bits": 9})
    Compiled(tmp_path)
    library, nan, inf = ctypes.CDLL(str(tmp_path / "link.so")), np.nan, np.inf
    cases = {
        "_int8": (np.int8, [100, -100, -128, 5], [100, -100, 0, -7], [127, -127, -127, -2]),
        "_int16": (np.int16, [30000, -30000, 1], [30000, -30000, 1], [32767, -32767, 2]),
        "": (np.float32, [1.5, nan, 2, inf, -inf], [-4, 3, nan, -inf, -1], [-2.5, 3, 2, 0, -1e30]),
    }
    for suffix, (kind, so_far, repeated, expected) in cases.items():
        sums, again = np.array([*so_far, 9], kind), np.array([*repeated, 9], kind)
        pointers = (ctypes.c_void_p(each.ctypes.data) for each in (sums, again))
        getattr(library, f"link_combine{suffix}")(*pointers, ctypes.c_size_t(len(so_far)))
        assert sums.tolist() == np.array([*expected, 9], kind).tolist()


def test_an_interleaver_across_the_rounds_is_refused(tmp_path):
    with pytest.raises(InputError, match="mix the rounds"):
        export(CODES["blocks"](), tmp_path, interleaver="random")


@needs(CORTEX_M4[0], "qemu-system-arm")
@pytest.mark.parametrize("settings", [SIX_BITS, SIX_BITS | {"retries": 2, "osd": 1}, {"iterations": 8}], ids=str)
def test_rows_that_have_not_arrived_cost_nothing_and_the_cost_model_holds(tmp_path, settings):
    code = CODES["blocks"]()
    export(code, tmp_path / "all", **settings)
    export(load_code(code, sent=48), tmp_path / "first", **settings)
    longest, model = (
        emulate(tmp_path / "all", hard_frames(96)),
        CostModel(code).cost(Decoder(code, **settings).settings),
    )
    assert (
        longest.most_instructions <= model.instructions < 1.3 * longest.most_instructions and longest.ram <= model.ram
    )
    shortest = emulate(tmp_path / "all", np.pad(hard_frames(48), [(0, 0), (0, 48)]))
    assert shortest.most_instructions < 1.2 * emulate(tmp_path / "first", hard_frames(48)).most_instructions


def test_the_manuals_sender_and_receiver_deliver_their_frames(cli, tmp_path):
    page = (ROOT / "docs/harq.md").read_text()
    cli(*re.search(r"^zerocode (export .*)", page, re.MULTILINE)[1].split())
    (tmp_path / "harq.c").write_text(re.search(r"```c\n(.*?)```", page, re.DOTALL)[1])
    silently(*re.search(r"^cc .*?(?= &&)", page, re.MULTILINE)[0].split(), *STRICT, cwd=tmp_path)
    printed = silently(tmp_path / "harq")
    delivered, frames, rounds = map(float, re.findall(r"[\d.]+", printed))
    assert delivered > 0.95 * frames and 1.2 < rounds < 2.8
