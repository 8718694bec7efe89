"""Rollouts of the networks that score the whole grid of actions."""

import math
from dataclasses import replace
from itertools import pairwise

import numpy as np
import torch

from zerocode.methods.networks.base import sample_actions, torch_threads
from zerocode.methods.networks.registry import build_network
from zerocode.methods.policy import PAST_THE_PEAK, Policy
from zerocode.methods.rllib.environment import PcmEnv
from zerocode.problem.design import Draft
from zerocode.problem.masks import is_finished
from zerocode.workers.clock import count_work

_TEMPERATURES = (0.5, 0.3, 0.7, 1.0)  # Exploring less than in training gives better codes.
_WORK_PER_STEP = 3e5  # A step of an episode takes about as long as so many edge updates.
_EPISODES_AT_ONCE, _MOST_ACTIONS_FOR_THAT = 8, 2048  # a long code's episodes are slow, and have many steps to score


def grid_round(policy: Policy, seed: tuple[int, ...], done: int) -> list[tuple[Draft, list[int]]]:
    """Return every draft of a few episodes, each with all of its episode's actions.

    `done` counts the earlier rounds.
    """
    count = _EPISODES_AT_ONCE if math.prod(policy.spec.family.action_shape) <= _MOST_ACTIONS_FOR_THAT else 1
    grown = []
    for episode in roll_out(policy, count, seed, _TEMPERATURES[done % len(_TEMPERATURES)]):
        states = [np.zeros(policy.spec.family.action_shape, np.uint8), *(draft.base_matrix for draft in episode)]
        actions = [action for before, after in pairwise(states) for action in np.flatnonzero(after > before).tolist()]
        grown += [(draft, actions) for draft in episode]
    return grown


def roll_out(policy: Policy, episodes: int, seed: tuple[int, ...], temperature: float = 1.0) -> list[list[Draft]]:
    """Return the drafts after each step of some episodes."""
    network = build_network(policy.spec, policy.training)
    network.load(policy.weights)
    generator = torch.Generator().manual_seed(int(np.random.SeedSequence(seed).generate_state(1)[0]))
    envs = [
        PcmEnv(policy.spec, frame_errors=0, planes=True, features=not policy.training.has_large_network)
        for _ in range(episodes)
    ]
    enough = policy.peak_steps * PAST_THE_PEAK
    running = {at: env.reset()[0] for at, env in enumerate(envs)}
    drafts: list[list[Draft]] = [[] for _ in envs]
    while running:
        count_work(_WORK_PER_STEP * len(running))
        with torch.no_grad(), torch_threads(1):
            logits = network.logits(torch.from_numpy(np.stack(list(running.values()))))
        for at, action in zip(list(running), sample_actions(logits / temperature, generator).tolist(), strict=True):
            running[at], _, terminated, truncated, _ = envs[at].step(action)
            drafts[at].append(replace(envs[at].rules.draft))  # without its caches
            is_past = len(drafts[at]) > enough and is_finished(drafts[at][-1], envs[at].rules.masks)
            if terminated or truncated or is_past:
                del running[at]
    return drafts
