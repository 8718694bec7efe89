"""The interface of a policy network, and sampling from its logits."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
import torch
from torch import Tensor, nn

from zerocode import migrations
from zerocode.problem.observation import Plane

MASKED_LOGIT = -1e9  # It is finite, since the policy also runs on the last observation, where all is masked.


class MaskedNetwork(nn.Module):
    """It maps observations [batch, plane, row, column] to masked logits and to values."""

    def logits(self, observations: Tensor) -> Tensor:
        """Return the logits [batch, action], in which forbidden actions have probability 0."""
        forbidden = observations[:, Plane.ALLOWED].flatten(1) == 0
        return self.scores(observations).masked_fill(forbidden, MASKED_LOGIT)

    def weights(self) -> dict[str, np.ndarray]:
        """Return a copy of the weights, which can be stored without torch."""
        return {name: values.cpu().numpy().copy() for name, values in self.state_dict().items()}

    def load(self, weights: dict[str, np.ndarray]) -> None:
        """Take over weights that `weights` returned."""
        fitted = {name: migrations.layer_weights(weights[name], own.shape) for name, own in self.state_dict().items()}
        self.load_state_dict({name: torch.from_numpy(values) for name, values in fitted.items()})

    def initialise(self) -> None:
        """Set the first weights. It takes seconds for a large network, so loading a policy skips it."""
        raise NotImplementedError

    def scores(self, observations: Tensor) -> Tensor:
        """Return the logits [batch, action] before masking."""
        raise NotImplementedError

    def values(self, observations: Tensor) -> Tensor:
        """Return the critic's estimates [batch]."""
        raise NotImplementedError


def sample_actions(logits: Tensor, generator: torch.Generator | None = None) -> Tensor:
    """Return one action per row. Inverting the cumulative sum takes one random number per row, not one per action.

    The numbers are drawn on the CPU, so that a seed gives the same ones on any device.
    """
    cumulative = logits.softmax(1).cumsum(1)
    draws = 1 - torch.rand(len(logits), 1, generator=generator).to(logits.device)
    return torch.searchsorted(cumulative, draws * cumulative[:, -1:]).squeeze(1)


@contextmanager
def torch_threads(cores: int) -> Iterator[None]:
    """Limit torch to so many threads."""
    before = torch.get_num_threads()
    torch.set_num_threads(min(cores, before))
    try:
        yield
    finally:
        torch.set_num_threads(before)
