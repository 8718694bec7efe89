"""The learner on a real GPU, against the same learner on the CPU. `make test-gpu` runs these tests."""

import os

import numpy as np
import pytest
from builders import write_config
from gpu_speed import NETWORKS, trainer_on
from support import SMALL, mlflow_runs, run

import zerocode
from zerocode import Spec
from zerocode.methods.baselines.flip_ppo import MultiFlip, SingleFlip
from zerocode.methods.rllib.ppo import Ppo
from zerocode.runs.record import RunRecord
from zerocode.search.config import SearchConfig, training_settings
from zerocode.workers.base import InProcess
from zerocode.workers.gpus import find_gpus

GPUS = find_gpus()
pytestmark = [pytest.mark.gpu, pytest.mark.skipif(not GPUS.names, reason=GPUS.fault or "this machine has no GPU")]

LDPC, POLAR = Spec(n=16, k=8), Spec(family="polar", n=32, k=16)
SHORT = {"episodes": 4, "rollout_steps": 128, "frame_errors": 50}
CASES = {name: (Ppo, LDPC, settings) for name, settings in NETWORKS.items()} | {
    "polar": (Ppo, POLAR, NETWORKS["scorer"]),
    "single-flip": (SingleFlip, LDPC, NETWORKS["paper-cpu"] | {"returns": "relative"}),
    "multi-flip": (MultiFlip, LDPC, NETWORKS["paper-cpu"] | {"returns": "relative"}),
}
WITHOUT_GPU = os.environ | {"CUDA_VISIBLE_DEVICES": ""}


def trainer(device, case):
    method, spec, settings = CASES[case]
    return trainer_on(
        device, SearchConfig(spec=spec, training=training_settings(**settings | SHORT)), InProcess(), method
    )


def flat_weights(trainer):
    return np.concatenate([values.ravel() for values in trainer.network.weights().values()])


def distance_between_updates(first, second):
    """How far apart one update takes two trainers with the same weights, as a share of the update's own length."""
    before = flat_weights(first)
    assert (flat_weights(second) == before).all()
    assert first.update() and second.update()
    assert first.steps == second.steps
    return np.linalg.norm(flat_weights(first) - flat_weights(second)) / np.linalg.norm(flat_weights(first) - before)


@pytest.mark.parametrize("case", CASES)
def test_an_update_on_the_gpu_is_the_cpus(ray_workers, case):
    on_gpu, on_cpu = trainer("cuda", case), trainer("cpu", case)
    assert {weights.device.type for weights in on_gpu.network.parameters()} == {"cuda"}
    assert (on_gpu.device, on_cpu.device) == ("cuda:0", "cpu")
    distance = distance_between_updates(on_cpu, on_gpu)
    print(f"{case}: the updates differ by {distance:.1e} of their length")
    assert distance < 0.01


@pytest.mark.parametrize("case", ["scorer", "paper-cpu", "gnn"])
@pytest.mark.parametrize(("saved_on", "resumed_on"), [("cuda", "cpu"), ("cpu", "cuda")])
def test_a_checkpoint_goes_on_alike_on_the_other_device(ray_workers, tmp_path, case, saved_on, resumed_on):
    unbroken, resumed = trainer(saved_on, case), trainer(resumed_on, case)
    for _ in range(2):
        unbroken.update()
    unbroken.save(tmp_path)
    resumed.restore(tmp_path)
    assert distance_between_updates(unbroken, resumed) < 0.01


def test_a_design_begun_on_the_gpu_is_resumed_on_a_machine_without_one(tmp_path):
    design = "design", *SMALL, "--preset", "paper-cpu", "--out", tmp_path / "run"
    run(*design, "--steps", 1000)
    first = RunRecord.load(tmp_path / "run")
    run(*design, "--steps", 3000, "--resume", env=WITHOUT_GPU)
    assert (first.device, RunRecord.load(tmp_path / "run").device) == ("cuda:0", "cpu")
    assert zerocode.load_library(tmp_path / "run").best.code.k == 8


def test_a_sweep_shares_the_gpu_among_the_trials_that_gain_from_it(tmp_path):
    write_config(tmp_path, "'policy': tune.grid_search(['flat', 'gnn', 'gnn-mlp', 'planner']), 'polish': False")
    printed = run("small.py", "--steps", 1000, module="zerocode.sweep", cwd=tmp_path).stdout
    assert GPUS.names[0] in printed
    records = [RunRecord.load(folder.parent) for folder in sorted(tmp_path.glob("runs/small/*/run.json"))]
    assert [record.status for record in records] == ["finished"] * 4
    assert [record.device for record in records] == ["cuda:0"] * 3 + ["cpu"]
    _, logged = mlflow_runs(f"sqlite:///{tmp_path / 'runs/mlflow.db'}")
    assert sum(each.data.tags.get("device") == "cuda:0" for each in logged) == 3
