"""Checking a whole matrix against a spec. Nothing here uses the masks or the walks that they count."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from zerocode.codes import measures
from zerocode.codes.code import Code, lift
from zerocode.codes.polar import PolarCode, breaks_partial_order
from zerocode.construction.custom import Script

if TYPE_CHECKING:
    from zerocode.construction.spec import Spec


def violations(code: Code, spec: "Spec") -> Iterator[str]:
    """What keeps a code out of a library for this spec, each as "it has ..." would go on."""
    if (code.m, code.n) != (spec.m, spec.n):
        yield f"{code.m} x {code.n} entries, where n and k ask for {spec.m} x {spec.n}"
        return
    if isinstance(code, PolarCode) != (spec.family == "polar"):
        yield f"another family than {spec.family}"
    elif not isinstance(code, PolarCode):
        yield from _matrix_violations(code, spec)
    elif spec.partial_order and (pair := breaks_partial_order(code)):
        yield f"position {pair[0]} without {pair[1]}, against the partial order"


def _matrix_violations(code: Code, spec: "Spec") -> Iterator[str]:
    yield from excesses(code, spec)
    if (least := code.column_degrees.min()) < (spec.min_degree or 1):
        yield f"a column of degree {least}, below min_degree {spec.min_degree}" if least else "an empty column"
    if code.rank < spec.m:
        yield f"rank {code.rank}, below {spec.m}"
    matrix, template = code.matrix, spec.positions
    fixed, free = (lift(part, spec.lift).matrix for part in (template.fixed, template.free))
    for row, column in np.argwhere((matrix != fixed) & (free == 0))[:1]:
        yield f"a {matrix[row, column]} in row {row + 1}, column {column + 1}, against {spec.describe_positions()}"
    if spec.constraint and not Script.load(spec.constraint).holds(matrix):
        yield f"a pattern that {spec.constraint} rejects"


def excesses(code: Code, spec: "Spec") -> Iterator[str]:
    """The violations that no further edge could mend."""
    blocks = code.matrix.reshape(spec.m // spec.lift, spec.lift, -1, spec.lift)
    if (np.roll(blocks, (1, 1), axis=(1, 3)) != blocks).any():
        yield f"a block that is not circulant at lift {spec.lift}"
    limits = {
        "circulants": ("a block of {} circulants", blocks[:, 0].sum(axis=2).max()),
        "max_degree": ("a column of degree {}", code.column_degrees.max()),
        "max_check_degree": ("a row of degree {}", code.row_degrees.max()),
        "max_edges": ("{} edges", code.edges),
    }
    for name, (phrase, value) in limits.items():
        if (limit := getattr(spec, name)) is not None and value > limit:
            yield f"{phrase.format(value)}, above {name} {limit}"
    if spec.girth and (girth := measures.girth(code)) and girth < spec.girth:
        yield f"a {girth}-cycle, below girth {spec.girth}"
