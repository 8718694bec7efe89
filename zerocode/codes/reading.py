"""Turning a file, a run folder, a name or an array into a code, with a record of how it was read and any warnings.

The flags that tell how to read a code, such as --lift and --transpose, are called hints.
"""

import os
from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, Protocol, TypeAlias, runtime_checkable

from numpy.typing import ArrayLike

from zerocode.codes import run_folder
from zerocode.codes.analysis.measures import largest_lift
from zerocode.codes.analysis.partial_order import are_masks
from zerocode.codes.code import Code, from_edges, with_crc, with_message_at
from zerocode.codes.crc import look_alike_warnings, parse_crc
from zerocode.codes.formats import recognition, text, variables
from zerocode.codes.formats.base import Reading, Trait
from zerocode.codes.formats.generator import generated_by, is_identity_at, with_encoder_of
from zerocode.codes.formats.source import GENERATOR, Hints, Source
from zerocode.codes.formats.tabular import dense
from zerocode.codes.named import catalogue, standard
from zerocode.codes.rate_matching.prefixes import first_bits
from zerocode.codes.rate_matching.puncturing import with_punctured
from zerocode.codes.rate_matching.shortening import shortened
from zerocode.errors import InputError
from zerocode.settings import check_one_of
from zerocode.storage import read_bytes

# H counts as dense only if both its share of ones and its mean variable degree exceed these values. A short LDPC code
# can exceed the first, and a long one the second.
_DENSE_SHARE, _DENSE_DEGREE = 0.15, 5
# A matrix [I P] looks like a generator if more than this share of P is ones. In a random P, half of the entries are.
_GENERATOR_SHARE = 0.3
# What to tell the user about each hint if it had no effect.
_REMEDIES = {
    "n": "it is a polar code's length; to transmit fewer bits of a matrix, use --sent or --punctured",
    "k": "it chooses a polar code's positions, while a matrix's k follows from its rank; leave it out",
    "crc": "this polar code has its own; leave it out",
    "lift": "it is the lifting size of a shift table; add --format qc if the file is one",
    "frozen": "it is for a list of a polar code's frozen positions; leave it out",
    "transpose": "it is for a matrix file; leave it out",
    "format": "it is for a file; leave it out",
    "sent": "it transmits the first bits of a code that is read; for a design, use --n",
    "shorten": "it shortens a code that is read; for a design, use --k",
}


@runtime_checkable
class HoldsCode(Protocol):
    """An object with a `code` attribute, such as an entry of a run's library."""

    @property
    def code(self) -> Code:
        """Return the code that it holds."""


CodeLike: TypeAlias = Code | HoldsCode | str | os.PathLike[Any] | ArrayLike  # or SciPy's sparse matrix


@dataclass(frozen=True)
class LoadedCode:
    """A code, with the facts of how it was read.

    `source` is its path or name, and `title` says what kind of input that was. `takes` names the hints that had an
    effect. A source `is_complete` if it would have stated any punctured columns, as names and code files do and plain
    matrix files do not.
    """

    code: Code
    source: str
    title: str
    takes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    is_complete: bool = False

    def describe(self) -> str:
        """Return the line by which a command tells the user what it has read."""
        code = self.code
        facts = [self.title, f"n = {code.n}", f"k = {code.k}"]
        if code.shortened:
            facts += [f"lift {code.lifting_size}", f"{len(code.shortened)} bits shortened"]
        else:
            lift = largest_lift(code) if code.decoded_on_its_graph else 1
            facts.append(f"lift {lift}" if lift > 1 else "no lift")
        facts.append(f"{len(code.punctured) or 'no'} bits punctured")
        if code.crc and code.decoded_on_its_graph:
            facts.append(f"a CRC of {code.crc} bits")
        if code.lengths:
            facts.append(f"lengths {'/'.join(map(str, code.lengths))}")
        if code.transmission_order:
            facts.append("its own transmission order")
        if code.designed_for:
            facts.append("with a stored decoder")
        return f"{self.source}: {', '.join(facts)}"


def read_codes(sources: Iterable[CodeLike], hints: Hints) -> list[LoadedCode]:
    """Read all the codes of one command, and apply the command's hints to them."""
    if hints.format is not None:
        check_one_of("format", hints.format, recognition.format_names())
    codes = [_apply_crc_hint(_read(source, hints), hints) for source in sources]
    codes = codes if hints.punctured is None else _apply_puncturing_hint(codes, hints.punctured)
    return _apply_rate_matching(codes, hints) if hints.sent or hints.shorten else codes


def _read(source: CodeLike, hints: Hints) -> LoadedCode:
    """Read one code. An existing file or run folder takes priority over a named code with the same name."""
    source = source.code if isinstance(source, HoldsCode) else source
    if isinstance(source, Code):
        is_complete = bool(source.designed_for) or standard.is_name(source.name)
        return LoadedCode(source, source.name, source.noun, is_complete=is_complete)
    if not isinstance(source, str | os.PathLike):
        return _interpret(Reading(Code(source)), hints, "the array", Code.noun)
    name = os.fspath(source)
    for family, title in ((standard, "a standard code"), (catalogue, "a catalogue code")):
        if family.is_name(name) and not (os.path.isfile(name) or os.path.isfile(Path(name, "run.json"))):
            return LoadedCode(family.by_name(name), name, title, is_complete=True)
    return _read_run(name) if name and os.path.isdir(name) else _read_file(name, hints)


def _read_file(source: str, hints: Hints) -> LoadedCode:
    path = Path(source)
    content = read_bytes(path, text.MAX_FILE_BYTES, "save it as alist or .npz")
    with text.blaming(path):
        format_, reading, file = recognition.read(Source(content, hints))
        if format_.has_titles and not format_.wraps:
            reading = _apply_titles(reading, file)
        loaded = _interpret(reading, hints, source, format_.title + file.within)
    loaded.code.name = Path(path.name.removesuffix(".gz")).stem
    return replace(loaded, takes=("format", *format_.takes), is_complete=Trait.DECODER in format_.keeps)


def _read_run(source: str) -> LoadedCode:
    folder = Path(source)
    code = _read_file(str(run_folder.best_file(folder)), Hints()).code
    run_folder.complete_from_old_run(code, folder)
    code.name = folder.resolve().name
    return LoadedCode(code, source, "the best code of a run", is_complete=True)


def _apply_crc_hint(loaded: LoadedCode, hints: Hints) -> LoadedCode:
    """Apply --crc to a code given by its matrix. The readers of polar codes have applied it already."""
    if hints.crc is None:
        return loaded
    code, check, warnings = loaded.code, parse_crc(hints.crc), [*look_alike_warnings(hints.crc)]
    if code.decoded_on_its_graph:
        if code.check and code.check != check:
            warnings.append(f"{loaded.source}: --crc replaces its own {code.check.title}")
        loaded = replace(loaded, code=with_crc(code, check), takes=(*loaded.takes, "crc"))
    return replace(loaded, warnings=(*loaded.warnings, *warnings))


def _apply_puncturing_hint(codes: list[LoadedCode], punctured: Any) -> list[LoadedCode]:
    """Apply --punctured to the codes that it is most likely meant for.

    Those are the plain matrices, which cannot state their puncturing. If there are none, they are the codes without
    punctured columns. Only if every code has punctured columns does the flag replace any.
    """

    def priority(each: LoadedCode) -> tuple[bool, bool]:
        return bool(each.code.punctured), each.is_complete or not each.code.decoded_on_its_graph

    def with_new_puncturing(each: LoadedCode) -> LoadedCode:
        code, warnings = with_punctured(each.code, punctured), each.warnings
        if each.code.punctured and code != each.code:
            warnings += (f"{each.source}: --punctured replaces its own {len(each.code.punctured)} punctured columns",)
        return replace(each, code=code, warnings=warnings)

    first = min(map(priority, codes), default=None)
    return [with_new_puncturing(each) if priority(each) == first else each for each in codes]


def _apply_rate_matching(codes: list[LoadedCode], hints: Hints) -> list[LoadedCode]:
    """Apply --shorten to the codes with the longest message, and then --sent to all, so that they can be compared."""
    longest_message, matched = max((each.code.k for each in codes), default=0), []
    for each in codes:
        code = shortened(each.code, hints.shorten or 0) if each.code.k == longest_message else each.code
        code = first_bits(code, hints.sent) if hints.sent else code
        if code is not each.code:
            code.name = f"{each.code.name} as ({code.transmitted_length},{code.k})"
        title = each.title if code is each.code else f"{each.title}, cut to ({code.transmitted_length},{code.k})"
        matched.append(replace(each, code=code, title=title, takes=(*each.takes, "sent", "shorten")))
    return matched


def _interpret(reading: Reading, hints: Hints, source: str, title: str) -> LoadedCode:
    """Return the code of a reading, transposed or taken as a generator matrix if the file or the user says so."""
    code, warnings = reading.code, list(reading.warnings)
    if code.decoded_on_its_graph:
        if reading.transposed or hints.transpose:
            if code.punctured:
                raise InputError("the file says which columns are punctured, so it is not transposed; leave that out")
            code, title = from_edges((code.n, code.m), code.graph.columns, code.graph.rows), f"{title}, transposed"
        positions = reading.message_positions
        if reading.generator or hints.format == GENERATOR or (positions and _is_generator(code, positions)):
            code, title = generated_by(code), f"{title}, as a generator"
            warnings.append("H is derived from a generator and is not sparse by design; give H itself if there is one")
        else:
            warnings += _matrix_warnings(code)
        code = with_message_at(code, positions) if positions else code
        if reading.generator_beside:
            code, doubt = _with_generator(code, reading.generator_beside)
            warnings += [doubt] if doubt else []
    return LoadedCode(code, source, title, ("format", "transpose"), tuple(f"{source}: {each}" for each in warnings))


def _with_generator(code: Code, read_generator: Callable[[], Code]) -> tuple[Code, str | None]:
    """Return the code with the encoder of the G beside its H, and any warning. H stays usable if G is unreadable."""
    try:
        generator = read_generator()
    except InputError as error:
        return code, f"G is passed over, as it cannot be read ({error})"
    return with_encoder_of(code, generator)


def idle_hints(hints: Hints, codes: Collection[LoadedCode]) -> Iterator[str]:
    """Yield a warning for each hint that had no effect on any code, unless it repeats a code's own n, k or CRC."""
    where = f"on {', '.join(each.source for each in codes)}" if codes else "without a code"
    for name, remedy in _REMEDIES.items():
        value = getattr(hints, name)
        if hints.sets(name) and not any(name in each.takes or _agrees(each.code, name, value) for each in codes):
            yield f"--{name} has no effect {where}: {remedy}"


def _agrees(code: Code, name: str, value: object) -> bool:
    """Return whether the code already has the n, the k or the CRC that a flag gives."""
    if name == "crc":
        return code.check == parse_crc(value)
    return name in ("n", "k") and getattr(code, name) == value


def _apply_titles(reading: Reading, file: Source) -> Reading:
    """Return the reading with what the text above the matrix says about it.

    The title that Neal's print-pchk writes may announce a transpose, and a name such as G marks a generator matrix.
    """
    transposed = any(line.text.startswith("Transpose of parity check") for line in file.body.titles)
    generator = variables.names_generator(file.body.variable)
    if beside := file.generator_beside:
        reading = replace(reading, generator_beside=partial(dense.parse, beside))
    return replace(reading, transposed=reading.transposed or transposed, generator=reading.generator or generator)


def _is_generator(matrix: Code, positions: tuple[int, ...]) -> bool:
    """Return whether a matrix that comes with message positions is G rather than H. AFF3CT adds them to both."""
    return is_identity_at(matrix, positions) or len(positions) == matrix.m == matrix.rank != matrix.k


def _matrix_warnings(code: Code) -> Iterator[str]:
    """Yield a warning if the matrix is unlikely to be the parity-check matrix that the user meant."""
    share = code.edges / (code.m * code.n)
    begins_with_identity = code.m < code.n and is_identity_at(code, tuple(range(code.m)))
    like_generator = begins_with_identity and code.edges - code.m > _GENERATOR_SHARE * code.m * (code.n - code.m)
    if are_masks(code):
        yield f"it is read as H, but it may hold {code.m} polar masks, one in each row; if so, save one of them alone"
    elif code.m > code.n:
        yield f"H has more rows ({code.m}) than columns ({code.n}); add --transpose unless the checks are redundant"
    elif like_generator or (share > _DENSE_SHARE and code.edges > _DENSE_DEGREE * code.n):
        form = ", and begins with an identity" if begins_with_identity else ""
        yield f"H is dense ({share:.0%} ones){form}; add --format generator if it is a generator matrix"
    elif empty := int((code.column_degrees == 0).sum()):
        yield f"{empty} columns of H are empty, so their bits are unprotected; check the file and its format"
