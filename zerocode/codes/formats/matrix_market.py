"""Matrix Market files, coordinate or array. Read here, not by SciPy, so that errors name their line."""

import numpy as np

from zerocode.codes.code import Code, from_edges
from zerocode.codes.formats.base import Format
from zerocode.codes.formats.text import Line, number

BANNER = "%%matrixmarket"


def parse(banner: str, lines: list[Line]) -> Code:
    kinds = banner.lower().split()
    sparse, symmetric = "coordinate" in kinds, "symmetric" in kinds
    sizes = lines[0].integers()
    if len(sizes) != 2 + sparse or not (symmetric or "general" in kinds) or "complex" in kinds:
        raise lines[0].error("the sizes do not fit the banner; save a real, integer or pattern matrix")
    m, n = sizes[:2]
    lines[0].check_size(m, n)
    expected = sizes[2] if sparse else n * (n + 1) // 2 if symmetric else m * n
    if len(lines) - 1 != expected:
        raise lines[-1].error(f"{len(lines) - 1} entries where the header promises {expected}; save the file again")
    places = ((row + 1, column + 1) for column in range(n) for row in range(column if symmetric else 0, m))
    ones = set()
    for line in lines[1:]:
        cells = [number(cell) for cell in line.cells()]
        entry = [*(() if sparse else next(places)), *cells, *([1] if "pattern" in kinds else ())]
        if len(entry) != 3 or entry[2] not in (0, 1):
            raise line.error(f"{line.text[:30]!r} is no entry of a binary matrix; use only the values 0 and 1")
        row, column, value = entry
        if row not in range(1, m + 1) or column not in range(1, n + 1) or (row, column) in ones:
            raise line.error(f"{line.text[:30]!r} is repeated or outside the {m} x {n} matrix; correct it")
        if value:
            ones |= {(row, column), (column, row)} if symmetric else {(row, column)}
    rows, columns = np.array(list(ones), int).reshape(-1, 2).T - 1
    return from_edges((m, n), rows, columns)


def render(code: Code) -> str:
    entries = "".join(
        f"{row + 1} {column + 1} 1\n" for row, column in zip(code.graph.rows, code.graph.columns, strict=True)
    )
    return f"%%MatrixMarket matrix coordinate integer general\n{code.m} {code.n} {code.edges}\n{entries}"


FORMAT = Format(
    "mtx",
    lambda source: source.text.lstrip().lower().startswith(BANNER),
    lambda source: parse(source.text.lstrip().splitlines()[0], source.lines),
    {".mtx": render},
)
