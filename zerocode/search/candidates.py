"""The best valid matrices seen at each edge count, ranked by their noisy rewards."""

from collections import defaultdict
from collections.abc import Iterable

import numpy as np

from zerocode.problem.draft import Draft
from zerocode.problem.families.registry import family_of, masks_of
from zerocode.problem.masks import is_finished
from zerocode.problem.spec import Spec

# The top of many noisy scores is seldom the best code, so a final race gets a field to choose from.
_FIELD = 4096
_PER_EDGE_COUNT = range(4, 65)


class Candidates:
    def __init__(self, spec: Spec) -> None:
        self._family, self._masks = family_of(spec), masks_of(spec)
        self._room = int(np.clip(_FIELD * spec.lift // (2 * spec.columns), _PER_EDGE_COUNT[0], _PER_EDGE_COUNT[-1]))
        self._rewards: dict[int, dict[bytes, float]] = defaultdict(dict)

    def __len__(self) -> int:
        return sum(map(len, self._rewards.values()))

    def admits(self, draft: Draft) -> bool:
        return is_finished(draft, self._masks)

    def offer(self, drafts: Iterable[Draft], rewards: Iterable[float]) -> None:
        for draft, reward in zip(drafts, rewards, strict=True):
            rivals, key = self._rewards[draft.edges], draft.packed()
            if key in rivals:
                rivals[key] = (rivals[key] + reward) / 2
            elif (len(rivals) < self._room or reward > min(rivals.values())) and self.admits(draft):
                rivals[key] = reward
                if len(rivals) > self._room:
                    del rivals[min(rivals, key=rivals.__getitem__)]

    def ranked(self) -> list[tuple[Draft, float]]:
        """Best first."""
        entries = [entry for rivals in self._rewards.values() for entry in rivals.items()]
        entries.sort(key=lambda entry: (-entry[1], entry[0]))
        return [(self._family.unpack(key), reward) for key, reward in entries]

    def drafts(self) -> list[Draft]:
        """Best first."""
        return [draft for draft, _ in self.ranked()]

    def clear(self) -> None:
        self._rewards.clear()

    def leader(self) -> Draft | None:
        return self.ranked()[0][0] if len(self) else None

    def to_arrays(self) -> dict[str, np.ndarray]:
        ranked = self.ranked()
        return {
            "candidate_matrices": np.array([np.frombuffer(draft.packed(), np.uint8) for draft, _ in ranked]),
            "candidate_rewards": np.array([reward for _, reward in ranked]),
        }

    def restore(self, arrays: dict[str, np.ndarray]) -> None:
        drafts = [self._family.unpack(row.tobytes()) for row in arrays["candidate_matrices"]]
        self.offer(drafts, arrays["candidate_rewards"].tolist())
