import csv
import json
import re
import subprocess
import sys

import pytest
from support import HAMMING, ROOT, SMALL

import zerocode
from zerocode import Code, Spec, load_code, save_code
from zerocode.decoding.registry import DECODERS
from zerocode.methods.registry import METHODS
from zerocode.problem.families.registry import FAMILIES
from zerocode.runs.record import locked


def test_inspect(cli):
    figures = json.loads(cli("inspect", "ccsds-128", "--json").out)
    expected = {"n": 128, "m": 64, "rank": 64, "k": 64, "edges": 512, "girth": 6, "four_cycles": 0, "rate": 0.5}
    assert figures.items() >= (expected | {"column_degrees": {"3": 64, "5": 64}}).items()
    assert "64x3 64x5" in cli("inspect", "ccsds-128").out


@pytest.mark.parametrize("levels", [["--ebn0", -1.5, -1, 2], ["--ebn0=-1.5", -1, "--ebn0", 2], ["--ebn0", "-1.5,-1,2"]])
def test_simulate_takes_several_levels_negative_too(cli, levels):
    points = json.loads(cli("simulate", *levels, "ccsds-128", "--frame-errors", 50, "--json").out)["points"]
    assert [(point["ebn0_db"], point["frame_errors"]) for point in points] == [(-1.5, 50), (-1, 50), (2, 50)]
    for point in points:
        assert point["ber_interval"][0] < point["ber"] < point["ber_interval"][1]
        assert {"frames", "fer", "fer_interval", "seconds", "convention"} <= set(point)


def test_simulate_passes_every_setting_on(cli):
    settings = {"decoder": "oms", "offset": 1, "bits": 4, "schedule": "layered", "iterations": 3, "count": "info"}
    settings |= {"channel": "rayleigh", "modulation": "qpsk", "punctured": "1,4-6", "esn0": 7, "seed": 2}
    flags = [word for name, value in settings.items() for word in (f"--{name}", value)]
    (point,) = json.loads(cli("simulate", "ccsds-128", *flags, "--json").out)["points"]
    assert point["bit_errors"] == zerocode.simulate(load_code("ccsds-128"), **settings)[0].bit_errors


def test_simulate_reports_bounds_and_a_useless_channel(cli):
    assert "< 3.68e-03" in cli("simulate", "ccsds-128", "--ebn0", 20, "--max-frames", "1e3").out
    (point,) = json.loads(cli("simulate", "ccsds-128", "--crossover", 0.5, "--json").out)["points"]
    assert (point["ebn0_db"], point["crossover"], point["ber"]) == (None, 0.5, pytest.approx(0.5, abs=0.01))


def test_simulate_compares_codes_in_a_table_a_csv_and_a_plot(cli, tmp_path):
    save_code(Code(HAMMING), tmp_path / "=[red]1.alist")
    printed = cli("simulate", "=[red]1.alist", "5g-bg2-z2", "--ebn0", 1, 2, "--csv", "a.csv", "--plot", "a.html").out
    assert "=[red]1" in printed and "4 bits punctured" in printed
    rows = list(csv.DictReader((tmp_path / "a.csv").read_text().splitlines()))
    assert [row["code"] for row in rows] == ["'=[red]1"] * 2 + ["5g-bg2-z2"] * 2
    assert "5g-bg2-z2" in (tmp_path / "a.html").read_text()


def test_convert_does_not_overwrite_unasked(cli, refusal, tmp_path):
    cli("convert", "ccsds-128", "a.mtx")
    assert "--force" in refusal("convert", "ccsds-256", "a.mtx")
    assert load_code(tmp_path / "a.mtx").n == 128
    cli("convert", "ccsds-256", "a.mtx", "--force")
    assert load_code(tmp_path / "a.mtx").n == 256


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--n 16 --k 16", "choose k below n"),
        ("--n 16", "k is missing"),
        ("--n 32 --k 16 --lift 5", "1, 2, 4, 8, 16"),
        ("--n 32 --k 20 --lift 8", "n - k = 12"),
        ("--n 32 --k 16 --max-degree 0", "every column empty"),
        ("--n 32 --k 16 --girth 6 --max-edges 31", "allow 32 or more"),
        ("--n 32 --k 16 --girth 5", "use 6"),
        ("--n 1000000000 --k 16", "2048"),
        ("--n 1024 --k 512", "larger lift"),
        ("--n 32 --k 16 --minutes 0", "greater than 0"),
        ("--n 32 --k 16 --ebn0 nan", "finite"),
        ("--n 32 --k 16 --workers 0", "1 or more"),
        ("--n 32 --k 16 --seed -1", "seed"),
        ("--n 32 --k 16 --method magic", "use ppo"),
        ("--n 32 --k 16 --preset fast", "default, paper, paper-cpu"),
        ("--n 32 --k 16 --decoder viterbi", "'spa'"),
        ("--n many --k 16", "n = 'many' is not allowed"),
        ("--resume", "holds no run"),
        ("--n 32 --k 16 --min-degree 4 --max-degree 4", "min_degree 4 and max_degree 4 give every column an even"),
        ("--n 32 --k 16 --constraint missing.py", "cannot read"),
        ("--n 32 --k 16 --template missing.txt", "cannot read"),
        ("--n 32 --k 16 --warm-start missing", "holds no policy.npz"),
        ("--n 32 --k 16 --instant --steps 5", "no training steps"),
        ("--n 32 --k 16 --instant --preset paper", "needs a trained policy"),
        ("--n 32 --k 16 --instant --method ppo", "keep one"),
        ("--n 104 --k 20 --structure 5g-bg2 --lift auto", "made for one lift"),
        ("--start ccsds-128 --max-degree 4", "the start ccsds-128 has a column of degree 5, above max_degree 4"),
        ("--start ccsds-128 --n 32 --k 16", "64 x 128 entries"),
        ("--start ccsds-128 --method peg", "builds from nothing"),
        ("--n 32 --k 16 --degrees 3", "use peg"),
        ("--n 32 --k 16 --method peg --degrees 2:1,4:1", "even weight"),
        ("--n 32 --k 16 --method peg --degrees 3:1,6:1 --max-degree 4", "allow 1 to 4"),
        ("--n 32 --k 16 --method peg --degrees many", "not understood"),
        ("--n 32 --k 16 --method genetic --lift auto", "uses no trained policy"),
        ("--n 32 --k 16 --method single-flip --policy scorer", "only adds edges"),
        ("--family polar --n 100 --k 50", "power of two, and 100 is not; use 64 or 128"),
        ("--family polar --n 32 --k 16 --girth 6", "girth does not apply"),
        ("--family polar --n 32 --k 16 --method peg", "no method 'peg' for polar codes"),
        ("--family polar --n 32 --k 16 --warm-start general", "builds ldpc codes"),
        ("--family polar --n 32 --k 16 --crc 16", "nothing frozen"),
        ("--n 32 --k 16 --decoder scl", "add family polar"),
        ("--n 32 --lift auto", "k is missing"),
    ],
)
def test_a_bad_design_is_refused_and_leaves_nothing(refusal, tmp_path, flags, message):
    assert message in refusal("design", *flags.split(), "--out", "run")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("n: 32\nk: 16\ngrith: 6\n", "unknown key 'grith'; did you mean 'girth'?"),
        ("n: 32\nk: 16\nn: 64\n", "line 3: n is set twice"),
        ("n: [32\n", "not valid YAML"),
        ("", "holds no settings"),
    ],
)
def test_a_bad_yaml_file(refusal, tmp_path, text, message):
    (tmp_path / "a.yaml").write_text(text)
    assert message in refusal("design", "a.yaml", "--out", "run")


def test_yaml_as_windows_saves_it_and_overrides(tmp_path):
    (tmp_path / "a.yaml").write_bytes("n:\t32\r\nk: 16 # half\r\nmax-degree: 4\r\nebn0: 3\r\n".encode("utf-16"))
    assert Spec.from_yaml(tmp_path / "a.yaml", esn0=1) == Spec(n=32, k=16, max_degree=4, esn0=1)


def test_the_shipped_problems_are_valid():
    assert len({Spec.from_yaml(path) for path in (ROOT / "envs").glob("*.yaml")}) >= 16


def test_a_used_folder_is_left_alone(refusal, tmp_path):
    (tmp_path / "best.alist").write_text("mine")
    assert "already holds a run" in refusal("design", *SMALL, "--out", ".")
    assert "as a folder" in refusal("design", *SMALL, "--out", "best.alist")
    with locked(tmp_path / "busy"):
        assert "another process" in refusal("design", *SMALL, "--out", "busy")
    assert (tmp_path / "best.alist").read_text() == "mine"


@pytest.mark.parametrize(
    "arguments",
    [
        "inspect missing.alist",
        "simulate ccsds-128",
        "convert ccsds-128 a.pdf",
        "rollout . --out b",
        "report .",
        "report",
    ],
)
def test_other_commands_refuse_in_one_line(refusal, arguments):
    assert refusal(*arguments.split()).startswith("error: ")


@pytest.mark.parametrize(
    "arguments", [["--help"], ["design", "--help"], ["inspect", "ccsds-128"], ["simulate", "ccsds-128", "--ebn0", "1"]]
)
def test_light_commands_load_neither_torch_nor_ray_nor_mlflow(arguments):
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "zerocode", *arguments], capture_output=True, text=True, check=True
    )
    loaded = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "zerocode.cli" in loaded
    assert not loaded & {"torch", "ray", "mlflow"}


def test_a_mistyped_flag_gets_one_line(refusal):
    assert "--girth" in refusal("design", *SMALL, "--grith", 6, "--out", "run")


def test_help_lists_what_the_registries_hold(cli):
    words = set(re.findall(r"[\w-]+", cli("design", "--help").out))
    assert words >= {*FAMILIES, *DECODERS, *METHODS} - {"rollout"} | {"--partial-order", "--max-check-degree"}


def test_every_public_name_resolves():
    assert [getattr(zerocode, name).__name__ for name in zerocode.__all__] == zerocode.__all__
