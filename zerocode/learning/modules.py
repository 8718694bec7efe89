"""The networks as RLlib RLModules with masked logits."""

from typing import Any

import torch
from ray.rllib.core.columns import Columns
from ray.rllib.core.rl_module.apis import ValueFunctionAPI
from ray.rllib.core.rl_module.torch import TorchRLModule

from zerocode.learning.networks import EdgeScorer, FlatNetwork, MaskedNetwork, sample_actions

_VALUE_CHUNK = 512


class MaskedModule(TorchRLModule, ValueFunctionAPI):
    """`model_config` holds the "spec" and the "training" settings."""

    network_class: type[MaskedNetwork]

    def setup(self) -> None:
        self.network = self.network_class(self.model_config["spec"], self.model_config["training"])
        if not self.inference_only:  # such a copy is given its weights
            self.network.initialise()

    def _forward(self, batch: dict[str, Any], **kwargs: Any) -> dict[str, Any]:
        return {Columns.ACTION_DIST_INPUTS: self.network.logits(batch[Columns.OBS])}

    def _forward_exploration(self, batch: dict[str, Any], **kwargs: Any) -> dict[str, Any]:
        # Returning the logits would make RLlib store a float for every action of every step.
        with torch.no_grad():
            logits = self.network.logits(batch[Columns.OBS])
            actions = sample_actions(logits)
            log_probabilities = logits.log_softmax(1).gather(1, actions[:, None]).squeeze(1)
        return {Columns.ACTIONS: actions, Columns.ACTION_LOGP: log_probabilities}

    def compute_values(self, batch: dict[str, Any], embeddings: Any = None) -> torch.Tensor:
        return torch.cat([self.network.values(chunk) for chunk in batch[Columns.OBS].split(_VALUE_CHUNK)])


class EdgeScorerModule(MaskedModule):
    network_class = EdgeScorer


class FlatModule(MaskedModule):
    network_class = FlatNetwork


MODULES = {"scorer": EdgeScorerModule, "flat": FlatModule}
