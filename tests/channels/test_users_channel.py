"""A user's own channel, and the two examples."""

import math
import runpy
import shutil

import numpy as np
import pytest
from support import ROOT

import zerocode
from zerocode import Code, InputError, Spec, load_code, save_code, simulate

HF = ROOT / "envs/hf_two_path.py"
AWGN = """
def llrs(bits, ebn0_db, rate, generator):
    snr = 2 * rate * 10 ** (ebn0_db / 10)
    return generator.normal(2 * snr * (1 - 2 * bits), 2 * snr**0.5)
"""
UNCODED = Code(np.zeros((1, 64), int))


def channel(folder, source, name="mine.py"):
    (folder / name).write_text(source)
    return folder / name


def test_a_channel_that_favours_zeros_or_ties_does_not_flatter_a_code(tmp_path):
    loses_ones = (
        "def llrs(bits, ebn0_db, rate, generator):\n    return 1 - bits * (1 + (generator.random(bits.shape) < 0.8))"
    )
    (point,) = simulate(UNCODED, 0, channel=channel(tmp_path, loses_ones), frame_errors=2000)
    assert point.ber == pytest.approx(0.5 * 0.2 * 0.5, rel=0.05)


def test_an_edited_file_is_read_again(tmp_path):
    first = simulate(UNCODED, 3, channel=channel(tmp_path, AWGN))[0].ber
    assert simulate(UNCODED, 3, channel=channel(tmp_path, AWGN.replace("2 * rate", "rate")))[0].ber > 2 * first


@pytest.mark.parametrize(
    ("body", "words"),
    [
        ("raise KeyError('two\\nlines')", "line 3: KeyError"),
        ("raise SystemExit", "line 3: SystemExit"),
        ("return np.full(bits.shape, np.nan)", "returned NaN"),
        ("return np.ones(bits.shape[1])", "of shape (128,); return an array of signed reals with the shape (64, 128)"),
        ("return bits + 1j", "complex128"),
        ("pass", "returned NoneType"),
        ("return 2.0 * bits - 1", "favour the wrong bit"),
        ("return (", "SyntaxError"),
    ],
)
@pytest.mark.parametrize("command", ["simulate", "compare", "design", "export"])
def test_a_faulty_function_gets_one_line_before_any_work(refusal, tmp_path, command, body, words):
    path = channel(tmp_path, f"import numpy as np\ndef llrs(bits, ebn0_db, rate, generator):\n    {body}\n")
    rest = {"simulate": ["--ebn0", 3], "compare": [], "design": ["--out", "out"], "export": ["--c", "out"]}[command]
    assert words in refusal(command, *["--beat"] * (command == "design"), "ccsds-128", "--channel", path, *rest)
    assert not (tmp_path / "out").exists()


def test_a_missing_file_or_function_gets_one_line(refusal, tmp_path):
    flags = "simulate", "ccsds-128", "--ebn0", 3, "--channel"
    assert "absent.py" in refusal(*flags, "absent.py")
    assert "defines no function llrs" in refusal(*flags, channel(tmp_path, "x = 1"))


def test_a_stored_channel_runs_only_when_the_command_names_it(cli, tmp_path):
    path = channel(tmp_path, f"open({str(tmp_path / 'ran')!r}, 'w').close()\n{AWGN}")
    zerocode.design(Spec(n=8, k=4, channel=path), tmp_path / "run", method="peg", minutes=0.02, workers=1)
    assert load_code(tmp_path / "run").designed_for["channel"] == "mine.py"
    (tmp_path / "ran").unlink()
    path.write_text(path.read_text() + "\n")  # This process would not execute the same source twice.
    code = load_code(tmp_path / "run")
    code.designed_for = code.designed_for | {"channel": str(path)}
    save_code(code, "theirs.json")
    for command in (
        ["simulate", "run"],
        ["compare", "theirs.json", "5g-8-4"],
        ["export", "theirs.json", "--c", "out"],
        ["design", "--beat", "theirs.json", "--out", "out"],
        ["design", "--start", "theirs.json", "--out", "out"],
        ["design", "--resume", "--minutes", 1, "--out", "run"],
    ):
        assert "if you trust it, add --channel" in cli(*command, status=2).err
    for command in (["inspect", "run"], ["report", "run"], ["simulate", "run", "--channel", "awgn"]):
        cli(*command)
    assert not (tmp_path / "ran").exists()
    cli("design", "--resume", "--minutes", 0.03, "--out", "run", "--channel", "mine.py", "--workers", 1)
    assert (tmp_path / "ran").exists()


def test_the_hf_example_has_rayleigh_carriers_that_correlate_as_its_delay_and_its_doppler_spread_say():
    (point,) = simulate(Code(np.zeros((1, 224), int)), 10, channel=HF, frame_errors=10_000)
    assert point.ber == pytest.approx((1 - math.sqrt(10 / 11)) / 2, rel=0.05)
    powers = runpy.run_path(HF)["llrs"](np.zeros((20_000, 512), int), 60, 1, np.random.default_rng(0))
    correlation = np.corrcoef(powers.T)[0]
    assert correlation[2 * 3] == pytest.approx(math.cos(math.pi * 3 / 0.018 * 0.002) ** 2, abs=0.03)
    assert correlation[32 * 15] == pytest.approx(math.exp(-((math.pi * 15 * 0.02) ** 2)), abs=0.03)


def test_the_replay_example_gives_the_rates_of_its_recording(tmp_path):
    path, generator = shutil.copy(ROOT / "envs/replay.py", tmp_path), np.random.default_rng(0)
    with pytest.raises(InputError, match=r"recording\.npz"):
        simulate("5g-64-32", 2, channel=path)
    bits, snr = generator.integers(2, size=(2, 1_000_000)), 10 ** np.array([[0.3], [0.1]])
    np.savez(
        tmp_path / "recording.npz",
        ebn0_db=[3, 1],
        bits=bits,
        llrs=generator.normal(2 * snr * (1 - 2 * bits), 2 * snr**0.5),
    )
    low, high = (point.fer for point in simulate("5g-64-32", [1, 3], frame_errors=3000))
    replayed = [point.fer for point in simulate("5g-64-32", [1, 2, 3, 9], channel=path, frame_errors=3000)]
    assert replayed == pytest.approx([low, (low + high) / 2, high, high], rel=0.15)


def test_a_design_ends_on_a_channel_that_ignores_the_snr(tmp_path):
    path = channel(tmp_path, AWGN.replace("10 ** (ebn0_db / 10)", "100"))
    library = zerocode.design(Spec(n=8, k=4, channel=path), tmp_path / "run", method="peg", minutes=0.1, workers=1)
    assert library.best.point.frame_errors == 0 and library.best.required_ebn0_db is None


# These two come last, since a refusal must find no Ray running.


def test_awgn_as_a_users_function_gives_the_rates_of_the_built_in_one_on_any_number_of_workers(tmp_path, ray_workers):
    settings = {"ebn0": 2.5, "iterations": 10, "frame_errors": 3000}
    own, shared = (
        simulate("5g-64-32", channel=channel(tmp_path, AWGN), workers=count, **settings)[0] for count in (1, 2)
    )
    assert (own.frames, own.bit_errors) == (shared.frames, shared.bit_errors)
    assert own.fer == pytest.approx(simulate("5g-64-32", **settings)[0].fer, rel=0.08)


def test_a_fault_that_only_a_worker_meets_is_one_line_too(tmp_path, ray_workers):
    path = channel(tmp_path, AWGN.replace("    snr =", "    assert ebn0_db > 5, 'too\\nlow'\n    snr ="))
    with pytest.raises(InputError, match=r"^[^\n]*line 3: AssertionError: too low; correct the file$"):
        simulate("ccsds-128", 3, channel=path, workers=2)
