"""A run folder as a code: its best code, with the decoder, the channel and the target of the run."""

from pathlib import Path

from zerocode.codes.code import Code
from zerocode.codes.record import DESIGNED_FOR_KEYS
from zerocode.errors import InputError
from zerocode.storage import read_json, unless_damaged

_BEST_FILES = ("best.json", "best.idx", "best.alist")  # runs before format 3 have no code file
_LAST_FORMAT_WITH_BARE_CODES = 3


def best_file(folder: Path) -> Path:
    for name in _BEST_FILES:
        if (folder / name).is_file():
            return folder / name
    raise InputError(f"{folder} is a folder without best.json; give a code file, or the folder of a finished run")


def complete_from_old_run(code: Code, folder: Path) -> None:
    """Up to run format 3, only the library's spec says what the code was designed for, and what is punctured."""
    path = folder / "library.json"
    if code.designed_for or not path.is_file():
        return
    record = read_json(path, _LAST_FORMAT_WITH_BARE_CODES)
    with unless_damaged(path):
        spec = record["spec"]
        code.designed_for = {name: spec[name] for name in DESIGNED_FOR_KEYS if spec.get(name) is not None}
        code.punctured = code.punctured or tuple(map(int, spec["punctured"]))
