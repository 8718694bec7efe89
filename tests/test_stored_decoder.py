"""A code keeps the decoder, the channel and the target that it was designed for, on the whole way to C."""

import json
import re
import shutil

import numpy as np
import oracle
import pytest
import support
from compiled import Compiled, needs, silently

import zerocode
from zerocode import Decoder, InputError, Spec, load_code, save_code, simulate
from zerocode.codes.record import DECODER_KEYS, DESIGNED_FOR_KEYS
from zerocode.decoding.settings import DecoderSettings
from zerocode.problem.spec import KEYWORDS
from zerocode.runs.config import resolve_config
from zerocode.simulation.comparison import prepare_comparison

FIXED = {"decoder": "oms", "schedule": "layered", "iterations": 7, "offset": 0.3, "bits": 5, "llr_limit": 12, "osd": 1}


def stored_with(name="ccsds-128", **designed_for):
    code = load_code(name)
    code.designed_for = designed_for
    return code


def conventions(codes, **given):
    return {each.job.link.describe() for each in prepare_comparison([load_code(code) for code in codes], **given)}


def test_a_code_file_can_store_every_setting_of_a_decoder():
    assert set(DECODER_KEYS) == set(DecoderSettings.model_fields) and set(DESIGNED_FOR_KEYS) < set(KEYWORDS)


def test_every_command_takes_the_stored_settings_and_names_them(cli, tmp_path):
    save_code(stored_with(**FIXED, channel="rayleigh", fer=0.2, ebn0=4.0), tmp_path / "a.json")
    decoder = "layered offset min-sum (offset 0.3), 5-bit messages to LLR ±12, 7 iterations, then OSD of order 1"
    simulated, exported = cli("simulate", "a.json", "--frame-errors", 5), cli("export", "a.json", "--c", "fw")
    assert "stored decoder" in simulated.err and " 4 dB" in simulated.out and decoder in repr(Decoder("a.json"))
    for text in (simulated.out, exported.err, (tmp_path / "fw/README.md").read_text()):
        assert f"{decoder}, BPSK on Rayleigh fading" in text
    compared = cli("compare", "a.json", "5g-128-64", "--offset", 0.3, "--workers", 1).out
    assert compared.count("2e-1") == 2 and compared.count("iterations,") == 1 and decoder in compared


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        ({"iterations": 9}, FIXED | {"iterations": 9}),
        ({"osd": "none", "bits": 6}, FIXED | {"osd": None, "bits": 6, "llr_limit": 16}),
        ({"decoder": "nms", "bits": None}, {"scale": 0.75, "offset": None, "bits": None, "iterations": 7}),
        ({"decoder": "spa"}, {"bits": None, "schedule": "layered", "osd": 1}),
    ],
)
def test_keywords_override_the_stored_settings_and_drop_those_that_they_rule_out(given, expected):
    assert expected.items() <= dict(Decoder(stored_with(**FIXED), **given).settings).items()


@pytest.mark.parametrize(
    ("designed_for", "message"),
    [
        ({"constraint": "a.py"}, "unknown key"),
        ({"iterations": 0}, "designed_for.*iterations"),
        ({"ebn0": "x"}, "number"),
    ],
)
def test_faulty_stored_settings_are_refused(designed_for, message, tmp_path):
    save_code(stored_with(**designed_for), tmp_path / "a.json")
    with pytest.raises(InputError, match=message):
        simulate(tmp_path / "a.json", 3)


def test_the_default_is_50_iterations_but_for_the_papers_benchmark():
    size = {"n": 128, "k": 64}
    links = [
        Decoder("ccsds-128").settings,
        resolve_config(size | {"fer": 0.1}).spec.decoder,
        resolve_config({"beat": "ccsds-128"}).spec.decoder,
    ]
    assert [each.iterations for each in links] == [50, 50, 50]
    assert (resolve_config(size).spec.decoder.iterations, Decoder("zerocode-32").settings.iterations) == (5, 8)
    assert Spec(**size, fer=0.1, iterations=5).replace(girth=6).decoder.iterations == 5


def test_a_design_takes_the_decoder_and_the_target_of_the_code_that_it_beats_or_improves():
    for role in ("beat", "start"):
        spec = resolve_config({role: stored_with(**FIXED, fer=0.01), "iterations": 9}).spec
        assert (
            spec.decoder.decoder,
            spec.decoder.bits,
            spec.decoder.iterations,
            spec.objective.fer,
            spec.decoder.offset,
        ) == ("oms", 5, 9, 0.01, None)


def test_a_comparison_has_one_decoder_and_asks_when_the_stored_ones_disagree(refusal):
    (convention,) = conventions(["ccsds-128", "zerocode-128-64-osd", "5g-128-64"])
    assert "25 iterations, then OSD of order 2" in convention
    pair = "zerocode-128-64", "zerocode-128-64-osd"
    assert "--iterations 50 or 25, --osd none or 2" in refusal("compare", *pair)
    (convention,) = conventions(pair, iterations=30, osd="none")
    assert "30 iterations, BPSK" in convention
    with pytest.raises(InputError, match="--channel awgn or bsc"):
        conventions(["zerocode-128-64", stored_with(channel="bsc")])


def test_codes_in_one_table_are_counted_alike(cli):
    printed = cli("simulate", "5g-128-64", "zerocode-128-64", "--ebn0", 1, "--frame-errors", 5).out
    assert printed.count("errors over the information bits") == 2


def test_a_run_folder_and_a_library_entry_are_codes(designed, cli):
    folder, library = designed[0], zerocode.load_library(designed[0])
    entry = library.entries[2]
    assert load_code(folder) == load_code(library.best) == library.best.code
    for source in (folder, entry, folder / "library" / f"{entry.code.name}.json"):
        assert Decoder(source).settings.iterations == 5
    (point,) = json.loads(cli("simulate", folder, "--json").out)["points"]
    assert point["ber"] == pytest.approx(library.best.point.ber, rel=0.15)


@pytest.mark.parametrize("run", ["format_1/sweep/01", "format_2/ldpc", "format_2/polar", "format_3/link"])
def test_the_folder_of_a_released_run_gives_its_whole_code_and_its_decoder(run):
    folder = support.ROOT / "tests/data" / run
    library, settings = zerocode.load_library(folder), Decoder(folder).settings
    assert load_code(folder) == library.best.code
    assert settings.decoder_keywords() == library.spec.replace(llr_limit=None).link.decoder_keywords()
    assert settings.llr_limit == Decoder(library.best).settings.llr_limit == (settings.bits and 16)


@needs("cc", "gcc")
@pytest.mark.slow
def test_the_c_of_a_design_reaches_the_printed_fer_at_the_printed_ebn0(tmp_path):
    """The commands are the README's, with a shorter budget and a target that is quicker to count."""
    printed = support.run("design", "--beat", "5g-128-64", "--fer", 1e-3, "--instant", "--out", "run", cwd=tmp_path)
    support.run("export", "run", "--c", "fw", cwd=tmp_path)
    silently("cc", *tmp_path.glob("fw/*.c"), "-lm", cwd=tmp_path)
    assert "vectors pass" in silently(tmp_path / "a.out")

    ebn0_db, link = float(re.search(r"Eb/N0 = ([\d.]+) dB", printed.stdout)[1]), Compiled(tmp_path / "fw")
    messages = np.random.default_rng(1).integers(2, size=(200_000, 64))
    decoded, used = link.decode(oracle.awgn_llrs(128, 0.5, ebn0_db, len(messages)) * (1 - 2.0 * link.encode(messages)))
    assert (decoded != messages).any(axis=1).mean() == pytest.approx(1e-3, rel=0.3)
    assert (used < 0).mean() == pytest.approx(float(re.search(r"Rejected +(\S+)", printed.stdout)[1]), rel=0.35)


def test_a_stored_run_never_executes_a_file_that_the_command_does_not_name(cli, refusal, tmp_path):
    rule, mark = tmp_path / "rule.py", tmp_path / "executed"
    source = f"open({str(mark)!r}, 'w').close()\nforbids = lambda h: h > 1\nholds = lambda h: True\n"
    rule.write_text(source)
    flags = "--n", 8, "--k", 4, "--instant", "--minutes", 0.01, "--workers", 1
    cli("design", *flags, "--constraint", rule, "--out", "run")
    mark.unlink()
    rule.write_text(source + "# a new text, as one that has run is remembered")

    assert f"add --constraint {rule}" in refusal("rollout", "run", "--out", "new")
    assert f"add --constraint {rule}" in refusal("design", "--resume", "--minutes", 1, "--out", "run")
    for command in (["inspect", "run"], ["report", "run"], ["design", *flags, "--warm-start", "run", "--out", "warm"]):
        cli(*command)
    assert not mark.exists()

    (tmp_path / "moved").mkdir()
    cli(
        "design",
        "--resume",
        "--minutes",
        0.02,
        "--workers",
        1,
        "--out",
        "run",
        "--constraint",
        shutil.move(rule, "moved"),
    )
    assert mark.exists()
