"""A run folder as a code: its best code, with the decoder, the channel and the target of the run."""

from pathlib import Path

from zerocode import migrations
from zerocode.codes.code import Code
from zerocode.codes.record import DESIGNED_FOR_KEYS
from zerocode.errors import InputError
from zerocode.storage import read_json, unless_damaged


def best_file(folder: Path) -> Path:
    """Return the file that holds a run's best code."""
    for name in ("best.json", *migrations.BEST_FILES_WITHOUT_CODE_FILE):
        if (folder / name).is_file():
            return folder / name
    raise InputError(f"{folder} is a folder without best.json; give a code file, or the folder of a finished run")


def complete_from_old_run(code: Code, folder: Path) -> None:
    """Give a code that stores no decoder the one of its run, and the run's punctured columns."""
    path = folder / "library.json"
    if code.designed_for or not path.is_file():
        return
    record = read_json(path, migrations.LAST_FORMAT_WITH_BARE_CODES)
    with unless_damaged(path):
        code.designed_for, code.punctured = migrations.bare_code(record, DESIGNED_FOR_KEYS)
