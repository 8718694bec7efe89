"""Each code gets its own best scale or offset where the user leaves it open."""

from functools import cache

import pytest

import zerocode
from zerocode import Decoder, Spec, compare, simulate

LAYERED = {"schedule": "layered", "iterations": 12}


@pytest.mark.parametrize(
    ("name", "decoder", "parameter", "others"),
    [
        ("5g-192-64", "nms", "scale", (0.65, 0.75, 0.95)),
        ("ccsds-128", "nms", "scale", (0.6, 0.9, 1.0)),
        ("5g-192-64", "oms", "offset", (0.0, 0.5, 0.8)),
    ],
)
def test_a_comparison_finds_a_value_that_no_other_beats(name, decoder, parameter, others):
    (code,) = compare(name, 1e-2, decoder=decoder, workers=1, **LAYERED)["codes"]
    (needed,) = code["needed"]

    @cache
    def fer(value):
        settings = {"decoder": decoder, parameter: value, "count": "info", "frame_errors": 10**9, "max_frames": 400_000}
        return simulate(name, needed["ebn0_db"], seed=5, **settings, **LAYERED)[0].fer

    assert f"{parameter} {needed[parameter]:g}" in code["convention"]
    assert fer(needed[parameter]) == pytest.approx(1e-2, rel=0.2)
    assert fer(needed[parameter]) < 1.03 * min(map(fer, others))


def test_the_table_shows_each_codes_value_and_a_given_one_is_kept(cli):
    command = "compare", "5g-192-64", "ccsds-128", "--decoder", "nms", "--fer", 0.1, "--iterations", 8, "--workers", 1
    heading, *rows = cli(*command).out.splitlines()[:3]
    assert heading.split()[-1] == "Scale" and len({float(row.split()[-1]) for row in rows}) == 2
    fixed = cli(*command, "--scale", 0.6).out
    assert "(scale 0.6)" in fixed and "Scale" not in fixed


def test_a_design_and_its_reference_each_get_their_own_value_and_the_code_file_keeps_it(cli, tmp_path):
    flags = "--beat", "5g-60-20", "--fer", 1e-2, "--decoder", "oms", "--iterations", 8, "--method", "peg", "--steps", 20
    printed = cli("design", *flags, "--workers", 1, "--out", "run").out
    library = zerocode.load_library(tmp_path / "run")
    ours, theirs = library.spec.decoder.offset, library.reference.tuned["offset"]
    assert f"(offset {ours:g})" in printed and f"its own best offset, {theirs:g}" in printed and theirs != ours
    assert Decoder(tmp_path / "run").settings.offset == ours and "no fair gain" not in printed
    assert simulate(tmp_path / "run")[0].fer == pytest.approx(1e-2, rel=0.2)


@pytest.mark.parametrize("scale", [None, 0.5])
def test_a_design_for_a_noise_level_tunes_an_open_scale_only(scale, tmp_path):
    spec = Spec(n=16, k=8, decoder="nms", scale=scale)
    library = zerocode.design(spec, tmp_path / "run", method="peg", steps=5, workers=1)
    assert library.spec.decoder.scale == 0.5 if scale else library.spec.decoder.scale > 0.6
