"""The default policy network for polar codes."""

import numpy as np
import torch
from torch import Tensor, nn

from zerocode.learning.layers import mlp, orthogonalise
from zerocode.learning.masked import MaskedNetwork
from zerocode.problem.families.polar import prior_scores
from zerocode.problem.observation import Plane
from zerocode.problem.spec import Spec
from zerocode.search.training import Training

_PACE = 8  # a position must gain several nats on its rivals, in far fewer updates than the scorer has edges


class PositionScorer(MaskedNetwork):
    """A position's score is its polarisation weight's, plus a learned term for its row weight and one of its own.

    An untrained policy thus picks sets near the classical one. What is best hardly depends on the order
    of the picks, so only the mask and the critic look at the selection.
    """

    prior: Tensor
    log_weights: Tensor

    def __init__(self, spec: Spec, training: Training) -> None:
        super().__init__()
        log_weights = np.bitwise_count(np.arange(spec.n)).astype(int)
        self.register_buffer("prior", torch.tensor(prior_scores(spec.n)).float(), persistent=False)
        self.register_buffer("log_weights", torch.from_numpy(log_weights), persistent=False)
        self.by_position = nn.Parameter(torch.zeros(spec.n))
        self.by_row_weight = nn.Parameter(torch.zeros(spec.n.bit_length()))
        self.critic = mlp(spec.n, *training.value_layers, 1)

    def initialise(self) -> None:
        orthogonalise(self.critic, 0.1)

    def scores(self, observations: Tensor) -> Tensor:
        learned = self.by_position + self.by_row_weight[self.log_weights]
        return (self.prior + _PACE * learned).expand(len(observations), -1)

    def values(self, observations: Tensor) -> Tensor:
        return self.critic(observations[:, Plane.EDGES].flatten(1).float()).squeeze(1)
