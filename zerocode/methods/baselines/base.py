"""What the baselines that need no RLlib share, and the simplest of them, random search."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from zerocode.evaluation.evaluator import PRECISE, ROUGH, Noise, Seed
from zerocode.problem.design import Draft
from zerocode.problem.families.base import Family
from zerocode.problem.masks import allowed_actions, is_finished
from zerocode.search.base import Search
from zerocode.search.config import SearchConfig
from zerocode.workers.base import Workers
from zerocode.workers.clock import Clock

# Scores grow more precise as the differences between good matrices shrink: twice after so many updates, up to a limit.
_UPDATES_TO_DOUBLE, _MOST_GROWTH = 60, 64
_LEAST_SECONDS = 0.2  # An update's scores get this long even if the time has run out, or their ranks are chance.
_BLOCK_COLUMNS_PER_UPDATE, _FEWEST_PER_UPDATE = 1024, 8  # An update of random search then takes under a second.


class Baseline(Search):
    """A subclass writes `advance`, and keeps in `state` what a resume needs. A step is one matrix scored.

    Its scores are as precise as those of the family's default policy, so that the two can be compared.
    """

    def __init__(self, config: SearchConfig, workers: Workers) -> None:
        super().__init__(config, workers, ROUGH if config.spec.family.scorer == "edges" else PRECISE)
        self.masks = self.family.masks()
        self.state: dict[str, np.ndarray] = {}
        self._clock = Clock()

    def advance(self, generator: np.random.Generator, errors: int) -> tuple[Sequence[Draft], np.ndarray]:
        """Make one update with about `errors` frame errors per score, and return its best drafts and their rewards."""
        raise NotImplementedError

    def leaders(self) -> list[Draft]:
        """Return the method's own choice, which is sure of a place in the final selection."""
        return []

    def drafts_in(self, name: str) -> list[Draft]:
        """Return the drafts whose stacked base matrices `state` holds under a name."""
        return [self.family.draft(base_matrix) for base_matrix in self.state.get(name, ())]

    def update(self, progress: float = 0.0, seconds: float = math.inf) -> bool:
        self._clock, generator = Clock(seconds), np.random.default_rng((self.config.seed, len(self.history)))
        growth = min(1 + len(self.history) / _UPDATES_TO_DOUBLE, _MOST_GROWTH)
        drafts, rewards = self.advance(generator, round(self.config.training.frame_errors * growth))
        self.record_update(drafts, rewards, drafts[int(rewards.argmax())].edges, self.evaluator.reward_db)
        return True

    def score(self, drafts: Sequence[Draft], errors: int, kind: str | None = None) -> np.ndarray:
        """Return rewards on common noise, for the "ber" or the "fer". For the spec's own, they make candidates too."""
        seed = self.config.seed, len(self.history), Noise.TRAINING, self.steps
        self.evaluator, seconds = self.evaluator.counting(errors), max(self._clock.remaining, _LEAST_SECONDS)
        if not self.steps:
            self.evaluator = self.evaluator.calibrated([self.spec.design(drafts[0])], seed)
        if kind in (None, self.spec.objective.kind):
            scores = self.score_and_offer(drafts, seed, seconds, common_noise=True)
        else:
            spec = self.spec.with_parts(objective=self.spec.objective.replace(objective=kind))
            other = replace(self.evaluator, spec=spec)
            scores = other.score_all(list(map(spec.design, drafts)), seed, self.workers, seconds, common_noise=True)
            self.frames += sum(score.frames for score in scores)
        self.steps += len(drafts)
        return np.array([score.reward for score in scores])

    def conclude(self, seed: Seed, workers: Workers, clock: Clock) -> tuple[list[Draft], tuple[int, ...]]:
        if not self.history:  # The budget went on start-up, but one update is the least that gives a code.
            self.workers = workers
            self.update(seconds=clock.remaining)
        own = [draft for draft in self.leaders() if self.candidates.admits(draft)]
        return [*own, *self.candidates.drafts()], ()

    def save(self, folder: Path) -> None:
        state = {f"state/{name}": values for name, values in self.state.items()}
        self.write_checkpoint(folder, {"backoff_db": self.evaluator.backoff_db}, state)

    def restore(self, folder: Path) -> None:
        if stored := self.read_checkpoint(folder):
            record, arrays = stored
            self.evaluator = self.evaluator.with_backoff(record["backoff_db"])
            self.state = {name.removeprefix("state/"): arrays[name] for name in arrays if name.startswith("state/")}


class RandomSearch(Baseline):
    """The paper's baseline without learning, which adds edges at random until the matrix is valid."""

    def advance(self, generator: np.random.Generator, errors: int) -> tuple[Sequence[Draft], np.ndarray]:
        structure = self.spec.structure
        count = max(_BLOCK_COLUMNS_PER_UPDATE * structure.lift // structure.columns, _FEWEST_PER_UPDATE)
        drafts = self.workers.map(partial(random_matrix, self.family), generator.integers(2**62, size=count).tolist())
        return drafts, self.score(drafts, self.config.training.frame_errors)  # They differ too widely to need more.


def random_matrix(family: Family, seed: int) -> Draft:
    """Return the first finished draft of a random episode, or its last draft if the masks ran out before that."""
    draft, masks, generator = family.start(), family.masks(), np.random.default_rng(seed)
    while not is_finished(draft, masks) and len(allowed := np.flatnonzero(allowed_actions(draft, masks))):
        draft = draft.with_action(allowed[generator.integers(len(allowed))])
    return draft
