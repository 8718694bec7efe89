"""Bad input, and how it is told."""

import traceback


class InputError(ValueError):
    """Input that cannot be used. The message is one line with the cause and the remedy.

    >>> from zerocode import Spec
    >>> Spec(n=8, k=8)
    Traceback (most recent call last):
    zerocode.errors.InputError: k = 8 leaves no parity checks at n = 8; choose k below n
    """


def explain(error: BaseException, path: str) -> InputError:
    """An error in a user's Python file, in one line."""
    lines = [frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == path]
    line = lines[-1] if lines else getattr(error, "lineno", "?")
    return InputError(f"{path}, line {line}: {type(error).__name__}: {error}; correct the file")
