"""Proofs that no matrix can meet a spec, each naming the constraints that collide.

They are necessary conditions only: a spec that passes may still have no solution.
"""

from math import comb

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import structural_rank

from zerocode.codes.code import lift
from zerocode.codes.templates import Template
from zerocode.errors import InputError
from zerocode.problem.constraints.registry import constraints_of
from zerocode.problem.requirements import Requirements


def check(spec: Requirements, template: Template) -> None:
    if spec.max_degree is not None and spec.max_degree < 1:
        raise InputError(f"a degree limit of {spec.max_degree} leaves every column empty; allow 1 or more")
    if spec.max_edges is not None and spec.max_edges < spec.columns:
        raise InputError(
            f"{spec.max_edges} edges leave some of {spec.columns} columns empty; allow {spec.columns} or more"
        )
    if (spec.min_degree or 1) > (spec.max_degree or np.inf):
        raise InputError(f"min_degree {spec.min_degree} is above max_degree {spec.max_degree}; relax one")
    fixed, free = (part.reshape(len(part), -1, spec.lift).sum(axis=2) for part in (template.fixed, template.free))
    room = np.minimum(fixed + free, spec.circulants)  # in each block
    if spec.structure or spec.template:
        _check_positions(spec, template, room)
    least = np.maximum(fixed.sum(axis=0), spec.min_degree or 1)  # of each block column
    _check_counts(spec, least, room)
    _check_rank(spec, least, room)
    _check_girth(spec, least)


def _check_positions(spec: Requirements, template: Template, room: np.ndarray) -> None:
    source = spec.describe_positions()
    if not template.free.any():
        raise InputError(f"{source} leaves nothing to design; mark free positions with ?")
    fixed = lift(template.fixed, spec.lift)
    for constraint in constraints_of(spec):
        for excess in constraint.excesses(fixed):
            raise InputError(f"the fixed edges of {source} alone have {excess}; relax one of them")
    for column in np.flatnonzero(~room.any(axis=0))[:1]:
        raise InputError(f"{source} leaves column {column * spec.lift + 1} empty; free a position in it")
    if (rank := structural_rank(sparse.csr_array(room)) * spec.lift) < spec.m:
        raise InputError(f"{source} allows rank {rank} at most, but k needs {spec.m}; free more positions")


def _check_counts(spec: Requirements, least: np.ndarray, room: np.ndarray) -> None:
    for column in np.flatnonzero(room.sum(axis=0) < least)[:1]:
        limit = spec.describe_positions() or f"n - k = {spec.m}"
        limit += f", lift {spec.lift} and circulants {spec.circulants}" * (spec.lift > 1)
        raise InputError(
            f"min_degree {spec.min_degree} collides with {limit}: column {column * spec.lift + 1} "
            f"has room for {room[:, column].sum()} ones; relax one of them"
        )
    edges = int(least.sum()) * spec.lift
    for limit, most in _edge_limits(spec).items():
        if edges > most:
            raise InputError(f"{_demands(spec)} needs {edges} edges, but {limit} allows {most}; relax one of them")


def _check_rank(spec: Requirements, least: np.ndarray, room: np.ndarray) -> None:
    """Full rank needs the rows not to sum to zero, and so a column of odd weight."""
    limits = [limit for limit, most in _edge_limits(spec).items() if most < (least.sum() + 1) * spec.lift]
    if (least >= (spec.max_degree or np.inf)).all():
        limits = [f"max_degree {spec.max_degree}"]
    elif (least >= np.minimum(room.sum(axis=0), spec.max_degree or np.inf)).all():
        limits = [spec.describe_positions() or f"{len(room)} block rows"]
    if limits and not (least % 2).any() and not spec.form.is_staircase:
        raise InputError(
            f"{_demands(spec)} and {limits[0]} give every column an even weight, so the rows sum to zero "
            "and the rank is never full; allow an odd weight"
        )
    if len(room) > 1 and spec.circulants == 1 and (least == len(room)).all():
        raise InputError(
            f"{_demands(spec)} fills all {len(room)} block rows of lift {spec.lift}, which then have equal sums, "
            "so the rank is never full; lower it, or allow more circulants or a smaller lift"
        )


def _check_girth(spec: Requirements, least: np.ndarray) -> None:
    if (spec.girth or 4) < 6:
        return
    m, n, edges = spec.m, spec.columns, int(least.sum()) * spec.lift
    # Without 4-cycles no two columns share a pair of rows. One circulant a block never pairs rows of one block row.
    pairs = comb(m, 2) if spec.circulants > 1 else comb(m // spec.lift, 2) * spec.lift**2
    too_dense = sum(comb(degree, 2) for degree in least.tolist()) * spec.lift > pairs
    if spec.girth == 8:  # Neuwirth's bound on the edges of a bipartite graph without 4- and 6-cycles
        too_dense |= edges**3 - (m + n) * edges**2 + 2 * m * n * edges > (m * n) ** 2
    if too_dense:
        raise InputError(
            f"{_demands(spec)} needs {edges} edges, too many for girth {spec.girth} with {m} rows; "
            "relax one of them, or choose a longer code"
        )


def _edge_limits(spec: Requirements) -> dict[str, int]:
    limits = {f"max_edges {spec.max_edges}": spec.edge_budget} if spec.edge_budget else {}
    if spec.max_check_degree:
        limits[f"max_check_degree {spec.max_check_degree}"] = spec.max_check_degree * spec.m
    return limits


def _demands(spec: Requirements) -> str:
    parts = [f"min_degree {spec.min_degree}" if spec.min_degree else "", spec.describe_positions()]
    return " with ".join(filter(None, parts)) or f"filling {spec.columns} columns"
