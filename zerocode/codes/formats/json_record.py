"""ZeroCode's own code file, such as a run's best.json. It is the record of codes/record.py, written as JSON."""

import json
import re

from zerocode.codes.code import Code
from zerocode.codes.formats import text
from zerocode.codes.formats.base import Fit, Format, Reading, Trait
from zerocode.codes.formats.source import Source
from zerocode.codes.record import code_from, record_of
from zerocode.errors import InputError

_MAX_BYTES = 2**25  # enough for the largest number of edges, even with each on an indented line of its own
_COMMENT_LINE = re.compile(r"(?m)^[ \t]*(//|#|```).*")


def fit(source: Source) -> Fit:
    """Recognise a JSON object with any key of a record near its start. Another program may have reordered the keys."""
    keys = ("format_version", "rows", "message_positions", "information", "designed_for")
    is_object = _COMMENT_LINE.sub("", source.opening).lstrip().startswith("{")
    has_key = any(f'"{key}"' in source.opening for key in keys)
    return Fit.MARKED if is_object and has_key else Fit.NONE


def read(source: Source) -> Reading:
    """Read a code file, skipping comment lines and Markdown fences."""
    if len(source.content) > _MAX_BYTES:
        raise InputError(f"a JSON file is past the limit of {_MAX_BYTES >> 20} MB; save it without indentation")
    try:
        record = json.loads(_COMMENT_LINE.sub("", source.text), parse_float=_number)
    except json.JSONDecodeError as error:
        raise text.Line(error.lineno, "").error(f"not valid JSON ({error.msg}); correct it") from None
    except (ValueError, RecursionError):
        raise InputError("the JSON has a number too long or lists too deep; restore the file") from None
    return Reading(code_from(record if isinstance(record, dict) else {}))


def _number(digits: str) -> int | float:
    """Parse a JSON float, as an int if it is whole. Some programs write every number with a decimal point."""
    whole = text.whole_number(digits)
    return float(digits) if whole is None else whole


def write(code: Code) -> str:
    """Return the code's record as JSON text, with one line per key and per row of H."""
    record = record_of(code)
    values = {name: json.dumps(value) for name, value in record.items()}
    if "rows" in record:
        values["rows"] = "[\n    " + ",\n    ".join(map(json.dumps, record["rows"])) + "\n  ]"
    return "{\n" + ",\n".join(f'  "{name}": {value}' for name, value in values.items()) + "\n}\n"


FORMAT = Format(
    "json", "a ZeroCode code file", fit, read, {".json": write}, takes=(), has_titles=False, keeps=tuple(Trait)
)
