"""The LDPC codes of 5G, from 3GPP TS 38.212."""

from importlib.resources import files

import numpy as np

from zerocode.codes.code import Code, from_circulants, from_edges
from zerocode.errors import InputError

MESSAGE_BLOCKS = {1: 22, 2: 10}  # by base graph
CORE_ROWS, PUNCTURED_BLOCKS = 4, 2
# Table 5.3.2-1: lifting size -> index of its set.
_LIFTING_SETS = {
    base << doublings: index
    for index, base in enumerate((2, 3, 5, 7, 9, 11, 13, 15))
    for doublings in range(8)
    if base << doublings <= 384
}


def base_graph(graph: int, size: int) -> Code:
    """The whole of it, with its first two block columns punctured."""
    if size not in _LIFTING_SETS:
        nearest = sorted(sorted(_LIFTING_SETS, key=lambda other: abs(other - size))[:2])
        raise InputError(f"{size} is no 5G lifting size; the nearest are {nearest[0]} and {nearest[1]}")
    table = (files("zerocode.codes") / "tables" / f"nr_base_graph_{graph}.txt").read_text()
    lines = [line for line in table.splitlines() if not line.startswith("#")]
    circulants = [
        (row, int(column), int(values.split("/")[_LIFTING_SETS[size]]) % size)
        for row, line in enumerate(lines)
        for column, values in (entry.split("=") for entry in line.split())
    ]
    rows, columns, shifts = np.array(circulants).T
    punctured = tuple(range(PUNCTURED_BLOCKS * size))
    return from_circulants((len(lines), columns.max() + 1), size, rows, columns, shifts, punctured)


def as_sent(sent: int, k: int) -> Code:
    """One code block without a CRC, at redundancy version 0. Filler bits and unsent extension parities are removed.

    Unsent parities of the core stay as punctured columns, since its checks hold them together.
    """
    if not 0 < k < sent:
        raise InputError(f"5G cannot send {k} information bits in {sent}; write 5g-N-K with K from 1 to N - 1")
    graph, size = _graph_and_lift(sent, k)
    whole, unsent_message = base_graph(graph, size), min(PUNCTURED_BLOCKS * size, k)
    parities = sent - k + unsent_message
    if parities > whole.m:
        most = whole.m + k - unsent_message
        raise InputError(
            f"5G would repeat bits to send {sent} for k = {k}, which no matrix describes; send {most} or fewer"
        )
    m, fillers = max(parities, CORE_ROWS * size), MESSAGE_BLOCKS[graph] * size - k
    rows, columns = whole.graph.rows, whole.graph.columns.astype(int)
    kept = (rows < m) & ((columns < k) | (columns >= k + fillers))
    punctured = (*range(unsent_message), *range(k + parities, k + m))
    return from_edges((m, k + m), rows[kept], np.where(columns < k, columns, columns - fillers)[kept], punctured)


def _graph_and_lift(sent: int, k: int) -> tuple[int, int]:
    """Sections 7.2.2 and 5.2.2."""
    graph = 2 if k <= 292 or (k <= 3824 and k / sent <= 0.67) or k / sent <= 0.25 else 1
    most = MESSAGE_BLOCKS[graph] * max(_LIFTING_SETS)
    if k > most:
        raise InputError(f"5G would segment {k} bits at this rate into several code blocks; use k = {most} or less")
    blocks = 22 if graph == 1 else 10 if k > 640 else 9 if k > 560 else 8 if k > 192 else 6
    return graph, min(size for size in _LIFTING_SETS if blocks * size >= k)
