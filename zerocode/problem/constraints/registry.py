"""Every constraint, in the order in which a run's title names them."""

from zerocode.problem.constraints import degrees, girth, lift, partial_order, users_rule
from zerocode.problem.constraints.base import Constraint
from zerocode.problem.structure import Structure

CONSTRAINTS: tuple[type[Constraint], ...] = (
    partial_order.PartialOrder,
    girth.Girth,
    lift.Lift,
    degrees.MinDegree,
    degrees.MaxDegree,
    degrees.MaxCheckDegree,
    degrees.MaxEdges,
    users_rule.UsersRule,
)


def constraints_of(structure: Structure) -> list[Constraint]:
    """Return the constraints that a structure sets."""
    return [constraint(structure) for constraint in CONSTRAINTS if structure.sets(constraint.setting)]
