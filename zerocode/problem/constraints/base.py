"""What a constraint is."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from typing import Any, ClassVar

from zerocode.codes.code import Code
from zerocode.problem.masks import Mask
from zerocode.problem.requirements import Requirements


class Constraint(ABC):
    """A demand that one setting of a spec makes, enforced twice: by masks, and by a check of the whole code.

    The check must share nothing with the masks. Its findings go on from "the code has ...".
    """

    setting: ClassVar[str]
    # The setting's type and pydantic Field, unless Requirements has it. A description makes it a flag too.
    field: ClassVar[tuple[Any, Any] | None] = None
    families: ClassVar[tuple[str, ...]] = ("ldpc",)

    def __init__(self, spec: Requirements) -> None:
        self.spec, self.value = spec, getattr(spec, self.setting)

    @abstractmethod
    def describe(self) -> str:
        """A few words for a run's title."""

    @abstractmethod
    def masks(self) -> list[Mask]: ...

    def excesses(self, code: Code) -> Iterable[str]:
        """The violations that no further edge could mend."""
        return ()

    def shortfalls(self, code: Code) -> Iterable[str]:
        """The other violations."""
        return ()
