"""ZeroCode's own code file, as in a run's best.json."""

import json
import re

from zerocode.codes.code import Code
from zerocode.codes.formats import text
from zerocode.codes.formats.base import Fit, Format, Reading, Trait
from zerocode.codes.formats.source import Source
from zerocode.codes.record import code_from, record_of
from zerocode.errors import InputError

_MAX_BYTES = 2**25  # the most edges, one to an indented line
_REMARK = re.compile(r"(?m)^[ \t]*(//|#|```).*")


def fit(source: Source) -> Fit:
    """A tool may have sorted the keys, so any of them will do."""
    keys = ("format_version", "rows", "message_positions", "information", "designed_for")
    is_record = _REMARK.sub("", source.opening).lstrip().startswith("{") and any(
        f'"{key}"' in source.opening for key in keys
    )
    return Fit.MARKED if is_record else Fit.NONE


def read(source: Source) -> Reading:
    if len(source.content) > _MAX_BYTES:
        raise InputError(f"a JSON file is past the limit of {_MAX_BYTES >> 20} MB; save it without indentation")
    try:
        record = json.loads(_REMARK.sub("", text.opening(source.content, _MAX_BYTES)), parse_float=_number)
    except json.JSONDecodeError as error:
        raise text.Line(error.lineno, "").error(f"not valid JSON ({error.msg}); correct it") from None
    except (ValueError, RecursionError):
        raise InputError("the JSON has a number too long or lists too deep; restore the file") from None
    return Reading(code_from(record if isinstance(record, dict) else {}))


def _number(digits: str) -> int | float:
    """Some programs write every number with a point."""
    whole = text.whole_number(digits)
    return float(digits) if whole is None else whole


def write(code: Code) -> str:
    """A line for each key and for each row."""
    record = record_of(code)
    values = {name: json.dumps(value) for name, value in record.items()}
    if "rows" in record:
        values["rows"] = "[\n    " + ",\n    ".join(map(json.dumps, record["rows"])) + "\n  ]"
    return "{\n" + ",\n".join(f'  "{name}": {value}' for name, value in values.items()) + "\n}\n"


FORMAT = Format("json", "a ZeroCode code file", fit, read, {".json": write}, takes=(), keeps=tuple(Trait))
