"""The constant tables and the workspace of exported C, each in the narrowest type that holds it."""

import textwrap
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from zerocode.codes.analysis.measures import largest_lift
from zerocode.codes.code import Code
from zerocode.decoding.settings import DecoderSettings
from zerocode.firmware.encoding import Encoding

_LINE_WIDTH = 100  # of a table in the C source
_BYTES = {"uint8_t": 1, "int8_t": 1, "uint16_t": 2, "int16_t": 2, "uint32_t": 4, "float": 4}


class Array(NamedTuple):
    """A C array: a constant table if it has `values`, and otherwise a field of the workspace."""

    type: str
    name: str
    shape: tuple[int, ...]
    values: np.ndarray | None = None

    @classmethod
    def table(cls, name: str, values: Iterable[object]) -> "Array":
        """Return a constant table of the values, in the narrowest unsigned type."""
        array = np.array(list(values))
        return cls(unsigned_type(array.max()), name, array.shape, array)

    @property
    def size(self) -> int:
        """The size in bytes."""
        return _BYTES[self.type] * int(np.prod(self.shape))

    @property
    def declaration(self) -> str:
        """The C declaration, such as `uint8_t STEPS[4][2]`."""
        return f"{self.type} {self.name}{''.join(f'[{length}]' for length in self.shape)}"

    def __str__(self) -> str:
        """Return the C definition of a constant table."""
        assert self.values is not None
        # A NUL stands in for the space inside a pair, so that the wrapping never splits a pair.
        between = ",\0" if self.shape[1:] == (2,) else ", "
        entries = (f"{{{between.join(map(str, each))}}}" if each.ndim else str(each) for each in self.values)
        lines = textwrap.fill(", ".join(entries), _LINE_WIDTH, initial_indent="    ", subsequent_indent="    ")
        return f"static const {self.declaration} = {{\n{lines.replace(chr(0), ' ')}\n}};"


class Structure(NamedTuple):
    """The form in which H is stored: circulants of size `lift`, less one contiguous range of shortened columns."""

    lift: int
    base_matrix: list[np.ndarray]  # the columns of each block row's first row
    shortened: range

    @classmethod
    def of(cls, code: Code) -> "Structure":
        """Return the mother code's structure if the shortened columns are contiguous, and otherwise that of H."""
        run = range(min(code.shortened, default=0), max(code.shortened, default=-1) + 1)
        if code.mother and run and len(run) == len(code.shortened):
            return cls(code.mother.lift, [np.flatnonzero(row) for row in code.mother.base_matrix], run)
        graph, lift = code.graph, largest_lift(code, matrix_alone=True)
        return cls(lift, np.split(graph.columns, graph.row_start[1:-1])[::lift], range(0))


def unsigned_type(largest: int) -> str:
    """Return the narrowest unsigned C type that holds `largest`."""
    return "uint8_t" if largest < 2**8 else "uint16_t" if largest < 2**16 else "uint32_t"


def tables_of(code: Code, structure: Structure, encoding: Encoding) -> dict[str, Array]:
    """Return the constant tables by name. A table that would be empty or hold consecutive numbers is left out."""
    columns, sent = np.concatenate(structure.base_matrix), code.sent_columns
    contents = {
        "ROW_START": np.cumsum([0, *map(len, structure.base_matrix)]),
        "CIRCULANTS": np.transpose(np.divmod(columns, structure.lift)) if structure.lift > 1 else [],
        "ROW_COLUMNS": columns if structure.lift == 1 else [],
        "MESSAGE_COLUMNS": code.free_positions if (np.diff(code.free_positions) != 1).any() else [],
        "SENT_COLUMNS": sent if (np.diff(sent) != 1).any() else [],
        "STEPS": encoding.steps,
        "GUESSED_COLUMNS": encoding.guessed,
        "SPARE_ROWS": encoding.spare,
        "CORRECTIONS": np.packbits(encoding.corrections, axis=1, bitorder="little"),
    }
    return {name: Array.table(name, values) for name, values in contents.items() if len(values)}


def osd_words(code: Code) -> int:
    """Return the number of 32-bit words that hold one column of H."""
    return (code.m + 31) // 32


def workspace_of(code: Code, settings: DecoderSettings) -> list[Array]:
    """Return the fields of the decoder's workspace, widest first so that no padding lies between them."""
    n, index = code.n, unsigned_type(code.n)
    posterior = "int16_t" if settings.bits else "float"
    level = "float" if not settings.bits else "int8_t" if settings.bits <= 8 else "int16_t"
    fields = [
        Array(posterior, "posteriors", (n,)),
        Array(level, "messages", (code.edges,)),
        Array(level, "channel", (n,)),
    ]
    if settings.bits:
        fields.append(Array("uint8_t", "received_negative", (n,)))
    elif settings.decoder == "spa":
        fields += [Array("float", name, (int(code.row_degrees.max()),)) for name in ("incoming", "error_probabilities")]
    if settings.osd is not None:
        fields += [
            Array("uint32_t", "checks", (n + 2, osd_words(code) + bool(code.crc))),
            Array(posterior, "sums", (n,)),
            Array(index, "order", (n,)),
            Array(index, "pivots", (code.m,)),
        ]
    return sorted(fields, key=lambda field: -_BYTES[field.type])


def size_of_struct(fields: list[Array]) -> int:
    """Return `sizeof` for a struct with these fields, of which the first is the widest."""
    alignment = _BYTES[fields[0].type]
    return -(-sum(field.size for field in fields) // alignment) * alignment
