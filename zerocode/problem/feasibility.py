"""Proofs that no matrix can have a structure, each naming the constraints that collide.

They are necessary conditions only: a structure that passes may still have no solution.
"""

from math import comb

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import structural_rank

from zerocode.codes.code import lift
from zerocode.codes.templates import Template
from zerocode.errors import InputError
from zerocode.problem.constraints.registry import constraints_of
from zerocode.problem.structure import Structure


def check(structure: Structure, template: Template) -> None:
    """Refuse a structure that counting proves impossible. `template` has its fixed and its free positions."""
    if structure.max_degree is not None and structure.max_degree < 1:
        raise InputError(f"a degree limit of {structure.max_degree} leaves every column empty; allow 1 or more")
    if structure.max_edges is not None and structure.max_edges < structure.columns:
        raise InputError(
            f"{structure.max_edges} edges leave some of {structure.columns} columns empty; "
            f"allow {structure.columns} or more"
        )
    if (structure.min_degree or 1) > (structure.max_degree or np.inf):
        raise InputError(f"min_degree {structure.min_degree} is above max_degree {structure.max_degree}; relax one")
    fixed, free = (part.reshape(len(part), -1, structure.lift).sum(axis=2) for part in (template.fixed, template.free))
    room = np.minimum(fixed + free, structure.circulants)  # in each block
    if structure.describe_positions():
        _check_positions(structure, template, room)
    least = np.maximum(fixed.sum(axis=0), structure.min_degree or 1)  # of each block column
    _check_counts(structure, least, room)
    _check_rank(structure, least, room)
    _check_girth(structure, least)


def _check_positions(structure: Structure, template: Template, room: np.ndarray) -> None:
    source = structure.describe_positions()
    if not template.free.any():
        raise InputError(f"{source} leaves nothing to design; mark free positions with ?")
    fixed = lift(template.fixed, structure.lift)
    for constraint in constraints_of(structure):
        for excess in constraint.excesses(fixed):
            raise InputError(f"the fixed edges of {source} alone have {excess}; relax one of them")
    for column in np.flatnonzero(~room.any(axis=0))[:1]:
        raise InputError(f"{source} leaves column {column * structure.lift + 1} empty; free a position in it")
    if (rank := structural_rank(sparse.csr_array(room)) * structure.lift) < structure.m:
        raise InputError(f"{source} allows rank {rank} at most, but k needs {structure.m}; free more positions")


def _check_counts(structure: Structure, least: np.ndarray, room: np.ndarray) -> None:
    for column in np.flatnonzero(room.sum(axis=0) < least)[:1]:
        limit = structure.describe_positions() or f"n - k = {structure.m}"
        limit += f", lift {structure.lift} and circulants {structure.circulants}" * (structure.lift > 1)
        raise InputError(
            f"min_degree {structure.min_degree} collides with {limit}: column {column * structure.lift + 1} "
            f"has room for {room[:, column].sum()} ones; relax one of them"
        )
    edges = int(least.sum()) * structure.lift
    for limit, most in _edge_limits(structure).items():
        if edges > most:
            raise InputError(f"{_demands(structure)} needs {edges} edges, but {limit} allows {most}; relax one of them")


def _check_rank(structure: Structure, least: np.ndarray, room: np.ndarray) -> None:
    """Full rank needs the rows not to sum to zero, and so a column of odd weight."""
    limits = [limit for limit, most in _edge_limits(structure).items() if most < (least.sum() + 1) * structure.lift]
    if (least >= (structure.max_degree or np.inf)).all():
        limits = [f"max_degree {structure.max_degree}"]
    elif (least >= np.minimum(room.sum(axis=0), structure.max_degree or np.inf)).all():
        limits = [structure.describe_positions() or f"{len(room)} block rows"]
    if limits and not (least % 2).any() and not structure.form.is_staircase:
        raise InputError(
            f"{_demands(structure)} and {limits[0]} give every column an even weight, so the rows sum to zero "
            "and the rank is never full; allow an odd weight"
        )
    if len(room) > 1 and structure.circulants == 1 and (least == len(room)).all():
        raise InputError(
            f"{_demands(structure)} fills all {len(room)} block rows of lift {structure.lift}, "
            "which then have equal sums, "
            "so the rank is never full; lower it, or allow more circulants or a smaller lift"
        )


def _check_girth(structure: Structure, least: np.ndarray) -> None:
    if (structure.girth or 4) < 6:
        return
    m, n, edges = structure.m, structure.columns, int(least.sum()) * structure.lift
    # Without 4-cycles no two columns share a pair of rows. One circulant a block never pairs rows of one block row.
    pairs = comb(m, 2) if structure.circulants > 1 else comb(m // structure.lift, 2) * structure.lift**2
    too_dense = sum(comb(degree, 2) for degree in least.tolist()) * structure.lift > pairs
    if structure.girth == 8:  # Neuwirth's bound on the edges of a bipartite graph without 4- and 6-cycles
        too_dense |= edges**3 - (m + n) * edges**2 + 2 * m * n * edges > (m * n) ** 2
    if too_dense:
        raise InputError(
            f"{_demands(structure)} needs {edges} edges, too many for girth {structure.girth} with {m} rows; "
            "relax one of them, or choose a longer code"
        )


def _edge_limits(structure: Structure) -> dict[str, int]:
    limits = {f"max_edges {structure.max_edges}": structure.edge_budget} if structure.edge_budget else {}
    if structure.max_check_degree:
        limits[f"max_check_degree {structure.max_check_degree}"] = structure.max_check_degree * structure.m
    return limits


def _demands(structure: Structure) -> str:
    parts = [f"min_degree {structure.min_degree}" if structure.min_degree else "", structure.describe_positions()]
    return " with ".join(filter(None, parts)) or f"filling {structure.columns} columns"
