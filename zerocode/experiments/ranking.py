"""The figure by which a scheduler compares trials.

A trial's own rewards will not do: a good trial adds noise to keep its errors countable, and its rewards fall.
"""

from statistics import fmean

import numpy as np

from zerocode.problem.families.registry import family_of
from zerocode.problem.reward import Effort, score
from zerocode.problem.spec import Spec
from zerocode.search.base import Search
from zerocode.search.scoring import AFFORDABLE_FRAMES_PER_ERROR, Noise, affordable_backoff

_TYPICAL_DRAFTS = 4
_DRAFTS = 16  # as many as an update has episodes, and a twelfth of the matrices that it scores
_ERRORS = 500
# Trained codes are better than the typical ones that set the level, so they get more frames.
_EFFORT = Effort(_ERRORS, 4 * AFFORDABLE_FRAMES_PER_ERROR * _ERRORS, importance=True)


def common_level(spec: Spec) -> float:
    """The Eb/N0 in dB nearest the design point at which the errors of a sensible code are cheap to count."""
    family, generator = family_of(spec), np.random.default_rng(0)
    drafts = [family.plausible_draft(family.masks(), generator) for _ in range(_TYPICAL_DRAFTS)]
    return spec.ebn0_db - max(affordable_backoff(spec, draft, (0, Noise.RANKING)) for draft in drafts)


def reward_at(search: Search, ebn0_db: float) -> float:
    """The mean reward of the last update's leading drafts, on noise that did not choose them."""
    drafts = search.latest[:_DRAFTS]
    seeds = [(search.plan.seed, len(search.history), Noise.RANKING, at) for at in range(len(drafts))]
    return fmean(each.reward for each in score(search.spec, drafts, seeds, _EFFORT, search.workers, ebn0_db))
