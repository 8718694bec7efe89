"""Every family by name."""

from typing import Any

from zerocode.errors import InputError
from zerocode.problem.families import ldpc, polar
from zerocode.problem.families.base import Family
from zerocode.problem.families.rate_compatible import RateCompatible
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
    """Return the rules of a structure's family, or for several lengths those of a rate-compatible LDPC code."""
    family = FAMILIES[structure.family]
    if not structure.is_rate_compatible:
        return family(structure)
    if family is not ldpc.Ldpc:
        raise InputError(f"several lengths are for LDPC codes, not for {family.noun}; give one n")
    return RateCompatible(structure)
