"""Every policy network by name."""

from zerocode.methods.networks.base import MaskedNetwork
from zerocode.methods.networks.paper import FlatNetwork, GnnMlpNetwork, GnnNetwork
from zerocode.methods.networks.planner import PlannerNetwork
from zerocode.methods.networks.scorers import EdgeScorer, PositionScorer
from zerocode.problem.spec import Spec
from zerocode.search.config import Training

_NETWORKS = {"planner": PlannerNetwork, "flat": FlatNetwork, "gnn": GnnNetwork, "gnn-mlp": GnnMlpNetwork}
_SCORERS = {"edges": EdgeScorer, "positions": PositionScorer}  # The policy "scorer" is the family's own.


def build_network(spec: Spec, training: Training) -> MaskedNetwork:
    """Return the network that the training settings name. Its weights are still to be initialised or loaded."""
    network = _SCORERS[spec.family.scorer] if training.policy == "scorer" else _NETWORKS[training.policy]
    return network(spec, training)
