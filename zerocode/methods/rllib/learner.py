"""RLlib's PPO learner with the loss and the target-KL stop of Stable-Baselines3, which the paper used."""

from collections.abc import Callable, Iterator
from itertools import takewhile
from typing import Any

import torch
from ray.rllib.algorithms.ppo.torch.ppo_torch_learner import PPOTorchLearner
from ray.rllib.connectors.connector_v2 import ConnectorV2
from ray.rllib.core import DEFAULT_MODULE_ID
from ray.rllib.core.columns import Columns

from zerocode.methods.networks.base import MaskedNetwork

_KL_TOLERANCE = 1.5  # times the target, as in Stable-Baselines3
_TRAINED_COLUMNS = (
    Columns.OBS,
    Columns.ACTIONS,
    Columns.ACTION_LOGP,
    Columns.ADVANTAGES,
    Columns.VALUE_TARGETS,
)


class ShuffleSteps(ConnectorV2):
    """A connector that keeps at most `limit` real steps, in random order.

    RLlib pads each episode with a step that has no action, and shuffles only after the first epoch.
    """

    def __init__(self, limit: int | None) -> None:
        super().__init__()
        self._limit = limit

    def __call__(self, *, batch: dict[str, Any], **kwargs: Any) -> dict[str, Any]:
        for module_id, columns in batch.items():
            real = columns[Columns.LOSS_MASK].nonzero().squeeze(1)
            kept = real[torch.randperm(len(real))[: self._limit]]
            batch[module_id] = {name: columns[name][kept] for name in _TRAINED_COLUMNS}
        return batch


class TargetKlLearner(PPOTorchLearner):
    """A PPO learner that ends an update at a target KL divergence. `last_update` describes the latest one.

    Its `learner_config_dict` holds "target_kl" and "max_steps".
    """

    @property
    def network(self) -> MaskedNetwork:
        return self.module[DEFAULT_MODULE_ID].network

    def build(self) -> None:
        super().build()
        self._learner_connector.append(ShuffleSteps(self.config.learner_config_dict["max_steps"]))
        self.must_stop: Callable[[], bool] = lambda: False

    def configure_optimizers_for_module(self, module_id: str, config: Any = None) -> None:
        parameters = list(self.get_parameters(self.module[module_id]))
        self.adam = torch.optim.Adam(parameters, eps=1e-5, fused=True)
        self.register_optimizer(
            module_id=module_id, optimizer=self.adam, params=parameters, lr_or_lr_schedule=config.lr
        )

    def before_gradient_based_update(self, *, timesteps: dict[str, Any]) -> None:
        super().before_gradient_based_update(timesteps=timesteps)
        self.past_target = False
        self.last_update = {"kl": 0.0, "entropy": 0.0, "gradient_steps": 0}

    def compute_loss_for_module(
        self, *, module_id: str, config: Any, batch: dict[str, Any], fwd_out: dict[str, Any]
    ) -> torch.Tensor:
        module, logits = self.module[module_id].unwrapped(), fwd_out[Columns.ACTION_DIST_INPUTS]
        log_ratio = module.log_probability(logits, batch[Columns.ACTIONS]) - batch[Columns.ACTION_LOGP]
        ratio = log_ratio.exp()
        advantages = batch[Columns.ADVANTAGES]
        advantages = (advantages - advantages.mean()) / (advantages.std() + 1e-8)
        clipped = ratio.clamp(1 - config.clip_param, 1 + config.clip_param)
        gain = torch.min(ratio * advantages, clipped * advantages).mean()
        values = module.network.values(batch[Columns.OBS])
        value_loss = torch.nn.functional.mse_loss(values, batch[Columns.VALUE_TARGETS])
        entropy = module.entropy(logits if config.entropy_coeff else logits.detach(), batch[Columns.OBS]).mean()

        kl = (ratio - 1 - log_ratio).mean().item()
        self.past_target = kl > _KL_TOLERANCE * config.learner_config_dict["target_kl"]
        self.last_update |= {"kl": kl, "entropy": entropy.item()}
        return config.vf_loss_coeff * value_loss - gain - config.entropy_coeff * entropy

    def apply_gradients(self, gradients_dict: dict[Any, Any]) -> None:
        if not self.past_target:
            super().apply_gradients(gradients_dict)
            self.last_update["gradient_steps"] += 1

    def _create_iterator_if_necessary(self, **kwargs: Any) -> Iterator[Any] | None:
        """RLlib has no public way to end an update early; a test pins this override."""
        minibatches = super()._create_iterator_if_necessary(**kwargs)
        return minibatches and takewhile(lambda _: not (self.past_target or self.must_stop()), minibatches)
