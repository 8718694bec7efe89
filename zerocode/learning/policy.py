"""A trained policy apart from RLlib: its settings, its weights and its file."""

from dataclasses import asdict, dataclass, replace
from pathlib import Path

import numpy as np

from zerocode.errors import InputError
from zerocode.learning.rewards import RewardPoint
from zerocode.problem.families.registry import family_of
from zerocode.problem.spec import Spec
from zerocode.search.training import Training
from zerocode.storage import read_arrays, unless_damaged, write_arrays

FORMAT_VERSION = 4
GENERAL_POLICY = Path(__file__).with_name("general_policy.npz")
PAST_THE_PEAK = 1.25  # a library goes this far, or to its first valid matrix; denser codes only get worse
_GENERAL_SCORER = GENERAL_POLICY.with_name("general_scorer.npz")


@dataclass
class Policy:
    spec: Spec
    training: Training
    reward_point: RewardPoint
    weights: dict[str, np.ndarray]

    def save(self, path: Path) -> None:
        record = {
            "spec": self.spec.model_dump(),
            "training": self.training.model_dump(),
            "focus": asdict(self.reward_point),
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
        with unless_damaged(file):
            return cls(Spec(**record["spec"]), Training(**record["training"]), RewardPoint(**record["focus"]), weights)

    def for_spec(self, spec: Spec) -> "Policy":
        """The same weights under other masks, or at another size."""
        if self.spec.family not in family_of(spec).lineage():
            raise InputError(f"the policy builds {self.spec.family} codes, not {spec.family} codes; use another")
        scores_edges = self.training.policy == "scorer" and family_of(spec).scorer == "edges"
        fits_any_size = scores_edges or self.training.policy in ("planner", "gnn")
        if spec.action_shape != self.spec.action_shape and not fits_any_size:
            raise InputError(f"this {self.training.policy} policy fits only its own size; keep n, k and lift")
        stretch = RewardPoint.initial(spec).peak_steps / RewardPoint.initial(self.spec).peak_steps
        return replace(
            self, spec=spec, reward_point=replace(self.reward_point, peak_steps=self.reward_point.peak_steps * stretch)
        )


def starting_policy(spec: Spec, training: Training) -> Policy:
    """The weights that `training.warm_start` names, for this spec."""
    general = GENERAL_POLICY if training.policy == "planner" else _GENERAL_SCORER
    source = Policy.load(general if training.warm_start == "general" else Path(training.warm_start))
    if not source.training.has_network_of(training):
        raise InputError(f"the policy {training.warm_start} has another network; match its layers, or use none")
    return Policy(spec, training, RewardPoint.initial(spec), source.for_spec(spec).weights)
