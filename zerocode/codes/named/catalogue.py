"""Our best codes, by name. Each record in tables/ holds a "code" as in a code file, its command and its curves.

A link also has the Eb/N0 that it "needed" for several FERs, and the same figures for its "rival".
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
    return re.fullmatch(r"zerocode[-_][\w-]*", text.lower()) is not None


def names() -> list[str]:
    return sorted((path.stem for path in FOLDER.glob("zerocode-*.json")), key=lambda name: (len(name), name))


def record(name: str) -> dict[str, Any]:
    plain = name.lower().replace("_", "-")
    if plain not in names():
        raise InputError(f"{name} is no file and not in the catalogue; use {', '.join(names())}")
    return read_json(FOLDER / f"{plain}.json", FORMAT_VERSION)


def by_name(name: str) -> Code:
    entry = record(name)
    code = code_from(entry["code"])
    code.name = entry["name"]
    return code
