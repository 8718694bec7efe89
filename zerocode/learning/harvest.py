"""From a trained policy to a library: roll it out, add the best matrices of training, race and measure."""

import math
from dataclasses import replace
from itertools import pairwise

import numpy as np

from zerocode.construction.candidates import Candidates
from zerocode.construction.clock import Clock
from zerocode.construction.draft import Draft
from zerocode.construction.library import Library, build_library
from zerocode.construction.scoring import Effort, Noise, score
from zerocode.errors import InputError
from zerocode.learning.policy import Policy
from zerocode.simulation.workers import Workers

_TEMPERATURES = (0.5, 0.25, 0.5, 1.0)  # exploring less than in training gives better codes
_EPISODES_AT_ONCE = 8
_ROUNDS_WITHOUT_CLOCK, _MOST_ROUNDS = 2, 64


def harvest(
    policy: Policy,
    candidates: Candidates,
    seed: tuple[int, int],
    workers: Workers,
    clock: Clock,
    earlier: Library | None,
) -> Library:
    """`candidates` must have been scored at the policy's backoff."""
    spec = policy.spec
    best_episode, most_edges = _roll_out(policy, candidates, seed, workers, clock.part(0.25))
    ranked = [draft for draft, _ in candidates.ranked()]
    if not ranked:
        raise InputError("the policy built no full-rank matrix; train for longer or relax the constraints")
    ranked = [draft for draft in ranked if draft.edges <= max(most_edges, ranked[0].edges)]
    library = build_library(spec, ranked, seed, policy.focus.backoff_db, workers, clock, earlier)
    states = [np.zeros(spec.action_shape, np.uint8), *(draft.first_rows for draft in best_episode)]
    return replace(library, growth=tuple(int((after - before).argmax()) for before, after in pairwise(states)))


def _roll_out(
    policy: Policy, candidates: Candidates, seed: tuple[int, int], workers: Workers, clock: Clock
) -> tuple[list[Draft], int]:
    """Offer every valid matrix of some rollouts. Returns the best rollout and the most edges reached."""
    spec = policy.spec
    best_reward, best_episode, most_edges = -math.inf, [], 0
    effort = Effort(500, 200_000, importance=True)
    for round_number in range(_MOST_ROUNDS if clock.limited else _ROUNDS_WITHOUT_CLOCK):
        if round_number and not clock.remaining:
            break
        noise = (*seed, Noise.ROLLOUT, round_number)
        # A long code's episodes are slow, and have many steps to score.
        count = _EPISODES_AT_ONCE if math.prod(spec.action_shape) <= 2048 else 1
        episodes = policy.roll_out(count, noise, _TEMPERATURES[round_number % len(_TEMPERATURES)])
        valid = [(draft, episode) for episode in episodes for draft in episode if draft.is_valid()]
        drafts = [draft for draft, _ in valid]
        scores = score(
            spec,
            drafts,
            [(*noise, at) for at in range(len(drafts))],
            effort.within(max(clock.remaining, 1), len(drafts), workers),
            workers,
            spec.ebn0_db - policy.focus.backoff_db,
        )
        candidates.offer(drafts, [reward for reward, _ in scores])
        for (draft, episode), (reward, _) in zip(valid, scores, strict=True):
            most_edges = max(most_edges, draft.edges)
            if reward > best_reward:
                best_reward, best_episode = reward, episode
    return best_episode, most_edges
