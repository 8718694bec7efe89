"""The errors and warnings that users see, each of which is one line."""

import traceback
import warnings
from pathlib import Path


class InputError(ValueError):
    """Input that cannot be used. The message is one line with the cause and the remedy.

    >>> from zerocode import Spec
    >>> Spec(n=8, k=8)
    Traceback (most recent call last):
    zerocode.errors.InputError: k = 8 leaves no parity checks at n = 8; choose k below n
    """


class WorkersLost(RuntimeError):
    """Ray has lost the node or the processes that ran the simulations, and could not repeat their tasks elsewhere."""

    def __init__(self, cause: str) -> None:
        super().__init__(f"Ray lost its workers ({cause}); check the node's memory and logs, then add --resume")


class InputWarning(UserWarning):
    """Input that can be used, but is unlikely to mean what it says."""


def warn(message: str) -> None:
    """Issue an InputWarning, which Python shows at the user's own line."""
    package = str(Path(__file__).parent)
    callers = traceback.extract_stack()[::-1]
    depth = next((at for at, frame in enumerate(callers) if not frame.filename.startswith(package)), 0)
    warnings.warn(message, InputWarning, stacklevel=depth + 1)


def explain(error: BaseException, path: str) -> InputError:
    """Return an error in a user's Python file as one line."""
    lines = [frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == path]
    line = lines[-1] if lines else getattr(error, "lineno", "?")
    return InputError(f"{path}, line {line}: {type(error).__name__}: {' '.join(str(error).split())}; correct the file")
