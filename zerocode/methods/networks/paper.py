"""The paper's policy networks, which read the bare matrix."""

import math
from typing import cast

from torch import Tensor, nn

from zerocode.methods.networks.base import MaskedNetwork
from zerocode.methods.networks.layers import LatticeGnn, mlp, orthogonalise
from zerocode.problem.observation import Plane
from zerocode.problem.spec import Spec
from zerocode.search.config import Training


class FlatNetwork(MaskedNetwork):
    """The paper's actor and critic: two separate MLPs on the flattened matrix."""

    inputs_per_entry = 1

    def __init__(self, spec: Spec, training: Training) -> None:
        super().__init__()
        actions = math.prod(spec.family.action_shape)
        self.actor = mlp(actions * self.inputs_per_entry, *training.policy_layers, actions)
        self.critic = mlp(actions * self.inputs_per_entry, *training.value_layers, 1)

    def initialise(self) -> None:
        orthogonalise(self.actor, 0.01)
        orthogonalise(self.critic, 1.0)

    def scores(self, observations: Tensor) -> Tensor:
        return self.actor(self._inputs(observations))

    def values(self, observations: Tensor) -> Tensor:
        return self.critic(self._inputs(observations)).squeeze(1)

    def _inputs(self, observations: Tensor) -> Tensor:
        return observations[:, Plane.EDGES].flatten(1).float()


class GnnNetwork(MaskedNetwork):
    """The appendix's GNN: one lattice GNN scores the entries, and another values the matrix."""

    def __init__(self, spec: Spec, training: Training) -> None:
        super().__init__()
        self.actor, self.critic = (nn.Sequential(LatticeGnn(1), nn.Linear(LatticeGnn.WIDTH, 1)) for _ in range(2))

    def initialise(self) -> None:
        orthogonalise(self.actor, 0.01)
        orthogonalise(self.critic, 1.0)

    def scores(self, observations: Tensor) -> Tensor:
        return self._of_entries(self.actor, observations)

    def values(self, observations: Tensor) -> Tensor:
        return self._of_entries(self.critic, observations).mean(1)

    @staticmethod
    def _of_entries(network: nn.Sequential, observations: Tensor) -> Tensor:
        gnn, output = network
        return output(cast(LatticeGnn, gnn).of_bits(observations[:, Plane.EDGES])).flatten(1)


class GnnMlpNetwork(FlatNetwork):
    """The appendix's GNN+MLP: the flat actor and critic read one lattice GNN's embedding of every entry."""

    inputs_per_entry = LatticeGnn.WIDTH

    def __init__(self, spec: Spec, training: Training) -> None:
        super().__init__(spec, training)
        self.embedding = LatticeGnn(1)

    def _inputs(self, observations: Tensor) -> Tensor:
        # Centring on the empty matrix keeps the inputs as sparse and as small as the flat network's.
        empty = self.embedding(observations.new_zeros(1, 1, 1, 1).float())
        return (self.embedding.of_bits(observations[:, Plane.EDGES]) - empty).flatten(1) / 3
