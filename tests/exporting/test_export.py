"""The exported C, by compiling and calling it."""

import numpy as np
import oracle
import pytest
from builders import grown
from compiled import CORTEX_M4, STRICT, Compiled, needs, silently, stated_bytes
from support import HAMMING

from zerocode import Code, Decoder, InputError, export, load_code, save_code, simulate
from zerocode.codes.analysis.layers import Layers
from zerocode.codes.code import with_message_at
from zerocode.codes.crc import parse_crc
from zerocode.decoding.decoder import decode, kernel_for
from zerocode.decoding.fallback import false_alarms
from zerocode.exporting import evidence
from zerocode.exporting.vectors import Outcomes, Status
from zerocode.firmware.cost import CostModel
from zerocode.firmware.encoding import plan_encoding
from zerocode.simulation import estimator
from zerocode.simulation.points import describe_false_alarms

pytestmark = [needs("gcc"), pytest.mark.filterwarnings("ignore::zerocode.errors.InputWarning")]
SIX_BITS = {"decoder": "nms", "schedule": "layered", "bits": 6, "iterations": 12}


@pytest.fixture(autouse=True)
def brief_readme(monkeypatch):
    monkeypatch.setattr(evidence, "_WORK_PER_POINT", 1e6)
    monkeypatch.setattr(estimator, "_WORK_FOR_MEAN", 1e6)
    monkeypatch.setattr(false_alarms, "_WORK", 1e6)


def random_link(seed):
    """A small code of any kind, empty rows and columns and repeated rows included, with any decoder in fixed point."""
    generator = np.random.default_rng(seed)

    def pick(*choices):
        return choices[generator.integers(len(choices))]

    lift, rows = pick(1, 1, 3, 4, 7), generator.integers(2, 7)
    shape = rows, (rows + generator.integers(2, 7)) * lift
    base_matrix = generator.random(shape) < pick(0.3, 0.6) / lift
    base_matrix[0, 0], base_matrix[-1] = True, base_matrix[pick(0, -1, -1)]
    matrix = np.zeros((rows * lift, shape[1]), int)
    for action in np.flatnonzero(base_matrix):
        matrix = oracle.with_circulant(matrix, lift, action)
    code = Code(matrix)
    if pick(False, False, True):
        code = with_message_at(code, tuple(generator.permutation(code.information_positions).tolist()))
    code.punctured = pick((), (), (0,), tuple(range(lift)), (1, code.n - 1))
    code = load_code(code, crc=pick(0, 4, "3:0x3", "1:0x1", "CRC-3/ROHC", "CRC-4/INTERLAKEN") if code.k > 4 else 0)
    code.punctured = code.punctured[: code.n - code.k]
    decoder = pick({"decoder": "min-sum"}, {"decoder": "nms", "scale": pick(0.75, 0.83)}, {"decoder": "oms"})
    decoder = pick(decoder, decoder, {"decoder": "noms", "scale": pick(0.9, 0.01), "offset": pick(0.1, 0.6)})
    more = {"schedule": pick("flooding", "layered"), "iterations": pick(1, 3, 9), "osd": pick(None, None, *range(5))}
    more |= {"retries": pick(0, 0, 1, 5, 100), "max_false_alarm": pick(1, 0.2) if code.rate < 0.6 < code.n / 16 else 1}
    return code, decoder | more | {"bits": pick(2, 3, 4, 6, 6, 8, 10), "llr_limit": pick(None, None, 7, 20.5)}


def transmission(code, ebn0_db, frames=300):
    messages = np.random.default_rng(1).integers(2, size=(frames, code.k))
    sent = np.delete(code.encode(messages), code.punctured, axis=1)
    llrs = oracle.awgn_llrs(sent.shape[1], code.k / sent.shape[1], ebn0_db, frames) * (1 - 2.0 * sent)
    return messages, sent, llrs.astype(np.float32)


def check_results(link, code, settings, given, as_llrs, limit=10**6):
    """Compares all that the packed function reports with the simulator, and returns the statuses."""
    expected = Outcomes.of(code, Decoder(code, **settings).settings, code.deinterleave(as_llrs))
    messages, statuses, iterations, corrected_bits = link.decode_packed(given, limit)
    assert (messages == code.message_of(expected.words)).all() and (statuses == expected.statuses).all()
    assert (corrected_bits == expected.corrected_bits).all()
    has_one_run = (statuses == Status.FOUND_BY_BP) | (not settings.get("retries"))
    assert (iterations == expected.first_iterations)[has_one_run].all()
    return statuses


def check_bit_for_bit(code, settings, folder, ebn0_db, compiler="gcc"):
    export(code, folder, **settings)
    link, decoder = Compiled(folder, compiler=compiler), Decoder(code, **settings)
    messages, sent, llrs = transmission(code, ebn0_db)
    assert (link.encode(messages) == sent).all()
    assert (link.encode_packed(messages) == np.pad(sent, ((0, 0), (0, -link.n % 8)))).all()
    per_llr, kind = link.levels_per_llr, np.int8 if settings["bits"] <= 8 else np.int16
    assert per_llr == pytest.approx(2 ** (settings["bits"] - 1) / decoder.settings.llr_limit)
    levels = np.clip(np.rint(llrs * per_llr), np.iinfo(kind).min, np.iinfo(kind).max).astype(kind)
    halves = np.rint(llrs * 2 * per_llr) / (2 * per_llr)  # ties in the rounding, and exact zeros
    noise = np.random.default_rng(2).normal(0, 4, llrs.shape).astype(np.float32)
    for given, as_llrs in ((noise, noise), (llrs, llrs), (halves, halves), (levels, levels / per_llr)):
        has_signal = given.any(axis=1)
        result, (decoded, used) = decoder.decode_in_full(as_llrs[has_signal]), link.decode(given[has_signal])
        assert (np.where(result.success, result.iterations, -1) == used).all() and (decoded == result.messages).all()
        assert (code.encode(decoded) == result.codewords)[used > 0].all()
        check_results(link, code, settings, given[has_signal], as_llrs[has_signal])
    silently("gcc", *STRICT, "link.c", "link_selftest.c", "-o", "selftest", cwd=folder)
    assert "vectors pass" in silently(folder / "selftest")
    return (decoded != messages[has_signal]).any(axis=1).mean()


@pytest.mark.parametrize("seed", [*range(16), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(16, 120))])
def test_random_codes_and_decoders_match_the_simulator_bit_for_bit(seed, tmp_path):
    check_bit_for_bit(*random_link(seed), tmp_path, 1.0)


@pytest.mark.parametrize(
    ("code", "more"),
    [
        (load_code("wifi-648-324"), {}),
        (load_code("5g-128-64", crc=11), {"osd": 2, "schedule": "flooding"}),
        (load_code("5g-bg2-z8"), {"decoder": "oms"}),
        (load_code("ccsds-128", crc=14), {"osd": 1}),
        (load_code("ccsds-256", crc="32:0x04C11DB7"), {"osd": 0}),
        (load_code("5g-128-64", crc="CRC-32"), {"osd": 2}),
        (load_code("5g-100-50", crc="CRC-12/UMTS"), {"osd": 1, "bits": 9}),
        (load_code("5g-100-50", crc="CRC-16/X-25"), {"osd": 2, "bits": 10, "llr_limit": 8}),
        (grown(n=100, k=47, fer=0.1, lift=6, punctured=7), {"osd": 2}),
        (load_code("5g-128-64"), {"decoder": "noms", "retries": 16, "max_false_alarm": 1e-4}),
        (load_code("5g-100-50", crc=11), {"retries": 4, "osd": 3, "schedule": "flooding", "bits": 8}),
        (load_code("zerocode-64"), {"retries": 3, "osd": 4, "iterations": 3}),
        (Code(np.random.default_rng(0).random((30, 90)) < 0.25), {"retries": 2, "osd": 2}),
    ],
    ids=[
        "wifi",
        "5g",
        "base graph",
        "ft8's crc",
        "32 bits",
        "crc-32",
        "output reflected",
        "part of a byte",
        "shortened",
        "retries",
        "order 3",
        "order 4",
        "long rows",
    ],
)
def test_real_codes_match_the_simulator_on_frames_won_and_lost(code, more, tmp_path):
    assert 0.01 < check_bit_for_bit(code, SIX_BITS | more, tmp_path, 1.5) < 0.99


def test_every_status_is_reported_as_in_the_simulator_and_the_limit_can_be_lowered(tmp_path):
    code, seen = load_code("5g-128-64", crc="CRC-8/ROHC"), set()
    llrs = np.concatenate([transmission(code, 2)[2], transmission(load_code("5g-128-64"), 5, 30)[2]])
    for more in ({"osd": 1, "max_false_alarm": 1e-4}, {"max_false_alarm": 1}):
        settings = SIX_BITS | {"retries": 6} | more
        export(code, tmp_path / str(len(more)), **settings)
        seen.update(check_results(link := Compiled(tmp_path / str(len(more))), code, settings, llrs, llrs))
    assert seen == set(Status)
    for limit, iterations in ((5, 5), (1, 1), (-3, 1)):
        check_results(link, code, settings | {"iterations": iterations}, llrs, llrs, limit)


def test_the_iterations_include_those_of_the_retries(tmp_path):
    export(code := load_code("ccsds-128"), tmp_path, **SIX_BITS, retries=9)
    llrs, kernel = transmission(code, 2)[2], kernel_for(code, Decoder(code, **SIX_BITS, retries=9).settings)
    decode(kernel, llrs)
    assert Compiled(tmp_path).decode_packed(llrs)[2].sum() == kernel.iterations_run > 12 * len(llrs)


@pytest.mark.parametrize("name", ["5g-224-112", "5g-100-20", "5g-1000-801"])
def test_a_rate_matched_code_has_a_shift_table_in_any_order_of_layers(name, tmp_path):
    code = load_code(name)
    layers = Layers.of(code)
    order = np.random.default_rng(0).permutation(len(layers.rows))
    permuted = Code(code.matrix[np.concatenate([layers.rows[at] for at in order])], punctured=code.punctured)
    check_bit_for_bit(permuted, SIX_BITS, tmp_path, 3.0)
    assert f"lifting size {layers.lift} " in (tmp_path / "README.md").read_text()
    assert "ROW_COLUMNS" not in (tmp_path / "link.c").read_text()


@pytest.mark.parametrize("more", [{}, {"schedule": "layered", "retries": 2, "osd": 1}], ids=str)
def test_integer_posteriors_saturate_alike(more, tmp_path):
    star = Code(np.c_[np.ones(140, int), np.eye(140, dtype=int)])
    llrs = np.random.default_rng(0).uniform(7, 9, (50, 141)) * np.where(np.arange(141) > 70, -1, 1)
    settings = {"decoder": "min-sum", "bits": 10, "llr_limit": 8, "iterations": 2} | more
    export(star, tmp_path, **settings)
    assert (Compiled(tmp_path).decode(llrs)[0] == Decoder(star, **settings).decode_message(llrs)).all()


@pytest.mark.parametrize("decoder", ["spa", "min-sum", "nms", "oms", "noms"])
@pytest.mark.parametrize(
    "more",
    [{"schedule": "flooding"}, {"schedule": "layered", "osd": 2}, {"retries": 4, "osd": 0, "max_false_alarm": 0.01}],
    ids=["flooding", "layered", "retries"],
)
def test_float_decoders_lose_the_frames_that_the_simulator_loses(decoder, more, tmp_path):
    code, settings = load_code("5g-128-64"), {"decoder": decoder, "iterations": 8, **more}
    export(code, tmp_path, **settings)
    messages, _, llrs = transmission(code, 1.5, 1000)
    ours, theirs = (
        (decoded != messages).any(axis=1)
        for decoded in (Compiled(tmp_path).decode(llrs)[0], Decoder(code, **settings).decode_message(llrs))
    )
    assert ours.sum() > 30 and (ours != theirs).sum() <= 0.03 * ours.sum() + 1


@pytest.mark.parametrize(
    "settings", [{}, {"decoder": "nms", "schedule": "layered", "osd": 1, "crc": "CRC-8/ROHC"}], ids=str
)
def test_float_decoders_return_the_success_and_iterations_of_the_simulator(settings, tmp_path):
    export("ccsds-128", tmp_path, iterations=8, **settings)
    _, _, llrs = transmission(load_code("ccsds-128", crc=settings.get("crc")), 2, 1000)
    _, returned = Compiled(tmp_path).decode(llrs)
    result = Decoder("ccsds-128", iterations=8, **settings).decode_in_full(llrs)
    assert {-1, 2, 8} <= set(returned)
    assert (np.where(result.success, result.iterations, -1) != returned).sum() <= 2  # rounding differs


def test_float_min_sum_takes_any_gain(tmp_path):
    export("ccsds-128", tmp_path, decoder="nms", iterations=10)
    link, (_, _, llrs) = Compiled(tmp_path), transmission(load_code("ccsds-128"), 2.5)
    assert all((link.decode(llrs * gain)[0] == link.decode(llrs)[0]).all() for gain in (2.0**-20, 2.0**30))


@pytest.mark.parametrize("settings", [SIX_BITS, {"iterations": 9}, {"decoder": "nms", "schedule": "layered"}], ids=str)
def test_a_nan_is_an_erasure_and_an_infinity_is_a_known_bit(settings, tmp_path):
    export(code := load_code("ccsds-128"), tmp_path, **settings)
    messages, sent, _ = transmission(code, 0, 20)
    llrs = np.where(np.arange(128) % 9 == 0, np.nan, np.inf * (1 - 2.0 * sent))
    decoded, used = Compiled(tmp_path).decode(llrs)
    assert (decoded == messages).all() and (used > 0).all()


@pytest.mark.parametrize("more", [{}, {"crc": 16}, {"crc": 16, "osd": 2}, {"osd": 0}], ids=str)
@pytest.mark.parametrize("settings", [SIX_BITS, {}, {"decoder": "nms"}, {"decoder": "oms"}], ids=str)
def test_silence_is_a_failure(settings, more, tmp_path):
    export("5g-128-64", tmp_path, **settings | more)
    silent = np.array([np.zeros(128), np.full(128, np.nan), np.where(np.arange(128) < 10, 5.0, -0.0)])
    assert (Compiled(tmp_path).decode(silent)[1] == -1).all()
    assert not Decoder("5g-128-64", **settings | more).decode_in_full(np.nan_to_num(silent)).success.any()


@pytest.mark.parametrize("decoder", ["spa", "nms"])
def test_a_bit_of_which_nothing_is_known_is_not_taken_for_a_zero(decoder, tmp_path):
    """Columns 0, 4 and 5 hold a codeword, so no check can tell their bits."""
    export(HAMMING, tmp_path, decoder=decoder)
    assert Compiled(tmp_path).decode(np.array([[0, 5, 5, 5, 0, 0, 5.0], [0, 5, 5, 5, 5, 0, 5]]))[1].tolist() == [-1, 2]


@pytest.mark.parametrize("bits", [9, 10])
def test_every_integer_entry_of_a_wide_decoder_loses_as_few_frames_as_floats(bits, tmp_path):
    export("zerocode-128-64", tmp_path, **SIX_BITS | {"bits": bits})
    link, (messages, _, llrs) = Compiled(tmp_path), transmission(load_code("zerocode-128-64"), 3, 5000)
    levels = np.rint(llrs * link.levels_per_llr)
    floats, words, bytes_ = (
        (link.decode(given)[0] != messages).any(axis=1).sum()
        for given in (llrs, levels.astype(np.int16), np.clip(levels, -127, 127).astype(np.int8))
    )
    assert floats > 30 and words == pytest.approx(floats, rel=0.1) and bytes_ == pytest.approx(floats, rel=0.1)

    export("zerocode-128-64", tmp_path, **SIX_BITS | {"bits": bits, "llr_limit": 8})
    assert "decode_int8" not in (tmp_path / "link.h").read_text()


@pytest.mark.parametrize(("name", "check"), [("CRC-32", 0xCBF43926), ("CRC-16/CCITT-FALSE", 0x29B1), ("24a", 0xCDE703)])
def test_the_encoder_appends_the_catalogues_check_value_and_the_readme_states_it(name, check, tmp_path):
    bits = parse_crc(name).bits
    export(Code([[1] * (72 + bits + 1)]), tmp_path, crc=name)
    (sent,) = Compiled(tmp_path).encode(np.unpackbits(np.frombuffer(b"123456789", np.uint8))[None])
    assert np.packbits(sent[72:-1]).tobytes() == check.to_bytes(bits // 8)
    assert f"check={check:#x}" in (tmp_path / "README.md").read_text()


@pytest.mark.parametrize(
    ("right", "wrong", "complaint"),
    [
        ("known_bits < LINK_K", "0", "rejecting silence"),  # Without the check, OSD finds a word even in silence.
        ("(int)result.iterations :", "1 :", "decoding levels"),
        ("found, LINK_FOUND_BY_OSD", "found, LINK_FOUND_BY_RETRY", "packed decoding of levels"),
        ("= corrected_bits", "= 0", "packed decoding of LLRs"),
        ("work), max_iterations)", "work), LINK_ITERATIONS)", "the iteration limit on levels"),
        ("memset(sent, 0,", "memset(sent, 1,", "packed encoding"),
        ("DIAGONALS + run->first_entry;\n    uint32_t", "DIAGONALS;\n    uint32_t", "encoding"),
        ("{0, 0}, {0, 7}", "{0, 0}, {0, 8}", "decoding levels"),
    ],
)
def test_the_self_test_fails_when_the_source_is_damaged(right, wrong, complaint, tmp_path):
    export("ccsds-128", tmp_path, **SIX_BITS, osd=0)
    source = tmp_path / "link.c"
    source.write_text(source.read_text().replace(right, wrong))
    silently("gcc", "link.c", "link_selftest.c", "-o", "selftest", cwd=tmp_path)
    with pytest.raises(AssertionError, match=f"link: {complaint} fails"):
        silently(tmp_path / "selftest")


HOSTILE_INPUTS = """
#include <math.h>
#include <stdlib.h>
#include "one.h"
#include "two.h"

int main(void)
{
    const float values[] = {NAN, INFINITY, -INFINITY, 3e38f, -3e38f, 1e-45f, 0, -0.0f, 1, -1};
    one_workspace *first = (one_workspace *)malloc(sizeof *first);
    two_workspace *second = (two_workspace *)malloc(sizeof *second);
    for (int frame = 0; frame < 200; frame++) {
        float llrs[ONE_N];
        int8_t levels[ONE_N];
        uint8_t message[ONE_K], other[TWO_K];
        for (int i = 0; i < ONE_N; i++) {
            llrs[i] = values[rand() % (1 + frame % 10)];
            levels[i] = (int8_t)(frame % 2 ? -128 : rand() % 256 - 128);
        }
        one_decode(llrs, message, first);
        one_decode_int8(levels, message, first);
        two_decode(llrs, other, second);
        for (int i = 0; i < ONE_N; i++) /* a weak all-zero word, which reaches every stage */
            llrs[i] = (float)(rand() % 100 + rand() % 100 - 60) / 16;
        uint8_t packed[ONE_K_BYTES], sent[ONE_N_BYTES];
        one_decode_packed(llrs, packed, frame - 100, first);
        one_decode_packed_int8(levels, packed, frame, first);
        one_encode_packed(packed, sent);
        two_decode_packed(llrs, other, frame, second);
    }
    free(first);
    free(second);
    return sizeof *first == FIRST_BYTES && sizeof *second == SECOND_BYTES ? 0 : 1;
}
"""


@needs("clang", "g++", "clang++")
@pytest.mark.parametrize(("c", "cpp"), [("gcc", "g++"), ("clang", "clang++")])
def test_two_exports_link_into_one_cpp_program_that_is_clean_under_the_sanitisers(c, cpp, tmp_path):
    export("5g-128-64", tmp_path / "one", "one", **SIX_BITS, retries=3, osd=2, crc=6)
    export("ccsds-128", tmp_path / "two", "two", iterations=4, retries=2, osd=1, max_false_alarm=0.01)
    (tmp_path / "main.cpp").write_text(HOSTILE_INPUTS)
    sanitised = "-O1", "-fsanitize=address,undefined,float-cast-overflow", "-fno-sanitize-recover=all"
    silently(c, *STRICT, *sanitised, "-c", "one/one.c", "two/two.c", cwd=tmp_path)
    sizes = [
        f"-D{macro}_BYTES={stated_bytes(tmp_path / name, '_workspace')}"
        for macro, name in (("FIRST", "one"), ("SECOND", "two"))
    ]
    flags = *STRICT[1:5], *sanitised, *sizes, "-Ione", "-Itwo"
    silently(cpp, *flags, "main.cpp", "one.o", "two.o", "-o", "both", cwd=tmp_path)
    silently(tmp_path / "both", env={"ASAN_OPTIONS": "detect_leaks=0"})


@needs("clang")
@pytest.mark.parametrize("seed", [*range(2), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(2, 24))])
def test_random_exports_pass_their_self_test_under_the_sanitisers(seed, tmp_path):
    code, settings = random_link(1000 + seed)
    export(code, tmp_path, **settings | ({"bits": None, "llr_limit": None} if seed % 4 == 1 else {}))
    sanitised = "-fsanitize=address,undefined,float-cast-overflow", "-fno-sanitize-recover=all"
    silently("clang", *STRICT, *sanitised, "link.c", "link_selftest.c", "-o", "selftest", cwd=tmp_path)
    assert "vectors pass" in silently(tmp_path / "selftest", env={"ASAN_OPTIONS": "detect_leaks=0"})


@needs("clang")
@pytest.mark.parametrize("arithmetic", [{}, {"decoder": "nms"}, SIX_BITS], ids=str)
@pytest.mark.parametrize("stages", [{}, {"retries": 1}, {"osd": 0}, {"osd": 1}, {"crc": 4}], ids=str)
def test_no_decoder_has_a_function_that_it_does_not_use(arithmetic, stages, tmp_path):
    export("zerocode-32", tmp_path, **arithmetic, **stages)
    for flags in ([], ["-DLINK_NO_FLOAT"]):
        assert not silently("clang", *STRICT, *flags, "-fsyntax-only", "link.c", "link_selftest.c", cwd=tmp_path)


@needs(CORTEX_M4[0])
def test_without_floats_it_needs_no_library_but_memset_and_memcpy(tmp_path):
    export("5g-128-64", tmp_path, **SIX_BITS, retries=2, osd=2, crc=11)
    silently(*CORTEX_M4[:3], "-O2", *STRICT, "-DLINK_NO_FLOAT", "-c", "link.c", "link_selftest.c", cwd=tmp_path)
    assert set(silently("arm-none-eabi-nm", "-uj", "link.o", cwd=tmp_path).split()) <= {"memset", "memcpy"}


def test_a_staircase_needs_no_generator_and_5g_one_permutation():
    for fields in ({"structure": "dual-diagonal", "lift": 8}, {"structure": "staircase", "lift": 8}):
        assert not plan_encoding(grown(n=96, k=48, **fields), 1).guessed
    for name, lift in (("5g-bg1-z48", 48), ("5g-bg2-z16", 16), ("wifi-648-324", 27)):
        encoding = plan_encoding(load_code(name), lift)
        assert len(encoding.guessed) == 1 and encoding.corrections.sum() <= 4


def table_under(heading, folder):
    section = (folder / "README.md").read_text().split(f"## {heading}\n")[1].split("\n## ")[0]
    return [line.split("|") for line in section.splitlines() if " dB |" in line]


def test_a_stored_decoder_is_exported_with_its_cost_and_what_its_retries_and_its_test_are_worth(
    cli, monkeypatch, tmp_path
):
    monkeypatch.setattr(evidence, "_WORK_PER_POINT", 1e8)
    code = Code(load_code("ccsds-128").matrix)
    code.designed_for = SIX_BITS | {"iterations": 5, "retries": 8, "osd": 1, "max_false_alarm": 1e-9}
    save_code(code, "tuned.json")
    summary, readme = cli("export", "tuned.json", "--c", ".").err, (tmp_path / "README.md").read_text()
    decoder = Decoder(code)
    false_alarm_text = describe_false_alarms(decoder.false_alarm_rate())
    for text in (*map("{:,}".format, CostModel(code).cost(decoder.settings)), false_alarm_text, "are not cycles"):
        assert text in summary and text in readme
    for heading, changes in (("Retries", {"retries": 0, "iterations": 45}), ("False alarms", {"max_false_alarm": 1})):
        row = table_under(heading, tmp_path)[1]
        (other,) = simulate(code, float(row[1].split()[0]), count="info", **changes)
        assert float(row[3].split()[0]) == pytest.approx(other.fer, rel=0.25)
    assert float(row[2].split()[0]) > 2 * other.fer


def test_the_readme_has_the_simulators_error_rates(cli, monkeypatch, tmp_path):
    monkeypatch.undo()
    cli("export", "zerocode-32", "--c", tmp_path, "--decoder", "nms", "--bits", 5, "--crc", 4)
    rows = table_under("Error rates", tmp_path)
    (point,) = simulate("zerocode-32", float(rows[2][1].split()[0]), decoder="nms", bits=5, crc=4, count="info")
    assert len(rows) > 3 and float(rows[2][2].split()[0]) == pytest.approx(point.fer, rel=0.25)
    assert float(rows[2][3].split()[0]) == pytest.approx(point.rejected, rel=0.25)


def test_no_text_of_a_users_ends_a_comment(tmp_path):
    export(Code(HAMMING, name="a */ #error /* ??/\n\\é`<b>"), tmp_path)
    Compiled(tmp_path)
    assert "<b>" not in (tmp_path / "README.md").read_text()


@pytest.mark.parametrize("name", ["", "2x", "a-b", "a b", "a*/", "_a", "é", "int", "math", "a\n", "x" * 41])
def test_a_name_must_be_a_free_identifier(name, tmp_path):
    with pytest.raises(InputError, match="the name"):
        export(HAMMING, tmp_path, name)


def test_what_cannot_be_exported_is_refused_by_cause_and_no_file_of_the_users_is_lost(refusal, cli, tmp_path):
    (tmp_path / "polar.idx").write_text("# polar code: n = 8, crc = 0\n3 5 6 7")
    save_code(np.eye(3), "full.alist")
    assert "is a polar code" in refusal("export", "polar.idx", "--c", "out")
    assert "k = 0" in refusal("export", "full.alist", "--c", "out")
    assert "no quantised messages" in refusal("export", "zerocode-32", "--c", "out", "--bits", 6)
    assert not (tmp_path / "out").exists()

    (tmp_path / "README.md").write_text("mine")
    (tmp_path / "own.c").write_text("mine")
    assert "not written by an export" in refusal("export", "zerocode-32", "--c", ".", "--name", "own")
    for _ in range(2):
        assert "README_link.md" in cli("export", "zerocode-32", "--c", ".").out
    assert (tmp_path / "README.md").read_text() == (tmp_path / "own.c").read_text() == "mine"
