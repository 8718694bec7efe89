"""The environment under other people's tools, with no wrapper, and the manual's script."""

import re
import subprocess
import sys

import numpy as np
import pytest
from support import ROOT

from zerocode import PcmEnv
from zerocode.methods.networks.base import torch_threads

PROBLEM = {"n": 12, "k": 6, "max_edges": 18, "frame_errors": 30}
POLAR = {"family": "polar", "n": 16, "k": 8, "ebn0": 3}  # Each choice matters much here, so learning shows soon.


def run_script(script, folder):
    (folder / "script.py").write_text(script)
    done = subprocess.run([sys.executable, "script.py"], cwd=folder, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr[-3000:]
    return done.stdout


@pytest.mark.parametrize("imports", ["gymnasium", "zerocode, gymnasium"])
def test_gymnasium_finds_it_through_the_package(imports, tmp_path):
    script = f"import {imports}\nprint(gymnasium.make('zerocode:ZeroCode/PCM-v0', n=8, k=4).reset()[0].shape)"
    assert run_script(script, tmp_path) == "(224,)\n"


def mean_final_reward(model, episodes=30):
    env, finals = PcmEnv(POLAR), []
    for seed in range(episodes):
        observation, has_ended = env.reset(seed=seed)[0], False
        while not has_ended:
            action, _ = model.predict(observation, action_masks=env.action_masks())
            observation, reward, has_ended, _, _ = env.step(action)
        finals.append(reward)
    return np.mean(finals)


@pytest.mark.slow
def test_maskable_ppo_learns_with_its_default_settings():
    from sb3_contrib import MaskablePPO
    from stable_baselines3.common.env_util import make_vec_env

    envs = make_vec_env("zerocode:ZeroCode/PCM-v0", 2, seed=0, env_kwargs=POLAR)
    with torch_threads(1):
        model = MaskablePPO("MlpPolicy", envs, seed=0, device="cpu")
        before = mean_final_reward(model)
        after = mean_final_reward(model.learn(16_000))
    assert after > before + 0.4  # The FER falls by a third at least.


@pytest.mark.slow
def test_rllibs_default_ppo_runs_on_a_remote_env_runner_by_either_name_or_by_the_class(tmp_path):
    script = f"""
from ray.rllib.algorithms.ppo import PPOConfig
from zerocode import PcmEnv
from zerocode.workers.ray_session import ray_session
with ray_session(2):
    for env in ("ZeroCode/PCM-v0", "zerocode:ZeroCode/PCM-v0", PcmEnv):
        config = PPOConfig().environment(env, env_config={PROBLEM}).env_runners(num_env_runners=1)
        algorithm = config.training(train_batch_size_per_learner=128, num_epochs=1).build_algo()
        print("return", algorithm.train()["env_runners"]["episode_return_mean"])
        algorithm.stop()
"""
    returns = re.findall(r"^return (.*)", run_script(script, tmp_path), re.MULTILINE)
    assert len(returns) == 3 and min(map(float, returns)) > 3


@pytest.mark.slow
def test_the_manuals_script_trains_the_masked_module(tmp_path):
    (manual,) = re.findall(r"```python\n(from ray.rllib.*?)```", (ROOT / "docs/environment.md").read_text(), re.DOTALL)
    script = f"from zerocode.workers.ray_session import ray_session\nwith ray_session(2):\n    exec({manual!r}, {{}})"
    rows = re.findall(
        r"^([\d.]+) steps per episode, critic's loss ([\d.]+)", run_script(script, tmp_path), re.MULTILINE
    )
    lengths, losses = np.array(rows, float).T
    assert len(manual.splitlines()) <= 20 and (lengths == 36).all()  # A masked action would end an episode early.
    assert losses[-1] < losses[0] / 2
