"""A user's Python file, such as a rule or a channel. Whatever goes wrong in it becomes an error of one line."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from zerocode.codes.formats.text import read_text
from zerocode.errors import explain

_MAX_BYTES = 16 * 2**20


@dataclass(frozen=True)
class Script:
    """A file's path and its source, so that workers on other machines need no copy of the file."""

    path: str
    source: str

    @classmethod
    def read(cls, path: str) -> "Script":
        """Return the script in a file, without executing it."""
        return cls(path, read_text(Path(path), _MAX_BYTES, "give a Python file"))

    def defines(self, function: str) -> bool:
        """Execute the file, once per process, and return whether it defines a function of that name."""
        return callable(_names_in(self).get(function))

    def call(self, function: str, *arguments: Any) -> Any:
        """Return what one of its functions returns."""
        names = _names_in(self)
        try:
            return names[function](*arguments)
        except (Exception, SystemExit) as error:
            raise explain(error, self.path) from None


@cache
def _names_in(script: Script) -> dict[str, Any]:
    names = {"__name__": __name__, "__file__": script.path}
    try:
        exec(compile(script.source, script.path, "exec"), names)
    except (Exception, SystemExit) as error:
        raise explain(error, script.path) from None
    return names
