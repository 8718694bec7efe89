"""DDPG on a starting matrix with a lattice GNN (Tian et al., 2025).

The actor gives every entry a number from 0 to 1, and all entries above a threshold flip at once.
"""

import copy
from collections import deque
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import torch
from scipy.special import logit, ndtri
from torch import Tensor, nn

from zerocode.methods.baselines.base import Baseline
from zerocode.methods.baselines.peg import classical_start
from zerocode.methods.networks.base import torch_threads
from zerocode.methods.networks.layers import LatticeGnn
from zerocode.problem.design import Draft
from zerocode.problem.moves import flipped
from zerocode.search.config import SearchConfig
from zerocode.workers.base import Workers

_THRESHOLD, _FIRST_ACTION = 0.3, 0.1
_FIRST_FLIPS, _MOST_FLIPS = 2, 32  # in a step
# The next three lines are sized so that an update takes a few seconds on two cores.
_EPISODES, _EPISODE_STEPS = 8, 25
_GAMMA, _TARGET_RATE, _ACTOR_RATE, _CRITIC_RATE = 0.9, 0.02, 1e-4, 1e-3
_GRADIENT_STEPS, _BATCH_CELLS, _REMEMBERED_CELLS = 6, 2**13, 2**23
_INVALID_PENALTY = 1.0  # in reward, which is far more than any one step gains
_THRESHOLD_WIDTH = 0.02  # well under the noise: the critic sees nearly the flips that were made, and has a gradient
_FLIP_WEIGHT = 0.1  # one flip changes the reward by a few hundredths


class _Agent(nn.Module):
    """The actor and the critic."""

    def __init__(self) -> None:
        super().__init__()
        last = nn.Linear(LatticeGnn.WIDTH, 1)
        nn.init.uniform_(last.weight, -3e-3, 3e-3)
        nn.init.constant_(last.bias, float(logit(_FIRST_ACTION)))
        self.actor = nn.Sequential(LatticeGnn(1), last, nn.Sigmoid())
        self.critic = nn.Sequential(LatticeGnn(2), nn.Linear(LatticeGnn.WIDTH, 1))
        for weights in self.critic[-1].parameters():
            nn.init.zeros_(weights)  # Adam would follow a random critic at full speed

    def act(self, states: Tensor) -> Tensor:
        return self.actor(states[..., None]).squeeze(-1)

    def value(self, states: Tensor, actions: Tensor) -> Tensor:
        """Return the mean worth of all entries, and that of each which flips.

        From the raw actions a critic would have to learn the threshold, which takes more updates than a CPU affords.
        """
        flips = torch.sigmoid((actions - _THRESHOLD) / _THRESHOLD_WIDTH)
        worths = self.critic(torch.stack([states, flips], -1)).squeeze(-1)
        return worths.mean((1, 2)) + _FLIP_WEIGHT * (worths * flips).sum((1, 2))


class Ddpg(Baseline):
    """DDPG with a replay memory. A resume keeps the networks, and fills a new memory."""

    def __init__(self, config: SearchConfig, workers: Workers) -> None:
        super().__init__(config, workers)
        self._start = config.start_draft or classical_start(self.spec, np.random.default_rng(config.seed))
        torch.manual_seed(config.seed)
        self._agent = _Agent()
        self._target = copy.deepcopy(self._agent).requires_grad_(False)
        self._actor_optimiser = torch.optim.Adam(self._agent.actor.parameters(), _ACTOR_RATE, fused=True)
        self._critic_optimiser = torch.optim.Adam(self._agent.critic.parameters(), _CRITIC_RATE, fused=True)
        self._cells = self._start.base_matrix.size
        self._batch = int(np.clip(_BATCH_CELLS // self._cells, 2, 32))
        self._memory: deque[tuple[np.ndarray, ...]] = deque(maxlen=_REMEMBERED_CELLS // self._cells)

    def advance(self, generator: np.random.Generator, errors: int) -> tuple[Sequence[Draft], np.ndarray]:
        with torch_threads(self.workers.count):
            steps = self._explore(generator)
            drafts = [after for _, _, after in steps]
            start_reward, *scores = self.score([self._start, *drafts], self.config.training.frame_errors)
            penalties = _INVALID_PENALTY * np.array([not self.candidates.admits(draft) for draft in drafts])
            levels = (scores - penalties).reshape(_EPISODE_STEPS, _EPISODES)
            gains = np.diff(levels, axis=0, prepend=start_reward).ravel()
            for (before, action, after), gain in zip(steps, gains, strict=True):
                self._memory.append((before.base_matrix, action, np.array(gain), after.base_matrix))
            for _ in range(_GRADIENT_STEPS):
                self._learn(generator)
        self.state = {name: values.numpy() for name, values in self._agent.state_dict().items()}
        by_episode = np.reshape(scores, (_EPISODE_STEPS, _EPISODES))
        return [drafts[step * _EPISODES + at] for at, step in enumerate(by_episode.argmax(0))], by_episode.max(0)

    def restore(self, folder: Path) -> None:
        super().restore(folder)
        for agent in (self._agent, self._target) if self.state else ():
            agent.load_state_dict({name: torch.from_numpy(values) for name, values in self.state.items()})

    def _explore(self, generator: np.random.Generator) -> list[tuple[Draft, np.ndarray, Draft]]:
        """Return (before, action, after) for every step. The noise makes an untrained actor flip about two entries."""
        spread = (_THRESHOLD - _FIRST_ACTION) / ndtri(1 - min(_FIRST_FLIPS / self._cells, 0.25))
        drafts, steps = [self._start] * _EPISODES, []
        for _ in range(_EPISODE_STEPS):
            with torch.no_grad():
                wishes = self._agent.act(torch.from_numpy(np.stack([each.base_matrix for each in drafts])).float())
            actions = np.clip(wishes.numpy() + generator.normal(0, spread, wishes.shape), 0, 1).astype(np.float32)
            for at, action in enumerate(actions):
                chosen = np.argsort(-action.ravel())[: min((action > _THRESHOLD).sum(), _MOST_FLIPS)]
                after = flipped(drafts[at], chosen, self.masks, self.family.positions.free)
                steps.append((drafts[at], action, after))
                drafts[at] = after
        return steps

    def _learn(self, generator: np.random.Generator) -> None:
        batch = [self._memory[at] for at in generator.integers(len(self._memory), size=self._batch)]
        states, actions, rewards, following = (
            torch.from_numpy(np.stack(column)).float() for column in zip(*batch, strict=True)
        )
        agent, target = self._agent, self._target
        wanted = rewards + _GAMMA * target.value(following, target.act(following))
        _descend(self._critic_optimiser, nn.functional.mse_loss(agent.value(states, actions), wanted))
        _descend(self._actor_optimiser, -agent.value(states, agent.act(states)).mean())
        for slow, fast in zip(target.parameters(), agent.parameters(), strict=True):
            slow.lerp_(fast.detach(), _TARGET_RATE)


def _descend(optimiser: torch.optim.Optimizer, loss: Tensor) -> None:
    optimiser.zero_grad()
    loss.backward(inputs=optimiser.param_groups[0]["params"])
    optimiser.step()
