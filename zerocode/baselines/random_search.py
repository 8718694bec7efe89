"""The paper's learning-free reference: add edges at random until the matrix is valid."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from zerocode.baselines.rival import Rival
from zerocode.problem.draft import Draft
from zerocode.problem.families.registry import family_of
from zerocode.problem.masks import Mask, allowed_actions, is_finished
from zerocode.problem.spec import Spec

_CIRCULANTS_AN_UPDATE = 1024


class RandomSearch(Rival):
    def advance(self, generator: np.random.Generator, errors: int) -> tuple[Sequence[Draft], np.ndarray]:
        seeds = generator.integers(2**62, size=max(_CIRCULANTS_AN_UPDATE * self.spec.lift // self.spec.columns, 8))
        drafts = self.workers.map(partial(random_matrix, self.spec, self.masks), seeds.tolist())
        return drafts, self.score(drafts, self.plan.training.frame_errors)  # they differ widely, so precision is wasted


def random_matrix(spec: Spec, masks: Sequence[Mask], seed: int) -> Draft:
    """It is unfinished only if the masks ran out first."""
    draft, generator = family_of(spec).start(), np.random.default_rng(seed)
    while not is_finished(draft, masks) and len(allowed := np.flatnonzero(allowed_actions(draft, masks))):
        draft = draft.with_action(allowed[generator.integers(len(allowed))])
    return replace(draft)  # without its caches, which would travel between workers
