"""What a constraint is."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from typing import Any, ClassVar

from zerocode.codes.code import Code
from zerocode.problem.masks import Mask
from zerocode.problem.structure import Structure


class Constraint(ABC):
    """A demand that one keyword makes. It is enforced twice: by masks, and by a check of the whole code.

    The check must share nothing with the masks. Each of its findings completes the sentence "the code has ...".
    """

    setting: ClassVar[str]
    # The setting's type and pydantic Field, unless Structure has it. A description makes it a flag too.
    field: ClassVar[tuple[Any, Any] | None] = None
    families: ClassVar[tuple[str, ...]] = ("ldpc",)

    def __init__(self, structure: Structure) -> None:
        self.structure, self.value = structure, getattr(structure, self.setting)

    @abstractmethod
    def describe(self) -> str:
        """Return a few words for a run's title."""

    @abstractmethod
    def masks(self) -> list[Mask]:
        """Return the masks that keep a growing matrix to the constraint."""

    def excesses(self, code: Code) -> Iterable[str]:
        """Return the violations that no further edge could mend."""
        return ()

    def shortfalls(self, code: Code) -> Iterable[str]:
        """Return the other violations."""
        return ()
