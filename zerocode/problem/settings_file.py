"""Settings from a YAML file.

YAML would guess each value's type, and make 64 of 1:4, 52 of 064 and a date of 2024-01-31. Here a value stays text
until the field that it is for converts or refuses it.
"""

import os
import re
from pathlib import Path
from typing import Any

import yaml

from zerocode.channels.models.users import ChannelFile
from zerocode.channels.registry import NOISE_AXES, still_fitting
from zerocode.errors import InputError
from zerocode.problem.rate_compatible.keywords import following_from, with_lists_split
from zerocode.storage import read_text

# No real problem comes near these limits, and a file past them could take minutes to read.
MAX_BYTES, MAX_VALUES, MAX_DEPTH = 2**20, 20_000, 8
_FILE_KEYS, _FILE_OR_NAME_KEYS = ("template", "constraint"), ("warm_start", "start", "beat")
_TAGS, _PLAIN_TAGS = "tag:yaml.org,2002:", ("str", "int", "float", "bool", "null", "seq", "map")


class _BoundedLoader(yaml.SafeLoader):
    """A YAML loader with limits. It counts values as it meets them, and an alias as all that it stands for."""

    def __init__(self, text: str, path: Path) -> None:
        super().__init__(text)
        self._path, self._depth, self._values = path, 0, 0
        self._sizes: dict[yaml.Node, int] = {}

    def compose_node(self, parent: Any, index: Any) -> Any:
        event, before = self.peek_event(), self._values
        where = f"{self._path}, line {event.start_mark.line + 1}"
        if self._depth == MAX_DEPTH:
            raise InputError(f"{where}: the nesting is past the limit of {MAX_DEPTH}; write one 'key: value' per line")
        self._depth += 1
        node: Any = super().compose_node(parent, index)
        self._depth -= 1
        # An alias within its own anchor has no size yet, and no end.
        self._values += self._sizes.get(node, MAX_VALUES) if isinstance(event, yaml.AliasEvent) else 1
        self._sizes.setdefault(node, self._values - before)
        if self._values > MAX_VALUES:
            raise InputError(
                f"{where}: with aliases written out, it is past the limit of {MAX_VALUES} values; shorten it"
            )
        if (tag := getattr(event, "tag", None)) and tag.removeprefix(_TAGS) not in _PLAIN_TAGS:
            raise InputError(f"{where}: the tag {tag[:40]!r} is not supported; write the value plainly")
        return node

    def value_of(self, node: yaml.Node) -> Any:
        if isinstance(node, yaml.MappingNode):
            self._refuse_repeats(node)
            self.flatten_mapping(node)
            return {str(self.value_of(key)).replace("-", "_"): self.value_of(value) for key, value in node.value}
        if isinstance(node, yaml.SequenceNode):
            return [self.value_of(item) for item in node.value]
        if node.tag == f"{_TAGS}int" and re.fullmatch(r"0x[0-9a-fA-F]{1,16}", node.value):
            return int(node.value, 16)
        return None if node.tag == f"{_TAGS}null" else node.value

    def _refuse_repeats(self, node: yaml.MappingNode) -> None:
        seen = set()
        for key, _ in node.value:
            if (name := str(self.value_of(key)).replace("-", "_")) in seen:
                raise InputError(f"{self._path}, line {key.start_mark.line + 1}: {name[:40]} is set twice; keep one")
            seen.add(name)


def read_settings(path: Path) -> dict[str, Any]:
    """Return the keys and values of a YAML file. A key may be spelt like its flag, with hyphens.

    A file that it names is looked for beside it.
    """
    text = read_text(path, MAX_BYTES, "give a template as a file of its own").replace("\t", " ")
    try:
        loader = _BoundedLoader(text, path)
        document = loader.get_single_node()
        settings = loader.value_of(document) if document else None
    except InputError:
        raise
    except (yaml.YAMLError, ValueError, OverflowError) as error:  # the last two from escapes like "\U99999999"
        mark = getattr(error, "problem_mark", None)
        where = f"{path}, line {mark.line + 1}" if mark else str(path)
        raise InputError(f"{where}: not valid YAML; write one 'key: value' per line") from None
    if not isinstance(settings, dict):
        raise InputError(f"{path} holds no settings; write one 'key: value' per line, such as 'n: 32'")
    for key in (*_FILE_KEYS, *_FILE_OR_NAME_KEYS):
        if isinstance(name := settings.get(key), str) and "\n" not in name:
            beside = path.parent / os.path.expanduser(name)
            settings[key] = str(beside) if key in _FILE_KEYS or os.path.exists(beside) else name
    if ChannelFile.is_one(settings.get("channel")):
        settings["channel"] = str(path.parent / os.path.expanduser(settings["channel"]))
    return settings


def merge_settings(base: dict[str, Any], overrides: dict[str, Any]) -> dict[str, Any]:
    """Return the settings with some overridden.

    A noise level on any axis replaces one on another, and another channel drops the settings that it cannot take.
    Another n replaces all lengths.
    """
    overrides = with_lists_split(overrides)
    replaced = following_from(overrides)
    if any(overrides.get(axis) is not None for axis in NOISE_AXES):
        replaced += NOISE_AXES
    return {key: value for key, value in still_fitting(base, overrides).items() if key not in replaced} | overrides
