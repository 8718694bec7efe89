"""A user's Python file, such as a rule or a channel. Whatever goes wrong in it becomes an error of one line."""

from dataclasses import dataclass
from functools import cache
from importlib.util import decode_source
from pathlib import Path
from typing import Any

from zerocode.errors import InputError, explain
from zerocode.storage import read_bytes

_MAX_BYTES = 16 * 2**20


@dataclass(frozen=True)
class Script:
    """A file's path and its source, so that workers on other machines need no copy of the file."""

    path: str
    source: str

    @classmethod
    def read(cls, path: str) -> "Script":
        """Return the script in a file, without executing it."""
        content = read_bytes(Path(path), _MAX_BYTES, "give a Python file")
        try:
            return cls(path, decode_source(content))
        except (SyntaxError, UnicodeDecodeError, LookupError) as error:
            raise InputError(f"Python cannot decode {path} ({error}); save it as UTF-8") from None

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
