"""The networks as RLlib RLModules with masked logits."""

from typing import Any

import torch
from ray.rllib.core.columns import Columns
from ray.rllib.core.rl_module.apis import ValueFunctionAPI
from ray.rllib.core.rl_module.torch import TorchRLModule

from zerocode.errors import InputError
from zerocode.methods.networks.base import sample_actions
from zerocode.methods.networks.registry import build_network
from zerocode.problem.observation import STEPS_PER_NAT, Plane
from zerocode.problem.spec import Spec
from zerocode.search.config import Training

_NETWORK_SETTINGS = ("policy", "policy_layers", "value_layers")
_VALUE_CHUNK_CELLS = 2**17  # in observations × actions, as in the minibatch of a GNN


class MaskedModule(TorchRLModule, ValueFunctionAPI):
    """An RLModule for the PCM environment, whose logits give every masked action the probability 0.

    `model_config["spec"]` is the environment's problem, as a Spec or as its keywords. Any other keys are settings of
    the network: "policy" (scorer, flat, gnn or gnn-mlp), "policy_layers" and "value_layers". It starts untrained.

    >>> from zerocode import PcmEnv
    >>> env = PcmEnv(n=4, k=2, max_degree=1, frame_errors=0)
    >>> spaces = {"observation_space": env.observation_space, "action_space": env.action_space}
    >>> module = MaskedModule(**spaces, model_config={"spec": env.problem})
    >>> output = module.forward_inference({"obs": torch.from_numpy(env.step(0)[0])[None]})
    >>> (output["action_dist_inputs"].softmax(1) > 0).int().tolist()
    [[0, 1, 1, 1, 0, 1, 1, 1]]
    """

    def setup(self) -> None:
        settings = dict(self.model_config)
        if not (given := settings.get("spec")):
            raise InputError('MaskedModule needs the problem; give model_config={"spec": Spec(n=..., k=...)}')
        spec = given if isinstance(given, Spec) else Spec(**given)
        named = {name: settings[name] for name in _NETWORK_SETTINGS if name in settings}
        self._spec = spec
        self.network = build_network(spec, settings.get("training") or Training(**named))
        if not self.inference_only:  # such a copy is given its weights
            self.network.initialise()

    def _forward(self, batch: dict[str, Any], **kwargs: Any) -> dict[str, Any]:
        return {Columns.ACTION_DIST_INPUTS: self.network.logits(self._planes(batch))}

    def compute_values(self, batch: dict[str, Any], embeddings: Any = None) -> torch.Tensor:
        """Return the critic's estimate for each observation of a batch."""
        return self.network.values(self._planes(batch))

    def _planes(self, batch: dict[str, Any]) -> torch.Tensor:
        """Return the observations as bytes [batch, plane, row, column], which undoes `as_vector`."""
        observations = batch[Columns.OBS]
        if observations.ndim > 2:
            return observations
        planes = observations.unflatten(1, (-1, *self._spec.family.action_shape)).clone()
        planes[:, Plane.FOUR_CYCLES :] *= STEPS_PER_NAT
        return planes.to(torch.uint8)


class LeanModule(MaskedModule):
    """The module that ZeroCode's own learner trains. It keeps less for each step than RLlib's stock loss needs."""

    def _planes(self, batch: dict[str, Any]) -> torch.Tensor:
        """Its observations always come in the form that its network reads."""
        return batch[Columns.OBS]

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
