"""A user's own constraint: a Python file with the functions `forbids` and `holds`."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator, Field

from zerocode.codes.code import Code
from zerocode.errors import InputError
from zerocode.problem.constraints.base import Constraint
from zerocode.problem.design import Draft
from zerocode.problem.masks import Mask
from zerocode.problem.structure import Structure
from zerocode.scripts import Script


def _absolute(given: Any) -> Any:
    return str(Path(given).resolve()) if isinstance(given, str | Path) else given


class UsersRule(Constraint):
    """The rule in a user's file. Only building and checking codes runs the file; opening a library never does."""

    setting = "constraint"
    field = (
        Annotated[str | None, BeforeValidator(_absolute)],
        Field(default=None, description="A Python file with your own rule; see envs/two_banks.py."),
    )

    def describe(self) -> str:
        return Path(self.value).name

    def masks(self) -> list[Mask]:
        return [ScriptMask(Rule.load(self.value))]

    def shortfalls(self, code: Code) -> Iterator[str]:
        if not Rule.load(self.value).holds(code.matrix):
            yield f"a pattern that {self.value} rejects"


def rule_file(structure: Structure) -> str | None:
    """Return the path of the Python file that building a code for this structure would execute."""
    return getattr(structure, UsersRule.setting)


@dataclass(frozen=True)
class Rule:
    """The two functions of a user's file, with checks of what they return."""

    script: Script

    @classmethod
    def load(cls, path: str) -> "Rule":
        script = Script.read(path)
        for name in ("forbids", "holds"):
            if not script.defines(name):
                raise InputError(f"{path} defines no function {name}(matrix); envs/two_banks.py shows both it needs")
        return cls(script)

    def forbids(self, matrix: np.ndarray) -> np.ndarray:
        answer = np.asarray(self._call("forbids", matrix))
        if answer.dtype == bool and answer.ndim <= 2:
            try:
                return np.broadcast_to(answer, matrix.shape)
            except ValueError:
                pass
        raise InputError(
            f"{self.script.path}: forbids returned {answer.dtype} of shape {answer.shape}; "
            f"return booleans that broadcast to {matrix.shape}"
        )

    def holds(self, matrix: np.ndarray) -> bool:
        answer = self._call("holds", matrix)
        if not isinstance(answer, bool | np.bool_):
            raise InputError(f"{self.script.path}: holds returned {type(answer).__name__}; return True or False")
        return bool(answer)

    def _call(self, name: str, matrix: np.ndarray) -> Any:
        return self.script.call(name, matrix.astype(np.int64))  # Sums of bytes would wrap around.


@dataclass(frozen=True)
class ScriptMask(Mask):
    """The mask of a user's file, which sees all of H. A circulant is forbidden if any of its edges is."""

    rule: Rule

    def forbids(self, draft: Draft) -> np.ndarray:
        return Draft.by_circulant(self.rule.forbids(draft.mother_code().matrix), draft.lift).max(axis=0)

    def accepts(self, draft: Draft) -> bool:
        return self.rule.holds(draft.mother_code().matrix)
