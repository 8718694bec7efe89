"""Action masks. Each says which next actions it forbids; an action is allowed if none forbids it."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from zerocode.problem.draft import Draft


class Mask(ABC):
    """It travels to workers, so it must pickle."""

    is_compiled: ClassVar[bool] = False  # growing.py restates it

    @abstractmethod
    def forbids(self, draft: Draft) -> np.ndarray:
        """Booleans that broadcast to `draft.base_matrix`."""

    def accepts(self, draft: Draft) -> bool:
        """Whether a draft that kept to the mask may end here, also after edges were taken out."""
        return True


class CompiledMask(Mask):
    is_compiled = True


@dataclass(frozen=True)
class ExistingEdges(CompiledMask):
    def forbids(self, draft: Draft) -> np.ndarray:
        return draft.base_matrix > 0


@dataclass(frozen=True, eq=False)
class FreePositionsOnly(CompiledMask):
    free: np.ndarray

    def forbids(self, draft: Draft) -> np.ndarray:
        return ~self.free


@dataclass(frozen=True)
class EdgeBudget(CompiledMask):
    limit: int

    def forbids(self, draft: Draft) -> np.ndarray:
        return np.array(draft.edges + draft.lift > self.limit)


def allowed_actions(draft: Draft, masks: Iterable[Mask]) -> np.ndarray:
    forbidden = np.zeros(draft.base_matrix.shape, bool)
    for mask in masks:
        forbidden |= mask.forbids(draft)
    return ~forbidden


def is_finished(draft: Draft, masks: Iterable[Mask]) -> bool:
    """Whether a draft that kept to the masks may enter a library."""
    return draft.is_valid() and all(mask.accepts(draft) for mask in masks)
