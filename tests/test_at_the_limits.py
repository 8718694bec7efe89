"""Each limit that the manual states can be reached. tests/codes/test_limits.py has the input that is past one."""

import numpy as np
import pytest
import support
from builders import write_config
from compiled import Compiled, needs

import zerocode
from zerocode import Code, Decoder, PolarCode, Spec, load_code, save_code, simulate
from zerocode.codes.code import MAX_EDGES, MAX_SIDE, from_circulants, from_edges
from zerocode.codes.formats.text import MAX_FILE_BYTES
from zerocode.codes.named import reliability
from zerocode.firmware.encoding import MAX_GUESSES, plan_encoding
from zerocode.problem import settings_file
from zerocode.simulation.levels import MAX_LEVELS, parse_levels
from zerocode.sweep import app as sweep_app

QUICK = {"frame_errors": 3, "max_frames": 64}


def repeat_accumulate(n):
    """A rate-1/2 code whose rank is quick to find."""
    half, rows = n // 2, np.arange(n // 2)
    columns = [rows, (rows + 1) % half, (rows + 5) % half, half + rows, half + rows[1:] - 1]
    return from_edges((half, n), np.concatenate([rows] * 4 + [rows[1:]]), np.concatenate(columns))


@pytest.mark.slow
@pytest.mark.parametrize(
    "flags",
    [
        "--instant --n 2048 --k 1024 --lift 128 --ebn0 2",
        "--instant --n 2048 --k 1024 --lift 128 --punctured 128 --circulants 1 --fer 0.5 --iterations 8",
        "--n 512 --k 384 --method peg --degrees 3:1 --minutes 0.3",  # 65,536 actions
        "--family polar --n 1024 --k 512 --method 5g --esn0 2 --minutes 0.3",
        "--instant --n 24 --k 12 --fer 1e-9 --decoder nms --iterations 8",
        "--instant --n 2 --k 1",
    ],
)
def test_a_design_at_a_limit_is_saved_and_opens(flags, tmp_path):
    support.run("design", *flags.split(), "--out", tmp_path / "run")
    library = zerocode.load_library(tmp_path / "run")
    assert load_code(tmp_path / "run") == library.best.code and (tmp_path / "run/report.html").exists()
    assert f"--n {library.spec.structure.transmitted} --k {library.best.code.k}" in flags


@pytest.mark.slow
@pytest.mark.parametrize("suffix", [".json", ".alist", ".mtx", ".mat", ".pchk"])
def test_the_largest_matrix_is_written_and_read(suffix, tmp_path):
    edges = np.arange(MAX_EDGES)
    rows = edges % MAX_SIDE
    code = from_edges((MAX_SIDE, MAX_SIDE), rows, np.maximum(rows, 61) - edges // MAX_SIDE)
    save_code(code, tmp_path / f"a{suffix}")
    assert load_code(tmp_path / f"a{suffix}") == code and code.edges == MAX_EDGES


@pytest.mark.slow
def test_the_largest_file_is_read(tmp_path):
    matrix, comment = b"1 1 0\n0 1 1\n", b"#" * 1023 + b"\n"
    (tmp_path / "a.txt").write_bytes((matrix + comment * (MAX_FILE_BYTES // len(comment)))[:MAX_FILE_BYTES])
    assert load_code(tmp_path / "a.txt").edges == 4
    (tmp_path / "a.txt").unlink()


@pytest.mark.parametrize(
    ("code", "settings"),
    [
        pytest.param(lambda: repeat_accumulate(MAX_SIDE), {}, marks=pytest.mark.slow),
        (lambda: repeat_accumulate(4096), {"osd": 1}),
        (lambda: PolarCode(4096, reliability.polarisation_weight(4096)[:2048], "CRC-32"), {"list_size": 32}),
        (lambda: load_code("zerocode-32"), {"iterations": 10_000, "osd": 4}),
        (lambda: load_code("zerocode-32"), {"decoder": "nms", "scale": 1, "bits": 2, "llr_limit": 80}),
        (lambda: load_code("zerocode-32"), {"decoder": "oms", "bits": 10, "llr_limit": 1}),
    ],
    ids=["longest matrix", "longest with OSD", "longest polar", "most iterations", "coarsest levels", "finest levels"],
)
def test_a_code_or_a_decoder_at_a_limit_loses_frames_in_strong_noise_only(code, settings):
    noisy, clean = simulate(code(), [-100, 100], **QUICK, **settings)
    assert (noisy.frame_errors, clean.frame_errors, clean.frames) == (3, 0, 64)


@needs("gcc")
@pytest.mark.slow
def test_the_most_guesses_and_the_longest_name_are_exported(tmp_path):
    """Three circulants of size 2,048 are invertible, and leave no check with a single unknown bit."""
    blocks = np.array([0, 1, 1, 1])
    code, name = from_circulants((1, 2), MAX_GUESSES, 0 * blocks, blocks, np.array([0, 0, 1, 3])), "x" * 40
    assert len(plan_encoding(code, MAX_GUESSES).guessed) == 1
    zerocode.export(code, tmp_path, name, iterations=2)
    messages = np.random.default_rng(0).integers(2, size=(2, code.k))
    assert (Compiled(tmp_path, name).encode(messages) == code.encode(messages)).all()


def test_as_few_bits_as_the_message_has_can_be_sent():
    code = load_code(Code([[1, 1, 1]]), punctured=1)
    assert Decoder(code).decode_message([-2.0, 3.0]).tolist() == [1, 1]


def test_the_most_levels_the_largest_settings_file_and_the_most_trials_are_taken(cli, tmp_path):
    assert len(parse_levels(f"1:{MAX_LEVELS}")) == MAX_LEVELS
    (tmp_path / "a.yaml").write_text("n: 8\nk: 4\n".ljust(settings_file.MAX_BYTES, "#"))
    assert Spec.from_yaml(tmp_path / "a.yaml") == Spec(n=8, k=4)
    write_config(tmp_path, "'seed': tune.grid_search(range(1000))")
    assert "1000 trials" in cli("small.py", "--dry-run", app=sweep_app).out
