"""Real clusters in private network, PID and mount namespaces; the scripts are in cluster/."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import ray
import yaml
from builders import write_config
from ray.autoscaler._private.util import hash_runtime_conf, prepare_config, validate_config
from support import ROOT, mlflow_runs

import zerocode
from zerocode.runs.record import RunRecord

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


def test_ray_up_sends_named_paths_only_and_nothing_from_another_folder(monkeypatch, tmp_path):
    mounts = yaml.safe_load((ROOT / "cluster/a5000.yaml").read_text())["file_mounts"]
    assert all(re.fullmatch(r"\w[\w.]*", local) and (ROOT / local).exists() for local in mounts.values())
    (tmp_path / "zerocode").mkdir()  # a home folder with a clone in it
    monkeypatch.chdir(tmp_path)
    with pytest.raises(FileNotFoundError):
        hash_runtime_conf(mounts, [], [])  # `ray up` does this before it copies anything


@pytest.mark.parametrize(("head", "accepted"), [("{}.{}.99", True), ("{}.99.0", False)])
def test_on_a_node_ray_asks_only_for_the_same_minor_version_of_python(head, accepted):
    cluster = {"ray_version": ray.__version__, "python_version": head.format(*sys.version_info)}
    check = f"from ray._private.utils import check_version_info; check_version_info({cluster}, 'a node')"
    shell = ["bash", "-c", f'. "$0" && {sys.executable} -c "$1"', ROOT / "cluster/env.sh", check]
    done = subprocess.run(shell, capture_output=True, text=True)
    assert (done.returncode == 0, "Version mismatch" in done.stderr) == (accepted, not accepted)


def test_a_worker_finds_the_heads_python_behind_its_default_or_says_what_to_install(tmp_path):
    version = "{}.{}".format(*sys.version_info)
    (tmp_path / "python3").symlink_to(shutil.which("false"))
    (tmp_path / f"python{version}").symlink_to(sys.executable)
    find = [shutil.which("bash"), ROOT / "cluster/find_python.sh"]
    found, missing = (
        subprocess.run([*find, wanted], env={"PATH": tmp_path}, capture_output=True, text=True)
        for wanted in (version, "3.99")
    )
    assert found.stdout == f"{tmp_path}/python{version}\n"
    assert missing.returncode == 3 and "no Python 3.99" in missing.stderr


@pytest.mark.slow
@needs_root
def test_a_worker_node_dies_mid_run_and_the_counts_are_right(tmp_path):
    write_config(tmp_path, "'policy': 'flat', 'seed': tune.grid_search([0, 1])")
    isolated("two_nodes.sh", tmp_path)
    outcome = json.loads((tmp_path / "outcome.json").read_text())
    assert (outcome["mid_run"], outcome["alive"], outcome["sweep"]) == (True, 1, 0)
    assert outcome["counts"] == outcome["undisturbed"]
    assert outcome["placed"] == [[0.5, True]] * 2  # both learners share the head's logical GPU

    disturbed = tmp_path / "runs/small/01_seed-0"
    alone = zerocode.design(zerocode.Spec(n=12, k=6), tmp_path / "alone", steps=4000, workers=1, policy="flat")
    assert [entry.point.ber for entry in zerocode.load_library(disturbed)] == [entry.point.ber for entry in alone]


@pytest.mark.slow
@needs_root
def test_ray_up_a_submitted_sweep_and_ray_down(tmp_path):
    write_config(tmp_path, "'seed': tune.grid_search([0, 1])")
    isolated("ray_up.sh", tmp_path)
    assert "on every node, and 10.99.0.2 has none" in (tmp_path / "refused.log").read_text()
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
