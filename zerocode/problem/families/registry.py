"""Every family by name."""

from typing import Any

from zerocode.problem.families import ldpc, polar
from zerocode.problem.families.base import Family
from zerocode.problem.structure import Structure
from zerocode.settings import check_one_of

_ALL: tuple[type[Family], ...] = (
    ldpc.Ldpc,
    polar.Polar,
)
FAMILIES = {family.name: family for family in _ALL}


def family_named(name: Any) -> type[Family]:
    """Return the family with that name, and refuse any other name."""
    check_one_of("family", name, FAMILIES)
    return FAMILIES[name]


def family_of(structure: Structure) -> Family:
    """Return the rules of a structure's family."""
    return FAMILIES[structure.family](structure)
