"""Octave's text format, in which each variable has comment lines for its name, type and size, and then its values."""

import re
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse

from zerocode.codes.formats.base import Fit, Format, Reading, library_errors
from zerocode.codes.formats.containers.arrays import Array, read_arrays
from zerocode.codes.formats.source import Source

_VARIABLE = re.compile(r"[#%] name: (\S+)\s+[#%] type: (?:global )?(.*\S)\s*((?:[#%] (?!name)\w+: .*\s*)*)([^#%]*)")
_NUMERIC_TYPE = re.compile(r"((sparse|bool|float|u?int\d+) )*(matrix|scalar|bool)")


def _fit(source: Source) -> Fit:
    return Fit.MARKED if _VARIABLE.search(source.opening) else Fit.NONE


@library_errors()
def _read(source: Source) -> Reading | Source:
    arrays = {}
    for name, kind, header, body in _VARIABLE.findall(source.text):
        if _NUMERIC_TYPE.fullmatch(kind):
            sizes = re.findall(r"(?:rows|columns): (\d+)", header)
            if by_column := "ndims" in header:  # the sizes are on a line of their own, and each value is too
                first_line, _, body = body.partition("\n")
                sizes = first_line.split()
            shape = tuple(map(int, sizes))
            arrays[name] = Array(shape, 1, partial(_values, body, shape, "sparse" in kind, by_column))
    return read_arrays(source, arrays)


def _values(body: str, shape: tuple[int, ...], is_sparse: bool, by_column: bool) -> Any:
    numbers = np.fromstring(body, np.float32, sep=" ")
    if not is_sparse:
        return numbers.reshape(shape, order="F" if by_column else "C")
    rows, columns, values = numbers.reshape(-1, 3).T
    return sparse.coo_array((values, (rows.astype(int) - 1, columns.astype(int) - 1)), shape)


FORMAT = Format("octave", "an Octave text file", _fit, _read, wraps=True)
