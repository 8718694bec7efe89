"""PPO settings and their presets."""

from pathlib import Path
from typing import Any, Literal

from pydantic import Field, field_validator

from zerocode.errors import InputError
from zerocode.settings import Settings

NAMED_STARTS = ("general", "none")


class Training(Settings):
    """How a policy is trained. docs/method.md explains each field."""

    policy: Literal["planner", "scorer", "flat", "gnn", "gnn-mlp"] = "scorer"
    returns: Literal["relative", "paper", "shaped"] = "relative"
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
    # Off, as they were for a run stored without them.
    warm_start: str = "none"
    polish: bool = False

    @field_validator("warm_start", mode="before")
    @classmethod
    def _anchor_file(cls, given: Any) -> Any:
        if given is None or str(given).lower() in ("false", "off", "no"):
            return "none"
        return str(Path(given).resolve()) if isinstance(given, str | Path) and given not in NAMED_STARTS else given

    @property
    def has_large_network(self) -> bool:
        """The others' tensors are too small to gain from threads or from a GPU."""
        return self.policy not in ("planner", "scorer")

    @property
    def reads_features(self) -> bool:
        """The large networks read the matrix alone."""
        return not self.has_large_network

    @property
    def samples_whole_episodes(self) -> bool:
        """Side by side, so that they can be compared. The paper fills a buffer from one environment."""
        return self.returns != "paper"

    @property
    def fits_a_general_policy(self) -> bool:
        return not self.has_large_network and self.has_network_of(Training(policy=self.policy))

    def has_network_of(self, other: "Training") -> bool:
        return all(getattr(self, name) == getattr(other, name) for name in ("policy", "policy_layers", "value_layers"))


# In place of the preset's. Many cheap episodes teach it more than a few precise ones.
_PLANNERS_OWN = {"returns": "relative", "learning_rate": 6e-3, "episodes": 32, "epochs": 1, "minibatch": 2048}
PAPER_STEPS = 3_000_000
_PAPER = Training(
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
)
PRESETS = {
    "default": Training(warm_start="general", polish=True),
    "paper": _PAPER,
    "paper-cpu": _PAPER.replace(
        policy_layers=(256, 256),
        value_layers=(256, 256),
        returns="shaped",
        importance=True,
        learning_rate=7e-4,
        gae_lambda=0.6,  # a shaped reward holds most of its edge's effect; those of later edges mainly add noise
        episodes=16,
        epochs=4,
        minibatch=256,
    ),
}


def training_settings(preset: str = "default", **changes: Any) -> Training:
    if preset not in list(PRESETS):
        raise InputError(f"unknown preset {preset!r}; use {', '.join(PRESETS)}")
    training = PRESETS[preset].replace(**(_PLANNERS_OWN if changes.get("policy") == "planner" else {}) | changes)
    if training.policy == "planner" and training.returns != "relative":
        raise InputError(
            f"the planner is rewarded for its last matrix only; for {training.returns} returns use another policy"
        )
    return (
        training if "warm_start" in changes or training.fits_a_general_policy else training.replace(warm_start="none")
    )
