"""Reading users' files up to a limit, and writing files so that a crash leaves the old content or the new."""

import csv
import io
import json
import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from zerocode.errors import InputError

# Invisible characters, non-breaking spaces and other systems' line endings, and their replacements.
_LOOKALIKES = {"\ufeff": "", "\u200b": "", "\x1a": "", "\xa0": " ", "\u202f": " ", "\r\n": "\n", "\r": "\n"}


def read_bytes(path: Path, limit: int, remedy: str) -> bytes:
    """Return the content of a file or a pipe. If it exceeds `limit` bytes, the error suggests `remedy`."""
    try:
        with path.open("rb") as file:
            size = path.stat().st_size
            too_long = size > limit
            has_size = size and path.is_file()  # a pipe does not know its size
            content = b"" if too_long else file.read(size if has_size else limit + 1)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read {path}: {getattr(error, 'strerror', error)}; check the path") from None
    if too_long or len(content) > limit:
        raise InputError(f"{path} is past the limit of {limit >> 20} MB; {remedy}")
    return content


def read_text(path: Path, limit: int, remedy: str) -> str:
    """Return the decoded text of a file. If it exceeds `limit` bytes, the error suggests `remedy`."""
    return decoded(read_bytes(path, limit, remedy))


def decoded(content: bytes) -> str:
    """Return the text of a file in UTF-8, UTF-16, UTF-32 or a legacy code page, all of which agree on digits."""
    from bs4.dammit import UnicodeDammit

    if not content.strip(b"\xef\xbb\xbf\xff\xfe\0"):  # the library logs a warning for an empty text
        return ""
    text = UnicodeDammit(content, [json.detect_encoding(content), "cp1252", "latin-1"]).unicode_markup or ""
    for lookalike, plain in _LOOKALIKES.items():
        text = text.replace(lookalike, plain)
    return text


def write_atomically(path: Path, content: str | bytes) -> None:
    """Replace a file in one step, and make its folder if need be."""
    # A fixed name lets the next write clear what a killed one left behind.
    partial = path.with_name(f".{path.name}.partial")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with partial.open("wb") as file:
            file.write(content.encode() if isinstance(content, str) else content)
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    except OSError as error:
        if partial.exists():
            partial.unlink()
        raise _unwritable(path, error) from None


def check_writable(path: Path) -> None:
    """Find out before a long job whether its file can be written. A file that is there stays as it is."""
    if path.is_dir():
        raise InputError(f"cannot write {path}, which is a folder; name a file")
    probe = path.with_name(f".{path.name}.probe")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        probe.touch()
        probe.unlink()
    except OSError as error:
        raise _unwritable(path, error) from None


def _unwritable(path: Path, error: OSError) -> InputError:
    return InputError(f"cannot write {path}: {error.strerror}; choose a writable place")


def write_json(path: Path, record: Mapping[str, Any], indent: int | None = 2) -> None:
    """Write a record as JSON."""
    write_atomically(path, json.dumps(record, indent=indent, allow_nan=False) + "\n")


def read_json(path: Path, newest_format: int) -> dict[str, Any]:
    """Return the record in a JSON file, and refuse a format newer than `newest_format`."""
    try:
        return _known_format(json.loads(path.read_text(encoding="utf-8-sig")), path, newest_format)
    except InputError:
        raise
    except (OSError, ValueError, RecursionError) as error:
        raise InputError(f"cannot read {path} ({str(error)[:120]}); restore the file or use another folder") from None


@contextmanager
def unless_damaged(path: Path) -> Iterator[None]:
    """Guard the building of objects from a stored record, in which any part may be missing or of the wrong type."""
    try:
        yield
    except (ValueError, LookupError, TypeError, AttributeError, ArithmeticError, StopIteration) as error:
        cause = str(error) if isinstance(error, InputError) else repr(error)[:80]
        raise InputError(f"{path} is damaged ({cause}); restore the file or use another folder") from None


def write_arrays(path: Path, record: Mapping[str, Any], arrays: Mapping[str, np.ndarray]) -> None:
    """Write arrays and a JSON record as one .npz file, which needs no pickle to open."""
    buffer = io.BytesIO()
    np.savez(buffer, allow_pickle=False, record=np.frombuffer(json.dumps(record).encode(), np.uint8), **arrays)
    write_atomically(path, buffer.getvalue())


def read_arrays(path: Path, newest_format: int) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
    """Return the record and the arrays that `write_arrays` stored."""
    try:
        with path.open("rb") as file, np.load(file, allow_pickle=False) as archive:
            arrays = dict(archive)
        record = json.loads(arrays.pop("record").tobytes())
    except Exception as error:  # damage surfaces as a zip, zlib, key or value error
        raise InputError(f"cannot read {path} ({str(error)[:120]}); restore the file or use another folder") from None
    return _known_format(record, path, newest_format), arrays


def write_csv(path: Path, rows: Iterable[Mapping[str, Any]], columns: Iterable[str]) -> None:
    """Write the given columns of the rows."""
    text = io.StringIO()
    writer = csv.DictWriter(text, list(columns), lineterminator="\n", extrasaction="ignore")
    writer.writeheader()
    writer.writerows({name: _inert(value) for name, value in row.items()} for row in rows)
    write_atomically(path, text.getvalue())


def _inert(value: Any) -> Any:
    """Keep a spreadsheet from running a user's text as a formula."""
    return f"'{value}" if isinstance(value, str) and value.startswith(tuple("=+-@\t\r")) else value


def _known_format(record: Any, path: Path, newest_format: int) -> dict[str, Any]:
    version = record.get("format_version") if isinstance(record, dict) else None
    if not isinstance(version, int):
        raise InputError(f"{path} has no format_version; give a folder that ZeroCode wrote")
    if version > newest_format:
        raise InputError(f"{path} has format {version}, newer than {newest_format}; upgrade ZeroCode")
    return record
