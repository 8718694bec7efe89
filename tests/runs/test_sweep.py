import csv
import json
import os
import signal
from functools import partial

import numpy as np
import psutil
import pytest
import ray
from builders import searched, write_config
from support import ROOT, command, has_stopped_working, mlflow_runs, run, session_of, started, wait_for

from zerocode import Spec, simulate
from zerocode.runs.config import resolve_config
from zerocode.runs.record import RunRecord
from zerocode.runs.results import MASKING_TABLE, table_row
from zerocode.runs.sweep.config import expand, load_sweep
from zerocode.runs.sweep.placement import Machine, Placement
from zerocode.runs.sweep.plan import Request, check_trials, plan_sweep
from zerocode.runs.sweep.trial import Trial, common_snr, reward_at
from zerocode.runs.tracking import tracking_uri
from zerocode.search.budget import Budget
from zerocode.sweep import Progress, app
from zerocode.workers.base import InProcess
from zerocode.workers.gpus import Gpus

CONFIGS = sorted((ROOT / "tune_configs").glob("*.py"))
LAPTOP = Machine(head_cores=2, cores=2, head_memory=16 * 2**30)
A5000 = Gpus(("NVIDIA RTX A5000",), 24 * 2**30)
CLUSTER = Machine(head_cores=16, cores=48, head_memory=64 * 2**30, gpus=A5000, nodes=3)
HUNGRY_CHANNEL = """
import os
import numpy as np
import psutil
import ray

held = []

def llrs(bits, ebn0_db, rate, generator):
    is_trial = ray.is_initialized() and ray.get_runtime_context().get_actor_id()
    while is_trial and psutil.virtual_memory().percent < 100 * float(os.environ["RAY_memory_usage_threshold"]) + 5:
        held.append(np.ones(2**27, np.uint8))
    return 4 * (1 - 2.0 * bits + 0.7 * generator.standard_normal(bits.shape))
"""


def sweep(folder, *arguments, status=0):
    return run("small.py", *arguments, module="zerocode.sweep", cwd=folder, status=status)


def table(folder):
    return list(csv.DictReader((folder / "runs/small/results.csv").read_text().splitlines()))


def logged_states(folder):
    """The parent's status, then its children's by name."""
    _, runs = mlflow_runs(f"sqlite:///{folder / 'runs/mlflow.db'}")
    (parent,) = (each for each in runs if "mlflow.parentRunId" not in each.data.tags)
    children = sorted((each for each in runs if each is not parent), key=lambda each: each.info.run_name)
    assert {child.data.tags["mlflow.parentRunId"] for child in children} == {parent.info.run_id}
    return [each.info.status for each in (parent, *children)]


def planned(path, machine, out, **request):
    described, asked = load_sweep(path), Request("name", out, Budget(), **request)
    return plan_sweep(described, asked, *check_trials(described, asked), machine)


def test_the_masking_ablation_is_the_papers_eleven_rows():
    plans = expand(load_sweep(ROOT / "tune_configs/masking_ablation.py"), None)
    assert [config.spec for config in plans.values()] == list(MASKING_TABLE)
    rows = [table_row(RunRecord(spec=spec, name="a", budget=Budget())) for spec in (*MASKING_TABLE, Spec(n=32, k=16))]
    assert [rows[at]["paper_ber"] for at in (0, 10, 11)] == [1.81e-4, 6.49e-7, None]


@pytest.mark.parametrize("path", CONFIGS, ids=lambda path: path.stem)
def test_each_config_suits_its_budget_to_the_machine(path, tmp_path):
    assert 5 < planned(path, LAPTOP, tmp_path, quick=True).minutes() < 15
    assert planned(path, CLUSTER, tmp_path).minutes() < planned(path, LAPTOP, tmp_path).minutes() / 2
    on_gpu = planned(path, CLUSTER, tmp_path, preset="paper")
    assert {(each.budget.steps, each.training.returns) for each in on_gpu.runs.values()} == {(3_000_000, "paper")}


def test_the_masking_ablation_trains_in_the_environment_on_the_gpu_unless_a_flag_says_otherwise(tmp_path):
    def lines(machine, **request):
        return planned(ROOT / "tune_configs/masking_ablation.py", machine, tmp_path, **request).describe()

    in_the_environment = "trained by RLlib's PPO in ZeroCode/PCM-v0, on the"
    assert lines(CLUSTER).count(f"policy scorer, {in_the_environment} GPU") == 11
    assert lines(LAPTOP).count(f"policy scorer, {in_the_environment} CPU") == 11
    assert lines(CLUSTER, preset="paper").count(f"policy flat, {in_the_environment} GPU") == 11
    assert lines(CLUSTER, policy="planner").count("policy planner, trained by RLlib's PPO on episodes from") == 11


def test_workers_limit_a_sweep(cli):
    assert "1 cores" in cli(ROOT / "tune_configs/seeds.py", "--workers", 1, "--dry-run", app=app).out


@pytest.mark.parametrize(
    ("scheduler", "message"),
    [("ASHAScheduler(metric='loss', mode='min')", "no trial reports 'loss'"), ("HyperBandScheduler()", "pauses")],
)
def test_a_scheduler_that_cannot_work_is_refused(refusal, tmp_path, scheduler, message):
    write_config(tmp_path, more=f", scheduler=tune.schedulers.{scheduler}")
    assert message in refusal("small.py", app=app)


def test_stock_asha_lets_a_trial_finish_however_many_reports_it_takes(tmp_path, monkeypatch):
    """Each update is reported here, so the trial makes more than the 100 reports that ASHA allows by default."""
    monkeypatch.setattr("zerocode.runs.sweep.trial._STEP_SECONDS", 0)
    monkeypatch.setenv("CUDA_VISIBLE_DEVICES", "")
    write_config(tmp_path, "'method': 'peg', 'frame_errors': 5", ", scheduler=tune.schedulers.ASHAScheduler()")
    described = load_sweep(tmp_path / "small.py")
    (config,) = expand(described, None).values()
    RunRecord.new(config, "a", Budget(steps=4000)).save(tmp_path / "run")
    shared = {"tracking_uri": tracking_uri(tmp_path / "run"), "parent": lambda: None, "publish": lambda folder: None}
    shared |= {"channel_of": {}.get, "workers": InProcess(), "ranking_ebn0_db": None}
    monkeypatch.setattr(Trial, "trial_resources", ray.tune.PlacementGroupFactory([{"CPU": 1}]))
    monkeypatch.setenv("HOME", str(tmp_path))
    trial, seen_by_asha, reports = (
        Trial({"folder": tmp_path / "run", **shared}),
        ray.tune.experiment.Trial("a", stub=True),
        0,
    )
    described.scheduler.on_trial_add(None, seen_by_asha)
    while not (result := trial.train() | {"reward": reports})["done"]:
        assert described.scheduler.on_trial_result(None, seen_by_asha, result) == "CONTINUE"
        reports += 1
    trial.stop()
    assert reports > 100 and RunRecord.load(tmp_path / "run").status == "finished"


def test_trials_simulate_in_process_only_when_no_core_is_spare():
    small = resolve_config({"n": 32, "k": 16})
    assert Placement.of(LAPTOP, [small] * 8) == Placement(concurrent=2, workers=1, gpu_share=0)
    assert Placement.of(LAPTOP, [small]) == Placement(concurrent=1, workers=2, gpu_share=0)
    assert Placement.of(CLUSTER, [small] * 8) == Placement(concurrent=8, workers=48, gpu_share=0)


def test_a_smaller_card_takes_fewer_trials():
    flat = resolve_config({"n": 32, "k": 16, "preset": "paper"})
    laptop_card = Machine(head_cores=8, cores=8, head_memory=64 * 2**30, gpus=Gpus(("small",), 8 * 2**30))
    assert (Placement.of(laptop_card, [flat] * 8).on_gpus, Placement.of(CLUSTER, [flat] * 8).on_gpus) == (2, 4)


def test_only_trials_that_gain_from_the_gpu_reserve_it_and_the_others_fill_the_head():
    head = Machine(head_cores=32, cores=32, head_memory=128 * 2**30, gpus=A5000)
    peg, planner, flat = (
        resolve_config({"n": 32, "k": 16} | each) for each in ({"method": "peg"}, {}, {"policy": "flat"})
    )
    assert Placement.of(head, [peg] * 40) == Placement(concurrent=32, workers=1, gpu_share=0)
    assert Placement.of(head, [flat] * 40) == Placement(concurrent=4, workers=32, gpu_share=0.25, on_gpus=4)
    trials = dict(enumerate([flat] * 40 + [peg, planner] * 20))
    mixed = Placement.of(head, trials.values())
    assert [mixed.bundle(trial).get("GPU") for trial in (peg, planner, flat)] == [None, None, 0.25]
    first = [trials[at] for at in mixed.starting_order(trials)[: mixed.concurrent]]
    assert (len(first), first.count(flat), mixed.waves(trials.values())) == (32, 4, 10)


def test_the_figure_for_a_scheduler_favours_the_better_trial_although_it_added_noise():
    problem = {"n": 32, "k": 16, "ebn0": 6}
    poor, good = (searched(problem | {"method": method}, 1) for method in ("random", "genetic"))
    good.evaluator = good.evaluator.with_backoff(poor.evaluator.backoff_db + 3)
    good.update()
    assert good.history[-1]["mean_best_reward"] < poor.history[-1]["mean_best_reward"]
    level = common_snr(good.spec)
    assert reward_at(good, level) > reward_at(poor, level) + 0.3
    rates = [simulate(draft.code(), level, iterations=5)[0].ber for draft in good.latest[:16]]
    assert reward_at(good, level) == pytest.approx(-np.log(rates).mean(), abs=0.1)


def test_the_figure_for_a_scheduler_ranks_trials_with_a_target_fer_at_one_snr():
    """The poor trial has the higher design SNR, at which it loses fewer frames than the good one does at its own."""
    problem = {"n": 32, "k": 16, "fer": 1e-3, "iterations": 10}
    poor, good = (
        searched(problem | each, 1) for each in ({"method": "random", "ebn0": 11}, {"method": "peg", "ebn0": 4})
    )
    assert good.history[-1]["mean_best_reward"] < poor.history[-1]["mean_best_reward"]
    assert reward_at(good, common_snr(good.spec)) > reward_at(poor, common_snr(good.spec)) + 0.5


def test_the_common_snr_is_the_design_point_unless_errors_are_too_rare_there():
    low, high, higher = (common_snr(Spec(n=32, k=16, ebn0=ebn0)) for ebn0 in (3, 12, 14))
    assert low == 3 and 5 < high < 11 and higher == pytest.approx(high, abs=0.3)


def test_an_ending_is_shown_at_once_whatever_its_words(capsys):
    show = Progress()
    for news, ended in (("10%", False), ("20%", False), ("failed at 30%", True)):
        show("trial", news, ended)
    assert [line.rpartition(": ")[2] for line in capsys.readouterr().err.splitlines()] == ["10%", "failed at 30%"]


def test_the_papers_largest_networks_get_more_room():
    """279 million weights with gradients and moments take 4.2 GB, so with 3 GB each, three trials fit in 24."""
    huge = [resolve_config({"n": 256, "k": 128, "preset": "paper"})] * 8
    assert (Placement.of(LAPTOP, huge).concurrent, Placement.of(CLUSTER, huge).gpu_share) == (1, 0.33)


def test_a_dry_run_prints_the_plan_and_starts_nothing(cli, tmp_path):
    printed = cli(ROOT / "tune_configs/seeds.py", "--quick", "--dry-run", app=app).out
    assert "08 seed=7" in printed and "Estimated time" in printed
    assert not list(tmp_path.iterdir()) and not ray.is_initialized()


@pytest.mark.parametrize(
    ("space", "message"),
    [
        ("'lift': tune.grid_search([3, 5])", "trial 02 lift=5: lift 5 must divide"),
        ("'learning_rat': 1", "did you mean 'learning_rate'"),
        ("'seed': tune.grid_search(range(5000))", "limit of 1000"),
        ("'seed': nothing", "line 3: NameError"),
        ("'seed' 1", "line 3: SyntaxError"),
    ],
)
def test_a_bad_trial_is_refused_before_any_starts(refusal, tmp_path, space, message):
    write_config(tmp_path, space)
    assert message in refusal("small.py", app=app)
    assert not (tmp_path / "runs").exists()


@pytest.mark.slow
def test_a_failed_trial_neither_stops_the_others_nor_hides_and_a_resume_repeats_only_it(refusal, tmp_path):
    write_config(tmp_path)
    broken = tmp_path / "runs/small/02_seed-1/checkpoint.npz"
    broken.parent.mkdir(parents=True)
    broken.write_text("damaged")
    printed = sweep(tmp_path, "--steps", 600, status=1).stdout
    assert "02 seed=1 failed: InputError: cannot read" in printed
    assert [(row["status"], bool(row["ber"])) for row in table(tmp_path)] == [
        ("finished", True),
        ("failed", False),
        ("finished", True),
    ]
    assert logged_states(tmp_path) == ["FAILED", "FINISHED", "FAILED", "FINISHED"]
    assert "--resume" in refusal("small.py", app=app)

    broken.unlink()
    done = tmp_path / "runs/small/01_seed-0/policy.npz"
    written = done.stat().st_mtime_ns
    sweep(tmp_path, "--resume")
    assert done.stat().st_mtime_ns == written
    assert logged_states(tmp_path) == ["FINISHED"] * 4
    assert "mean of 3 runs" in (tmp_path / "runs/small/dashboard.html").read_text()
    assert not list(tmp_path.rglob("mlruns"))


@pytest.mark.slow
def test_a_sweep_resumes_after_kill_9_and_after_ctrl_c_and_accepts_a_larger_budget(tmp_path):
    write_config(tmp_path)
    first, history = tmp_path / "runs/small/01_seed-0", ""

    def training():
        return (first / "training.csv").read_text() if (first / "training.csv").exists() else ""

    for how, flags in ((signal.SIGKILL, ["--minutes", 10]), (signal.SIGINT, ["--resume"])):
        with started(command("small.py", *flags, module="zerocode.sweep"), cwd=tmp_path) as process:
            wait_for(lambda: len(training()) > len(history))  # noqa: B023
            (os.killpg if how == signal.SIGINT else os.kill)(process.pid, how)
            process.wait(120)
            stopped = has_stopped_working if how == signal.SIGKILL else lambda process: not session_of(process)
            wait_for(partial(stopped, process), 20)
            assert process.returncode == (130 if how == signal.SIGINT else -9), process.stderr.read()
        assert (first / "best.alist").exists() == (how == signal.SIGINT) and training().startswith(history)
        history = training()
    steps = json.loads((first / "run.json").read_text())["steps"] + 1000
    for budget in (steps, steps + 3000):
        sweep(tmp_path, "--resume", "--steps", budget)
        assert all(row["status"] == "finished" and int(row["steps"]) >= budget for row in table(tmp_path))
        assert logged_states(tmp_path) == ["FINISHED"] * 4
    assert training().startswith(history)


def test_fewer_trials_run_at_once_where_the_scorers_episodes_are_long():
    machine = Machine(head_cores=8, cores=8, head_memory=7 * 2**30)
    short, long = ([resolve_config({"n": n, "k": n // 2, "policy": "scorer"})] * 4 for n in (64, 256))
    assert [Placement.of(machine, trials).concurrent for trials in (short, long)] == [2, 1]


@pytest.mark.slow
def test_a_sweep_that_runs_out_of_memory_says_so_and_leaves_its_table(tmp_path):
    # Ray ends a process once the machine's memory is fuller than its threshold. A trial's channel fills it that far.
    (tmp_path / "hungry.py").write_text(HUNGRY_CHANNEL)
    write_config(tmp_path, "'channel': 'hungry.py'")
    memory = psutil.virtual_memory()
    if (threshold := 1 - (memory.available - 5 * 2**30) / memory.total) > 0.8:
        pytest.skip("too little memory is free to fill some of it safely")
    options = {"cwd": tmp_path, "env": os.environ | {"RAY_memory_usage_threshold": str(threshold)}, "status": 130}
    printed = run("small.py", "--minutes", 1, module="zerocode.sweep", **options).stderr
    assert "ran out of memory" in printed and "--resume" in printed and "Traceback" not in printed
    assert [row["status"] for row in table(tmp_path)] == ["interrupted"]


@pytest.mark.slow
def test_a_sweep_runs_over_channels_and_a_users_own(tmp_path):
    channels = ["rayleigh", "erasure", str(ROOT / "envs/hf_two_path.py")]
    write_config(tmp_path, f"'method': 'peg', 'channel': tune.grid_search({channels!r})")
    sweep(tmp_path, "--minutes", 0.05)
    rows = table(tmp_path)
    assert [row["status"] for row in rows] == ["finished"] * 3 and float(rows[1]["required_erasure"]) < 0.5
    for row, words in zip(rows, ("Rayleigh", "erasure", "hf_two_path.py"), strict=True):
        assert words in row["convention"]


@pytest.mark.slow
def test_asha_stops_a_trial_that_does_not_learn_and_it_keeps_its_library(tmp_path):
    asha = "tune.schedulers.ASHAScheduler('percent', 'reward', 'max', 101, 50, 2)"
    # At 9 dB the better a trial, the more noise it adds to its rewards.
    space = "'ebn0': 9, 'warm_start': 'none', 'polish': False, 'learning_rate': tune.grid_search([4e-3, 4e-3, 1e-9])"
    write_config(tmp_path, space, f", scheduler={asha}")
    sweep(tmp_path, "--steps", 150_000)  # enough for several reports to Tune, which come two seconds apart
    assert (table(tmp_path)[2]["status"], bool(table(tmp_path)[2]["ber"])) == ("stopped", True)
    assert logged_states(tmp_path)[::3] == ["FINISHED", "KILLED"]
    assert "0 to run" in sweep(tmp_path, "--resume").stdout
