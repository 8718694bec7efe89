"""Index lists among the arrays of a program, as ft8_lib, WSJT-X and codec2 keep them, and a C header that holds them.

The lists are found by their content: two arrays that describe the same matrix, or else one that fits as lists. Such a
pair may be flat, since the largest index in each gives the number of lists in the other. codec2's flat arrays hold the
first index of every list, then every second index, and so on. They leave out the staircase of parity columns.
"""

import re
import textwrap
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, combinations
from typing import NamedTuple

import numpy as np

from zerocode.codes.code import Code, from_edges
from zerocode.codes.formats import variables
from zerocode.codes.formats.base import Fit, Format, Reading, Trait
from zerocode.codes.formats.source import Source
from zerocode.codes.formats.sparse import index_lists
from zerocode.codes.formats.sparse.index_lists import Lists, edges_of, from_zero
from zerocode.codes.formats.text import blocks
from zerocode.errors import InputError

_MAX_LENGTH, _MAX_ARRAYS = 2**26, 40  # these bound the time, as every pair of arrays is tried
# The integers of an initialiser in brackets, perhaps after a type or a call, or of Fortran's data statement.
_VALUES = re.compile(
    r"(?i)=(?:[\s\w.(&!]|\[\]){0,40}([\[{][-\du\s,;&\[\]{}]*[\]}]|/[-\d\s,&]+/)|\bdata +(\w+)[ &\n]*/([-\d\s,&]+)/"
)
_DECORATION = re.compile(r"\[.*\]|\(.*\)|(?<!:):(?!:).*")  # the sizes or the type between a name and its "="
_ROWS_NAME = re.compile(r"(?i).*(H_rows|check_bits)")


class _Array(NamedTuple):
    """An array of integers in a program. If it `is_flat`, its `rows` are only the lines over which it is wrapped."""

    name: str
    line: int
    rows: Lists
    is_flat: bool

    @property
    def values(self) -> list[int]:
        """Return all the integers in order."""
        return [*chain(*self.rows)]

    def arrangements(self, other: "_Array") -> Iterator[Lists]:
        """Yield each way to read this array as the lists whose indices the `other` array holds."""
        yield from_zero(self.rows)
        values, largest = self.values, max(other.values)
        for count in (largest, largest + 1):
            if count > 1 and len(values) % count == 0:
                yield from (from_zero(np.reshape(values, (count, -1), order).tolist()) for order in ("C", "F"))


def _arrays_in(source: Source) -> list[_Array]:
    """Return the arrays of integers in the text, except any long one of only 0 and 1, which is a dense matrix."""
    if len(source.text) > _MAX_LENGTH or not any(mark in source.text for mark in "=/"):
        return []
    text, arrays = re.sub(r"(?m)(?<!\w)!.*", "", "".join(block.text for block in blocks(source.text))), []
    for match in _VALUES.finditer(text):
        body = match[3] or match[1][1:-1]
        pieces = re.split(r"[\]};]", body)
        declaration = text[max(0, match.start() - 200) : match.start()].rpartition("\n")[2]
        name = match[2] or ["", *re.findall(r"\w+", _DECORATION.sub("", declaration))][-1]
        if len(body) < 2**16 or re.search(r"[2-9]", body):
            lines = body.split("\n") if len(pieces) == 1 else pieces
            rows = [row for line in lines if (row := list(map(int, re.findall(r"-?\d{1,9}", line))))]
            arrays += [_Array(name, text.count("\n", 0, match.start()) + 1, rows, len(pieces) == 1)] if rows else []
        if len(arrays) == _MAX_ARRAYS:
            break
    return arrays


def _pairs(arrays: list[_Array]) -> Iterator[tuple[_Array, Lists, Lists]]:
    """Yield each array of checks' lists that another array mostly agrees with, and both sets of lists."""
    for pair in combinations([each for each in arrays if len(each.values) > 4], 2):
        first, second = sorted(pair, key=lambda each: (not _ROWS_NAME.fullmatch(each.name), -max(each.values)))
        options = [(edges_of(lists, swapped=True), lists) for lists in second.arrangements(first)]
        for by_row in first.arrangements(second):
            edges = edges_of(by_row)
            others, by_column = min(options, key=lambda option: len(edges ^ option[0]))
            # A permutation and its inverse agree too, but have only one index in each list.
            is_graph = len(by_row) > 1 and len(edges) == sum(map(len, by_row)) > len(by_column) > 2
            if is_graph and len(edges ^ others) <= max(2, len(edges) // 10) < len(edges) // 2:
                yield first, by_row, by_column
                break


def _singles(arrays: list[_Array], source: Source) -> list[_Array]:
    """Return the arrays that fit as lists on their own, unless the program has a lifting size or a dense H."""
    if re.search(r"(?im)^\W*z\s*=", source.opening) or any(
        variables.names_checks(each.name) and max(each.values) < 2 for each in arrays
    ):
        return []
    tables = [each for each in arrays if not each.is_flat or len(set(map(len, each.rows))) == 1]
    tables = [each for each in tables if not index_lists.could_be_shifts(each.rows, source)]
    return [each for each in tables if len(each.rows[0]) > 2 and index_lists.fit_of(from_zero(each.rows))]


def _fit(source: Source) -> Fit:
    arrays = _arrays_in(source)
    return Fit.MARKED if any(_pairs(arrays)) or _singles(arrays, source) else Fit.NONE


def _read(source: Source) -> Reading:
    arrays = _arrays_in(source)
    pairs = list(_pairs(arrays))
    found = [array for array, _, _ in pairs] or _singles(arrays, source)
    if len(found) != 1:
        names = ", ".join(each.name[:40] for each in found[:4])
        raise InputError(f"it holds several codes ({names}); keep one" if found else "no array in it holds index lists")
    (array,) = found
    if not pairs:
        return index_lists.reading_of(from_zero(array.rows), [array.line] * len(array.rows), source)
    _, by_row, by_column = pairs[0]
    index_lists.check_agreement(by_row, by_column)
    code = index_lists.matrix_of(by_row, [array.line] * len(by_row), len(by_column))
    if array.is_flat and array.name.endswith("H_rows"):
        return _with_staircase(code, source)
    prefix = array.name.removesuffix("check_bits")
    columns = {each.name.removeprefix(prefix): tuple(value - 1 for value in each.values) for each in arrays}
    code.punctured = tuple(column for column in columns.get("punctured_bits", ()) if 0 <= column < code.n)
    return Reading(code, message_positions=columns.get("message_bits", ()))


def _with_staircase(listed: Code, source: Source) -> Reading:
    """Return codec2's code: the `listed` columns, and as many columns of a staircase as its length leaves.

    The length is in codec2's header file. Its C file has only a test vector of that length. If the staircase has fewer
    than m columns, the two ones of each lie that many rows apart, as in codec2's decoder.
    """
    m, defined = listed.m, re.search(r"CODELENGTH\s+(\d{1,9})\s", source.text)
    vectors = [len(each.values) for each in _arrays_in(source) if each.name.endswith("detected_data")]
    stated = source.hints.n or (int(defined[1]) if defined else max(vectors, default=0))
    n = stated or listed.n + m
    if not listed.n <= n <= listed.n + m:
        raise InputError(f"its lists fit a length of {listed.n} to {listed.n + m}, not {n}; give the length with --n")
    added = np.arange(n - listed.n)
    rows, columns = np.append(added, added + (m - len(added) or 1)), listed.n + np.tile(added, 2)
    edges = np.append(listed.graph.rows, rows[rows < m]), np.append(listed.graph.columns, columns[rows < m])
    reading = Reading(from_edges((m, n), *edges))
    doubt = f"a staircase of {m} parity columns is added, as in codec2; give --n {listed.n} if the lists are all of H"
    return reading if stated or listed.n <= m else replace(reading, warnings=(doubt,))


def _remarks(code: Code) -> Iterator[str]:
    """Yield what an existing decoder must support to use the lists. ft8_lib's assumes three checks for every bit."""
    low, high = code.column_degrees.min(), code.column_degrees.max()
    needs = [f"{low} to {high} checks per bit" if low < high else f"{low} checks per bit"]
    needs.append(f"up to {code.row_degrees.max()} bits per check")
    if code.punctured:
        needs.append(f"an LLR of 0 for each of the {len(code.punctured)} punctured bits")
    if not np.array_equal(code.free_positions, np.arange(len(code.free_positions))):
        needs.append("a message that is not in the first bits")
    if code.punctured or len(needs) > 2 or (low, high) != (3, 3):
        yield f"needs a decoder that supports {'; '.join(needs)}"


def _render(code: Code) -> str:
    """Return a C header with both sets of lists in the layout of ft8_lib, and the length of each list."""
    row_start, columns, column_start, by_column = code.graph.adjacency
    needs = "".join(f"   This code {each}.\n" for each in _remarks(code))
    text = f"/* A parity-check matrix. Bits and checks count from 1, and 0 pads a list.\n{needs}*/\n"
    text += f"#ifndef LDPC_LISTS_H\n#define LDPC_LISTS_H\n#include <stdint.h>\n\n#define LDPC_N {code.n}\n"
    text += f"#define LDPC_M {code.m}\n#define LDPC_K {len(code.free_positions)} /* with any CRC */\n"
    declaration = f"\nstatic const uint{8 if max(code.m, code.n) < 255 else 16}_t ldpc_"
    for name, indices, start in (
        ("check_bits", columns, row_start),
        ("bit_checks", code.graph.rows[by_column], column_start),
    ):
        lists, width = np.split(indices.astype(int) + 1, start[1:-1]), max(np.diff(start).max(), 1)
        rows = "".join(f"    {{{str(each.tolist() + [0] * (width - len(each)))[1:-1]}}},\n" for each in lists)
        text += f"{declaration}{name}[{len(lists)}][{width}] = {{\n{rows}}};\n"
    vectors = {"check_degrees": code.row_degrees, "bit_degrees": code.column_degrees}
    vectors |= {"message_bits": code.free_positions + 1, "punctured_bits": np.array(code.punctured, int) + 1}
    for name, values in vectors.items():
        wrapped = textwrap.fill(str(values.tolist())[1:-1], 100, initial_indent="    ", subsequent_indent="    ")
        text += f"{declaration}{name}[{len(values)}] = {{\n{wrapped}\n}};\n" if len(values) else ""
    return text + "\n#endif\n"


_KEEPS = (Trait.PUNCTURING, Trait.MESSAGE_POSITIONS)
FORMAT = Format(
    "lists",
    "index lists in a program",
    _fit,
    _read,
    {".h": _render},
    takes=("transpose", "n"),
    has_titles=False,
    keeps=_KEEPS,
    remarks=_remarks,
)
