"""Loading and saving codes. Content decides how a file is read; the suffix decides how it is written."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from zerocode.codes import catalogue, standard
from zerocode.codes.code import Code
from zerocode.codes.formats import alist, arrays, dense, index_list, matrix_market, shift_table, text
from zerocode.codes.formats.index_list import Sizes
from zerocode.codes.polar import PolarCode
from zerocode.errors import InputError
from zerocode.storage import write_atomically

_BINARY_READERS = {b"\x93NUMPY": arrays.parse_npy, b"PK": arrays.parse_npz, b"MATLAB ": arrays.parse_mat}
_WRITERS: dict[str, Callable[[Code], str | bytes]] = {
    ".alist": alist.render,
    ".qc": shift_table.render,
    ".txt": dense.render,
    ".csv": partial(dense.render, separator=","),
    ".npy": arrays.render_npy,
    ".npz": arrays.render_npz,
    ".mat": arrays.render_mat,
    ".mtx": matrix_market.render,
}
_POLAR_WRITERS = {".idx": index_list.render, ".txt": index_list.render, ".pc": index_list.render_order}


def load_code(source: str | Path, *, n: int | None = None, k: int | None = None, crc: int | None = None) -> Code:
    """Read a matrix or a polar information set, or build a code from a name such as "ccsds-128" or "zerocode-64".

    `n`, `k` and `crc` supply what a polar code's file leaves unsaid. Matrices ignore them.
    """
    path = Path(source)
    for family in (standard, catalogue):
        if not path.is_file() and family.is_name(str(source)):
            return family.by_name(str(source))
    content = text.read_bytes(path)
    with text.blaming(path):
        code = _parse(content, Sizes(n, k, crc))
    code.name = path.stem
    return code


def save_code(code: Code, path: str | Path) -> None:
    """Write .alist, .qc, .txt, .csv, .npy, .npz, .mat or .mtx. Only .qc records punctured columns.

    A polar code's information set goes to .idx or .txt, or to .pc for AFF3CT; other suffixes get its matrix.
    """
    path = Path(path)
    if isinstance(code, PolarCode) and path.suffix.lower() in _POLAR_WRITERS:
        return write_atomically(path, _POLAR_WRITERS[path.suffix.lower()](code))
    if path.suffix.lower() not in _WRITERS:
        raise InputError(f"{path}: no format has that suffix; use {', '.join(_WRITERS)}, or if polar .idx or .pc")
    write_atomically(path, _WRITERS[path.suffix.lower()](code))


def _parse(content: bytes, sizes: Sizes) -> Code:
    for magic, reader in _BINARY_READERS.items():
        if content.startswith(magic):
            try:
                return reader(content)
            except InputError:
                raise
            except Exception as error:  # NumPy, SciPy and zipfile each have their own for a damaged file
                raise InputError(f"the file is damaged ({str(error)[:80]!r}); save it again") from None
    whole = text.decode(content)
    if "\0" in whole or content.startswith(b"\x80"):
        raise InputError("this is a pickle or another binary file, which is never loaded; save it as alist or .npy")
    lines = matrix_lines(whole)
    if whole.lstrip().lower().startswith(matrix_market.BANNER):
        return matrix_market.parse(whole.lstrip().splitlines()[0], lines)
    stated = Sizes.in_comment(whole[:4096])
    if stated.n or index_list.is_one(lines) or (sizes.n and len(lines) == 1):
        return index_list.parse(lines, sizes.over(stated))
    return text_reader(lines)(lines)


def matrix_lines(whole: str) -> list[text.Line]:
    lines = text.content_lines(whole)
    while lines and _is_title(lines[0], lines[-1]):
        del lines[0]
    if not lines:
        raise InputError("there is no matrix in the file; docs/formats.md lists the formats")
    return lines


def _is_title(line: text.Line, last: text.Line) -> bool:
    """Words above the numbers. Column labels are for the dense reader to judge."""
    cells = line.cells()
    words = [cell for cell in cells if cell and text.number(cell) is None]
    if {",", ";", "\t"} & set(line.text):
        return bool(words) and cells[0] in words and (len(cells) == 1 or 2 * len(cells) < len(last.cells()))
    return 2 * len(words) > len(cells)


def text_reader(lines: list[text.Line]) -> Callable[[list[text.Line]], Code]:
    """A first line of two or three sizes is a header; a row of a dense matrix has only 0 and 1."""
    first = [text.number(cell) or 0 for cell in lines[0].cells()]
    if len(first) not in (2, 3) or min(first) == 0 or max(first) < 2:
        return dense.parse
    if len(first) == 2:
        return alist.parse
    second = lines[1].cells() if len(lines) > 1 else []
    has_field_size = len(second) == 2 and (first[0] != 2 or len(lines) > first[1] + 2)
    return alist.parse if has_field_size else shift_table.parse
