"""From a file or a name to a code, with an account of what was understood and what is in doubt."""

import os
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Protocol, TypeAlias, runtime_checkable

from numpy.typing import ArrayLike

from zerocode.codes import run_folder
from zerocode.codes.analysis.measures import largest_lift
from zerocode.codes.code import Code, from_edges, with_crc, with_message_at
from zerocode.codes.crc import look_alike_warnings, parse_crc
from zerocode.codes.formats import recognition, text, variables
from zerocode.codes.formats.base import Reading, Trait
from zerocode.codes.formats.generator import generated_by, is_identity_at
from zerocode.codes.formats.source import GENERATOR, Hints, Source
from zerocode.codes.named import catalogue, standard
from zerocode.codes.puncturing import with_punctured
from zerocode.errors import InputError
from zerocode.settings import check_one_of

# Dense is both at once: short LDPC codes reach the density, and long ones the degree.
_DENSE_SHARE, _DENSE_DEGREE = 0.15, 5
_GENERATOR_SHARE = 0.3  # of P in [I P]; a random P has a half
_REMEDIES = {
    "n": "it is a polar code's length; to send fewer bits of a matrix, use --punctured",
    "k": "it chooses a polar code's positions, while a matrix's k follows from its rank; leave it out",
    "crc": "this polar code has its own; leave it out",
    "lift": "it is the block size of a shift table; add --format qc if the file is one",
    "frozen": "it is for a list of a polar code's frozen positions; leave it out",
    "transpose": "it is for a matrix file; leave it out",
    "format": "it is for a file; leave it out",
}


@runtime_checkable
class HoldsCode(Protocol):
    """An object such as a library's entry."""

    @property
    def code(self) -> Code: ...


CodeLike: TypeAlias = Code | HoldsCode | str | os.PathLike[Any] | ArrayLike  # or SciPy's sparse matrix


@dataclass(frozen=True)
class Understood:
    """A code, and how it was read. `takes` names the hints that had an effect.

    A name or a code file `is_complete`: it would say so if any column were punctured. A bare matrix cannot.
    """

    code: Code
    source: str
    title: str
    takes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    is_complete: bool = False

    def describe(self) -> str:
        code = self.code
        lift = largest_lift(code) if code.decoded_on_its_graph else 1
        structure = f"lift {lift}" if lift > 1 else "no lift"
        if code.mother and code.shortened:
            structure = f"lift {code.mother.lift}, {len(code.shortened)} bits shortened"
        structure += f", {len(code.punctured) or 'no'} bits punctured"
        crc = f", a CRC of {code.crc} bits" if code.crc and code.decoded_on_its_graph else ""
        stored = ", with a stored decoder" if code.designed_for else ""
        return f"{self.source}: {self.title}, n = {code.n}, k = {code.k}, {structure}{crc}{stored}"


def read_codes(sources: Iterable[CodeLike], hints: Hints) -> list[Understood]:
    """Read the codes of one command, and apply its hints."""
    if hints.format is not None:
        check_one_of("format", hints.format, recognition.format_names())
    codes = [_with_crc_given(_read(source, hints), hints) for source in sources]
    return codes if hints.punctured is None else _with_puncturing_given(codes, hints.punctured)


def _read(source: CodeLike, hints: Hints) -> Understood:
    source = source.code if isinstance(source, HoldsCode) else source
    if isinstance(source, Code):
        is_complete = bool(source.designed_for) or standard.is_name(source.name)
        return Understood(source, source.name, source.noun, is_complete=is_complete)
    if not isinstance(source, str | os.PathLike):
        return _interpret(Reading(Code(source)), hints, "the array", Code.noun)
    name = os.fspath(source)
    for family, title in ((standard, "a standard code"), (catalogue, "a catalogue code")):
        if family.is_name(name) and not (os.path.isfile(name) or os.path.isfile(Path(name, "run.json"))):
            return Understood(family.by_name(name), name, title, is_complete=True)
    return _read_run(name) if name and os.path.isdir(name) else _read_file(name, hints)


def _read_file(source: str, hints: Hints) -> Understood:
    path = Path(source)
    content = text.read_bytes(path)
    with text.blaming(path):
        format_, reading, file = recognition.read(Source(content, hints))
        understood = _interpret(_with_what_titles_say(reading, file), hints, source, format_.title + file.within)
    understood.code.name = Path(path.name.removesuffix(".gz")).stem
    return replace(understood, takes=("format", *format_.takes), is_complete=Trait.DECODER in format_.keeps)


def _read_run(source: str) -> Understood:
    folder = Path(source)
    code = _read_file(str(run_folder.best_file(folder)), Hints()).code
    run_folder.complete_from_old_run(code, folder)
    code.name = folder.resolve().name
    return Understood(code, source, "the best code of a run", is_complete=True)


def _with_crc_given(understood: Understood, hints: Hints) -> Understood:
    """A matrix gives its last free bits to the CRC. A polar code's reader has already seen to it."""
    if hints.crc is None:
        return understood
    code, check, warnings = understood.code, parse_crc(hints.crc), [*look_alike_warnings(hints.crc)]
    if code.decoded_on_its_graph:
        if code.check and code.check != check:
            warnings.append(f"{understood.source}: --crc replaces its own {code.check.title}")
        understood = replace(understood, code=with_crc(code, check), takes=(*understood.takes, "crc"))
    return replace(understood, warnings=(*understood.warnings, *warnings))


def _with_puncturing_given(codes: list[Understood], punctured: Any) -> list[Understood]:
    """Puncture the bare matrices. Without any, puncture the codes that are sent whole, and without those, all."""

    def priority(each: Understood) -> tuple[bool, bool]:
        return bool(each.code.punctured), each.is_complete or not each.code.decoded_on_its_graph

    def punctured_anew(each: Understood) -> Understood:
        code, warnings = with_punctured(each.code, punctured), each.warnings
        if each.code.punctured and code != each.code:
            warnings += (f"{each.source}: --punctured replaces its own {len(each.code.punctured)} punctured columns",)
        return replace(each, code=code, warnings=warnings)

    first = min(map(priority, codes), default=None)
    return [punctured_anew(each) if priority(each) == first else each for each in codes]


def _interpret(reading: Reading, hints: Hints, source: str, title: str) -> Understood:
    """Transpose a matrix, or take it for a generator, as the file or the user says."""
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
            warnings += _doubts(code)
        code = with_message_at(code, positions) if positions else code
    return Understood(code, source, title, ("format", "transpose"), tuple(f"{source}: {each}" for each in warnings))


def idle_hints(hints: Hints, codes: Collection[Understood]) -> Iterator[str]:
    """A warning for each hint that had no effect on any of the codes. One that only repeats a size is harmless."""
    sources = ", ".join(each.source for each in codes)
    for name, remedy in _REMEDIES.items():
        value = getattr(hints, name)
        if hints.sets(name) and not any(name in each.takes or _agrees(each.code, name, value) for each in codes):
            yield f"--{name} has no effect {f'on {sources}' if codes else 'without a code'}: {remedy}"


def _agrees(code: Code, name: str, value: object) -> bool:
    """Return whether the code already has the n, the k or the CRC that a flag gives."""
    return code.check == parse_crc(value) if name == "crc" else name in ("n", "k") and getattr(code, name) == value


def _with_what_titles_say(reading: Reading, file: Source) -> Reading:
    """Neal's print-pchk says when it shows the transpose."""
    transposed = any(line.text.startswith("Transpose of parity check") for line in file.titles)
    generator = variables.names_generator(file.variable)
    return replace(reading, transposed=reading.transposed or transposed, generator=reading.generator or generator)


def _is_generator(matrix: Code, positions: tuple[int, ...]) -> bool:
    """AFF3CT adds the message positions to files of G as well as of H."""
    return is_identity_at(matrix, positions) or len(positions) == matrix.m == matrix.rank != matrix.k


def _doubts(code: Code) -> Iterator[str]:
    share = code.edges / (code.m * code.n)
    begins_with_identity = code.m < code.n and is_identity_at(code, tuple(range(code.m)))
    like_generator = begins_with_identity and code.edges - code.m > _GENERATOR_SHARE * code.m * (code.n - code.m)
    if code.m > code.n:
        yield f"H has more rows ({code.m}) than columns ({code.n}); add --transpose unless the checks are redundant"
    elif like_generator or (share > _DENSE_SHARE and code.edges > _DENSE_DEGREE * code.n):
        form = ", and begins with an identity" * begins_with_identity
        yield f"H is dense ({share:.0%} ones){form}; add --format generator if it is a generator matrix"
    elif empty := int((code.column_degrees == 0).sum()):
        yield f"{empty} columns of H are empty, so their bits are unprotected; check the file and its format"
