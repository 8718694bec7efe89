"""data/format_2 is what version 0.2.0 wrote, printed and offered, less its web pages: never regenerate it."""

import csv
import json
import runpy
import shutil
import sys

import interface
import pytest
import support
from support import ROOT, mlflow_runs

import zerocode
from zerocode.sweep import app as sweep_app

FROZEN = ROOT / "tests/data/format_2"
RUNS = sorted(str(path.parent.relative_to(FROZEN)) for path in FROZEN.rglob("library.json"))
PROMISED = json.loads((FROZEN / "interface.json").read_text())


@pytest.fixture
def stored(tmp_path):
    return shutil.copytree(FROZEN, tmp_path, dirs_exist_ok=True)


@pytest.fixture(scope="module")
def offered():
    return interface.offered(zerocode.load_library(FROZEN / "ldpc"))


def read(path):
    return json.loads(path.read_text())


def keys_of(value, above=()):
    """The path to every key of a JSON value; the items of a list count as one."""
    if isinstance(value, list):
        return {path for item in value for path in keys_of(item, above)}
    if isinstance(value, dict):
        return {path for key, item in value.items() for path in {(*above, key), *keys_of(item, (*above, key))}}
    return set()


def columns_of(path):
    return next(csv.reader(path.read_text().splitlines()))


def accepts_every_old_call(old, new):
    positional = [each for each in old if each[1].startswith("POSITIONAL")]
    added = [each for each in new if each not in old]
    kept = new[: len(positional)] == positional and all(each in new for each in old)
    return kept and all(default != "required" or kind.startswith("VAR") for _, kind, default in added)


def test_public_functions_and_methods_take_the_same_calls(offered):
    for name, old in PROMISED["functions"].items():
        assert accepts_every_old_call(old, offered["functions"][name]), name
    for owner, members in PROMISED["classes"].items():
        for name, old in members.items():
            new = offered["classes"][owner][name]
            assert new is None if old is None else accepts_every_old_call(old, new), (owner, name)


def test_attributes_and_the_specs_defaults_remain(offered):
    for owner, names in PROMISED["attributes"].items():
        assert set(names) <= set(offered["attributes"][owner])
    assert PROMISED["spec_defaults"].items() <= offered["spec_defaults"].items()


@pytest.mark.parametrize("command", PROMISED["commands"])
def test_a_command_keeps_its_flags_and_asks_for_no_new_one(offered, command):
    old, new = PROMISED["commands"][command], offered["commands"][command]
    assert {flag: new.get(flag) for flag in old} == old
    assert not [flag for flag in new.keys() - old.keys() if new[flag]["required"]]


@pytest.mark.parametrize(("name", "settings", "counts"), PROMISED["simulations"])
def test_a_seeded_simulation_gives_the_same_counts(name, settings, counts):
    """Sum-product's messages no longer stop at 17.3, which may change a bit within a lost frame."""
    *frames, bit_errors = interface.counts(name, settings)
    is_sum_product = name != "polar" and "decoder" not in settings
    assert frames == counts[:2] and abs(bit_errors - counts[2]) <= is_sum_product


@pytest.mark.parametrize("call", read(FROZEN / "printed.json"))
def test_json_keeps_its_keys(stored, cli, call):
    old = read(FROZEN / "printed.json")[call]
    new = json.loads(cli(*call.replace("runs/", "").split()).out)
    assert keys_of(old) <= keys_of(new)
    if call.startswith("inspect"):
        assert old.items() <= new.items()
    assert set(columns_of(FROZEN / "points.csv")) <= set(columns_of(stored / "points.csv"))


@pytest.mark.parametrize("run", RUNS)
def test_a_library_opens_whole(run):
    library = zerocode.load_library(FROZEN / run)
    rows = list(csv.DictReader((FROZEN / run / "library.csv").read_text().splitlines()))
    for entry, row in zip(library, rows, strict=True):
        assert entry.code == zerocode.load_code(FROZEN / run / row["file"])
        assert row["file"].startswith(f"library/{entry.code.name}.")
        assert (entry.point.ber, entry is library.best) == (float(row["ber"]), row["best"] == "True")
        assert library.spec.describe() == row["convention"]


@pytest.mark.parametrize("run", ["ldpc", "polar", "polar-genetic", "peg", "gradient", "single-flip", "killed"])
@pytest.mark.slow
def test_a_run_resumes_and_writes_the_same_files_and_keys(stored, cli, ray_workers, run):
    old, new = FROZEN / run, stored / run
    cli("design", "--resume", "--steps", read(old / "run.json")["steps"] + 1, "--workers", 1, "--out", run)
    assert read(new / "run.json")["steps"] > read(old / "run.json")["steps"]
    assert (new / "training.csv").read_text().startswith((old / "training.csv").read_text())
    assert {path.name for path in old.iterdir()} | {"report.html"} <= {path.name for path in new.iterdir()}
    for path in old.glob("*.json"):
        assert keys_of(read(path)) <= keys_of(read(new / path.name))
    for path in old.glob("*.csv"):
        assert set(columns_of(path)) <= set(columns_of(new / path.name))


def test_mlflow_gets_the_same_names(stored, cli):
    cli("design", "--resume", "--out", "ldpc")
    old, (_, (logged,)) = read(FROZEN / "mlflow.json"), mlflow_runs(f"sqlite:///{stored / 'mlflow.db'}")
    assert old["params"].items() <= logged.data.params.items()
    assert set(old["metrics"]) <= set(logged.data.metrics) and set(old["tags"]) <= set(logged.data.tags)


@pytest.mark.parametrize("run", ["rollout", "instant"])
def test_a_finished_run_without_training_is_known_to_be_finished(stored, cli, run):
    assert zerocode.load_library(FROZEN / run).best.point.describe("ber") in cli("design", "--resume", "--out", run).out


@pytest.mark.parametrize(("policy", "changes"), [("ldpc", {"max_edges": 10}), ("polar", {"crc": 0})])
def test_a_runs_policy_rolls_out(stored, policy, changes):
    library = zerocode.rollout(stored / policy, stored / "new", workers=1, **changes)
    assert library.spec == zerocode.load_library(FROZEN / policy).spec.replace(**changes)


def test_a_pretrained_policy_gives_a_warm_start(stored, ray_workers):
    settings = {"warm_start": stored / "policy.npz", "polish": False, "workers": 1, "steps": 1}
    assert len(zerocode.design(zerocode.Spec(n=6, k=3, max_edges=8), stored / "new", **settings)) == 3


def test_the_sweep_is_known_to_be_finished(stored, cli):
    assert "2 trials, 0 to run" in cli("config.py", "--out", "sweep", "--resume", app=sweep_app).out
    assert (stored / "sweep/results.csv").read_text() == (FROZEN / "sweep/results.csv").read_text()


@pytest.mark.slow
def test_the_sweep_goes_on_with_a_larger_budget(stored):
    support.run("config.py", "--out", "sweep", "--resume", "--steps", 400, module="zerocode.sweep", cwd=stored)
    for old in FROZEN.glob("sweep/*/training.csv"):
        new = (stored / old.relative_to(FROZEN)).read_text()
        assert new.startswith(old.read_text()) and new != old.read_text()


@pytest.mark.parametrize("config", sorted(FROZEN.glob("tune_configs/*.py")), ids=lambda path: path.stem)
def test_a_users_copy_of_a_sweep_config_is_planned(cli, config):
    assert "Estimated time" in cli(config, "--quick", "--dry-run", app=sweep_app).out


@pytest.mark.parametrize("problem", sorted(FROZEN.glob("envs/*.yaml")), ids=lambda path: path.stem)
def test_a_users_copy_of_a_problem_makes_an_environment(problem):
    assert zerocode.PcmEnv(zerocode.Spec.from_yaml(problem)).action_masks().any()


@pytest.mark.parametrize("script", sorted(FROZEN.glob("dashboards/*.py")), ids=lambda path: path.stem)
def test_a_users_copy_of_a_dashboard_draws_the_stored_runs(monkeypatch, tmp_path, script):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "argv", [script.name, str(FROZEN)])
    with pytest.raises(SystemExit) as stop:
        runpy.run_path(str(script))
    assert not stop.value.code and "<h2>" in (tmp_path / f"{script.stem}.html").read_text()
