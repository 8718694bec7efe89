"""The paper's raw rewards at a CPU's size: our PPO beside sb3-contrib's MaskablePPO, and beside the shaped returns.

python benchmarks/maskable_ppo.py

All run (32,16) with episodes of 96 edges, and have the settings of --preset paper-cpu but for the returns and λ.
"""

from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import gymnasium as gym
import numpy as np
import torch
from sb3_contrib import MaskablePPO
from stable_baselines3.common.vec_env import DummyVecEnv, VecNormalize

from zerocode import PcmEnv, Spec
from zerocode.methods.rllib.ppo import Ppo
from zerocode.search.config import SearchConfig, training_settings
from zerocode.workers.base import InProcess
from zerocode.workers.ray_session import ray_session

SPEC = Spec(n=32, k=16, max_degree=8, max_edges=96, iterations=8)
PRESET = training_settings("paper-cpu")
TRAINING = PRESET.replace(returns="paper", gae_lambda=training_settings("paper").gae_lambda)
STEPS, STRETCHES = 300_000, 4


class Flattened(gym.Wrapper):
    """It shows the flattened matrix, and notes each episode's best reward."""

    def __init__(self):
        super().__init__(PcmEnv(SPEC, features=False, planes=True))
        self.observation_space = gym.spaces.Box(0, 1, (SPEC.structure.m * SPEC.n,))
        self.steps, self.best, self.curve = 0, 0, []

    def action_masks(self):
        return self.env.action_masks()

    def reset(self, **options):
        return self.env.reset(**options)[0][0].ravel(), {}

    def step(self, action):
        planes, reward, has_ended, *rest = self.env.step(action)
        self.steps, self.best = self.steps + 1, max(self.best, reward)
        if has_ended:
            self.curve.append((self.steps, self.best))
            self.best = 0
        return planes[0].ravel(), reward, has_ended, *rest


def theirs(scales_rewards):
    env = Flattened()
    envs = VecNormalize(DummyVecEnv([lambda: env]), norm_obs=False, norm_reward=scales_rewards, gamma=TRAINING.gamma)
    model = MaskablePPO(
        "MlpPolicy",
        envs,
        learning_rate=TRAINING.learning_rate,
        n_steps=TRAINING.rollout_steps,
        batch_size=TRAINING.minibatch,
        n_epochs=TRAINING.epochs,
        gae_lambda=TRAINING.gae_lambda,
        ent_coef=TRAINING.entropy_coefficient,
        target_kl=TRAINING.target_kl,
        policy_kwargs={"net_arch": list(TRAINING.policy_layers)},
        seed=0,
    )
    model.learn(STEPS)
    print(f"The critic explains {model.logger.name_to_value['train/explained_variance']:.3f} of the returns' variance")
    return env.curve


def ours(training):
    with ray_session(1):
        trainer = Ppo(SearchConfig(spec=SPEC, training=training), InProcess())
        while trainer.steps < STEPS:
            trainer.update()
    return [(row["steps"], row["mean_best_reward"]) for row in trainer.history]


def main():
    with ProcessPoolExecutor(2, get_context("spawn"), torch.set_num_threads, (1,)) as pool:
        curves = {
            "Ours, raw rewards": pool.submit(ours, TRAINING),
            "MaskablePPO, raw rewards": pool.submit(theirs, False),
            "MaskablePPO, rewards scaled by `VecNormalize`": pool.submit(theirs, True),
            "Ours, shaped": pool.submit(ours, TRAINING.replace(returns="shaped")),
            f"Ours, shaped, λ = {PRESET.gae_lambda}": pool.submit(ours, PRESET),
        }
    length = STEPS // STRETCHES
    print("| PPO | " + " | ".join(f"To {(at + 1) * length:,} steps" for at in range(STRETCHES)) + " |")
    print("|---" * (STRETCHES + 1) + "|")
    for name, curve in curves.items():
        steps, rewards = np.array(curve.result()).T
        print(
            f"| {name} | "
            + " | ".join(f"{rewards[steps // length == at].mean():.2f}" for at in range(STRETCHES))
            + " |"
        )


if __name__ == "__main__":
    main()
