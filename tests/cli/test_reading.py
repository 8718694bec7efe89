"""What commands say of their input."""

import json
import shutil

import numpy as np
import pytest
from support import HAMMING, ROOT

from zerocode.sweep import app as sweep_app

INPUTS = ROOT / "tests/data/inputs"
QUICK = "--max-frames", 64, "--json"
DESIGN = "design", "--steps", 1, "--workers", 1, "--out", "run", "--method"


@pytest.mark.parametrize(
    "command",
    [
        "inspect table",
        "convert table a.alist",
        "simulate table --ebn0 1",
        "report stored --reference table --view waterfall",
        "design --start table --method genetic --steps 1 --workers 1 --max-edges 132 --out run",
    ],
)
def test_every_command_takes_the_flags_and_says_what_it_understood(cli, tmp_path, command):
    shutil.copy(INPUTS / "proto_no_header.txt", tmp_path / "table")
    shutil.copytree(ROOT / "tests/data/format_2/ldpc", tmp_path / "stored")
    said = cli(*command.split(), "--lift", 6, "--format", "qc").err.splitlines()
    assert said[0] == "table: a shift table, n = 48, k = 24, lift 6, no bits punctured"
    assert all(flag in cli(command.split()[0], "--help").out for flag in ("--transpose", "--frozen", "triplets"))


def test_the_line_names_wrappers_turns_and_puncturing(cli, tmp_path):
    assert "an alist in a gzip file, n = 48" in cli("inspect", INPUTS / "ref.alist.gz").err
    assert "an alist, transposed, n = 48" in cli("inspect", INPUTS / "neal_rows_first.alist").err
    assert "n = 208, k = 40, lift 4, 8 bits punctured" in cli("inspect", "5g-bg2-z4").err
    np.savetxt(tmp_path / "tall", HAMMING.T)
    assert json.loads(cli("inspect", "tall", "--transpose", "--json").out)["k"] == 4


def test_a_refusal_stays_one_line_although_the_file_drew_a_warning(refusal, tmp_path):
    np.savetxt(tmp_path / "tall", HAMMING.T)
    assert "--transpose" in refusal("simulate", "tall", "--ebn0", 1)


@pytest.mark.parametrize(
    ("flags", "warning"),
    [
        ("--n 200", "--n has no effect on 5g-bg2-z2"),
        ("--k 10", "--k has no effect"),
        ("--format alist", "--format has no effect"),
        ("--decoder min-sum --scale 0.75", "--scale has no effect on min-sum; leave it out, or use --decoder nms"),
        ("--decoder nms --offset 1", "--offset has no effect on nms; leave it out, or use --decoder oms"),
        ("--list-size 4", "--list-size has no effect on spa"),
        ("--ebn0 1,5 2,0", "write 2.0 if it has a decimal comma"),
        ("--ebn0 0:5:1", "holds only 0"),
    ],
)
def test_a_doubtful_flag_draws_a_warning(cli, flags, warning):
    assert warning in cli("simulate", "5g-bg2-z2", "--ebn0", 1, *QUICK, *flags.split()).err


def test_a_flag_that_one_of_the_codes_takes_draws_none(cli):
    flags = "--k", 16, "--list-size", 4, "--iterations", 3
    assert "warning" not in cli("simulate", "ccsds-128", INPUTS / "polar_sequence.txt", "--ebn0", 1, *QUICK, *flags).err


def test_a_design_warns_of_each_idle_flag(cli):
    flags = {"--scale": 0.5, "--circulants": 2, "--policy": "flat", "--girth": 4}
    said = cli(*DESIGN, "peg", "--n", 6, "--k", 3, "--frozen", *(word for pair in flags.items() for word in pair)).err
    assert all(f"warning: {flag} has no effect" in said for flag in (*flags, "--frozen"))


@pytest.mark.parametrize(
    ("words", "levels"),
    [
        ("--ebn0 1:0.5:4", [1, 1.5, 2, 2.5, 3, 3.5, 4]),
        ("--ebn0 -1:1 5", [-1, 0, 1, 5]),
        ("--ebn0=0.1:0.1:0.35", [0.1, 0.2, 0.3]),
        ("--ebn0 [3:-1:2]", [3, 2]),
        ("--ebn0 1,2,3", [1, 2, 3]),
    ],
)
def test_levels_may_be_matlabs_ranges(cli, words, levels):
    printed = cli("simulate", *words.split(), "ccsds-128", *QUICK)
    assert [point["ebn0_db"] for point in json.loads(printed.out)["points"]] == levels and "warning" not in printed.err


@pytest.mark.parametrize(("word", "cause"), [("1:4:0.5", "first:step:last"), ("0:1e-9:1", "limit"), ("x", "no noise")])
def test_bad_levels_are_refused(refusal, word, cause):
    assert cause in refusal("simulate", "ccsds-128", "--ebn0", word)


def test_a_scheduler_that_changes_trials_is_refused_before_anything_starts(refusal, tmp_path):
    assert "changes the parameters of running trials" in refusal(INPUTS / "sweep_pbt.py", app=sweep_app)
    assert not list(tmp_path.iterdir())
