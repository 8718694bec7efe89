"""Settings from a YAML file."""

from pathlib import Path
from typing import Any

import yaml

from zerocode.codes.formats.text import read_text
from zerocode.errors import InputError
from zerocode.simulation.link import NOISE_AXES

_FILE_KEYS, _FILE_OR_NAME_KEYS = ("template", "constraint"), ("warm_start", "start")


def read_settings(path: Path) -> dict[str, Any]:
    """The keys and values of a YAML file. A key may be spelt like its flag, with hyphens.

    A file that it names is looked for beside it.
    """
    text = read_text(path).replace("\t", " ")
    try:
        values, document = yaml.safe_load(text), yaml.compose(text, yaml.SafeLoader)
    except yaml.YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        where = f"{path}, line {mark.line + 1}" if mark else str(path)
        raise InputError(f"{where}: not valid YAML; write one 'key: value' a line") from None
    if document is None or not isinstance(values, dict):
        raise InputError(f"{path} holds no settings; write one 'key: value' a line, such as 'n: 32'")
    seen = set()
    for key, _ in document.value:
        if key.value.replace("-", "_") in seen:
            raise InputError(f"{path}, line {key.start_mark.line + 1}: {key.value} is set twice; keep one")
        seen.add(key.value.replace("-", "_"))
    settings = {str(key).replace("-", "_"): value for key, value in values.items()}
    for key in (*_FILE_KEYS, *_FILE_OR_NAME_KEYS):
        if isinstance(name := settings.get(key), str) and "\n" not in name:
            beside = path.parent / Path(name).expanduser()
            settings[key] = str(beside) if key in _FILE_KEYS or beside.exists() else name
    return settings


def merge_settings(base: dict[str, Any], overrides: dict[str, Any]) -> dict[str, Any]:
    """A noise level on any axis replaces one on another."""
    replaced = NOISE_AXES if any(overrides.get(axis) is not None for axis in NOISE_AXES) else ()
    return {key: value for key, value in base.items() if key not in replaced} | overrides
