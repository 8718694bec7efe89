"""Matrix Market files, in coordinate or array form, general or symmetric.

They are parsed here rather than by SciPy, so that an error can name its line.
"""

import numpy as np

from zerocode.codes.code import Code, check_size, first_true, from_edges
from zerocode.codes.formats.base import Fit, Format, Reading
from zerocode.codes.formats.numbers import listed_matrix, of_width
from zerocode.codes.formats.source import Source
from zerocode.codes.formats.sparse import triplets

_BANNER = "%%matrixmarket"


def _fit(source: Source) -> Fit:
    return Fit.MARKED if source.opening.lstrip().lower().startswith(_BANNER) else Fit.NONE


def _read(source: Source) -> Reading:
    kinds, first = source.opening.lstrip().partition("\n")[0].lower().split(), source.first_line("the sizes")
    sparse, symmetric, sizes = "coordinate" in kinds, "symmetric" in kinds, first.integers()
    is_known = sizes[:1] == sizes[1:2] if symmetric else "general" in kinds
    if len(sizes) != 2 + sparse or not is_known or "complex" in kinds:
        raise first.error("the sizes do not fit the banner; save a real, integer or pattern matrix")
    m, n = sizes[:2]
    first.check_size(m, n)
    if sparse:
        layout = triplets.Layout(2 if "pattern" in kinds else 3)
        rows, columns, is_one = triplets.entries(source, first.number + 1, layout)
        _check_count(source, len(columns), sizes[2])
        code = listed_matrix((m, n), rows.take(is_one), columns[is_one], 1)
    else:
        code = _by_columns(source, m, n, symmetric)
    return Reading(_mirrored(code) if symmetric else code)


def _by_columns(source: Source, m: int, n: int, symmetric: bool) -> Code:
    """Read the array form, which lists every entry by column. A symmetric matrix lists only its lower triangle."""
    ones, count = np.zeros(0, int), 0
    for numbers in of_width(source.numbers(source.head[0].number + 1), 1):
        if (at := first_true((numbers.values != 0) & (numbers.values != 1))) is not None:
            value = numbers.values[at]
            raise numbers.error(at, f"{value} is not an entry of a binary matrix; use only the values 0 and 1")
        ones, count = np.concatenate([ones, count + np.flatnonzero(numbers.values)]), count + len(numbers.values)
        check_size(m, n, len(ones))
    omitted_rows = np.arange(n) if symmetric else np.zeros(n, int)  # at the top of each column
    ends = np.cumsum(m - omitted_rows)
    _check_count(source, count, ends[-1])
    columns = ends.searchsorted(ones, side="right")
    return from_edges((m, n), m - (ends[columns] - ones), columns)


def _check_count(source: Source, count: int, promised: int) -> None:
    if count != promised:
        raise source.last_line().error(f"{count} entries where the header promises {promised}; save the file again")


def _mirrored(half: Code) -> Code:
    """Return the symmetric matrix of which `half` is one triangle."""
    entries = half.graph.to_sparse()
    return from_edges((half.m, half.n), *(entries + entries.T).nonzero())


def render(code: Code) -> str:
    """Return the code's matrix as a Matrix Market file in coordinate form."""
    entries = "".join(
        f"{row + 1} {column + 1} 1\n" for row, column in zip(code.graph.rows, code.graph.columns, strict=True)
    )
    return f"%%MatrixMarket matrix coordinate integer general\n{code.m} {code.n} {code.edges}\n{entries}"


FORMAT = Format("mtx", "a Matrix Market file", _fit, _read, {".mtx": render})
