"""Real clusters in private network, PID and mount namespaces; the scripts are in cluster/."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import yaml
from ray.autoscaler._private.util import prepare_config, validate_config
from support import ROOT, mlflow_runs
from test_sweep import write_config

import zerocode
from zerocode.experiments.record import RunRecord

needs_root = pytest.mark.skipif(
    os.geteuid() != 0 or not all(map(shutil.which, ("ip", "unshare", "sshd", "rsync"))),
    reason="needs root, iproute2, sshd and rsync",
)


def isolated(script, folder):
    namespaces = ["unshare", "--net", "--pid", "--mount", "--fork", "--mount-proc", "--kill-child"]
    environment = os.environ | {"PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}"}
    with (folder / "log").open("w") as log:
        arguments = [*namespaces, "bash", ROOT / "tests/cluster" / script, ROOT]
        done = subprocess.run(arguments, cwd=folder, env=environment, stdin=subprocess.DEVNULL, stdout=log, stderr=log)
    assert done.returncode == 0, (folder / "log").read_text()[-4000:]


def test_ray_accepts_the_cluster_file():
    config = prepare_config(yaml.safe_load((ROOT / "cluster/a5000.yaml").read_text()))
    validate_config(config)
    assert (config["auth_mode"], config["max_workers"]) == ("token", 0)


@pytest.mark.slow
@needs_root
def test_a_worker_node_dies_mid_run_and_the_counts_are_right(tmp_path):
    write_config(tmp_path, "'seed': tune.grid_search([0, 1])")
    isolated("two_nodes.sh", tmp_path)
    outcome = json.loads((tmp_path / "outcome.json").read_text())
    assert (outcome["mid_run"], outcome["alive"], outcome["sweep"]) == (True, 1, 0)
    assert outcome["counts"] == outcome["undisturbed"]
    assert outcome["placed"] == [[0.5, True]] * 2  # both learners share the head's logical GPU

    disturbed = tmp_path / "runs/small/01_seed-0"
    alone = zerocode.design(zerocode.Spec(n=12, k=6), tmp_path / "alone", steps=8000, workers=1)
    assert [entry.point.ber for entry in zerocode.load_library(disturbed)] == [entry.point.ber for entry in alone]


@pytest.mark.slow
@needs_root
def test_ray_up_a_submitted_sweep_and_ray_down(tmp_path):
    write_config(tmp_path, "'seed': tune.grid_search([0, 1])")
    isolated("ray_up.sh", tmp_path)
    assert "2 nodes" in (tmp_path / "sweep.log").read_text()
    records = [RunRecord.load(path.parent) for path in tmp_path.glob("small/*/run.json")]
    assert [(record.status, record.tracked) for record in records] == [("finished", True)] * 2
    _, logged = mlflow_runs(f"sqlite:///{tmp_path}/node/zerocode/runs/mlflow.db")
    assert [(run.info.status, run.info.artifact_uri[:17]) for run in logged] == [("FINISHED", "mlflow-artifacts:")] * 3

    head, worker = (json.loads((tmp_path / f"{node}_answers.json").read_text()) for node in ("head", "worker"))
    assert (head["5000"], head["6379"]) == ("closed", "gRPC UNAUTHENTICATED")
    assert {*head.values(), *worker.values()} <= {"closed", "HTTP 401", "gRPC UNAUTHENTICATED"}, (head, worker)
    left = [line for line in (tmp_path / "processes").read_text().splitlines() if not line.startswith("Z")]
    assert not [line for line in left if "raylet/raylet" in line or "gcs_server" in line]
