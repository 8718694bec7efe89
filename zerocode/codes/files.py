"""Loading and saving codes. A file's content decides how it is read, and its suffix decides how it is written."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

from zerocode.codes.code import Code, from_edges
from zerocode.codes.formats.base import Format, Trait
from zerocode.codes.formats.registry import FORMATS
from zerocode.codes.formats.source import Hints
from zerocode.codes.reading import CodeLike, idle_hints, read_codes
from zerocode.errors import InputError, warn
from zerocode.settings import joined
from zerocode.storage import write_atomically


def load_code(
    source: CodeLike,
    *,
    n: int | None = None,
    k: int | None = None,
    crc: int | str | None = None,
    punctured: int | str | Iterable[int] | None = None,
    format: str | None = None,
    lift: int | None = None,
    transpose: bool = False,
    frozen: bool = False,
    sent: int | None = None,
    shorten: int | None = None,
) -> Code:
    """Return the code in a file, a run folder, a library entry or a matrix, or the one with a name like "ccsds-128".

    The keywords supply what a file does not state; docs/formats.md explains them. A reading that is valid but unlikely
    to be what was meant, such as a matrix with more rows than columns, gives an InputWarning. `shorten` fixes the last
    message bits of an LDPC code at 0 and drops them, and `sent` then transmits only the first so many bits.

    >>> load_code("ccsds-128")
    <Code 'ccsds-128': 64 x 128, 512 edges>
    """
    hints = {"n": n, "k": k, "format": format, "lift": lift, "transpose": transpose, "frozen": frozen}
    return load_codes([source], crc=crc, punctured=punctured, sent=sent, shorten=shorten, **hints)[0]


def load_codes(sources: Iterable[CodeLike], **keywords: Any) -> list[Code]:
    """Return several codes, read with the keywords of `load_code`."""
    hints = Hints(**keywords)
    loaded = read_codes(sources, hints)
    warnings = [warning for each in loaded for warning in each.warnings]
    for warning in (*warnings, *idle_hints(hints, loaded)):
        warn(warning)
    return [each.code for each in loaded]


def save_code(code: CodeLike, path: str | Path) -> None:
    """Write a code to a .json, .alist, .qc, .txt, .csv, .npy, .npz, .mat, .mtx, .pchk or .h file.

    Only .json is lossless. With any other format, a warning names what the file cannot hold.
    A polar code is written as its information set to .json, .idx, .txt or AFF3CT's .pc, and otherwise as its matrix.

    >>> save_code(Code([[1, 1, 0], [0, 1, 1]]), "repetition.csv")
    >>> print(Path("repetition.csv").read_text(), end="")
    1,1,0
    0,1,1
    """
    code, path = load_code(code), Path(path)
    write_code(code, path)
    if lost := traits_lost(code, path):
        warn(f"{path} lacks {joined(f'the {trait}' for trait in lost)}; a .json file loses nothing")
    for remark in _format_for(code, path).remarks(code):
        warn(f"{path} {remark}")


def write_code(code: Code, path: Path) -> None:
    """Write the file as `save_code` does, but without warnings. A caller can ask `traits_lost` beforehand."""
    write_atomically(path, _format_for(code, path).writers[path.suffix.lower()](code))


def traits_lost(code: Code, path: Path) -> list[Trait]:
    """Return the traits of the code that a file with this path's suffix cannot hold."""
    has = {
        Trait.INFORMATION_SET: not code.decoded_on_its_graph,
        Trait.PUNCTURING: code.punctured,
        Trait.TRANSMISSION_ORDER: code.transmission_order,
        Trait.LENGTHS: code.lengths,
        Trait.CRC: code.check,
        Trait.MESSAGE_POSITIONS: code.message_positions and not _has_default_positions(code),
        Trait.DECODER: code.designed_for,
    }
    return [trait for trait in Trait if has[trait] and trait not in _format_for(code, path).keeps]


def _has_default_positions(code: Code) -> bool:
    """Return whether the stated message positions are those that the matrix alone would give."""
    bare = from_edges((code.m, code.n), code.graph.rows, code.graph.columns)
    return tuple(bare.free_positions) == code.message_positions


def _format_for(code: Code, path: Path) -> Format:
    """Return the format that writes this suffix. One for the code's own class takes priority over one for matrices."""
    fitting = [each for cls in type(code).__mro__ for each in FORMATS if each.code_class is cls]
    for each in fitting:
        if path.suffix.lower() in each.writers:
            return each
    suffixes = ", ".join(dict.fromkeys(suffix for each in fitting for suffix in each.writers))
    raise InputError(f"{path}: no format for {code.noun} has that suffix; use {suffixes}")
