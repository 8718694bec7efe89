"""Whole runs, with real Ray and real MLflow."""

import os
import re
import shutil
import signal
import subprocess
from contextlib import suppress

import oracle
import pytest
from builders import checked_rows, record_of
from conftest import HOSTILE_NAME
from support import SMALL, command, has_stopped_working, mlflow_runs, run, session_of, started, wait_for

import zerocode
from zerocode import InputError, Spec, load_library
from zerocode.storage import read_arrays


def test_the_library_is_valid_and_its_figures_hold_under_the_oracle(designed):
    out, _ = designed
    rows, library = checked_rows(out, Spec(n=16, k=8, girth=6)), load_library(out)
    assert len(rows) == len({row["edges"] for row in rows}) >= 15
    for entry in (library.entries[0], library.best):
        for level, ber in ((5, entry.point.ber), (entry.required_ebn0_db, 1e-3)):
            wrong = oracle.decode(entry.code.matrix, oracle.awgn_llrs(16, 0.5, level, 200_000), 5)
            assert wrong.mean() == pytest.approx(ber, rel=0.15)
    assert library.best.point.ber < 1.1 * min(entry.point.ber for entry in library)


def test_the_terminal_ends_with_the_best_code_and_where_things_are(designed):
    out, done = designed
    assert load_library(out).best.point.describe("ber") in done.stdout
    assert all(text in done.stdout for text in (str(out / "report.html"), "sum-product", "mlflow ui"))
    assert "steps, typical BER" in done.stderr
    assert record_of(out).items() >= {"format_version": 4, "status": "finished", "seed": 1, "tracked": True}.items()


def test_mlflow_has_parameters_curves_and_artifacts_and_nothing_strays(designed):
    out, _ = designed
    client, (logged,) = mlflow_runs(f"sqlite:///{out.parent / 'mlflow.db'}")
    assert (logged.info.status, logged.info.run_name) == ("FINISHED", HOSTILE_NAME)
    assert logged.data.params.items() >= {"n": "16", "girth": "6", "seed": "1", "policy": "planner"}.items()
    assert logged.data.metrics["ber"] == load_library(out).best.point.ber
    curve = client.get_metric_history(logged.info.run_id, "train/mean_best_reward")
    assert len(curve) == len((out / "training.csv").read_text().splitlines()) - 1
    artifacts = {artifact.path for artifact in client.list_artifacts(logged.info.run_id)}
    assert artifacts >= {"best.alist", "library.csv", "library.zip", "report.html", "policy.npz"}
    assert [path.name for path in out.parents[1].iterdir()] == ["runs"]


@pytest.mark.slow
def test_python_repeats_the_commands_run_on_one_core(designed, tmp_path):
    library = zerocode.design(Spec(n=16, k=8, girth=6), tmp_path / "again", steps=3000, seed=1, workers=1)
    first = load_library(designed[0])
    assert [(entry.code, entry.point.ber) for entry in library] == [(entry.code, entry.point.ber) for entry in first]


def test_a_rollout_adds_masks_to_the_saved_ones(designed, cli, tmp_path):
    cli("rollout", designed[0], "--max-degree", 2, "--workers", 1, "--out", "sparse")
    assert len(checked_rows(tmp_path / "sparse", Spec(n=16, k=8, girth=6, max_degree=2))) >= 8
    assert load_library(designed[0]).best.code.column_degrees.max() > 2


def test_the_policy_serves_another_size_structure_and_link(designed, tmp_path):
    changes = {"n": 24, "k": 8, "lift": 4, "decoder": "nms", "bits": 5, "punctured": 4, "count": "info", "ebn0": 4}
    library = zerocode.rollout(designed[0], tmp_path / "other", workers=1, objective="fer", **changes)
    checked_rows(tmp_path / "other", library.spec)
    link = {name: changes[name] for name in ("decoder", "bits", "count", "ebn0")}
    assert zerocode.simulate(library.best.code, **link)[0].fer == pytest.approx(library.best.point.fer, rel=0.15)


def test_resuming_a_finished_run_repeats_nothing_and_refuses_another_problem(designed, cli, refusal, tmp_path):
    shutil.copytree(designed[0], tmp_path / "copy")
    before = (tmp_path / "copy/policy.npz").stat().st_mtime_ns
    assert "Best code" in cli("design", *SMALL, "--resume", "--out", "copy").out
    assert (tmp_path / "copy/policy.npz").stat().st_mtime_ns == before
    assert "girth = 6, not 4" in refusal("design", "--girth", 4, "--resume", "--out", "copy")


def test_a_newer_or_damaged_file_is_refused(designed, tmp_path):
    shutil.copytree(designed[0], tmp_path / "copy")
    (tmp_path / "copy/library.json").write_text('{"format_version": 99}')
    with pytest.raises(InputError, match="upgrade"):
        load_library(tmp_path / "copy")
    (tmp_path / "copy/policy.npz").write_bytes(b"PK")
    with pytest.raises(InputError, match="cannot read"):
        zerocode.rollout(tmp_path / "copy", tmp_path / "new")


@pytest.mark.slow
def test_ctrl_c_keeps_the_library_and_a_resume_finishes_the_same_run(tmp_path):
    out = tmp_path / "run"
    with started(command("design", *SMALL, "--minutes", 10, "--out", out)) as process:
        wait_for((out / "training.csv").exists)
        os.killpg(process.pid, signal.SIGINT)
        printed, progress = process.communicate(timeout=90)
        assert process.returncode == 130, progress
        assert not session_of(process)
    assert "Best code" in printed and "--resume" in progress and "Traceback" not in progress
    assert checked_rows(out, Spec(n=16, k=8)) and (out / "policy.npz").exists()
    uri, steps = f"sqlite:///{tmp_path / 'mlflow.db'}", record_of(out)["steps"]
    assert [logged.info.status for logged in mlflow_runs(uri)[1]] == ["KILLED"]

    zerocode.design(Spec(n=16, k=8), out, steps=steps + 1000, resume=True, workers=1)
    assert checked_rows(out, Spec(n=16, k=8))
    client, (logged,) = mlflow_runs(uri)
    curve = [metric.step for metric in client.get_metric_history(logged.info.run_id, "train/kl")]
    assert (logged.info.status, curve) == ("FINISHED", sorted(set(curve)))
    assert steps in curve and curve[-1] >= steps + 1000


@pytest.mark.slow
def test_sigterm_ends_the_structure_search_at_once_and_a_resume_does_it_again(tmp_path):
    out, flags = tmp_path / "run", ("--n", 48, "--k", 24, "--fer", 1e-2, "--instant")
    with started(command("design", *flags, "--minutes", 600, "--out", out)) as process:
        next(line for line in process.stderr if "choosing the structure" in line)
        process.terminate()
        _, progress = process.communicate(timeout=60)
        assert process.returncode == 130 and "--resume" in progress and "Traceback" not in progress
    assert (record_of(out)["status"], record_of(out)["is_prepared"]) == ("interrupted", False)
    run("design", "--resume", "--minutes", record_of(out)["seconds"] / 60 + 0.6, "--out", out)
    assert len(record_of(out)["structures_tried"]) > 1 and record_of(out)["status"] == "finished"


@pytest.mark.slow
def test_a_dead_ray_node_ends_in_one_line_and_keeps_the_checkpoint(tmp_path):
    out = tmp_path / "run"
    with started(command("design", *SMALL, "--minutes", 10, "--out", out)) as process:
        wait_for((out / "training.csv").exists)
        (raylet,) = (member for member in session_of(process) if member.name() == "raylet")
        raylet.kill()
        _, progress = process.communicate(timeout=180)
    assert process.returncode == 1 and "Traceback" not in progress
    assert progress.splitlines()[-1].startswith("error: Ray lost its workers")
    assert record_of(out)["status"] == "failed" and (out / "checkpoint.npz").exists()


@pytest.mark.slow
def test_a_resume_after_kill_9_goes_on_from_the_checkpoint(tmp_path):
    out = tmp_path / "run"
    with started(command("design", *SMALL, "--minutes", 10, "--out", out)) as process:
        wait_for(lambda: (out / "training.csv").exists() and record_of(out)["steps"] > 2000)
        process.kill()
        wait_for(lambda: has_stopped_working(process), 20)
    history = (out / "training.csv").read_text()
    run("design", "--resume", "--steps", record_of(out)["steps"] + 5000, "--out", out)
    assert (out / "training.csv").read_text().startswith(history)
    assert checked_rows(out, Spec(n=16, k=8))
    assert [logged.info.status for logged in mlflow_runs(f"sqlite:///{tmp_path / 'mlflow.db'}")[1]] == ["FINISHED"]


@pytest.mark.slow
def test_a_local_search_goes_on_after_kill_9(tmp_path):
    out, rounds = tmp_path / "run", []

    def rounds_done():
        with suppress(InputError):
            rounds.append(read_arrays(out / "polish.npz", 2)[0]["rounds_done"])
        return max(rounds, default=0)

    with started(command("design", *SMALL, "--instant", "--minutes", 0.7, "--out", out)) as process:
        wait_for(lambda: rounds_done() >= 3)
        process.kill()
    assert record_of(out)["seconds"] > 5
    with started(command("design", "--resume", "--out", out)) as process:
        wait_for(lambda: rounds_done() and process.poll() is not None)
    assert process.returncode == 0 and rounds == sorted(rounds) and rounds[-1] > 6
    assert checked_rows(out, Spec(n=16, k=8))


@pytest.mark.slow
def test_a_local_run_stays_on_loopback_by_its_own_settings_and_leaves_no_process(tmp_path):
    """In a network namespace that has only loopback, with a new home and no Ray or MLflow variable."""
    namespace = ["unshare", "--net", "--map-root-user", "sh", "-c", 'ip link set lo up && exec "$@"', "sh"]
    if not (shutil.which("strace") and shutil.which("unshare")) or subprocess.run([*namespace, "true"]).returncode:
        pytest.skip("needs strace, ip and network namespaces")
    environment = {name: value for name, value in os.environ.items() if not name.startswith(("RAY_", "MLFLOW_"))}
    environment = {name: value for name, value in environment.items() if name not in ("CI", "PYTEST_CURRENT_TEST")}
    trace = ["strace", "-f", "--seccomp-bpf", "-qq", "-e", "trace=connect,bind,sendto,sendmsg,sendmmsg", "-o", "trace"]
    design = command("design", *SMALL, "--steps", 1000, "--out", "run")
    with started([*namespace, *trace, *design], cwd=tmp_path, env=environment | {"HOME": str(tmp_path)}) as process:
        _, progress = process.communicate(timeout=300)  # strace waits for every descendant
        assert process.returncode == 0, progress
    addresses = set(re.findall(r'(?:inet_addr\(|inet_pton\(AF_INET6, )"([^"]+)"', (tmp_path / "trace").read_text()))
    assert addresses and addresses <= {"127.0.0.1", "::1", "::ffff:127.0.0.1"}
