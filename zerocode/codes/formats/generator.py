"""Generator matrices: deriving a parity-check matrix from one, and taking the message positions from one.

A derived H is dense in general, so it describes the code exactly but is a poor graph for belief propagation. A
generator matrix is passed around as a Code, of which only the matrix is used.
"""

import numpy as np

from zerocode.codes import gf2
from zerocode.codes.code import Code, check_size, from_edges, with_message_at
from zerocode.errors import InputError


def generated_by(generator: Code) -> Code:
    """Return the code that the rows of a generator matrix G span.

    For G = [I P], its parity-check matrix is [Pᵀ I]. If G is systematic, the code's encoder maps a message m to m G.
    """
    n = generator.n
    # Elimination takes its pivots from the right. Reversing the columns makes it take the earliest ones.
    packed = from_edges((generator.m, n), generator.graph.rows, n - 1 - generator.graph.columns).graph.packed_rows()
    pivots = n - 1 - gf2.eliminate(packed, n, True)
    if len(pivots) == n:
        raise InputError("the generator's rows span every vector, so there is no parity check; try --transpose")
    check_size(n - len(pivots), n, int(np.bitwise_count(packed).sum()) + n - 2 * len(pivots))
    parities = np.delete(np.arange(n), pivots)
    rows, columns = [np.arange(len(parities))], [parities]
    for pivot, packed_row in zip(pivots, packed, strict=False):
        rows.append(np.flatnonzero(gf2.unpack_rows(packed_row[None], n)[0, n - 1 - parities]))
        columns.append(np.full(len(rows[-1]), pivot))
    code = from_edges((len(parities), n), np.concatenate(rows), np.concatenate(columns))
    positions = unit_columns(generator)
    if positions and positions != tuple(code.information_positions):
        return with_message_at(code, positions)
    return code


def with_encoder_of(code: Code, generator: Code) -> tuple[Code, str | None]:
    """Return the code whose encoder maps m to m G, given the G or Gᵀ that came with its H, and any warning.

    If G is not systematic, or has another length, the code is unchanged. If it spans another code, that is an error.
    """
    if generator.n != code.n == generator.m:
        generator = from_edges((generator.n, generator.m), generator.graph.columns, generator.graph.rows)
    if generator.n != code.n:
        return code, f"G is passed over, as it has {generator.n} columns and H has {code.n}"
    syndromes = code.graph.to_sparse().astype(int) @ generator.graph.to_sparse().astype(int).T
    if (syndromes.data % 2).any() or generator.rank != code.k:
        raise InputError("G does not generate the code of H; correct one of them, or keep only the one that is meant")
    positions = unit_columns(generator, code.n - code.k) or unit_columns(generator)
    if not positions:
        return code, "G is passed over, as it is not systematic; the code is the same, but a message is not sent as m G"
    return (code if positions == tuple(code.information_positions) else with_message_at(code, positions)), None


def unit_columns(matrix: Code, start: int = 0) -> tuple[int, ...]:
    """Return for each row the first column from `start` on with its only one in that row, or () if a row has none."""
    alone = (matrix.column_degrees[matrix.graph.columns] == 1) & (matrix.graph.columns >= start)
    rows, firsts = np.unique(matrix.graph.rows[alone], return_index=True)
    return tuple(matrix.graph.columns[alone][firsts].tolist()) if len(rows) == matrix.m else ()


def is_identity_at(matrix: Code, positions: tuple[int, ...]) -> bool:
    """Return whether these columns, in some order, form an identity matrix."""
    chosen = np.isin(matrix.graph.columns, positions)
    rows, columns = matrix.graph.rows[chosen], matrix.graph.columns[chosen]
    return matrix.m == len(positions) == len(rows) == len(np.unique(rows)) == len(np.unique(columns))
