"""The constant tables of exported C."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from zerocode.codes.analysis.layers import Layers
from zerocode.codes.code import Code
from zerocode.decoding.fallback.acceptance import LENGTHS, SLOPE_FACTORS, AcceptanceTest
from zerocode.decoding.fixed_point import Arithmetic
from zerocode.firmware.arrays import Array, padded, unsigned_type
from zerocode.firmware.blocks import Blocks, block_tables, has_packed_blocks
from zerocode.firmware.encoding import Encoding, plan_encoding
from zerocode.firmware.runs import Runs
from zerocode.firmware.shape import Shape
from zerocode.firmware.workspace import Types

_MOST_TABULATED_BITS = 8  # With more, a table of corrected magnitudes would take over 2 KB, so they are computed.


class MatrixTables:
    """The tables that describe one code: H, the columns of the message and of the transmitted bits, and the encoder.

    Attributes:
        runs: The runs of rows, if H has circulants.
        blocks: The packing of its block columns, if each fits a word.
        encoding: The encoder's plan.
        run_fields: The fields of an entry of the table RUNS.
        tables: The tables by name. One that would be empty or hold consecutive numbers is left out.
        size: Their size in bytes.
    """

    def __init__(self, code: Code, layers: Layers) -> None:
        self.runs = runs = Runs.of(code, layers)
        self.encoding = plan_encoding(code, runs.lift if runs and not runs.is_cut and code.n % runs.lift == 0 else 1)
        self.blocks = Blocks.of(layers) if runs and has_packed_blocks(runs.lift, code.n) else None
        of_blocks = block_tables(layers, self.blocks) if self.blocks else {}
        self.tables = _tables(_of_matrix(code, runs) | of_blocks | _of_encoder(code, self.encoding))
        self.size = sum(table.size for table in self.tables.values())
        self.run_fields = list[Array]()
        if runs:
            fields = {"first_entry": runs.first_entries, "first_row": runs.first_rows, "degree": runs.degrees}
            values = np.array([*zip(*fields.values(), strict=True), (0, code.m, 0)])
            self.run_fields = [Array(unsigned_type(values[:, at].max()), name, ()) for at, name in enumerate(fields)]
            self.tables["RUNS"] = Array("run_of_rows", "RUNS", (len(values),), values)
            self.size += len(values) * _size_of_struct(self.run_fields)


def _of_matrix(code: Code, runs: Runs | None) -> dict[str, Any]:
    if runs:
        return {"DIAGONALS": runs.entries}
    return {"ROW_DEGREES": code.row_degrees, "ROW_START": code.graph.row_start[:-1], "ROW_COLUMNS": code.graph.columns}


def _of_encoder(code: Code, encoding: Encoding) -> dict[str, Any]:
    sent = code.sent_columns
    return {
        "MESSAGE_COLUMNS": code.free_positions if (np.diff(code.free_positions) != 1).any() else [],
        "SENT_COLUMNS": sent if (np.diff(sent) != 1).any() else [],
        "STEPS": encoding.steps,
        "GUESSED_COLUMNS": encoding.guessed,
        "SPARE_ROWS": encoding.spare,
        "CORRECTIONS": np.packbits(encoding.corrections, axis=1),
    }


def _tables(contents: Mapping[str, Any]) -> dict[str, Array]:
    return {name: Array.table(name, values) for name, values in contents.items() if len(values)}


def _size_of_struct(fields: list[Array]) -> int:
    size = 0
    for field in fields:
        size = padded(size, field.size) + field.size
    return padded(size, max(field.size for field in fields))


def is_correction_tabulated(shape: Shape, bits: int) -> bool:
    """Return whether min-sum looks up its scale and offset in a table."""
    return bits <= _MOST_TABULATED_BITS and not Types.of(shape, bits).saturates


def strongest_input(shape: Shape, bits: int, fixed: Arithmetic) -> int:
    """Return the strength, which is twice the magnitude, at which min-sum clips a check's inputs.

    A tiny scale has a ceiling that no input reaches. A table then ends just above the largest input instead.
    """
    beyond_all = fixed.largest * shape.longest_column + 1
    return 2 * (min(fixed.ceiling, beyond_all) if is_correction_tabulated(shape, bits) else fixed.ceiling)


def correction_tables(shape: Shape, bits: int, fixed: Arithmetic) -> dict[str, Array]:
    """Return the table of min-sum's message magnitudes by the strength of an input, if the decoder has one."""
    if not is_correction_tabulated(shape, bits):
        return {}
    magnitudes = np.arange(1, strongest_input(shape, bits, fixed) + 2) // 2
    magnitudes[-2:] = fixed.ceiling  # That is what a check of degree 1 sends.
    exact = np.maximum(magnitudes * fixed.scale - fixed.offset, 0)
    messages = (exact + (1 << fixed.shift - 1) - (exact >> fixed.shift & 1)) >> fixed.shift
    return _tables({"CORRECTED": np.concatenate([-messages[::-1], messages])})


def acceptance_tables(tests: Mapping[int, AcceptanceTest | None]) -> dict[str, Array]:
    """Return the tables of the acceptance test, given the test for the number of columns at each length of the code."""
    slopes = [[test.slope * factor if test else 0 for factor in SLOPE_FACTORS] for test in tests.values()]
    if len(tests) == 1:
        return _tables({"SLOPES": slopes[0], "SIGN_LENGTHS": LENGTHS})
    limits = [(columns, test.limit if test else 0) for columns, test in tests.items()]
    return _tables({"SLOPES": slopes, "LONGEST_DESCRIPTIONS": limits, "SIGN_LENGTHS": LENGTHS})
