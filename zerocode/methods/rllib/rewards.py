"""Which steps of an episode are scored, and how the scores of a batch become PPO's rewards."""

import math
from collections.abc import Sequence

import numpy as np

_WINDOW = (0.88, 1.08)  # around the peak, as shares of its episode length; the error rate is nearly flat within it
_SCORED_IN_WINDOW, _SCORED_EARLIER = 8, 4  # A dozen scores per episode cost about as much as sampling it.
_EARLY_WEIGHT = 0.05  # This is enough to keep the sparse matrices valid and good, without spoiling the peak.


def last_step(peak_steps: float) -> int:
    """Return the step at which an episode ends, which is the end of the window around the peak."""
    return math.ceil(peak_steps * _WINDOW[1] + 0.5)


def scored_steps(first_valid: int, peak_steps: float, generator: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Return a few steps from the first that can give a valid matrix, and more steps around the peak."""
    window_start = max(1, math.floor(peak_steps * _WINDOW[0]))
    return (
        spread(np.arange(first_valid, window_start), _SCORED_EARLIER, generator),
        spread(np.arange(window_start, last_step(peak_steps) + 1), _SCORED_IN_WINDOW, generator),
    )


def spread(steps: np.ndarray, count: int, generator: np.random.Generator) -> np.ndarray:
    """Return one random step from each of `count` equal stretches."""
    return np.array([generator.choice(part) for part in np.array_split(steps, count) if len(part)], int)


def relative(scores: np.ndarray, early: int) -> np.ndarray:
    """Return rewards for scores [episode, scored step], of which the first `early` steps lie before the window.

    A reward is the score less the batch's mean at that step. The returns have unit variance, so that the critic sees
    the same scale all through training.
    """
    in_window = scores.shape[1] - early
    weights = np.array([_EARLY_WEIGHT / _SCORED_EARLIER] * early + [1 / in_window] * in_window)
    rewards = (scores - scores.mean(axis=0)) * weights
    return rewards / (rewards.sum(axis=1).std() + 1e-6)


def shaped(rewards: Sequence[np.ndarray], gamma: float) -> list[np.ndarray]:
    """Return the episodes' rewards, less what a critic could know without learning.

    This is potential shaping (Ng et al., 1999). It takes away the batch's mean at each step, and a matrix's margin over
    that, as if it lasted to the episode's end.
    The returns change only by a baseline, so the best policy stays the same.
    """
    table = np.full((len(rewards), max(map(len, rewards))), np.nan)
    for row, episode in zip(table, rewards, strict=True):
        row[: len(episode)] = episode
    margins = table - np.nanmean(table, axis=0)
    steps_to_come = np.cumsum(gamma ** np.arange(table.shape[1]))  # discounted, with 1, 2, ... steps left
    return [
        np.diff(margin[: len(episode)], prepend=0) * steps_to_come[: len(episode)][::-1]
        for margin, episode in zip(margins, rewards, strict=True)
    ]
