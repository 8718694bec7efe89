"""The LDPC codes of 5G New Radio, from 3GPP TS 38.212.

Rate matching is limited to one code block at redundancy version 0, without repetition. With QAM, the simulator and the
export add the standard's bit interleaver.
"""

from importlib.resources import files

import numpy as np

from zerocode.codes.code import Code, from_circulants, from_edges
from zerocode.errors import InputError

MESSAGE_BLOCKS = {1: 22, 2: 10}  # the number of block columns that hold the message, in each base graph
CORE_ROWS = 4  # the block rows of the high-rate core; the extension checks follow them
PUNCTURED_BLOCKS = 2  # the leading block columns, which are never transmitted
# Table 5.3.2-1, as a map from each lifting size to the index of its set.
LIFTING_SETS = {
    base << doublings: index
    for index, base in enumerate((2, 3, 5, 7, 9, 11, 13, 15))
    for doublings in range(8)
    if base << doublings <= 384
}


def base_graph(graph: int, size: int) -> Code:
    """Return all of base graph 1 or 2 at lifting size `size`, with its first two block columns punctured."""
    if size not in LIFTING_SETS:
        nearest = sorted(sorted(LIFTING_SETS, key=lambda other: abs(other - size))[:2])
        raise InputError(f"{size} is no 5G lifting size; the nearest are {nearest[0]} and {nearest[1]}")
    table = (files("zerocode.codes") / "tables" / f"nr_base_graph_{graph}.txt").read_text()
    lines = [line for line in table.splitlines() if not line.startswith("#")]
    circulants = [
        (row, int(column), int(values.split("/")[LIFTING_SETS[size]]) % size)
        for row, line in enumerate(lines)
        for column, values in (entry.split("=") for entry in line.split())
    ]
    rows, columns, shifts = np.array(circulants).T
    punctured = tuple(range(PUNCTURED_BLOCKS * size))
    return from_circulants((len(lines), columns.max() + 1), size, rows, columns, shifts, punctured)


def as_sent(sent: int, k: int) -> Code:
    """Return the rate-matched code with which 5G transmits k message bits, without a CRC, in `sent` bits.

    Filler bits are shortened away. An extension parity bit that is not transmitted is removed together with its only
    check. Parity bits of the core lie in several checks, so those that are not transmitted stay as punctured columns.
    """
    if not 0 < k < sent:
        raise InputError(f"5G cannot transmit {k} information bits in {sent}; write 5g-N-K with K from 1 to N - 1")
    graph, size = _graph_and_lift(sent, k)
    mother = base_graph(graph, size)
    punctured_message_bits = min(PUNCTURED_BLOCKS * size, k)
    parity_bits = sent - k + punctured_message_bits
    if parity_bits > mother.m:
        most = mother.m + k - punctured_message_bits
        raise InputError(
            f"5G would repeat bits to transmit {sent} for k = {k}, which no matrix describes; use {most} or fewer"
        )
    m, fillers = max(parity_bits, CORE_ROWS * size), MESSAGE_BLOCKS[graph] * size - k
    rows, columns = mother.graph.rows, mother.graph.columns.astype(int)
    kept = (rows < m) & ((columns < k) | (columns >= k + fillers))
    punctured = (*range(punctured_message_bits), *range(k + parity_bits, k + m))
    code = from_edges((m, k + m), rows[kept], np.where(columns < k, columns, columns - fillers)[kept], punctured)
    code.qam_interleaver = "5g"
    return code


def _graph_and_lift(sent: int, k: int) -> tuple[int, int]:
    """Return the base graph and the lifting size that sections 7.2.2 and 5.2.2 of the standard select."""
    graph = 2 if k <= 292 or (k <= 3824 and k / sent <= 0.67) or k / sent <= 0.25 else 1
    most = MESSAGE_BLOCKS[graph] * max(LIFTING_SETS)
    if k > most:
        raise InputError(f"5G would segment {k} bits at this rate into several code blocks; use k = {most} or less")
    blocks = MESSAGE_BLOCKS[graph]
    if graph == 2 and k <= 640:  # a short message fills fewer block columns
        blocks = 9 if k > 560 else 8 if k > 192 else 6
    return graph, min(size for size in LIFTING_SETS if blocks * size >= k)
