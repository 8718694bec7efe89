"""The keywords for extending a deployed code, which stays the first transmission bit for bit."""

import json
from collections.abc import Mapping
from typing import Any

import numpy as np

from zerocode.codes import gf2
from zerocode.codes.code import Code, submatrix
from zerocode.codes.record import record_of
from zerocode.errors import InputError

_CIRCULANTS = 2  # per block of the extension, unless the code itself has more


def is_asked_for(start: Code, given: Mapping[str, Any]) -> bool:
    """Return whether the keywords ask for several lengths, or for a link that is longer than the starting code.

    Without a target FER, n counts the punctured columns too.
    """
    own_lengths = {start.transmitted_length} if given.get("fer") else {start.transmitted_length, start.n}
    is_longer = str(given.get("n")).isdecimal() and int(given["n"]) > start.transmitted_length
    return bool(given.get("shorter_lengths")) or (is_longer and int(given["n"]) not in own_lengths)


def keywords_for(start: Code, given: Mapping[str, Any]) -> dict[str, Any]:
    """Return the keywords with the start as `first_code`, and with all that follows from it."""
    lengths, first = [*given.get("shorter_lengths", ()), int(given["n"])], start.transmitted_length
    if lengths[0] < first:
        raise InputError(f"the start {start.name} transmits {first} bits, and all are kept; give lengths from {first}")
    code = _with_full_rank(start)
    lifts = [lift for lift in code.graph.lifting_sizes() if (lengths[-1] - first) % lift == 0]
    lift = given.get("lift", "auto")
    lift = lifts[0] if lift == "auto" else int(lift) if str(lift).isdecimal() else 0
    if lift not in lifts:
        raise InputError(f"the start {start.name} and its extension need one lift; use {', '.join(map(str, lifts))}")
    if str(given.get("k", code.k)) != str(code.k) or given.keys() & {"punctured", "structure"}:
        raise InputError(f"the start {start.name} decides k, punctured and structure; leave them out")
    record = {name: value for name, value in record_of(code).items() if name not in ("lengths", "designed_for")}
    in_a_block = int(code.matrix[::lift].reshape(-1, lift).sum(axis=1).max())
    own = {
        "first_code": json.dumps(record, separators=(",", ":")),
        "shorter_lengths": tuple(sorted({first, *lengths[:-1]})),
        "k": code.k,
        "crc": code.check.name if code.check else 0,
        "punctured": code.punctured,
        "lift": lift,
    }
    others = {name: value for name, value in given.items() if name != "start"}
    return {"circulants": max(in_a_block, _CIRCULANTS if lift > 1 else 1)} | others | own


def _with_full_rank(code: Code) -> Code:
    """Return the code without the rows that are sums of others. Its codewords stay the same."""
    if code.rank == code.m:
        return code
    transposed = Code(code.graph.to_sparse().T)
    has_row = np.isin(np.arange(code.m), gf2.eliminate(transposed.graph.packed_rows(), code.m, False))
    return submatrix(code, has_row, np.ones(code.n, bool), code.sent_columns, code.free_positions)
