"""A user's own constraint: a Python file with the functions `forbids` and `holds`."""

import traceback
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from zerocode.codes.formats.text import read_text
from zerocode.errors import InputError


@dataclass(frozen=True)
class Script:
    """It carries its source, so that workers on other machines need no copy of the file."""

    path: str
    source: str

    @classmethod
    def load(cls, path: str) -> "Script":
        script = cls(path, read_text(Path(path)))
        for name in ("forbids", "holds"):
            if not callable(_names_in(script).get(name)):
                raise InputError(f"{path} defines no function {name}(matrix); envs/two_banks.py shows both it needs")
        return script

    def forbids(self, matrix: np.ndarray) -> np.ndarray:
        answer = np.asarray(self._call("forbids", matrix))
        if answer.dtype == bool and answer.ndim <= 2:
            try:
                return np.broadcast_to(answer, matrix.shape)
            except ValueError:
                pass
        raise InputError(
            f"{self.path}: forbids returned {answer.dtype} of shape {answer.shape}; "
            f"return booleans that broadcast to {matrix.shape}"
        )

    def holds(self, matrix: np.ndarray) -> bool:
        answer = self._call("holds", matrix)
        if not isinstance(answer, bool | np.bool_):
            raise InputError(f"{self.path}: holds returned {type(answer).__name__}; return True or False")
        return bool(answer)

    def _call(self, name: str, matrix: np.ndarray) -> Any:
        try:
            return _names_in(self)[name](matrix.astype(np.int64))  # sums of bytes would wrap around
        except Exception as error:  # the user's own code
            raise explain(error, self.path) from None


@cache
def _names_in(script: Script) -> dict[str, Any]:
    names = {"__name__": "constraint", "__file__": script.path}
    try:
        exec(compile(script.source, script.path, "exec"), names)
    except (Exception, SystemExit) as error:
        raise explain(error, script.path) from None
    return names


def explain(error: BaseException, path: str) -> InputError:
    """An error in a user's Python file, in one line."""
    lines = [frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == path]
    line = lines[-1] if lines else getattr(error, "lineno", "?")
    return InputError(f"{path}, line {line}: {type(error).__name__}: {error}; correct the file")
