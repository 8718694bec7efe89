"""Taking hold of an output folder without harming what is in it."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from zerocode.errors import InputError


def refuse_if_used(folder: Path, names: Iterable[str], remedy: str) -> None:
    for name in names:
        if (folder / name).exists():
            raise InputError(f"{folder} already holds a run ({name}); {remedy}")


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """The system drops the lock when its process dies, so a killed run never blocks its resume."""
    lock = FileLock(folder / ".lock", timeout=0)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock.acquire()
    except Timeout:
        raise InputError(f"another process is working in {folder}; wait for it or choose another --out") from None
    except OSError as error:
        raise InputError(f"cannot use {folder} as a folder: {error.strerror}; choose another --out") from None
    try:
        yield
    finally:
        lock.release()
