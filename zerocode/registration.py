"""The names by which Gymnasium and RLlib find the environment. It is loaded only when one of them makes it."""

import sys
from collections.abc import Mapping
from typing import Any

import gymnasium as gym

ENV_ID = "ZeroCode/PCM-v0"
IMPORTING_ENV_ID = f"zerocode:{ENV_ID}"  # With this name, Gymnasium imports the package first, as a new process must.
_HOME = "zerocode.methods.rllib.environment"


def register_environment() -> None:
    """Register the environment with Gymnasium, and with Ray if that is loaded, whose workers then know it too."""
    gym.register(ENV_ID, entry_point=f"{_HOME}:PcmEnv", vector_entry_point=f"{_HOME}:PcmVectorEnv")
    if "ray.rllib" in sys.modules:
        from ray.tune import register_env

        register_env(ENV_ID, _make)


def _make(config: Mapping[str, Any]) -> gym.Env:
    return gym.make(ENV_ID, **config)
