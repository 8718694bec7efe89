"""A trained policy apart from RLlib: its problem, its settings, its weights and its file."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from zerocode import migrations
from zerocode.errors import InputError
from zerocode.problem.spec import Spec
from zerocode.search.config import Training
from zerocode.storage import read_arrays, unless_damaged, write_arrays

FILE_NAME, FORMAT_VERSION = "policy.npz", 4
GENERAL_POLICY = Path(__file__).with_name("general_policy.npz")
_GENERAL_SCORER = GENERAL_POLICY.with_name("general_scorer.npz")
PAST_THE_PEAK = 1.25  # A library goes to this multiple of the best episode length, since denser codes only get worse.


@dataclass
class Policy:
    """A network's weights, and the problem that they are for. `peak_steps` is the episode length of its best codes."""

    spec: Spec
    training: Training
    peak_steps: float
    weights: dict[str, np.ndarray]

    def save(self, path: Path) -> None:
        """Write the policy to a file that opens without pickles."""
        record = {
            "format_version": FORMAT_VERSION,
            "spec": self.spec.keywords(),
            "training": self.training.model_dump(),
            "focus": {"peak_steps": self.peak_steps},
        }
        write_arrays(path, record, self.weights)

    @classmethod
    def load(cls, path: Path) -> "Policy":
        """Return the policy in a file or in a run folder."""
        file = path if path.is_file() else path / FILE_NAME
        if not file.is_file():
            raise InputError(f"{path} holds no {FILE_NAME}; give a folder that `zerocode design` wrote")
        record, weights = read_arrays(file, FORMAT_VERSION)
        if "training" not in record:
            raise InputError(f"{file} is no policy; give a run's {FILE_NAME}")
        with unless_damaged(file):
            record = migrations.policy(record)
            spec, training = Spec.from_record(record["spec"]), Training(**record["training"])
            return cls(spec, training, record["focus"]["peak_steps"], weights)

    def for_spec(self, spec: Spec) -> "Policy":
        """Return the same weights for other constraints, or for another size."""
        own, family = self.spec.family, spec.family
        if own.name not in family.lineage():
            raise InputError(f"the policy builds {own.name} codes, not {family.name} codes; use another")
        scores_edges = self.training.policy == "scorer" and family.scorer == "edges"
        fits_any_size = scores_edges or self.training.policy in ("planner", "gnn")
        if family.action_shape != own.action_shape and not fits_any_size:
            raise InputError(f"this {self.training.policy} policy fits only its own size; keep n, k and lift")
        return replace(self, spec=spec, peak_steps=self.peak_steps * family.usual_steps / own.usual_steps)


def starting_policy(spec: Spec, training: Training) -> Policy:
    """Return the weights that `training.warm_start` names, for this spec."""
    general = GENERAL_POLICY if training.policy == "planner" else _GENERAL_SCORER
    source = Policy.load(general if training.warm_start == "general" else Path(training.warm_start))
    if not source.training.has_network_of(training):
        raise InputError(f"the policy {training.warm_start} has another network; match its layers, or use none")
    return Policy(spec, training, spec.family.usual_steps, source.for_spec(spec).weights)
