"""PPO settings and their presets."""

from typing import Any, Literal

from pydantic import Field

from zerocode.errors import InputError
from zerocode.settings import Settings


class Training(Settings):
    """How a policy is trained. docs/method.md explains each field."""

    policy: Literal["scorer", "flat"] = "scorer"
    returns: Literal["relative", "paper"] = "relative"
    learning_rate: float = Field(default=4e-3, gt=0)
    episodes: int = Field(default=16, ge=2, le=1024)
    rollout_steps: int = Field(default=2048, ge=2)
    epochs: int = Field(default=2, ge=1)
    minibatch: int = Field(default=256, ge=2)
    gamma: float = Field(default=1.0, gt=0, le=1)
    gae_lambda: float = Field(default=0.98, ge=0, le=1)
    clip: float = Field(default=0.2, gt=0)
    value_coefficient: float = Field(default=0.5, ge=0)
    entropy_coefficient: float = Field(default=0.0, ge=0)
    max_gradient_norm: float = Field(default=0.5, gt=0)
    target_kl: float = Field(default=0.05, gt=0)
    policy_layers: tuple[int, ...] = (32,)
    value_layers: tuple[int, ...] = (32,)
    frame_errors: int = Field(default=500, ge=1)
    importance: bool = True


PAPER_STEPS = 3_000_000
PRESETS = {
    "default": Training(),
    "paper": Training(
        policy="flat",
        returns="paper",
        learning_rate=1e-5,
        rollout_steps=2048,
        epochs=10,
        minibatch=64,
        gamma=0.99,
        gae_lambda=0.95,
        clip=0.2,
        value_coefficient=0.5,
        entropy_coefficient=0.01,
        max_gradient_norm=0.5,
        target_kl=0.02,
        policy_layers=(4096, 2048),
        value_layers=(2048, 1024),
        frame_errors=100,
        importance=False,
    ),
}


def training_settings(preset: str = "default", **changes: Any) -> Training:
    if preset not in PRESETS:
        raise InputError(f"unknown preset {preset!r}; use {' or '.join(PRESETS)}")
    return PRESETS[preset].replace(**changes)
