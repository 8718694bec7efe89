"""Numba's disk cache, keyed on every source file that a kernel can reach.

Numba watches only the file of the cached function. Kernels inline functions and constants from other files, so
after a change there it would go on running the old machine code.
"""

import ast
import hashlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core import caching

_PACKAGE = Path(__file__).parent


def cached_kernel(**options: Any) -> Callable[[Callable[..., Any]], Any]:
    """Use in place of `numba.njit(cache=True, **options)`."""

    def compile_lazily(function: Callable[..., Any]) -> Any:
        # Numba reads this setting as it wraps a function, so other packages' kernels never see it.
        before = numba.config.CACHE_LOCATOR_CLASSES
        numba.config.CACHE_LOCATOR_CLASSES = ",".join(f"{__name__}.{each.__name__}" for each in _LOCATORS)
        try:
            return numba.njit(cache=True, **options)(function)
        finally:
            numba.config.CACHE_LOCATOR_CLASSES = before

    return compile_lazily


class _StampedByAllSources:
    def __init__(self, function: Callable[..., Any], file: str) -> None:
        super().__init__(function, file)  # type: ignore[call-arg]
        self._stamp = _digest_of_sources(Path(file))

    def get_source_stamp(self) -> bytes:
        return self._stamp

    def get_disambiguator(self) -> str:
        """For the file's name. Numba unpickles a stale index before it checks, and fails on a class that is gone."""
        return f"{super().get_disambiguator()}-{self._stamp.hex()[:8]}"  # type: ignore[misc]


class _InChosenFolder(_StampedByAllSources, caching.UserProvidedCacheLocator):
    """NUMBA_CACHE_DIR, if that is set."""


class _BesideTheSource(_StampedByAllSources, caching.InTreeCacheLocator):
    """__pycache__, if that can be written."""


class _InUsersCache(_StampedByAllSources, caching.UserWideCacheLocator):
    """For a read-only installation."""


_LOCATORS = (_InChosenFolder, _BesideTheSource, _InUsersCache)


@cache
def _digest_of_sources(file: Path) -> bytes:
    """Of a file and all of this package that it imports, directly or not."""
    reached, waiting = {file}, [file]
    while waiting:
        new = _imported_files(waiting.pop()) - reached
        reached |= new
        waiting += new
    return hashlib.sha256(b"".join(path.read_bytes() for path in sorted(reached))).digest()


@cache
def _imported_files(file: Path) -> frozenset[Path]:
    """A kernel sees only its module's globals, so imports inside functions do not count."""
    names = []
    for statement in ast.parse(file.read_bytes()).body:
        if isinstance(statement, ast.Import):
            names += [alias.name for alias in statement.names]
        elif isinstance(statement, ast.ImportFrom):
            names += [str(statement.module), *(f"{statement.module}.{alias.name}" for alias in statement.names)]
    own = [name.split(".")[1:] for name in names if name.startswith(f"{_PACKAGE.name}.")]
    return frozenset(path for parts in own if (path := _PACKAGE.joinpath(*parts).with_suffix(".py")).is_file())
