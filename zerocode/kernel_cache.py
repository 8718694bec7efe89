"""Numba's disk cache, keyed on every source file that a kernel can reach.

Numba watches only the file that defines the cached function. Our kernels inline functions and constants from other
files, so after a change there Numba alone would go on running the old machine code.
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
    """Return a decorator to use in place of `numba.njit(cache=True, **options)`."""

    def compile_lazily(function: Callable[..., Any]) -> Any:
        # Numba reads this setting as it wraps a function, so other packages' kernels never see it.
        before = numba.config.CACHE_LOCATOR_CLASSES
        numba.config.CACHE_LOCATOR_CLASSES = ",".join(f"{__name__}.{each.__name__}" for each in _LOCATORS)
        try:
            return numba.njit(cache=True, **options)(function)
        except RuntimeError:  # No folder is writable, so each process compiles what it needs.
            return numba.njit(**options)(function)
        finally:
            numba.config.CACHE_LOCATOR_CLASSES = before

    return compile_lazily


class _StampedByAllSources:
    """A mixin for Numba's cache locators, which stamps a function with a digest of all the sources that it reaches."""

    def __init__(self, function: Callable[..., Any], file: str) -> None:
        super().__init__(function, file)  # type: ignore[call-arg]
        self._stamp = _digest_of_sources(Path(file))

    def get_source_stamp(self) -> bytes:
        """Return the value that Numba compares to decide whether a cache entry is stale."""
        return self._stamp

    def get_disambiguator(self) -> str:
        """Return a part of the cache file's name, with the stamp added so that Numba never opens a stale index.

        Numba unpickles an index before it checks the stamp, and that fails if the index names a class that is gone.
        """
        return f"{super().get_disambiguator()}-{self._stamp.hex()[:8]}"  # type: ignore[misc]


class _InChosenFolder(_StampedByAllSources, caching.UserProvidedCacheLocator):
    """The locator for the folder NUMBA_CACHE_DIR, which applies if that variable is set."""


class _BesideTheSource(_StampedByAllSources, caching.InTreeCacheLocator):
    """The locator for __pycache__, which applies if that folder is writable."""


class _InUsersCache(_StampedByAllSources, caching.UserWideCacheLocator):
    """The locator for the user's cache folder, which serves a read-only installation."""


_LOCATORS = (_InChosenFolder, _BesideTheSource, _InUsersCache)


@cache
def _digest_of_sources(file: Path) -> bytes:
    """Return the SHA-256 of a file and of every module of this package that it imports, directly or indirectly."""
    reached, waiting = {file}, [file]
    while waiting:
        new = _imported_files(waiting.pop()) - reached
        reached |= new
        waiting += new
    return hashlib.sha256(b"".join(path.read_bytes() for path in sorted(reached))).digest()


@cache
def _imported_files(file: Path) -> frozenset[Path]:
    """Return this package's files that `file` imports at module level. A kernel cannot see any other import."""
    names = []
    for statement in ast.parse(file.read_bytes()).body:
        if isinstance(statement, ast.Import):
            names += [alias.name for alias in statement.names]
        elif isinstance(statement, ast.ImportFrom):
            names += [str(statement.module), *(f"{statement.module}.{alias.name}" for alias in statement.names)]
    own = [name.split(".")[1:] for name in names if name.startswith(f"{_PACKAGE.name}.")]
    return frozenset(path for parts in own if (path := _PACKAGE.joinpath(*parts).with_suffix(".py")).is_file())
