"""From a generator matrix to the code that its rows span."""

import numpy as np

from zerocode.codes import gf2
from zerocode.codes.code import Code, check_size, from_edges, with_message_at
from zerocode.errors import InputError


def generated_by(generator: Code) -> Code:
    """For G = [I P] it has H = [Pᵀ I]. Where G is systematic, `encode` gives m G."""
    n = generator.n
    # Elimination takes pivots from the right, so the columns go in reversed.
    words = from_edges((generator.m, n), generator.graph.rows, n - 1 - generator.graph.columns).graph.packed_rows()
    pivots = n - 1 - gf2.eliminate(words, n, True)
    if len(pivots) == n:
        raise InputError("the generator's rows span every word, so there is no check; try --transpose")
    check_size(n - len(pivots), n, int(np.bitwise_count(words).sum()) + n - 2 * len(pivots))
    parities = np.delete(np.arange(n), pivots)
    rows, columns = [np.arange(len(parities))], [parities]
    for pivot, word in zip(pivots, words, strict=False):
        rows.append(np.flatnonzero(gf2.unpack_rows(word[None], n)[0, n - 1 - parities]))
        columns.append(np.full(len(rows[-1]), pivot))
    code = from_edges((len(parities), n), np.concatenate(rows), np.concatenate(columns))
    positions = unit_columns(generator)
    return with_message_at(code, positions) if positions and positions != tuple(code.information_positions) else code


def unit_columns(matrix: Code) -> tuple[int, ...]:
    """For each row the first column whose only one is in that row; none unless every row has one."""
    alone = matrix.column_degrees[matrix.graph.columns] == 1
    rows, firsts = np.unique(matrix.graph.rows[alone], return_index=True)
    return tuple(matrix.graph.columns[alone][firsts].tolist()) if len(rows) == matrix.m else ()


def is_identity_at(matrix: Code, positions: tuple[int, ...]) -> bool:
    """Up to the order of the columns."""
    chosen = np.isin(matrix.graph.columns, positions)
    return len(positions) == matrix.m == int(chosen.sum()) and all(
        len(set(each[chosen].tolist())) == matrix.m for each in (matrix.graph.rows, matrix.graph.columns)
    )
