"""From the planner's episodes to an update of RLlib's learner."""

import math
from collections.abc import Sequence

import gymnasium as gym
import numpy as np
import torch
from ray.rllib.core import DEFAULT_MODULE_ID
from ray.rllib.core.columns import Columns
from ray.rllib.core.rl_module.rl_module import RLModuleSpec
from ray.rllib.policy.sample_batch import MultiAgentBatch, SampleBatch

from zerocode.learning.algorithm import learning_config
from zerocode.learning.learner import TargetKlLearner
from zerocode.learning.masked import MaskedNetwork
from zerocode.learning.modules import MaskedModule
from zerocode.learning.planner import DRAWS, FIRST_DRAW, STEP_WIDTH
from zerocode.learning.planner_features import FEATURES
from zerocode.learning.planner_tasks import Scored
from zerocode.problem.spec import Spec
from zerocode.search.training import Training

_LARGEST_RETURN = 2.5  # in standard deviations; one heavy importance weight must not decide an update
_USUAL_STEPS = 100
_FEWEST_MINIBATCHES = 4


class PlannerModule(MaskedModule):
    def entropy(self, logits: torch.Tensor, observations: torch.Tensor) -> torch.Tensor:
        """Of the whole distribution, estimated from its draws."""
        as_drawn, shares = observations[:, FIRST_DRAW + FEATURES :: FEATURES + 1], logits.log_softmax(1)
        return -(shares.exp() * (as_drawn + shares + math.log(DRAWS))).sum(1)


def planner_learner(spec: Spec, training: Training, seed: int) -> TargetKlLearner:
    """RLlib's learner alone. Ray tasks sample for it, as each of RLlib's env runners takes seconds to load torch."""
    steps, draws = gym.spaces.Box(-np.inf, np.inf, (STEP_WIDTH,)), gym.spaces.Discrete[np.int64](DRAWS)
    config = (
        learning_config(spec, training, seed)
        .environment(observation_space=steps, action_space=draws)
        .learners(num_gpus_per_learner=0)
        .rl_module(rl_module_spec=RLModuleSpec(PlannerModule, model_config={"spec": spec, "training": training}))
        .training(train_batch_size_per_learner=training.minibatch, minibatch_size=training.minibatch)
    )
    torch.manual_seed(seed)
    return config.build_learner(spaces={DEFAULT_MODULE_ID: (steps, draws)})


def learn(learner: TargetKlLearner, groups: Sequence[Sequence[Scored]]) -> None:
    """One update. Episodes are compared within their group."""
    columns = _columns(groups, learner.network)
    steps = len(columns[Columns.ACTIONS])
    minibatches = max(round(steps / learner.config.minibatch_size), _FEWEST_MINIBATCHES)
    learner.update(
        batch=MultiAgentBatch({DEFAULT_MODULE_ID: SampleBatch(columns)}, steps),
        num_epochs=learner.config.num_epochs,
        minibatch_size=max(math.ceil(steps / minibatches), 2),
    )


def returns_of(group: Sequence[Scored]) -> np.ndarray:
    """Each episode's lead over the others. One that ends on no valid code counts as a poor one."""
    rewards = np.array([episode.reward for episode in group])
    poor = np.median(rewards) - max(rewards.std(), 0.1)
    rewards = np.where([episode.is_finished for episode in group], rewards, np.minimum(rewards, poor))
    leads = np.clip((rewards - rewards.mean()) / (rewards.std() + 1e-6), -_LARGEST_RETURN, _LARGEST_RETURN)
    # An episode's gradient grows as the root of its length, and a long code must not drown out a short one.
    return leads * math.sqrt(_USUAL_STEPS / np.mean([len(episode.steps) for episode in group]))


@torch.no_grad()
def _columns(groups: Sequence[Sequence[Scored]], network: MaskedNetwork) -> dict[str, torch.Tensor]:
    """In random order."""
    steps = [episode.steps for group in groups for episode in group]
    returns = np.repeat(np.concatenate([returns_of(group) for group in groups]), list(map(len, steps)))
    order = torch.randperm(len(returns))
    observations = torch.from_numpy(np.concatenate(steps)).index_select(0, order).float()
    targets = torch.from_numpy(returns).float()[order]
    return {
        Columns.OBS: observations,
        Columns.ACTIONS: torch.zeros(len(order), dtype=torch.long),
        Columns.ACTION_LOGP: torch.full((len(order),), -math.log(DRAWS)),
        Columns.ADVANTAGES: targets - network.values(observations),
        Columns.VALUE_TARGETS: targets,
    }
