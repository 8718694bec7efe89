"""What versions 0.2.0 and 0.3.0 wrote, printed and offered, less their web pages: never regenerate it."""

import csv
import json
import math
import runpy
import shutil
import sys

import interface
import pytest
import support
from scipy.stats import binomtest
from support import ROOT, mlflow_runs

import zerocode
from zerocode.report.summary import describe_gain
from zerocode.storage import read_arrays
from zerocode.sweep import app as sweep_app

DATA = ROOT / "tests/data"
RELEASES = [DATA / "format_2", DATA / "format_3"]
# The defaults that changed after 0.3.0. CHANGELOG.md gives the upgrade step for each.
CHANGED_SPEC_DEFAULTS = {"scale": "None", "offset": "None"}
CHANGED_PARAMETERS = {"compare": ["fer", "POSITIONAL_OR_KEYWORD", "None"]}


def read(path):
    return json.loads(path.read_text())


def in_each_release(name, values_of):
    """A case for each release, as `frozen`, and each of its own values, as `name`."""
    cases = [
        pytest.param(frozen, value, id=f"{frozen.name}-{value}") for frozen in RELEASES for value in values_of(frozen)
    ]
    return pytest.mark.parametrize(("frozen", name), cases)


def files(pattern):
    return lambda frozen: sorted(path.relative_to(frozen) for path in frozen.glob(pattern))


def runs_with_a_library(frozen):
    return [str(path.parent) for path in files("**/library.json")(frozen)]


def runs_that_can_train_on(frozen):
    trained = [path.parent for path in sorted(frozen.glob("*/checkpoint.npz"))]
    return [run.name for run in trained if not (run / "polish.npz").exists()]


@pytest.fixture(params=RELEASES, ids=lambda path: path.name)
def frozen(request):
    return request.param


@pytest.fixture
def promised(frozen):
    return read(frozen / "interface.json")


@pytest.fixture
def stored(frozen, tmp_path):
    return shutil.copytree(frozen, tmp_path, dirs_exist_ok=True)


@pytest.fixture(scope="module")
def offered():
    return interface.offered(zerocode.load_library(RELEASES[-1] / "ldpc"))


def keys_of(value, above=()):
    """The path to every key of a JSON value; the items of a list count as one."""
    if isinstance(value, list):
        return {path for item in value for path in keys_of(item, above)}
    if isinstance(value, dict):
        return {path for key, item in value.items() for path in {(*above, key), *keys_of(item, (*above, key))}}
    return set()


def columns_of(path):
    return next(csv.reader(path.read_text().splitlines()))


def rows_of(path):
    return list(csv.DictReader(path.read_text().splitlines()))


def accepts_every_old_call(old, new):
    positional = [each for each in old if each[1].startswith("POSITIONAL")]
    added = [each for each in new if each not in old]
    kept = new[: len(positional)] == positional and all(each in new for each in old)
    return kept and all(default != "required" or kind.startswith("VAR") for _, kind, default in added)


def test_public_functions_and_methods_take_the_same_calls(promised, offered):
    for name, old in promised["functions"].items():
        changed = CHANGED_PARAMETERS.get(name, [None])
        old = [changed if parameter[0] == changed[0] else parameter for parameter in old]
        assert accepts_every_old_call(old, offered["functions"][name]), name
    for owner, members in promised["classes"].items():
        for name, old in members.items():
            new = offered["classes"][owner][name]
            assert new is None if old is None else accepts_every_old_call(old, new), (owner, name)


def test_the_specs_defaults_remain(promised, offered):
    """The stored default of the design SNR is that of the keyword, which leaves it to the family."""
    kept = promised["spec_defaults"] | CHANGED_SPEC_DEFAULTS | {"ebn0": "5.0"}
    assert kept.items() <= offered["spec_defaults"].items()


@in_each_release("command", lambda frozen: read(frozen / "interface.json")["commands"])
def test_a_command_keeps_its_flags_and_asks_for_no_new_one(promised, offered, command):
    old, new = promised["commands"][command], offered["commands"][command]
    assert {flag: new.get(flag) for flag in old} == old
    assert not [flag for flag in new.keys() - old.keys() if new[flag]["required"]]


@pytest.mark.parametrize("at", range(len(interface.SIMULATIONS)))
def test_a_simulation_gives_the_same_error_rates(promised, at):
    """The releases ran 5 iterations by default. Their fixed point had other arithmetic, and lost more frames."""
    name, settings, (frames, frame_errors, bit_errors) = promised["simulations"][at]
    now = interface.counts(name, {"iterations": 5} | settings | {"frame_errors": 20 * frame_errors})
    assert (
        binomtest(frame_errors, frames, now[1] / now[0], "less" if "bits" in settings else "two-sided").pvalue > 0.002
    )
    if "bits" not in settings:
        assert bit_errors / frame_errors == pytest.approx(now[2] / now[1], rel=3 / math.sqrt(frame_errors))


@in_each_release("call", lambda frozen: read(frozen / "printed.json"))
def test_json_keeps_its_keys(frozen, stored, cli, call):
    old = read(frozen / "printed.json")[call]
    (stored / "points.csv").unlink()
    new = json.loads(cli(*call.replace("runs/", "").split()).out)
    assert keys_of(old) <= keys_of(new)
    if call.startswith("inspect"):
        assert old.items() <= new.items()
    if "points.csv" in call:
        assert set(columns_of(frozen / "points.csv")) <= set(columns_of(stored / "points.csv"))


@in_each_release("run", runs_with_a_library)
def test_a_library_opens_whole(frozen, run):
    library = zerocode.load_library(frozen / run)
    rows = rows_of(frozen / run / "library.csv")
    for entry, row in zip(library, rows, strict=True):
        assert entry.code == zerocode.load_code(frozen / run / row["file"], punctured=library.spec.structure.punctured)
        assert row["file"].startswith(f"library/{entry.code.name}.")
        assert (entry.point.ber, entry is library.best) == (float(row["ber"]), row["best"] == "True")
        assert entry.as_row()["convention"].replace(" to LLR ±8", "") == row["convention"]


@in_each_release("run", runs_that_can_train_on)
@pytest.mark.slow
def test_a_run_resumes_and_writes_the_same_files_and_keys(frozen, stored, cli, ray_workers, run):
    old, new = frozen / run, stored / run
    for derived in (*new.glob("best.*"), new / "library.csv"):  # What is found below must have been written anew.
        derived.unlink(missing_ok=True)
    cli("design", "--resume", "--steps", read(old / "run.json")["steps"] + 1, "--workers", 1, "--out", run)
    assert read(new / "run.json")["steps"] > read(old / "run.json")["steps"]
    assert (new / "training.csv").read_text().startswith((old / "training.csv").read_text())
    best = zerocode.load_code(new)
    lossy = {"best.alist"} if best.punctured else {"best.pc"} if best.crc else set()
    assert ({path.name for path in old.iterdir()} | {"report.html"}) - {path.name for path in new.iterdir()} == lossy
    assert {"spec", "training", "seed", "budget", "status", "versions"} <= read(new / "run.json").keys()
    for path in old.glob("best.json"):
        assert keys_of(read(path)) <= keys_of(read(new / path.name))
    for path in old.glob("*.csv"):
        assert set(columns_of(path)) <= set(columns_of(new / path.name))


@pytest.mark.parametrize("frozen", RELEASES[1:], ids=lambda path: path.name)
@pytest.mark.slow
def test_a_killed_local_search_goes_on_without_training_again(frozen, stored):
    old, new = frozen / "killed-polishing", stored / "killed-polishing"
    support.run("design", "--resume", "--workers", 1, "--out", new)
    assert (new / "training.csv").read_text() == (old / "training.csv").read_text()
    stages = read_arrays(old / "polish.npz", 1)[0]["stages"]
    assert zerocode.load_library(new).stages["before_polish"].ber == stages["before_polish"]["ber"]


@pytest.mark.parametrize("frozen", RELEASES[1:], ids=lambda path: path.name)
def test_a_link_keeps_its_code_file_and_its_lead(frozen):
    library, code = zerocode.load_library(frozen / "link"), zerocode.load_code(frozen / "link/best.json")
    written = read(frozen / "link/best.json")
    assert [row.nonzero()[0].tolist() for row in code.matrix] == written["rows"]
    assert "±8" in library.best.as_row()["convention"] and "no fair gain" not in describe_gain(library)
    assert code == library.best.code and list(code.punctured) == written["punctured"]
    assert (library.reference.name, library.lead_db) == (
        "5g-24-12",
        read(frozen / "link/run.json")["best"]["lead_db"],
    )


def test_mlflow_gets_the_same_names(frozen, stored, cli):
    cli("design", "--resume", "--out", "ldpc")
    old, (_, (logged,)) = read(frozen / "mlflow.json"), mlflow_runs(f"sqlite:///{stored / 'mlflow.db'}")
    assert old["params"].items() <= logged.data.params.items()
    assert set(old["metrics"]) <= set(logged.data.metrics) and set(old["tags"]) <= set(logged.data.tags)


@pytest.mark.parametrize("run", ["rollout", "instant"])
def test_a_finished_run_without_training_is_known_to_be_finished(frozen, stored, cli, run):
    assert zerocode.load_library(frozen / run).best.point.describe("ber") in cli("design", "--resume", "--out", run).out


@pytest.mark.parametrize(("policy", "changes"), [("ldpc", {"max_edges": 10}), ("polar", {"crc": 0})])
def test_a_runs_policy_rolls_out(frozen, stored, policy, changes):
    library = zerocode.rollout(stored / policy, stored / "new", workers=1, **changes)
    assert library.spec == zerocode.load_library(frozen / policy).spec.replace(**changes)


def test_a_pretrained_policy_gives_a_warm_start(stored, ray_workers):
    settings = {"warm_start": stored / "policy.npz", "polish": False, "workers": 1, "steps": 1}
    assert len(zerocode.design(zerocode.Spec(n=6, k=3, max_edges=8), stored / "new", **settings)) == 3


def test_the_sweep_is_known_to_be_finished(frozen, stored, cli):
    (stored / "sweep/results.csv").unlink()
    assert "2 trials, 0 to run" in cli("config.py", "--out", "sweep", "--resume", app=sweep_app).out
    for old, new in zip(rows_of(frozen / "sweep/results.csv"), rows_of(stored / "sweep/results.csv"), strict=True):
        assert old.items() <= new.items()


@pytest.mark.slow
def test_the_sweep_goes_on_with_a_larger_budget(frozen, stored):
    support.run("config.py", "--out", "sweep", "--resume", "--steps", 400, module="zerocode.sweep", cwd=stored)
    for old in frozen.glob("sweep/*/training.csv"):
        new = (stored / old.relative_to(frozen)).read_text()
        assert new.startswith(old.read_text()) and new != old.read_text()


@in_each_release("config", files("tune_configs/*.py"))
def test_a_users_copy_of_a_sweep_config_is_planned(frozen, cli, config):
    assert "Estimated time" in cli(frozen / config, "--quick", "--dry-run", app=sweep_app).out


@in_each_release("problem", files("envs/*.yaml"))
def test_a_users_copy_of_a_problem_makes_an_environment(frozen, problem):
    assert zerocode.PcmEnv(zerocode.Spec.from_yaml(frozen / problem)).action_masks().any()


@in_each_release("script", files("dashboards/*.py"))
def test_a_users_copy_of_a_dashboard_draws_the_stored_runs(frozen, monkeypatch, tmp_path, script):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "argv", [script.name, str(frozen)])
    with pytest.raises(SystemExit) as stop:
        runpy.run_path(str(frozen / script))
    assert not stop.value.code and "<h2>" in (tmp_path / f"{script.stem}.html").read_text()
