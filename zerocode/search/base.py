"""What the pipeline needs of any method, learned or not."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from zerocode.evaluation.evaluator import PRECISE, Effort, Evaluator, Score, Seed
from zerocode.problem.design import Draft
from zerocode.problem.families.base import Family
from zerocode.problem.masks import is_finished
from zerocode.search.config import SearchConfig
from zerocode.storage import read_arrays, write_arrays
from zerocode.workers.base import Workers
from zerocode.workers.clock import Clock

CHECKPOINT_NAME, CHECKPOINT_VERSION = "checkpoint.npz", 3
# The top of many noisy scores is seldom the best code, so successive halving gets about so many to choose from.
_CANDIDATES, _FEWEST_PER_EDGE_COUNT, _MOST_PER_EDGE_COUNT = 4096, 4, 64


class Candidates:
    """The best finished matrices seen at each edge count, ranked by their noisy rewards."""

    def __init__(self, family: Family) -> None:
        self._family, self._masks = family, family.masks()
        edge_counts = 2 * family.structure.columns / family.structure.lift
        self._room = int(np.clip(_CANDIDATES / edge_counts, _FEWEST_PER_EDGE_COUNT, _MOST_PER_EDGE_COUNT))
        self._rewards: dict[int, dict[Draft, float]] = defaultdict(dict)

    def __len__(self) -> int:
        return sum(map(len, self._rewards.values()))

    def admits(self, draft: Draft) -> bool:
        """Return whether a draft is finished, and so may become a candidate."""
        return is_finished(draft, self._masks)

    def offer(self, drafts: Iterable[Draft], rewards: Iterable[float]) -> None:
        """Keep those of the drafts that are among the best at their edge count. A known one gets a mean reward."""
        for draft, reward in zip(drafts, rewards, strict=True):
            kept = self._rewards[draft.edges]
            if draft in kept:
                kept[draft] = (kept[draft] + reward) / 2
            elif (len(kept) < self._room or reward > min(kept.values())) and self.admits(draft):
                # The draft has caches, and its matrix may be a view that keeps a whole episode in memory.
                kept[self._family.draft(draft.base_matrix.copy())] = reward
                if len(kept) > self._room:
                    del kept[min(kept, key=kept.__getitem__)]

    def ranked(self) -> list[tuple[Draft, float]]:
        """Return the candidates with their rewards, best first."""
        entries = [entry for kept in self._rewards.values() for entry in kept.items()]
        return sorted(entries, key=lambda entry: (-entry[1], entry[0].packed()))

    def drafts(self) -> list[Draft]:
        """Return the candidates, best first."""
        return [draft for draft, _ in self.ranked()]

    def best(self) -> Draft | None:
        """Return the candidate with the highest reward, if there is any."""
        return next(iter(self.drafts()), None)

    def clear(self) -> None:
        """Forget all candidates, as when their rewards can no longer be compared with new ones."""
        self._rewards.clear()

    def to_arrays(self) -> dict[str, np.ndarray]:
        """Return the candidates for a checkpoint."""
        ranked = self.ranked()
        return {
            "candidate_matrices": np.array([np.frombuffer(draft.packed(), np.uint8) for draft, _ in ranked]),
            "candidate_rewards": np.array([reward for _, reward in ranked]),
        }

    def restore(self, arrays: dict[str, np.ndarray]) -> None:
        """Take back what `to_arrays` returned."""
        drafts = [self._family.unpack(row.tobytes()) for row in arrays["candidate_matrices"]]
        self.offer(drafts, arrays["candidate_rewards"].tolist())


class Search:
    """A method at work. It advances in updates, each a row of `history`, and keeps the best matrices that it meets.

    `evaluator` gave the `candidates` their rewards. `first_best` led them after the first update, and `latest` holds
    the drafts whose rewards the last row sums up.
    """

    def __init__(self, config: SearchConfig, workers: Workers, effort: Effort = PRECISE) -> None:
        self.config, self.spec, self.family, self.workers = config, config.spec, config.spec.family, workers
        self.evaluator = Evaluator(config.spec, effort, open_value=config.open_value).counting(
            config.training.frame_errors, config.training.importance
        )
        self.candidates = Candidates(self.family)
        self.history: list[dict[str, Any]] = []
        self.first_best: Draft | None = None
        self.latest: Sequence[Draft] = ()
        self.steps = self.frames = 0
        self.device = "cpu"

    def update(self, progress: float = 0.0, seconds: float = math.inf) -> bool:
        """Make one update, within `seconds` if it can. Return False if it has nothing more to try, or ran out of time.

        `progress` is that of the whole training, from 0 to 1.
        """
        return False

    def conclude(self, seed: Seed, workers: Workers, clock: Clock) -> tuple[list[Draft], tuple[int, ...]]:
        """Return the candidates for the library, best first, and the actions of one episode if it has episodes."""
        return self.candidates.drafts(), ()

    def save(self, folder: Path) -> None:
        """Write what a resume needs."""

    def restore(self, folder: Path) -> None:
        """Go on from what `save` wrote, if it has written anything."""

    def close(self) -> None:
        """Free what the garbage collector would not."""

    def score_and_offer(
        self, drafts: Sequence[Draft], seed: Seed, seconds: float, common_noise: bool = False
    ) -> list[Score]:
        """Return the scores of some drafts, which are offered as candidates too."""
        scores = self.evaluator.score_all(
            list(map(self.spec.design, drafts)), seed, self.workers, seconds, common_noise
        )
        self.candidates.offer(drafts, [score.reward for score in scores])
        self.frames += sum(score.frames for score in scores)
        return scores

    def back_off(self, leaders: Sequence[Draft], seed: Seed, seconds: float) -> None:
        """Lower the sampling SNR by a step, as errors have become too rare.

        Only the `leaders` are ranked anew there.
        """
        before = self.evaluator
        self.evaluator = before.backed_off()
        try:
            scores = self.evaluator.score_all(list(map(self.spec.design, leaders)), seed, self.workers, seconds, True)
        except BaseException:  # An interrupt must leave the candidates with the SNR at which they were ranked.
            self.evaluator = before
            raise
        self.candidates.clear()
        self.candidates.offer(leaders, [score.reward for score in scores])

    def record_update(
        self, drafts: Sequence[Draft], rewards: np.ndarray, peak_edges: float, reward_db: float, **more: Any
    ) -> None:
        """Add a row to the history. `reward_db` is the Eb/N0 of which the rewards speak."""
        if not self.history:
            self.first_best = self.candidates.best()
        self.latest = drafts
        self.history.append(
            {
                "update": len(self.history) + 1,
                "steps": self.steps,
                "mean_best_reward": float(rewards.mean()),
                "top_reward": float(rewards.max()),
                "reward_ebn0_db": reward_db,
                "peak_edges": peak_edges,
                "frames": self.frames,
                **more,
            }
        )

    def write_checkpoint(self, folder: Path, own: Mapping[str, Any], arrays: Mapping[str, np.ndarray]) -> None:
        """Write all that a resume needs into one file, so that it is never half old and half new."""
        record = {
            "format_version": CHECKPOINT_VERSION,
            "history": self.history,
            "first_best": self.first_best and self.first_best.actions,
            **own,
        }
        write_arrays(folder / CHECKPOINT_NAME, record, {**arrays, **self.candidates.to_arrays()})

    def read_checkpoint(self, folder: Path) -> tuple[dict[str, Any], dict[str, np.ndarray]] | None:
        """Restore what all methods share, and return the whole checkpoint, if there is one."""
        if not (folder / CHECKPOINT_NAME).exists():
            return None
        record, arrays = read_arrays(folder / CHECKPOINT_NAME, CHECKPOINT_VERSION)
        self.history = record["history"]
        if record.get("first_best"):
            self.first_best = self.family.from_actions(record["first_best"])
        if self.history:
            self.steps, self.frames = self.history[-1]["steps"], self.history[-1]["frames"]
        self.candidates.restore(arrays)
        return record, arrays
