"""Arrays of exported C, each in the narrowest type that holds it."""

import math
import textwrap
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

_LINE_WIDTH = 100  # of a table in the C source
BYTES = {"uint8_t": 1, "int8_t": 1, "uint16_t": 2, "int16_t": 2, "uint32_t": 4, "int32_t": 4, "float": 4}
_LONGEST_UNBROKEN = 3  # A row of a table with so few values is never split over two lines.


class Array(NamedTuple):
    """A C array: a constant table if it has `values`, and otherwise a field of a struct."""

    type: str
    name: str
    shape: tuple[int, ...]
    values: np.ndarray | None = None

    @classmethod
    def table(cls, name: str, values: Iterable[object]) -> "Array":
        """Return a constant table of whole numbers."""
        array = np.array(list(values))
        is_signed = array.min() < 0
        return cls(
            signed_type(np.abs(array).max()) if is_signed else unsigned_type(array.max()), name, array.shape, array
        )

    @property
    def size(self) -> int:
        """The size in bytes."""
        return BYTES[self.type] * math.prod(self.shape)

    @property
    def declaration(self) -> str:
        """The C declaration, such as `uint8_t STEPS[4][2]`."""
        return f"{self.type} {self.name}{''.join(f'[{length}]' for length in self.shape)}"

    def __str__(self) -> str:
        """Return the C definition of a constant table."""
        assert self.values is not None
        # A NUL stands in for the space inside a short row, so that the wrapping never splits it.
        between = ",\0" if self.values.shape[-1] <= _LONGEST_UNBROKEN else ", "
        entries = (f"{{{between.join(map(str, each))}}}" if each.ndim else str(each) for each in self.values)
        indent = " " * 4
        lines = textwrap.fill(", ".join(entries), _LINE_WIDTH, initial_indent=indent, subsequent_indent=indent)
        return f"static const {self.declaration} = {{\n{lines.replace(chr(0), ' ')}\n}};"


def unsigned_type(largest: int) -> str:
    """Return the narrowest unsigned C type that holds `largest`."""
    return "uint8_t" if largest < 2**8 else "uint16_t" if largest < 2**16 else "uint32_t"


def signed_type(largest: int) -> str:
    """Return the narrowest signed C type that holds ±`largest`."""
    return "int8_t" if largest < 2**7 else "int16_t" if largest < 2**15 else "int32_t"


def widest_first(fields: Iterable[Array]) -> list[Array]:
    """Return the fields in an order that leaves no padding between them."""
    return sorted(fields, key=lambda field: -BYTES[field.type])


def padded(size: int, alignment: int) -> int:
    """Return a size rounded up to a multiple of the alignment."""
    return -(-size // alignment) * alignment
