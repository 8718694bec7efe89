"""What a release stored must keep opening. data/format_1 was written by version 0.1.0: never regenerate it."""

import shutil

import pytest
from support import ROOT

import zerocode
from zerocode.runs.record import RunRecord
from zerocode.sweep import app

TRIAL = "sweep/01"


@pytest.fixture
def stored(tmp_path):
    return shutil.copytree(ROOT / "tests/data/format_1", tmp_path, dirs_exist_ok=True)


def test_the_library_opens_and_its_figures_still_hold(stored):
    best = zerocode.load_library(stored / TRIAL).best
    assert best.code == zerocode.load_code(stored / TRIAL / "best.alist")
    assert zerocode.simulate(best.code, 5, frame_errors=10_000)[0].ber == pytest.approx(best.point.ber, rel=0.06)


def test_the_policy_rolls_out(stored):
    library = zerocode.rollout(stored / TRIAL, stored / "new", max_degree=2, workers=1)
    assert max(entry.code.column_degrees.max() for entry in library) == 2


@pytest.mark.slow
def test_the_checkpoint_resumes(stored):
    before, history = RunRecord.load(stored / TRIAL), (stored / TRIAL / "training.csv").read_text()
    zerocode.design(before.spec, stored / TRIAL, steps=before.steps + 1, resume=True, workers=1)
    assert RunRecord.load(stored / TRIAL).steps > before.steps
    assert (stored / TRIAL / "training.csv").read_text().startswith(history)


def test_the_sweep_is_known_to_be_finished(stored, cli):
    assert "1 trials, 0 to run" in cli("config.py", "--out", "sweep", "--resume", app=app).out
    assert (stored / "sweep/dashboard.html").exists()
