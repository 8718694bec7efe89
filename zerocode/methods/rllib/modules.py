"""The networks as RLlib RLModules with masked logits."""

from typing import Any

import torch
from ray.rllib.core.columns import Columns
from ray.rllib.core.rl_module.apis import ValueFunctionAPI
from ray.rllib.core.rl_module.torch import TorchRLModule

from zerocode.methods.networks.base import sample_actions
from zerocode.methods.networks.registry import build_network

_VALUE_CHUNK_CELLS = 2**17  # in observations × actions, as in the minibatch of a GNN


class MaskedModule(TorchRLModule, ValueFunctionAPI):
    """A policy network as an RLModule. `model_config` holds the "spec" and the "training" settings."""

    def setup(self) -> None:
        self.network = build_network(self.model_config["spec"], self.model_config["training"])
        if not self.inference_only:  # such a copy is given its weights
            self.network.initialise()

    def _forward(self, batch: dict[str, Any], **kwargs: Any) -> dict[str, Any]:
        return {Columns.ACTION_DIST_INPUTS: self.network.logits(batch[Columns.OBS])}

    def _forward_exploration(self, batch: dict[str, Any], **kwargs: Any) -> dict[str, Any]:
        # Returning the logits would make RLlib store a float for every action of every step.
        with torch.no_grad():
            logits = self.network.logits(batch[Columns.OBS])
            actions = self.sample(logits)
            log_probabilities = self.log_probability(logits, actions)
        return {Columns.ACTIONS: actions, Columns.ACTION_LOGP: log_probabilities}

    def sample(self, logits: torch.Tensor) -> torch.Tensor:
        """Return an action for each row of logits."""
        return sample_actions(logits)

    def log_probability(self, logits: torch.Tensor, actions: torch.Tensor) -> torch.Tensor:
        """Return the log-probability of each action."""
        return logits.log_softmax(1).gather(1, actions.long()[:, None]).squeeze(1)

    def entropy(self, logits: torch.Tensor, observations: torch.Tensor) -> torch.Tensor:
        """Return the entropy of each row's distribution."""
        log_policy = logits.log_softmax(1)
        # The floor changes nothing visible, and spares exp its slow path for masked actions.
        return -(log_policy.clamp(min=-60).exp() * log_policy).sum(1)

    @torch.no_grad()
    def compute_values(self, batch: dict[str, Any], embeddings: Any = None) -> torch.Tensor:
        """Return the values of a whole batch, for its advantages. They are computed in chunks, to bound the memory."""
        observations = batch[Columns.OBS]
        chunks = observations.split(max(_VALUE_CHUNK_CELLS // observations[0, 0].numel(), 1))
        return torch.cat([self.network.values(chunk) for chunk in chunks])
