"""Polar codes through the design loop."""

import math
from itertools import combinations

import numpy as np
import pytest
from builders import ranked_codes, record_of, searched
from gymnasium.utils.env_checker import check_env
from support import mlflow_runs

import zerocode
from zerocode import PcmEnv, PolarCode, Spec, load_code, load_library, simulate
from zerocode.codes.polar import breaks_partial_order
from zerocode.evaluation.evaluator import ENVIRONMENT, LOCAL_SEARCH, Evaluator
from zerocode.search.local_search import improve
from zerocode.workers.base import InProcess, InWorkTime
from zerocode.workers.clock import Clock, work_time
from zerocode.workers.ray_session import ray_session

SMALL = {"family": "polar", "n": 64, "k": 22, "esn0": 1.5}  # here the best set is Reed-Muller's, which PW misses


def fer(code):
    return simulate(code, esn0=SMALL["esn0"], modulation="qpsk", frame_errors=1500)[0]


@pytest.fixture(scope="module")
def by_weight():
    return ranked_codes(searched(SMALL | {"method": "pw"}, 1))[0]


def test_an_action_unfreezes_a_position_and_the_last_reward_is_minus_ln_fer():
    env = PcmEnv(family="polar", n=8, k=4, frame_errors=3000, planes=True)
    env.reset(seed=0)
    steps = [env.step(action) for action in (7, 3, 6, 5)]
    assert [step[2] for step in steps] == [False, False, False, True]
    assert steps[-1][0][0].tolist() == [[0, 0, 0, 1, 0, 1, 1, 1]]
    (point,) = simulate(PolarCode(8, [3, 5, 6, 7]), esn0=3, modulation="qpsk", list_size=8, frame_errors=3000)
    assert steps[-1][1] == pytest.approx(-math.log(point.fer), abs=0.08)
    check_env(PcmEnv(family="polar", n=8, k=4), skip_render_check=True)


def test_an_early_step_costs_few_frames():
    spec = Spec(family="polar", n=128, k=64)
    score = Evaluator(spec, ENVIRONMENT).score(spec.design(spec.family.from_actions([127])), (0,))
    assert score.frames < 10_000 and math.isfinite(score.reward)


def test_the_partial_order_mask_allows_exactly_the_sets_that_keep_the_order():
    for seed in range(5):
        env, generator, chosen = (
            PcmEnv(family="polar", n=32, k=30, partial_order=True, frame_errors=0),
            np.random.default_rng(seed),
            [],
        )
        while len(chosen) < 30:
            allowed = [
                at for at in range(32) if at not in chosen and not breaks_partial_order(PolarCode(32, [*chosen, at]))
            ]
            assert np.flatnonzero(env.action_masks()).tolist() == allowed
            chosen.append(int(generator.choice(allowed)))
            env.step(chosen[-1])
    keeping = [each for each in combinations(range(8), 4) if not breaks_partial_order(PolarCode(8, each))]
    assert keeping == [(3, 5, 6, 7), (4, 5, 6, 7)]


def test_pw_and_de_ga_choose_the_same_set_at_128_64():
    pw, de_ga, nr = (
        ranked_codes(searched({"family": "polar", "n": 128, "k": 64, "method": method}, 1))[0]
        for method in ("pw", "de-ga", "5g")
    )
    assert pw == de_ga
    assert len(set(pw.information) & set(nr.information)) >= 62


@pytest.mark.parametrize("partial_order", [False, True])
@pytest.mark.slow
def test_local_search_and_the_genetic_search_beat_polarisation_weight(by_weight, partial_order):
    fields = SMALL | {"partial_order": partial_order}
    spec = Spec(**fields)
    with work_time():
        start, evaluator = spec.design(spec.family.draft_of(by_weight)), Evaluator(spec, LOCAL_SEARCH)
        polished = improve(evaluator, [start], (0,), InWorkTime(InProcess()), Clock(3))[0].code()
    for code in (polished, ranked_codes(searched(fields | {"method": "genetic"}, 5))[0]):
        assert fer(code).fer_interval[1] < fer(by_weight).fer_interval[0]
        assert not (partial_order and breaks_partial_order(code))


@pytest.mark.slow
def test_a_run_learns_reports_resumes_and_rolls_out(cli, tmp_path, by_weight):
    flags = [f"--{name}={value}" for name, value in SMALL.items()]
    with ray_session(1):
        printed = cli("design", *flags, "--no-polish", "--steps", 3000, "--out", "run").out
        assert "SCL-8" in printed and "SCL-8" in (tmp_path / "run/report.html").read_text()
        cli("design", "--resume", "--steps", 6000, "--out", "run")
    best = load_library(tmp_path / "run").best
    assert best.code == load_code(tmp_path / "run/best.idx") == load_code(tmp_path / "run/best.pc", k=22)
    assert best.point.fer == pytest.approx(fer(best.code).fer, rel=0.12)
    assert best.point.fer_interval[1] < fer(by_weight).fer_interval[0]
    client, (logged,) = mlflow_runs(f"sqlite:///{tmp_path / 'mlflow.db'}")
    rewards = [metric.value for metric in client.get_metric_history(logged.info.run_id, "train/mean_best_reward")]
    assert min(rewards[-3:]) > max(rewards[:2]) and record_of(tmp_path / "run")["steps"] >= 6000
    other = zerocode.rollout(
        tmp_path / "run", tmp_path / "other", workers=1, crc=4, partial_order=True, esn0=0
    ).best.code
    assert (other.k, len(other.information), breaks_partial_order(other)) == (22, 26, None)
