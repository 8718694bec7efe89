"""A code's figures, for users."""

from typing import Any

from zerocode.codes.files import CodeLike, load_code
from zerocode.codes.measures import figures_of


def inspect(code: CodeLike) -> dict[str, Any]:
    """Size, rank, true rate, degrees, girth, 4- and 6-cycles and minimum distance.

    A figure is None where it does not exist (the girth of a tree) or is too costly to count.
    A polar code has its information set's figures in place of the graph's.

    >>> figures = inspect([[1, 1, 0], [0, 1, 1], [1, 0, 1]])
    >>> figures["k"], figures["girth"], figures["minimum_distance"]
    (1, 6, 3)
    """
    return figures_of(load_code(code))
