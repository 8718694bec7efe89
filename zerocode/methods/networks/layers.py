"""Building blocks of the networks."""

import math
from itertools import pairwise

import torch
from torch import Tensor, nn


def mlp(*sizes: int) -> nn.Sequential:
    """Return a multilayer perceptron with these layer sizes, and tanh between its layers."""
    layers = [layer for inputs, outputs in pairwise(sizes) for layer in (nn.Linear(inputs, outputs), nn.Tanh())]
    return nn.Sequential(*layers[:-1])


def orthogonalise(layers: nn.Sequential, output_gain: float) -> None:
    """Give the layers orthogonal weights and zero biases, as Stable-Baselines3 does."""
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
        for number in range(self.ROUNDS):
            nodes = self._round(number, nodes, _neighbours(nodes))
        return nodes

    def of_bits(self, matrices: Tensor) -> Tensor:
        """Return what `forward` does for matrices [batch, row, column] of 0 and 1, but far faster.

        Nodes with the same surroundings have the same state. A sparse matrix has few such kinds, each computed once.
        """
        kinds = matrices.long()
        states = self.embed(self.embed.weight.new_tensor([[-1.0], [1.0]]))
        for number in range(self.ROUNDS):
            surroundings, kinds = _distinct_surroundings(kinds, len(states))
            own, *neighbours = nn.functional.embedding(surroundings, states)
            states = self._round(number, own, torch.stack(neighbours))
        return nn.functional.embedding(kinds, states)

    def _round(self, number: int, nodes: Tensor, neighbours: Tensor) -> Tensor:
        heard = self.messages[number](torch.cat([nodes.expand_as(neighbours), neighbours], -1)).mean(0)
        return nodes + self.updates[number](torch.cat([nodes, heard], -1))


def _neighbours(nodes: Tensor) -> Tensor:
    return torch.stack([nodes.roll(step, axis) for step in (1, -1) for axis in (1, 2)])


def _distinct_surroundings(kinds: Tensor, count: int) -> tuple[Tensor, Tensor]:
    """Return the distinct surroundings [5, distinct], and which of them each node has.

    A surrounding is a node's kind, and those of its neighbours in rising order.

    The five are the digits of one key. There are at most 1,430 kinds before the third round, so it fits in 64 bits.
    """
    digits = [kinds, *_neighbours(kinds)]
    for low, high in ((1, 2), (3, 4), (1, 3), (2, 4), (2, 3)):  # torch.sort is slow for so many short lists
        digits[low], digits[high] = digits[low].minimum(digits[high]), digits[low].maximum(digits[high])
    keys = kinds
    for digit in digits[1:]:
        keys = keys * count + digit
    distinct, new_kinds = keys.unique(return_inverse=True)
    return torch.stack(torch.unravel_index(distinct, [count] * len(digits))), new_kinds
