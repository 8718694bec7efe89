"""Every family by name."""

from typing import Any

from zerocode.problem.families import ldpc, polar
from zerocode.problem.families.base import Family
from zerocode.problem.masks import Mask
from zerocode.problem.requirements import Requirements
from zerocode.settings import check_one_of

_ALL: tuple[type[Family], ...] = (
    ldpc.Ldpc,
    polar.Polar,
)
FAMILIES = {family.name: family for family in _ALL}


def family_named(name: Any) -> type[Family]:
    check_one_of("family", name, FAMILIES)
    return FAMILIES[name]


def family_of(spec: Requirements) -> Family:
    return FAMILIES[spec.family](spec)


def masks_of(spec: Requirements) -> list[Mask]:
    return family_of(spec).masks()
