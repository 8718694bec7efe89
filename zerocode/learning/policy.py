"""A trained policy apart from RLlib: its file, and its rollouts."""

from dataclasses import asdict, dataclass, replace
from pathlib import Path

import numpy as np
import torch

from zerocode.construction.constraints import constraints_of, is_finished
from zerocode.construction.draft import Draft
from zerocode.construction.environment import PcmEnv
from zerocode.construction.observation import Plane
from zerocode.construction.spec import Spec
from zerocode.errors import InputError
from zerocode.learning.networks import build_network, sample_actions, torch_threads
from zerocode.learning.rewards import Focus
from zerocode.learning.settings import Training
from zerocode.storage import read_arrays, write_arrays

FORMAT_VERSION = 2
GENERAL_POLICY = Path(__file__).with_name("general_policy.npz")
_PAST_THE_PEAK = 1.25  # a library goes this far, or to its first valid matrix; denser codes only get worse


@dataclass
class Policy:
    spec: Spec
    training: Training
    focus: Focus
    weights: dict[str, np.ndarray]

    def save(self, path: Path) -> None:
        record = {
            "spec": self.spec.model_dump(),
            "training": self.training.model_dump(),
            "focus": asdict(self.focus),
        }
        write_arrays(path, {"format_version": FORMAT_VERSION} | record, self.weights)

    @classmethod
    def load(cls, path: Path) -> "Policy":
        """From its file, or from a run folder."""
        file = path if path.is_file() else path / "policy.npz"
        if not file.is_file():
            raise InputError(f"{path} holds no policy.npz; give a folder that `zerocode design` wrote")
        record, weights = read_arrays(file, FORMAT_VERSION)
        if "training" not in record:
            raise InputError(f"{file} is no policy; give a run's policy.npz")
        return cls(Spec(**record["spec"]), Training(**record["training"]), Focus(**record["focus"]), weights)

    def for_spec(self, spec: Spec) -> "Policy":
        """The same weights under other masks, or at another size."""
        if spec.family != self.spec.family:
            raise InputError(f"the policy builds {self.spec.family} codes, not {spec.family} codes; use another")
        kind = "polar" if spec.family == "polar" else self.training.policy
        if spec.action_shape != self.spec.action_shape and kind in ("polar", "flat", "gnn-mlp"):
            raise InputError(f"a {kind} policy fits only its own size; keep n, k and lift")
        stretch = Focus.initial(spec).peak_steps / Focus.initial(self.spec).peak_steps
        return replace(self, spec=spec, focus=replace(self.focus, peak_steps=self.focus.peak_steps * stretch))

    def roll_out(self, episodes: int, seed: tuple[int, ...], temperature: float = 1.0) -> list[list[Draft]]:
        """The drafts after each step of some episodes."""
        spec = self.spec
        network = build_network(spec, self.training)
        network.load(self.weights)
        generator = torch.Generator().manual_seed(int(np.random.SeedSequence(seed).generate_state(1)[0]))
        envs = [PcmEnv(spec, frame_errors=0) for _ in range(episodes)]
        constraints = constraints_of(spec)
        enough = self.focus.peak_steps * _PAST_THE_PEAK
        running = {at: env.reset()[0] for at, env in enumerate(envs)}
        drafts: list[list[Draft]] = [[] for _ in envs]
        while running:
            with torch.no_grad(), torch_threads(1):
                logits = network.logits(torch.from_numpy(np.stack(list(running.values()))))
            for at, action in zip(list(running), sample_actions(logits / temperature, generator).tolist(), strict=True):
                running[at], _, terminated, truncated, _ = envs[at].step(action)
                drafts[at].append(Draft.for_spec(running[at][Plane.EDGES].copy(), spec))
                if terminated or truncated or (len(drafts[at]) > enough and is_finished(drafts[at][-1], constraints)):
                    del running[at]
        return drafts


def starting_policy(spec: Spec, training: Training) -> Policy:
    """The weights that `training.warm_start` names, for this spec."""
    source = Policy.load(GENERAL_POLICY if training.warm_start == "general" else Path(training.warm_start))
    if not source.training.has_network_of(training):
        raise InputError(f"the policy {training.warm_start} has another network; match its layers, or use none")
    return Policy(spec, training, Focus.initial(spec), source.for_spec(spec).weights)
