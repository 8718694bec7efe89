"""A file of any other format, compressed with gzip."""

import gzip
import io

from zerocode.codes.formats.base import Format, library_errors, marked
from zerocode.codes.formats.source import Source
from zerocode.codes.formats.text import MAX_FILE_BYTES
from zerocode.errors import InputError


def _read(source: Source) -> Source:
    with library_errors():
        content = gzip.GzipFile(fileobj=io.BytesIO(source.content)).read(MAX_FILE_BYTES + 1)
    if len(content) > MAX_FILE_BYTES:
        raise InputError(f"unpacked, it is past the limit of {MAX_FILE_BYTES >> 20} MB; save it as alist or .npz")
    return Source(content, source.hints)


FORMAT = Format("gzip", "a gzip file", marked(b"\x1f\x8b"), _read, wraps=True)
