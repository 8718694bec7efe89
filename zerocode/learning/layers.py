"""Building blocks of the networks."""

import math
from itertools import pairwise

import torch
from torch import Tensor, nn


def mlp(*sizes: int) -> nn.Sequential:
    layers = [layer for inputs, outputs in pairwise(sizes) for layer in (nn.Linear(inputs, outputs), nn.Tanh())]
    return nn.Sequential(*layers[:-1])


def orthogonalise(layers: nn.Sequential, output_gain: float) -> None:
    """As in Stable-Baselines3."""
    for layer in layers:
        if isinstance(layer, nn.Linear):
            nn.init.orthogonal_(layer.weight, output_gain if layer is layers[-1] else math.sqrt(2))
            nn.init.zeros_(layer.bias)


class LatticeGnn(nn.Module):
    """The GNN of Tian et al.: each entry of the matrix is a node that hears from its four neighbours.

    It maps [batch, row, column, inputs] to [batch, row, column, WIDTH]. The lattice wraps around at its borders.
    """

    WIDTH, HIDDEN, ROUNDS = 10, 40, 3

    def __init__(self, inputs: int) -> None:
        super().__init__()
        self.embed = nn.Linear(inputs, self.WIDTH)
        self.messages, self.updates = (
            nn.ModuleList(mlp(2 * self.WIDTH, self.HIDDEN, self.HIDDEN, self.WIDTH) for _ in range(self.ROUNDS))
            for _ in range(2)
        )

    def forward(self, entries: Tensor) -> Tensor:
        nodes = self.embed(2 * entries - 1)
        for message, update in zip(self.messages, self.updates, strict=True):
            neighbours = torch.stack([nodes.roll(step, axis) for step in (1, -1) for axis in (1, 2)])
            heard = message(torch.cat([nodes.expand_as(neighbours), neighbours], -1)).mean(0)
            nodes = nodes + update(torch.cat([nodes, heard], -1))
        return nodes
