"""The catalogue: the best codes that ZeroCode has designed, which ship with the package.

Each entry is a JSON file in tables/. It holds the "code" as a code file does, the command that designed it, and its
measured curves. An entry designed for a target FER also has the required Eb/N0 at several FERs under "needed", and the
same figures for its reference code under "rival". A link for another channel has its figure on AWGN under "on_awgn",
and on block fading that of the classical code under "root_check". A rate-compatible code has all that for its longest
length, and the figures at each of its "lengths" and "between" them.
"""

import re
from pathlib import Path
from typing import Any

from zerocode.codes.code import Code
from zerocode.codes.record import code_from
from zerocode.errors import InputError
from zerocode.storage import read_json

FORMAT_VERSION = 3
FOLDER = Path(__file__).parents[1] / "tables"


def is_name(text: str) -> bool:
    """Return whether the text has the form of a catalogue name, whether or not the entry exists."""
    return re.fullmatch(r"zerocode[-_][\w-]*", text.lower()) is not None


def names() -> list[str]:
    """Return the names of all entries, the shortest name first."""
    return sorted((path.stem for path in FOLDER.glob("zerocode-*.json")), key=lambda name: (len(name), name))


def record(name: str) -> dict[str, Any]:
    """Return the whole JSON entry with this name."""
    plain = name.lower().replace("_", "-")
    if plain not in names():
        raise InputError(f"{name} is neither a file nor in the catalogue; use {', '.join(names())}")
    return read_json(FOLDER / f"{plain}.json", FORMAT_VERSION)


def by_name(name: str) -> Code:
    """Return the code of the entry with this name."""
    entry = record(name)
    code = code_from(entry["code"])
    code.name = entry["name"]
    return code
