"""What every policy network does: map observations [batch, plane, row, column] to masked logits and values."""

import numpy as np
import torch
from torch import Tensor, nn

from zerocode.problem.observation import Plane

MASKED_LOGIT = -1e9  # finite: the policy also runs on the last observation, where all is masked


class MaskedNetwork(nn.Module):
    def logits(self, observations: Tensor) -> Tensor:
        """[batch, action], with forbidden actions at probability 0."""
        forbidden = observations[:, Plane.ALLOWED].flatten(1) == 0
        return self.scores(observations).masked_fill(forbidden, MASKED_LOGIT)

    def weights(self) -> dict[str, np.ndarray]:
        return {name: values.cpu().numpy().copy() for name, values in self.state_dict().items()}

    def load(self, weights: dict[str, np.ndarray]) -> None:
        self.load_state_dict({name: fitted(weights[name], like) for name, like in self.state_dict().items()})

    def initialise(self) -> None:
        """Set the first weights. It takes seconds for a large network, so loading a policy skips it."""
        raise NotImplementedError

    def scores(self, observations: Tensor) -> Tensor:
        raise NotImplementedError

    def values(self, observations: Tensor) -> Tensor:
        raise NotImplementedError


def fitted(values: np.ndarray, like: Tensor) -> Tensor:
    """A stored array as a tensor. A first layer that lacks later inputs gets zeros for them."""
    tensor = torch.from_numpy(values)
    return nn.functional.pad(tensor, (0, like.shape[1] - tensor.shape[1])) if tensor.ndim == 2 else tensor
