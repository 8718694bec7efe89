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

from zerocode.methods.networks.base import MaskedNetwork
from zerocode.methods.planner.episodes import DRAWS, FIRST_DRAW, STEP_WIDTH
from zerocode.methods.planner.features import FEATURES
from zerocode.methods.planner.tasks import ScoredEpisode
from zerocode.methods.rllib.algorithm import learning_config
from zerocode.methods.rllib.learner import TargetKlLearner
from zerocode.methods.rllib.modules import LeanModule
from zerocode.problem.spec import Spec
from zerocode.search.config import Training

_LARGEST_RETURN = 2.5  # in standard deviations; one heavy importance weight must not decide an update
_USUAL_STEPS = 100  # Returns are scaled as if every episode had this length.
_FEWEST_MINIBATCHES = 4  # A small code's batch still gives several gradient steps.


class PlannerModule(LeanModule):
    """The planner's network as an RLModule, whose actions are the recorded draws of a step."""

    def entropy(self, logits: torch.Tensor, observations: torch.Tensor) -> torch.Tensor:
        """Return the entropy of the whole distribution, as estimated from its draws."""
        as_drawn, shares = observations[:, FIRST_DRAW + FEATURES :: FEATURES + 1], logits.log_softmax(1)
        return -(shares.exp() * (as_drawn + shares + math.log(DRAWS))).sum(1)


def planner_learner(spec: Spec, training: Training, seed: int) -> TargetKlLearner:
    """Return RLlib's learner alone. Ray tasks sample for it, as each env runner would take seconds to load torch."""
    steps, draws = gym.spaces.Box(-np.inf, np.inf, (STEP_WIDTH,)), gym.spaces.Discrete[np.int64](DRAWS)
    config = (
        learning_config(spec, training, seed)
        .environment(observation_space=steps, action_space=draws)
        .rl_module(rl_module_spec=RLModuleSpec(PlannerModule, model_config={"spec": spec, "training": training}))
        .training(train_batch_size_per_learner=training.minibatch, minibatch_size=training.minibatch)
    )
    torch.manual_seed(seed)
    return config.build_learner(spaces={DEFAULT_MODULE_ID: (steps, draws)})


def learn(learner: TargetKlLearner, groups: Sequence[Sequence[ScoredEpisode]]) -> None:
    """Make one update. Each episode is compared with the others of its group."""
    columns = _columns(groups, learner.network)
    steps = len(columns[Columns.ACTIONS])
    minibatches = max(round(steps / learner.config.minibatch_size), _FEWEST_MINIBATCHES)
    learner.update(
        batch=MultiAgentBatch({DEFAULT_MODULE_ID: SampleBatch(columns)}, steps),
        num_epochs=learner.config.num_epochs,
        minibatch_size=max(math.ceil(steps / minibatches), 2),
    )


def returns_of(group: Sequence[ScoredEpisode]) -> np.ndarray:
    """Return each episode's margin over the others. One that ends on no valid code counts as a poor one."""
    rewards = np.array([episode.score.reward for episode in group])
    poor = np.median(rewards) - max(rewards.std(), 0.1)
    rewards = np.where([episode.is_finished for episode in group], rewards, np.minimum(rewards, poor))
    margins = np.clip((rewards - rewards.mean()) / (rewards.std() + 1e-6), -_LARGEST_RETURN, _LARGEST_RETURN)
    # An episode's gradient grows as the root of its length, and a long code must not drown out a short one.
    return margins * math.sqrt(_USUAL_STEPS / np.mean([len(episode.steps) for episode in group]))


@torch.no_grad()
def _columns(groups: Sequence[Sequence[ScoredEpisode]], network: MaskedNetwork) -> dict[str, torch.Tensor]:
    """Return the training batch, with its steps in random order."""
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
