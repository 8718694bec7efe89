"""Action masks. Each says which next actions it forbids, and an action is allowed if no mask forbids it."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from zerocode.problem.design import Draft


class Mask(ABC):
    """One rule about the next action. It is pickled and sent to Ray workers."""

    @property
    def holds_in_any_row_order(self) -> bool:
        """Whether `accepts` is all that must be asked after block rows have changed places."""
        return self.is_compiled

    @abstractmethod
    def forbids(self, draft: Draft) -> np.ndarray:
        """Return booleans that broadcast to `draft.base_matrix`."""

    def accepts(self, draft: Draft) -> bool:
        """Return whether a draft that kept to the mask may end here, also after edges were taken out."""
        return True

    def limits(self) -> dict[str, Any]:
        """Return the same rule as limits for the compiled code of growing.py, which lists their names."""
        raise NotImplementedError

    @property
    def is_compiled(self) -> bool:
        """Whether its own class states its limits. Any other mask, a subclass included, is asked in Python."""
        return "limits" in vars(type(self))


@dataclass(frozen=True)
class ExistingEdges(Mask):
    """No edge is added twice."""

    def forbids(self, draft: Draft) -> np.ndarray:
        return draft.base_matrix > 0

    def limits(self) -> dict[str, Any]:
        return {}


@dataclass(frozen=True, eq=False)
class FreePositionsOnly(Mask):
    """Edges go only where `free`, which has the shape of the base matrix, is true."""

    free: np.ndarray

    def forbids(self, draft: Draft) -> np.ndarray:
        return ~self.free

    def limits(self) -> dict[str, Any]:
        return {"free": self.free}


@dataclass(frozen=True)
class EdgeBudget(Mask):
    """The matrix has at most `limit` edges."""

    limit: int

    def forbids(self, draft: Draft) -> np.ndarray:
        return np.array(draft.edges + draft.lift > self.limit)

    def limits(self) -> dict[str, Any]:
        return {"edges": self.limit}


def allowed_actions(draft: Draft, masks: Iterable[Mask]) -> np.ndarray:
    """Return booleans in the shape of the base matrix, which are true for the actions that no mask forbids."""
    forbidden = np.zeros(draft.base_matrix.shape, bool)
    for mask in masks:
        forbidden |= mask.forbids(draft)
    return ~forbidden


def is_finished(draft: Draft, masks: Iterable[Mask]) -> bool:
    """Return whether a draft that kept to the masks may enter a library."""
    return draft.is_valid() and all(mask.accepts(draft) for mask in masks)


def allow_any_order(masks: Iterable[Mask]) -> bool:
    """Return whether the masks are sure to hold after block rows or block columns have changed places."""
    return all(mask.is_compiled and "free" not in mask.limits() for mask in masks)
