"""Our best codes, by name. Each record in tables/ holds a matrix, the command that made it and its curves.

Format 2 adds the whole "code", and for a link what it "needed" beside its "rival".
"""

import re
from pathlib import Path
from typing import Any

import numpy as np

from zerocode.codes.code import Code, lift
from zerocode.codes.record import code_from
from zerocode.errors import InputError
from zerocode.storage import read_json

FORMAT_VERSION = 2
FOLDER = Path(__file__).with_name("tables")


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
    code = code_from(entry["code"]) if "code" in entry else _from_format_1(entry)
    code.name = entry["name"]
    return code


def _from_format_1(entry: dict[str, Any]) -> Code:
    first_rows = np.zeros((len(entry["first_rows"]), entry["spec"]["n"]), np.uint8)
    for row, columns in zip(first_rows, entry["first_rows"], strict=True):
        row[columns] = 1
    code = lift(first_rows, entry["spec"].get("lift", 1))
    code.punctured = tuple(entry["spec"].get("punctured", ()))
    return code
