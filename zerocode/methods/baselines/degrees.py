"""Variable-node degree distributions: a user's, and the published ones."""

import re

import numpy as np

from zerocode.errors import InputError
from zerocode.problem.structure import Structure

# Richardson, Shokrollahi and Urbanke, "Design of capacity-approaching irregular low-density parity-check codes"
# (2001), table I: rate 1/2 on AWGN. Each maps a column degree to its share of the edges.
RICHARDSON = (
    {2: 0.38354, 3: 0.04237, 4: 0.57409},
    {2: 0.32660, 3: 0.11960, 4: 0.18393, 5: 0.36988},
    {2: 0.30013, 3: 0.28395, 8: 0.41592},
    {2: 0.27684, 3: 0.28342, 9: 0.43974},
    {2: 0.25105, 3: 0.30938, 4: 0.00104, 10: 0.43853},
)
_TERM = re.compile(r"(?P<degree>\d{1,4}):(?P<share>\d*\.?\d+)|(?P<count>\d{1,6})x(?P<of>\d{1,4})")


def degree_sequences(text: str | None, structure: Structure) -> list[np.ndarray]:
    """Return falling degrees, one per block column. A user's must fit the structure; published ones are cut to fit."""
    least, most = degree_range(structure)
    if text in (None, "richardson"):
        by_column = [{degree: share / degree for degree, share in each.items()} for each in RICHARDSON]
        return [np.clip(_apportion(shares, structure.columns // structure.lift), least, most) for shares in by_column]
    shares = _parse(str(text))
    for degree in shares:
        if not least <= degree <= most:
            raise InputError(f"degrees has {degree}, but the constraints allow {least} to {most}; relax one")
    degrees = _apportion(shares, structure.columns // structure.lift)
    if not (degrees % 2).any() and not (structure.structure or structure.template):
        raise InputError("degrees gives every column an even weight, so the rank is never full; add an odd one")
    if (edges := degrees.sum() * structure.lift) > min(
        structure.max_edges or edges, (structure.max_check_degree or edges) * structure.m
    ):
        raise InputError(f"degrees needs {edges} edges, more than max_edges or max_check_degree allows; relax one")
    return [degrees]


def degree_range(structure: Structure) -> tuple[int, int]:
    """Return the least and the largest degree that a variable node can have."""
    room = structure.m // structure.lift * min(structure.circulants, structure.lift)
    return structure.min_degree or 1, min(structure.max_degree or room, room)


def _parse(text: str) -> dict[int, float]:
    shares: dict[int, float] = {}
    for term in re.split(r"[,;\s]+", re.sub(r"\s*:\s*", ":", text).strip(",; {}")):
        match = _TERM.fullmatch(f"{term}:1" if term.isdecimal() else term)
        if match is None or not (share := float(match["share"] or match["count"])):
            raise InputError(f"degrees = {text!r} is not understood; give degree:share like 2:0.5,3:0.5, or richardson")
        degree = int(match["degree"] or match["of"])
        shares[degree] = shares.get(degree, 0) + share
    return shares


def _apportion(shares: dict[int, float], columns: int) -> np.ndarray:
    """Return a degree for each column, in the given shares as far as whole numbers allow (largest remainder)."""
    degrees = sorted(shares, reverse=True)
    exact = np.array([shares[degree] for degree in degrees]) * columns / sum(shares.values())
    counts = np.floor(exact).astype(int)
    counts[np.argsort(counts - exact, kind="stable")[: columns - counts.sum()]] += 1
    return np.repeat(degrees, counts)
