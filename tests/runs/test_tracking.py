"""Against a real `mlflow server` on loopback."""

import os
import shlex
import shutil
import sqlite3
import subprocess
import sys
import urllib.request
from contextlib import closing
from pathlib import Path

import pytest
from support import ROOT, free_port, is_listening, mlflow_runs, started, wait_for

from zerocode import load_library
from zerocode.runs.record import RunRecord
from zerocode.runs.results import from_mlflow
from zerocode.runs.tracking import Tracker, how_to_view, tracking_uri

PRIVATE = {"MLFLOW_DISABLE_TELEMETRY": "true", "MLFLOW_MODEL_CATALOG_URI": ""}
QUIET = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}


@pytest.mark.slow
def test_an_outage_warns_and_loses_nothing_and_a_server_gets_it_later(designed, cli, monkeypatch, tmp_path):
    port = free_port()
    uri = f"http://127.0.0.1:{port}"
    monkeypatch.setenv("MLFLOW_TRACKING_URI", uri)
    printed = cli("rollout", designed[0], "--max-degree", 2, "--workers", 1, "--out", "offline")
    assert printed.err.count("warning: MLflow") == 1
    assert len(load_library(tmp_path / "offline")) > 5

    shutil.copytree(designed[0], tmp_path / "trained")
    (tmp_path / "server").mkdir()
    server = [Path(sys.executable).with_name("mlflow"), "server", "--port", str(port), "--workers", "1"]
    settings = os.environ | PRIVATE | {"MLFLOW_TRACKING_URI": "", "MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false"}
    with started([*server, "--backend-store-uri", "sqlite:///a.db"], cwd=tmp_path / "server", env=settings, **QUIET):
        wait_for(lambda: is_listening(port))
        urllib.request.urlopen(f"{uri}/health", timeout=120)
        for folder in ("offline", "trained", "trained"):
            assert "warning" not in cli("design", "--resume", "--out", folder).err
        client, runs = mlflow_runs(uri)
        assert [len(client.get_metric_history(run.info.run_id, "ber")) for run in runs] == [1, 1]
        assert [run.info.status for run in runs] == ["FINISHED"] * 2
        cli("report", "--experiment", "zerocode", "--out", "all.html")
    page = (tmp_path / "all.html").read_text()
    assert all(load_library(tmp_path / name).best.point.describe("ber") in page for name in ("offline", "trained"))
    assert not (tmp_path / "mlflow.db").exists() and not (tmp_path / "mlruns").exists()


def test_a_failed_run_that_is_resumed_and_finishes_loses_its_error(cli, tmp_path):
    broken, uri = tmp_path / "run/checkpoint.npz", f"sqlite:///{tmp_path / 'mlflow.db'}"
    shutil.copytree(ROOT / "tests/data/format_2/peg", broken.parent)
    broken.write_text("damaged")
    arguments = "design", "--resume", "--steps", 6, "--workers", 1, "--out", "run"
    cli(*arguments, status=2)
    assert "cannot read" in mlflow_runs(uri)[1][0].data.tags["error"]
    broken.unlink()
    cli(*arguments)
    _, (logged,) = mlflow_runs(uri)
    assert (logged.info.status, logged.data.tags.get("error")) == ("FINISHED", None)


def test_a_relative_store_is_made_absolute_and_a_password_is_not_printed(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MLFLOW_TRACKING_URI", "sqlite:///here.db")
    assert tracking_uri(Path("anywhere")) == f"sqlite:///{tmp_path}/here.db"
    assert how_to_view("https://me:secret@mlflow.invalid").startswith("https://mlflow.invalid ")


@pytest.mark.slow
def test_the_printed_command_opens_the_ui_on_the_runs_store(designed, tmp_path):
    port, printed = free_port(), designed[1].stdout.partition("\nMLflow")[2].splitlines()[0]
    with started([*shlex.split(printed), "--port", str(port)], cwd=tmp_path, **QUIET):
        wait_for(lambda: is_listening(port))
        assert b"MLflow" in urllib.request.urlopen(f"http://127.0.0.1:{port}", timeout=120).read()
        client, (run,) = mlflow_runs(f"http://127.0.0.1:{port}")
        assert "report.html" in {artifact.path for artifact in client.list_artifacts(run.info.run_id)}
    assert not list(tmp_path.iterdir())


def logged(folder, name):
    """Log a run of 40 seconds with one file to the store in `folder`, and return the client and the run."""
    folder.mkdir(exist_ok=True)
    (file := folder / f"{name}.txt").write_text(name)
    tracker = Tracker(uri := tracking_uri(folder / name), name, name, {})
    tracker.sync("finished", {}, artifacts=[file], age=40)
    client, runs = mlflow_runs(uri)
    assert not tracker.failed
    return client, next(run for run in runs if run.info.run_name == name)


def test_a_store_can_be_moved_and_its_experiment_deleted_and_a_run_keeps_its_duration(tmp_path):
    _, first = logged(tmp_path / "runs", "first")
    assert 40_000 <= first.info.end_time - first.info.start_time < 100_000
    (tmp_path / "runs").rename(tmp_path / "moved")
    client, second = logged(tmp_path / "moved", "second")
    for run in (first, second):
        assert [each.path for each in client.list_artifacts(run.info.run_id)] == [f"{run.info.run_name}.txt"]
    assert not (tmp_path / "runs").exists()

    client.delete_experiment(first.info.experiment_id)
    client, third = logged(tmp_path / "moved", "third")
    assert third.info.experiment_id != first.info.experiment_id
    assert client.get_run(first.info.run_id).info.lifecycle_stage == "deleted"


@pytest.mark.slow
def test_a_report_finds_a_run_behind_five_thousand_others(designed, cli, tmp_path):
    shutil.copytree(designed[0], tmp_path / "run")
    RunRecord.load(tmp_path / "run").replace(tracked=False).save(tmp_path / "run")
    cli("design", "--resume", "--out", "run")
    with closing(sqlite3.connect(tmp_path / "mlflow.db")) as store, store:
        copy = "INSERT INTO runs (run_uuid, name, status, start_time, lifecycle_stage, artifact_uri, experiment_id, "
        copy += "user_id) "
        copy += "SELECT ?, 'other', status, 1, lifecycle_stage, artifact_uri, experiment_id, user_id FROM runs LIMIT 1"
        store.executemany(copy, [(f"{number:032x}",) for number in range(5001)])
    (result,) = from_mlflow(f"sqlite:///{tmp_path / 'mlflow.db'}", "zerocode", tmp_path)
    assert result.record.id == RunRecord.load(tmp_path / "run").id
