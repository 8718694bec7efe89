"""The conventions for variable names in the files of MATLAB, Octave and NumPy, and in a pasted script.

H or pcm is a parity-check matrix, G is a generator matrix, and a scalar such as Z or blockSize is the lifting size.
"""

import re
from collections.abc import Collection, Mapping

from zerocode.errors import InputError

_CHECKS = re.compile(r"(?i)h|pcm")
_GENERATOR = re.compile(r"(?i)g(s|sys|_\w*|en|enmat|enerator\w*)?")
_LIFT = re.compile(r"(?i)zc?|lift(ing)?_?(size|factor)?|(block|circulant)_?size|expansion_?factor")


def names_checks(name: str) -> bool:
    """Return whether this is a usual name for a parity-check matrix."""
    return _CHECKS.fullmatch(name) is not None


def names_generator(name: str) -> bool:
    """Return whether this is a usual name for a generator matrix."""
    return _GENERATOR.fullmatch(name) is not None


def names_lift(name: str) -> bool:
    """Return whether this is a usual name for a lifting size."""
    return _LIFT.fullmatch(name) is not None


def generator_beside(names: Collection[str], chosen: str) -> str | None:
    """Return the name of a generator matrix among the variables, unless the `chosen` matrix is itself one."""
    return None if names_generator(chosen) else next(filter(names_generator, names), None)


def stated_lift(scalars: Mapping[str, float]) -> int | None:
    """Return the lifting size among the named scalars, or None if there is none or if several disagree."""
    lifts = {value for name, value in scalars.items() if names_lift(name) and 1 <= value < 1e9 and value % 1 == 0}
    return int(lifts.pop()) if len(lifts) == 1 else None


def chosen_matrix(names: Collection[str], wants_generator: bool) -> str:
    """Return the name of the matrix to read: H (or G with `wants_generator`) if present, or else the only one."""
    preferred = names_generator if wants_generator else names_checks
    candidates = list(filter(preferred, names)) or list(names)
    if not candidates:
        raise InputError("there is no matrix of numbers in the file; save one named H")
    if len(candidates) > 1:
        raise InputError(f"cannot tell which of {sorted(names)[:8]} is the parity-check matrix; name it H")
    return candidates[0]
